from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from benchmarks.diagnosis import advised
from pv_pipeline.plant import Plant
from pv_pipeline.settings import Settings
from tests.state_detection.findings import (
    DAY_KWH,
    END,
    START,
    dry_summers,
    event,
    flash_tests,
    inspections,
    inverters,
    plant_tables,
    tables_of,
    ticket,
)

PLANT = Plant("p", tariff_per_kwh=0.1, commissioned=START)
WARRANTED = replace(PLANT, warranty_years=25, warranty_end_pct=80)
YEAR_KWH = 365 * DAY_KWH
AGE = np.arange(30) * 50 / 365.25


def actions(tables, plant=PLANT):
    return advised(plant, Settings(), tables)[0]["plant_actions"].to_dicts()


def names(tables, plant=PLANT):
    return sorted(row["action"] for row in actions(tables, plant))


def test_a_healthy_plant_needs_nothing():
    assert actions(plant_tables(), replace(WARRANTED, cleaning_cost=1.0)) == []
    assert actions(tables_of(tickets=[ticket(END)])) == []


def test_a_dead_inverter_is_worth_its_share_of_a_year():
    tables = plant_tables(inverters=inverters(C={"status": "down"}))
    (row,) = actions(tables)
    assert (row["action"], row["location"], row["due"]) == ("repair", "C", END + timedelta(2))
    assert row["value_per_year"] == pytest.approx(0.1 * YEAR_KWH / 4)
    (row,) = actions(tables, Plant("p"))
    assert (row["value_per_year"], row["energy_kwh_per_year"]) == (None, YEAR_KWH / 4)


def test_a_year_scaled_up_from_a_few_months_says_so():
    (row,) = actions(plant_tables(days=60, inverters=inverters(C={"status": "down"})))
    assert "from 2 of its 12 months" in row["reason"]


def test_an_unlocated_loss_calls_for_a_flight_until_there_has_been_one():
    step = [event("step_loss", size_pct=6.0)]
    assert names(plant_tables(events=step)) == ["inspect", "repair"]
    flown = [{"inspection_date": END, "file": "a.jpg", "status": "ok"}]
    assert names(plant_tables(events=step, ir_images=flown)) == ["repair"]


@pytest.mark.parametrize(
    ("kind", "location"),
    [("sensor_drift", "poa_wm2"), ("clock_shift", "clock"), ("data_gap", "logger")],
)
def test_instruments_are_checked_and_given_no_value(kind, location):
    (row,) = actions(plant_tables(events=[event(kind, signal="poa_wm2")]))
    assert (row["action"], row["location"], row["value_per_year"]) == (
        "check_sensor",
        location,
        None,
    )


def test_washing_is_advised_for_the_dry_season_and_only_where_it_pays():
    tables = plant_tables(loss=dry_summers())
    (row,) = actions(tables, replace(PLANT, cleaning_cost=150.0))
    assert row["action"] == "clean"
    assert date(2024, 6, 15) < row["due"] < date(2024, 8, 15)
    assert row["value_per_year"] == pytest.approx(0.1 * row["energy_kwh_per_year"] - 150)
    assert actions(tables, replace(PLANT, cleaning_cost=1000.0)) == []
    (unpriced,) = actions(tables, Plant("p"))
    assert unpriced["energy_kwh_per_year"] == pytest.approx(
        YEAR_KWH * dry_summers().mean(), rel=0.05
    )


def test_a_very_hot_module_is_a_safety_matter_of_its_own():
    hot = {"severity": "safety", "delta_t_k": 55.0, "latitude": 50.1, "longitude": -4.2}
    diode = {"finding_id": "F2", "defect_class": "diode"}
    doubtful = {"finding_id": "F3", "verdict": "watch"}
    components = [{"component": "module", "count": 300}]
    rows = actions(plant_tables(**inspections(hot, diode, doubtful), components=components))
    assert [(row["action"], row["location"], row["safety"]) for row in rows] == [
        ("replace_modules", "F1", True),
        ("repair", "F2", False),
        ("inspect", "F3", False),
    ]
    assert rows[0]["due"] == END
    assert "50.100000, -4.200000 (a.jpg)" in rows[0]["reason"]
    assert rows[1]["energy_kwh_per_year"] == pytest.approx(YEAR_KWH / 300 / 3)


def test_logged_work_on_modules_calls_for_a_flight_to_confirm_it():
    work = [ticket(END + timedelta(5), component="module")]
    assert names(tables_of(**inspections({}), tickets=work)) == ["inspect"]
    danger = inspections({"severity": "safety"})
    assert names(tables_of(**danger, tickets=work)) == ["replace_modules"]


def test_the_warning_level_calls_for_spares_and_the_end_for_new_modules():
    assert names(tables_of(module_tests=flash_tests(100 - AGE))) == []
    assert names(tables_of(module_tests=flash_tests(100 - 2 * AGE))) == ["stock_spares"]
    worn = tables_of(module_tests=flash_tests(100 - 6 * AGE))
    assert names(worn) == ["replace_modules", "stock_spares"]
    assert "review_warranty" in names(worn, WARRANTED)


def test_an_old_plant_is_topped_up_and_a_worn_out_one_replaced():
    tables = plant_tables(rd=0.8)
    old, worn = (replace(PLANT, commissioned=date(year, 1, 1)) for year in (2003, 1990))
    assert names(tables, old) == ["add_modules", "stock_spares"]
    assert names(tables, worn) == ["replace_modules", "stock_spares"]


def test_a_warranty_claim_needs_a_breach_beyond_doubt_and_a_warranty_in_force():
    assert names(plant_tables(rd=0.85, spread=0.3), WARRANTED) == []
    (row,) = actions(plant_tables(rd=0.96, spread=0.1), WARRANTED)
    assert row["action"] == "review_warranty"
    assert "at 76 % of initial power" in row["reason"]
    assert "review_warranty" not in names(plant_tables(1.5), replace(WARRANTED, warranty_years=3))
    assumed = next(r for r in actions(plant_tables(1.5)) if r["action"] == "review_warranty")
    assert "assumed" in assumed["reason"]


def test_a_component_that_fails_too_often_is_checked_and_stocked():
    fuse = {"component": "fuse", "failures": 9, "expected_failures": 1.2, "spares_next_year": 5}
    tables = tables_of(
        reliability=[{"observed_to": END}],
        reliability_components=[
            fuse | {"excess_failures": True, "check_every_days": 45},
            fuse | {"component": "diode", "excess_failures": False},
        ],
    )
    check, stock = actions(tables)
    assert (check["action"], check["location"], check["due"]) == (
        "inspect",
        "fuse",
        END + timedelta(45),
    )
    assert stock["action"] == "stock_spares"
    assert "5 spares" in stock["reason"]


def test_the_loss_to_ageing_is_counted_once():
    rows = actions(plant_tables(rd=5.0), WARRANTED)
    assert {"review_warranty", "inspect", "replace_modules"} <= {row["action"] for row in rows}
    total_kwh = sum(row["energy_kwh_per_year"] or 0 for row in rows)
    assert total_kwh == pytest.approx(YEAR_KWH * 20 / 80, rel=0.01)


def test_a_high_but_vague_rate_buys_no_modules_and_claims_no_loss():
    (row,) = actions(plant_tables(rd=3.0, spread=5.0), WARRANTED)
    assert (row["action"], row["energy_kwh_per_year"]) == ("inspect", None)


def test_a_dust_storm_is_washed_off_though_no_schedule_pays():
    tables = plant_tables(days=120, loss=0.2 * (np.arange(120) > 110))
    (row,) = actions(tables, replace(PLANT, cleaning_cost=100.0))
    assert (row["action"], row["due"]) == ("clean", START + timedelta(119 + 14))
    assert row["value_per_year"] == pytest.approx(0.1 * 0.2 * YEAR_KWH / 12 - 100)


def test_a_plant_known_only_through_its_reference_panel_is_told_to_clean():
    borrowed = {"soiling_loss_pct": 5.0, "as_of": END, "reference_plant_id": "panel"}
    (row,) = actions(tables_of(soiling=[borrowed]))
    assert (row["action"], row["value_per_year"]) == ("clean", None)


@pytest.mark.parametrize(("interval_s", "confidence"), [(900, 0.47), (86_400, 0.3)])
def test_a_step_with_no_irradiance_is_doubted_and_inspected(interval_s, confidence):
    tables = plant_tables(
        events=[event("step_loss", size_pct=26.0)], availability=[{"interval_s": interval_s}]
    )
    tables["degradation"][0, "irradiance_source"] = "none"
    assert advised(PLANT, Settings(), tables)[0]["diagnoses"]["confidence"].item() == confidence
    assert names(tables) == ["inspect"]
