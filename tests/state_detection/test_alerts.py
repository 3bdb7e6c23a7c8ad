from datetime import timedelta

import numpy as np
import pytest

from pv_pipeline.plant import Plant
from pv_pipeline.settings import Settings, SoilingSettings
from pv_pipeline.state_detection.alerts import raise_alerts
from tests.state_detection.findings import (
    DAYS,
    END,
    dry_summers,
    event,
    flash_tests,
    inspections,
    inverters,
    plant_tables,
    tables_of,
    ticket,
)

LAST_YEAR = END - timedelta(365)


def kinds(tables, job="diagnosis", settings=None):
    alerts = raise_alerts(Plant("p"), settings or Settings(), tables).get("alerts")
    return [] if alerts is None else alerts.filter(job=job)["kind"].to_list()


def test_a_healthy_plant_calls_for_prognosis_alone():
    past = [event(kind, end_date=END - timedelta(40)) for kind in ("outage", "step_loss")]
    tables = plant_tables(events=[*past, event("clock_shift"), event("data_gap")])
    assert (kinds(tables), kinds(tables, "prognosis")) == ([], ["ageing_trend"])


def test_a_plant_with_only_tickets_calls_for_nothing():
    assert raise_alerts(Plant("p"), Settings(), tables_of(tickets=[ticket(END)])) == {}


@pytest.mark.parametrize(
    ("changes", "kind"),
    [
        ({"rd": 1.2}, "degradation"),
        ({"loss": dry_summers()}, "soiling"),
        ({"loss": np.clip(np.arange(DAYS) - DAYS + 60, 0, None) * 0.001}, "soiling"),
        ({"events": [event("step_loss")]}, "step_loss"),
        ({"events": [event("partial_outage")]}, "outage"),
        ({"events": [event("sensor_drift")]}, "sensor"),
        ({"inverters": inverters(B={"status": "underperforming"})}, "weak_inverter"),
        ({"inverters": inverters(B={"status": "silent", "last_output": LAST_YEAR})}, "outage"),
        (inspections({}), "faulty_module"),
    ],
)
def test_each_symptom_launches_diagnosis(changes, kind):
    assert kinds(plant_tables(**changes)) == [kind]


def test_a_voc_alarm_launches_both_jobs_without_telemetry():
    tables = tables_of(module_tests=flash_tests([100.0, 99.0]), events=[event("voc_alarm")])
    assert kinds(tables) == ["voc_alarm"]
    assert kinds(tables, "prognosis") == ["module_tests", "voc_alarm"]


def test_the_soiling_threshold_is_a_setting():
    lenient = Settings(soiling=SoilingSettings(threshold_pct=4.0))
    assert kinds(plant_tables(loss=dry_summers()), settings=lenient) == []


def test_soiling_is_over_after_a_clean_year_or_a_logged_wash_that_lasted():
    assert kinds(plant_tables(loss=dry_summers(0.002) * (np.arange(DAYS) < DAYS - 365))) == []
    wash = [ticket(END - timedelta(80), "cleaning")]
    assert kinds(plant_tables(loss=dry_summers(), tickets=wash)) == []
    in_vain = [ticket(END - timedelta(250), "cleaning")]
    assert kinds(plant_tables(loss=dry_summers(), tickets=in_vain)) == ["soiling"]


def test_an_inverter_that_is_briefly_silent_or_just_mended_is_no_alert():
    silent = inverters(B={"status": "silent", "last_output": END - timedelta(1)})
    assert kinds(plant_tables(inverters=silent)) == []
    weak = inverters(B={"status": "underperforming"})
    mended = [event("step_loss", end_date=END - timedelta(10))]
    assert kinds(plant_tables(inverters=weak, events=mended)) == []


def test_a_faulty_module_stands_until_it_is_seen_gone_or_repowered():
    old = {"inspection_date": LAST_YEAR}
    elsewhere = {"finding_id": "F2", "verdict": "watch"}
    assert kinds(tables_of(**inspections(old, elsewhere))) == ["faulty_module"]
    assert kinds(tables_of(**inspections(old, {"history": "gone", "verdict": "healthy"}))) == []
    assert kinds(tables_of(**inspections(old), tickets=[ticket(END, "repowering")])) == []
