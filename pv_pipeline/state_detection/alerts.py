"""What the sensors launch diagnosis and prognosis for."""

from collections.abc import Iterator
from datetime import date

from pv_pipeline.plant import Plant
from pv_pipeline.schema import Tables
from pv_pipeline.settings import Settings
from pv_pipeline.state_detection.symptoms import Row, Symptoms, only_row, read_symptoms
from pv_pipeline.state_detection.tables import ALERTS
from pv_pipeline.state_detection.wording import counted, listed

ALERT_OF_EVENT = {
    "step_loss": "step_loss",
    "outage": "outage",
    "partial_outage": "outage",
    "sensor_drift": "sensor",
    "sensor_fault": "sensor",
    "voc_alarm": "voc_alarm",
}

# kind, location, since, detail
Alert = tuple[str, str | None, date | None, str]


def raise_alerts(plant: Plant, settings: Settings, tables: Tables) -> Tables:
    """The `alerts` table: a healthy plant has none for diagnosis."""
    symptoms = read_symptoms(settings, tables)
    by_job = {
        "diagnosis": _for_diagnosis(symptoms, settings),
        "prognosis": _for_prognosis(symptoms, tables),
    }
    rows = [
        {"job": job, "kind": kind, "location": location, "since": since, "detail": detail}
        for job, alerts in by_job.items()
        for kind, location, since, detail in alerts
    ]
    return {ALERTS.name: ALERTS.from_rows(rows)} if rows else {}


def _for_diagnosis(symptoms: Symptoms, settings: Settings) -> Iterator[Alert]:
    if fit := symptoms.fast_ageing:
        limit = settings.degradation.threshold_pct_per_year
        detail = (
            f"Rd is {fit['rd_watched_pct_per_year']:.2f} %/yr, over the threshold of {limit:g}."
        )
        yield "degradation", None, None, detail
    if dirt := symptoms.dirt:
        detail = (
            f"Soiling costs {dirt.loss_pct:.1f} % on average and "
            f"{dirt.soiling['current_loss_pct'] or 0:.1f} % now; the threshold is "
            f"{settings.soiling.threshold_pct:g} %."
        )
        yield "soiling", None, None, detail
    yield from map(_of_event, symptoms.lasting(*ALERT_OF_EVENT))
    named = {event["inverter_id"] for event in symptoms.lasting("outage", "partial_outage")}
    for inverter in symptoms.dead_inverters:
        if (name := inverter["inverter_id"]) not in named:
            yield "outage", name, inverter["last_output"], f"Inverter {name} shows no output."
    for inverter in symptoms.weak_inverters:
        name = inverter["inverter_id"]
        yield "weak_inverter", name, None, f"Inverter {name} has fallen behind its siblings."
    if faulty := symptoms.faulty_modules:
        yield (
            "faulty_module",
            listed([defect["finding_id"] for defect in faulty]),
            min(defect["first_seen"] for defect in faulty),
            f"Infrared images show {counted(len(faulty), 'faulty module')}.",
        )


def _for_prognosis(symptoms: Symptoms, tables: Tables) -> Iterator[Alert]:
    fit = only_row(tables["degradation"])
    if fit and fit["rd_pct_per_year"] is not None:
        yield "ageing_trend", None, None, f"Rd is {fit['rd_pct_per_year']:.2f} %/yr."
    if (tests := tables["module_tests"]).height:
        modules = counted(tests["module_id"].n_unique(), "module")
        yield "module_tests", None, None, f"{counted(tests.height, 'test')} of {modules}."
    yield from map(_of_event, symptoms.lasting("voc_alarm"))


def _of_event(event: Row) -> Alert:
    location = event["inverter_id"] or event["module_id"] or event["signal"]
    return ALERT_OF_EVENT[event["kind"]], location, event["start_date"], event["detail"]
