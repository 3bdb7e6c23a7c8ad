"""What to do about diagnosed faults of inverters, strings and instruments."""

from collections.abc import Iterator
from datetime import date, timedelta

from pv_pipeline.decision_support.action import Action, Situation
from pv_pipeline.state_detection.symptoms import Row
from pv_pipeline.state_detection.wording import sentences

# Lesser causes are alternatives to keep in mind on site, not visits of their own.
MIN_CONFIDENCE = 0.4
URGENT, SOON, ROUTINE, PLANNED, YEAR = (timedelta(days) for days in (2, 14, 30, 90, 365))
URGENT_LOSS_PCT = 15.0
SENSOR_NAMES = {
    "poa_wm2": "plane-of-array irradiance sensor",
    "ghi_wm2": "horizontal irradiance sensor",
    "module_temp_c": "module temperature sensor",
    "ambient_temp_c": "air temperature sensor",
}


def fault_actions(situation: Situation) -> Iterator[Action]:
    for diagnosis in situation.tables["diagnoses"].iter_rows(named=True):
        cause = diagnosis["cause"]
        if cause == "accelerated_ageing":
            yield _ageing(situation, diagnosis)
        elif _is_unconfirmed_step(situation, diagnosis):
            task = "See whether the loss is real: check the string currents, and for new shade."
            yield Action(
                "inspect", sentences(task, diagnosis["evidence"]), situation.as_of + ROUTINE
            )
        elif diagnosis["confidence"] < MIN_CONFIDENCE:
            continue
        elif cause in ("inverter_fault", "capacity_loss"):
            yield from _repair(situation, diagnosis)
        elif cause == "sensor_fault":
            sensor = SENSOR_NAMES.get(diagnosis["location"], "sensor")
            reason = f"Check and recalibrate or replace the {sensor}. {diagnosis['evidence']}"
            yield Action("check_sensor", reason, situation.as_of + ROUTINE, diagnosis["location"])
    yield from _logger(situation)


def _is_unconfirmed_step(situation: Situation, diagnosis: Row) -> bool:
    """A step with neither measured light nor a sibling inverter to bear it out."""
    symptoms = situation.symptoms
    return (
        symptoms.power_alone
        and (diagnosis["cause"], diagnosis["location"]) == ("capacity_loss", None)
        and not any(event["inverter_id"] is None for event in symptoms.lasting("partial_outage"))
    )


def _repair(situation: Situation, diagnosis: Row) -> Iterator[Action]:
    where, loss_pct = diagnosis["location"], diagnosis["loss_pct"]
    if diagnosis["cause"] == "inverter_fault":
        task = (
            "Restart, repair or replace the inverter."
            if where
            else "Find what has stopped and restore it."
        )
        wait = URGENT
    else:
        task = "Check the string fuses, connectors and currents" + (
            f" of inverter {where}." if where else " across the plant."
        )
        wait = URGENT if (loss_pct or 0) >= URGENT_LOSS_PCT else SOON
    due = situation.as_of + wait
    reason = sentences(task, diagnosis["evidence"])
    yield Action("repair", reason, due, where, situation.energy_of(loss_pct))
    unlocated = diagnosis["cause"] == "capacity_loss" and where is None
    if unlocated and not _inspected_since(situation, diagnosis["since"]):
        reason = (
            f"Fly an infrared inspection to find the {loss_pct or 0:.1f} % of the plant that is "
            "out, if the string currents do not show it."
        )
        yield Action("inspect", reason, situation.as_of + ROUTINE)


def _ageing(situation: Situation, diagnosis: Row) -> Action:
    if diagnosis["confidence"] < MIN_CONFIDENCE:
        task = "At the next visit, trace sample I-V curves: the plant may be ageing fast."
        return Action("inspect", sentences(task, diagnosis["evidence"]), situation.as_of + YEAR)
    flown = _inspected_since(situation, situation.as_of - YEAR)
    task = "Trace" if flown else "Fly an infrared inspection and trace"
    reason = f"{task} the I-V curves of sample modules, to learn why the plant is ageing fast."
    energy_kwh = situation.energy_of(diagnosis["loss_pct"])
    due = situation.as_of + PLANNED
    return Action(
        "inspect", sentences(reason, diagnosis["evidence"]), due, None, energy_kwh, of_ageing=True
    )


def _inspected_since(situation: Situation, day: date | None) -> bool:
    images = situation.tables["ir_images"]
    return day is not None and bool(
        ((images["status"] == "ok") & (images["inspection_date"] >= day)).any()
    )


def _logger(situation: Situation) -> Iterator[Action]:
    """Faults of the logger cost no energy, but they hide those that do."""
    if shifts := situation.symptoms.lasting("clock_shift"):
        reason = sentences("Set the logger's clock, or its time zone.", shifts[-1]["detail"])
        yield Action("check_sensor", reason, situation.as_of + PLANNED, "clock")
    for gap in situation.symptoms.lasting("data_gap"):
        if gap["inverter_id"] is None:
            reason = (
                f"Restore the logger: it has had no reading of output since {gap['start_date']}, "
                "so an outage would go unseen."
            )
            yield Action("check_sensor", reason, situation.as_of + SOON, "logger")
