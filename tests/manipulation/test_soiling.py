from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from pv_pipeline.manipulation.study import clean_days
from pv_pipeline.plant import Plant
from pv_pipeline.simulation.scenario import NO_RAIN_GAUGE, POWER_ONLY, Outage, Soiling, Span
from tests.manipulation.plants import analyse, analyse_channels

WASHED = Soiling(0.12, "arid", wash_every_days=90)


@pytest.fixture(scope="module")
def washed():
    declared = {"tariff_per_kwh": 0.1, "incentive_per_kwh": 0.05}
    return analyse(soiling=WASHED, signals=NO_RAIN_GAUGE, declared=declared)


@pytest.mark.parametrize(
    "scenario",
    [
        {"soiling": Soiling(0.12)},
        {"soiling": Soiling(0.12), "signals": NO_RAIN_GAUGE},
        {"soiling": Soiling(0.04)},
        {"soiling": WASHED, "years": 0.9},
        {"soiling": WASHED, "outages": (Outage(300, 15, 0.5), Outage(800, 10))},
    ],
    ids=["rain", "no gauge", "mild", "short", "outages"],
)
def test_the_planted_loss_comes_back(scenario):
    found = analyse(1, **scenario)
    row, truth = found.row("soiling"), found.truth.soiling_loss_pct
    assert row["soiling_loss_pct"] == pytest.approx(truth, abs=0.8)
    assert row["soiling_low_pct"] <= truth <= row["soiling_high_pct"]
    assert found.rd is None or found.holds(0.6)


def test_unlogged_washes_are_found(washed):
    row = washed.row("soiling")
    assert row["rate_pct_per_day"] == pytest.approx(0.1, abs=0.025)
    assert 0 < row["signature_error_pct"] < 1.5
    planted = washed.truth.events.filter(pl.col("kind") == "cleaning", pl.col("size_pct") > 3)
    found = washed.events("cleaning")
    assert planted.height >= 10
    offsets = [
        min(abs(event["start_date"] - day) for event in found) for day in planted["start_date"]
    ]
    assert np.mean([offset <= timedelta(2) for offset in offsets]) >= 0.9
    assert not any(event["ticketed"] for event in found)
    assert row["last_cleaned"] >= planted["start_date"].max() - timedelta(2)


def test_months_add_up_to_the_energy_and_money_lost(washed):
    monthly = washed.performance.tables["soiling_monthly"]
    made, loss = washed.daily["energy_kwh"].sum(), washed.truth.soiling_loss_pct / 100
    assert monthly.height == 48
    assert monthly["lost_kwh"].sum() == pytest.approx(made * loss / (1 - loss), rel=0.12)
    assert monthly["money"].sum() == pytest.approx(0.15 * monthly["lost_kwh"].sum())


def test_logged_washes_are_marked_as_such():
    found = analyse(years=2.0, soiling=Soiling(0.12, "arid", 90, washes_logged=True))
    large = [event for event in found.events("cleaning") if "wash regained" in event["detail"]]
    assert len([event for event in large if event["ticketed"]]) >= 6


def test_snow_and_outages_are_not_dirt():
    snow = tuple(Span(365 * year + day, 6) for year in range(4) for day in (10, 40))
    found = analyse(snow=snow, outages=(Outage(200, 10, 0.3), Outage(900, 25, 0.5)))
    row = found.row("soiling")
    assert (row["soiling_loss_pct"], row["state"]) == (0, "clean")
    assert row["soiling_high_pct"] > 0
    assert not found.events("cleaning")
    assert not found.events("step_loss")


def test_no_dirt_in_noisy_output_is_unknown_rather_than_zero():
    found = analyse(signals=POWER_ONLY)
    row = found.row("soiling")
    assert (row["status"], row["soiling_loss_pct"]) == ("insufficient_data", None)
    assert found.daily["soiling_ratio"].count() == 0


def test_a_reference_panel_stands_for_the_plant(washed):
    panel = washed.performance.tables
    declared = {"soiling_reference": "panel"}
    found = analyse(signals=POWER_ONLY, soiling=WASHED, declared=declared, reference=panel)
    row = found.row("soiling")
    assert row["reference_plant_id"] == "panel"
    assert row["soiling_loss_pct"] == pytest.approx(washed.truth.soiling_loss_pct, abs=0.8)
    assert found.daily["soiling_ratio"].to_list() == pytest.approx(
        washed.daily["soiling_ratio"].to_list()
    )
    unmetered = analyse_channels([], Plant("roof", soiling_reference="panel"), reference=panel)
    assert unmetered.row("soiling")["soiling_loss_pct"] == washed.row("soiling")["soiling_loss_pct"]


def test_a_reference_with_nothing_to_give_is_passed_over():
    found = analyse(years=1.0, declared={"soiling_reference": "panel"}, reference={})
    assert found.row("soiling")["reference_plant_id"] is None
    assert any("panel has no soiling" in note for note in found.performance.notes)


def test_days_cluster_into_clean_and_dirty():
    assert clean_days(np.array([0.0, 0.08, 0.02, 0.09, 0.01])).tolist() == [1, 0, 1, 0, 1]
    assert clean_days(np.array([0.0, 0.008, 0.0])).all()
