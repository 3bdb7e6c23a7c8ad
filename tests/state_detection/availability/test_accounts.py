import polars as pl
import pytest

from pv_pipeline.simulation.scenario import POWER_ONLY, Outage, Soiling, Step
from tests.state_detection.availability.plants import analysed, simulated


def totals(plant):
    sums = analysed(plant)["energy_daily"].drop("date").sum()
    left = pl.col("sunlit_kwh") - pl.sum_horizontal(pl.exclude("sunlit_kwh"))
    return sums.with_columns(other_kwh=left).row(0, named=True)


def test_each_cause_matches_what_taking_it_away_gives_back():
    causes = {
        "ageing_kwh": ("rd_pct_per_year", 2.0, 0.0),
        "soiling_kwh": ("soiling", Soiling(0.15), None),
        "outage_kwh": ("outages", (Outage(400, 20), Outage(900, 20, 0.5)), ()),
        "fault_kwh": ("steps", (Step(600, size_pct=8),), ()),
    }
    troubled = {"years": 3, "step_minutes": 60} | {key: on for key, on, _ in causes.values()}
    plant = simulated(**troubled)
    found = totals(plant)
    assert found["delivered_kwh"] == pytest.approx(plant.truth.delivered_kwh, rel=0.002)
    assert abs(found["other_kwh"]) < 0.01 * found["sunlit_kwh"]
    for cause, (key, _, off) in causes.items():
        regained = (
            simulated(**troubled | {key: off}).truth.delivered_kwh - plant.truth.delivered_kwh
        )
        assert found[cause] == pytest.approx(regained, rel=0.25), cause


def test_clipping_is_what_a_larger_inverter_would_add():
    plant = simulated(dc_ac_ratio=1.6)
    regained = simulated().truth.delivered_kwh - plant.truth.delivered_kwh
    assert totals(plant)["clipping_kwh"] == pytest.approx(regained, rel=0.2)


def test_with_power_alone_clouds_are_no_loss():
    plant = simulated(signals=POWER_ONLY, outages=(Outage(200, 10),))
    found = totals(plant)
    assert found["other_kwh"] == pytest.approx(0, abs=1e-3)
    assert found["sunlit_kwh"] < 1.15 * plant.truth.delivered_kwh
    assert analysed(plant)["energy_daily"]["clipping_kwh"].is_null().all()
