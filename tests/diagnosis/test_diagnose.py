from datetime import timedelta

import pytest

from pv_pipeline.diagnosis.diagnose import diagnose
from pv_pipeline.plant import Plant
from pv_pipeline.settings import Settings
from tests.state_detection.findings import (
    DAYS,
    END,
    dry_summers,
    event,
    inspections,
    inverters,
    plant_tables,
    tables_of,
    ticket,
)

STEP = event("step_loss", size_pct=5.0)
WEAK_B = inverters(B={"status": "underperforming", "recent_loss_pct": 20.0})
DEAD_C = inverters(C={"status": "down", "last_output": END - timedelta(61)})


def found(tables):
    result = diagnose(Plant("p"), Settings(), tables)
    return result["diagnoses"].to_dicts() if "diagnoses" in result else []


def causes(tables):
    return [(row["cause"], row["location"]) for row in found(tables)]


def history_after(*runs):
    history = tables_of()["diagnoses_history"]
    for tables in runs:
        tables = tables | {"diagnoses_history": history}
        history = diagnose(Plant("p"), Settings(), tables)["diagnoses_history"]
    return history.select("cause", "location", "first_seen", "cleared_on").rows()


def test_a_healthy_plant_has_no_diagnosis():
    assert diagnose(Plant("p"), Settings(), plant_tables(inverters=inverters())) == {}


@pytest.mark.parametrize(
    ("changes", "expected", "figure"),
    [
        ({"rd": 2.0}, ("accelerated_ageing", None), "2.00 %/yr"),
        ({"loss": dry_summers()}, ("soiling", None), "3.2 %"),
        ({"events": [STEP]}, ("capacity_loss", None), "5.0 %"),
        ({"events": [STEP], "inverters": WEAK_B}, ("capacity_loss", "B"), "20.0 %"),
        ({"inverters": WEAK_B}, ("capacity_loss", "B"), "5.0 % of the plant"),
        (
            {
                "events": [event("partial_outage", inverter_id="C", size_pct=25.0)],
                "inverters": DEAD_C,
            },
            ("inverter_fault", "C"),
            "since 2023-11-01",
        ),
        ({"events": [event("outage", size_pct=100.0)]}, ("inverter_fault", None), "2023-11-01"),
        (
            {"events": [event("sensor_drift", signal="poa_wm2")]},
            ("sensor_fault", "poa_wm2"),
            "2023",
        ),
        ({"events": [event("voc_alarm", module_id="M7")]}, ("module_defect", "M7"), "voc_alarm"),
        (inspections({"delta_t_k": 22.0}), ("module_defect", "F1"), "22 K"),
    ],
)
def test_one_symptom_gives_one_located_cause_with_its_figure(changes, expected, figure):
    (row,) = found(plant_tables(**changes))
    assert (row["cause"], row["location"]) == expected
    assert figure in row["evidence"]
    assert 0.5 < row["confidence"] < 1


def test_confidence_in_ageing_falls_as_its_interval_widens():
    (sure,), (unsure,) = (found(plant_tables(1.3, spread)) for spread in (0.1, 1.5))
    assert sure["confidence"] >= 0.9 > 0.4 > unsure["confidence"]
    assert "does not rule out" in unsure["evidence"]


def test_a_named_cause_outranks_the_ageing_that_it_may_have_biased():
    ranked = causes(plant_tables(2.0, events=[event("sensor_drift", signal="poa_wm2")]))
    assert [cause for cause, _ in ranked] == ["sensor_fault", "accelerated_ageing"]


def test_a_dead_inverter_does_not_hide_a_separate_step():
    tables = plant_tables(events=[STEP], inverters=DEAD_C)
    assert causes(tables)[:2] == [("inverter_fault", "C"), ("capacity_loss", None)]


def test_a_ticket_decides_a_partial_outage_that_the_telemetry_cannot():
    def first(**columns):
        tickets = [ticket(END - timedelta(59), **columns)]
        return causes(
            plant_tables(events=[event("partial_outage", size_pct=25.0)], tickets=tickets)
        )[0]

    assert first(component="fuse") == ("capacity_loss", None)
    assert first(component="inverter", inverter_id="7") == ("inverter_fault", "7")


def test_two_steps_are_one_cause_whose_losses_compound():
    (row,) = found(plant_tables(events=[STEP, event("step_loss", 400, size_pct=10.0)]))
    assert row["loss_pct"] == pytest.approx(14.5)
    assert row["since"] == END - timedelta(400)


def test_history_keeps_the_first_sighting_the_clearing_and_a_relapse():
    days = [END + timedelta(n) for n in (0, 10, 20, 30, 40)]
    runs = [
        plant_tables(days=DAYS + 10 * i, events=[STEP] if faulty else [])
        for i, faulty in enumerate([True, True, False, False, True])
    ]
    assert history_after(*runs) == [
        ("capacity_loss", None, days[0], days[2]),
        ("capacity_loss", None, days[4], None),
    ]


def test_a_fault_that_is_located_later_keeps_its_row():
    located = plant_tables(days=DAYS + 30, events=[STEP], inverters=WEAK_B)
    assert history_after(plant_tables(events=[STEP]), located) == [
        ("capacity_loss", "B", END, None)
    ]


def test_a_finding_stays_one_row_while_its_data_go_and_return():
    faulty = plant_tables(events=[STEP])
    assert history_after(faulty, tables_of()) == [("capacity_loss", None, END, None)]
    assert history_after(faulty, tables_of(), faulty) == [("capacity_loss", None, END, None)]


@pytest.mark.parametrize(
    "left",
    [tables_of(), tables_of(**inspections({"verdict": "watch"})), plant_tables(days=DAYS - 100)],
)
def test_withdrawn_telemetry_is_no_recovery(left):
    faulty, still_open = plant_tables(events=[STEP]), ("capacity_loss", None, END, None)
    assert still_open in history_after(faulty, left)
    assert history_after(faulty, tables_of(), faulty) == [still_open]


def test_withdrawn_images_are_no_recovery():
    (row,) = history_after(plant_tables(**inspections({})), plant_tables(days=DAYS + 10))
    assert row[-1] is None
