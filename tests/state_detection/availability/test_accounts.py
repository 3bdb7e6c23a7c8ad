import numpy as np
import polars as pl
import pytest

from pv_pipeline.acquisition.tables import TICKETS
from pv_pipeline.manipulation.result import Performance
from pv_pipeline.plant import Plant
from pv_pipeline.simulation.scenario import POWER_ONLY, Outage, Soiling, Step
from pv_pipeline.state_detection.availability.analysis import analyse_availability
from tests.manipulation.quality.signals import DAY, cleaned, power, sunlight
from tests.state_detection.availability.plants import analysed, simulated


def totals(plant):
    sums = analysed(plant)["energy_daily"].drop("date").sum()
    left = pl.col("sunlit_kwh") - pl.sum_horizontal(pl.exclude("sunlit_kwh"))
    return sums.with_columns(other_kwh=left).row(0, named=True)


def test_each_cause_takes_its_share_of_what_the_ones_before_left():
    sunlit = sunlight(40) / 10
    factors = {
        "temperature_factor": 0.9,
        "ageing_factor": 0.95,
        "soiling_ratio": 0.98,
        "fault_factor": 0.96,
    }
    unclipped = sunlit * 0.9 * 0.95 * 0.98 * 0.96
    due = np.minimum(unclipped, 70)
    made = np.where(np.arange(due.size) // DAY == 20, 0, due)
    intervals = pl.DataFrame({"sunlit_kw": sunlit}).with_columns(**factors, weather_measured=True)
    performance = Performance({}, intervals, ac_limit_kw=70)
    tables = analyse_availability(cleaned(power(made)), performance, Plant("a"), TICKETS.empty())
    light = sunlit.sum() / 4
    assert tables["energy_daily"].drop("date").sum().row(0, named=True) == pytest.approx(
        {
            "sunlit_kwh": light,
            "temperature_kwh": light * 0.1,
            "ageing_kwh": light * 0.9 * 0.05,
            "soiling_kwh": light * 0.9 * 0.95 * 0.02,
            "fault_kwh": light * 0.9 * 0.95 * 0.98 * 0.04,
            "clipping_kwh": (unclipped - due).sum() / 4,
            "outage_kwh": (due - made).sum() / 4,
            "delivered_kwh": made.sum() / 4,
        },
        rel=1e-3,
    )


def test_the_fitted_causes_leave_little_unexplained():
    plant = simulated(
        years=3,
        step_minutes=60,
        soiling=Soiling(0.15),
        outages=(Outage(400, 20), Outage(900, 20, 0.5)),
        steps=(Step(600, size_pct=8),),
    )
    found = totals(plant)
    assert found["delivered_kwh"] == pytest.approx(plant.truth.delivered_kwh, rel=0.002)
    assert found["outage_kwh"] == pytest.approx(plant.truth.lost_kwh, rel=0.03)
    assert abs(found["other_kwh"]) < 0.015 * found["sunlit_kwh"]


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
