"""The truth that the simulator reports is held against the telemetry that it writes."""

from dataclasses import replace
from datetime import date, datetime

import numpy as np
import pandas as pd
import polars as pl
import pvlib
import pytest

from pv_pipeline.simulation.export import to_channels, to_sources
from pv_pipeline.simulation.kinds import KINDS, simulate_kind
from pv_pipeline.simulation.scenario import Outage, Scenario, Soiling, Span, Step
from pv_pipeline.simulation.simulate import simulate

BASE = Scenario(start=date(2019, 1, 1), years=2, step_minutes=60, rd_pct_per_year=0.0)


def telemetry(seed=0, **changes):
    return simulate(replace(BASE, **changes), seed).files["telemetry"]


def share_of_base(signal="ac_power_kw", **changes):
    """Each bright row against the same row of the unchanged plant, by years since the start."""
    base = telemetry()
    bright = (base["poa_wm2"] > 400).to_numpy()
    years = np.arange(base.height) / 24 / 365.25
    return years[bright], (telemetry(**changes)[signal] / base[signal]).to_numpy()[bright]


def test_a_seed_repeats_and_years_differ():
    frame = telemetry()
    assert frame.equals(telemetry())
    assert not frame.equals(telemetry(seed=1))
    first, second = frame["poa_wm2"].to_numpy().reshape(2, 365, 24).sum(axis=2)
    assert np.corrcoef(first, second)[0, 1] < 0.6


def test_light_follows_the_true_sun_and_the_measured_climate():
    simulated = simulate(replace(BASE, step_minutes=15, signals=("ghi_wm2",)))
    frame, plant = simulated.files["telemetry"].gather_every(7), simulated.plant
    middles = pd.DatetimeIndex(frame["timestamp"].dt.offset_by("450s").to_pandas())
    elevation = pvlib.solarposition.spa_python(middles, plant.latitude, plant.longitude)[
        "elevation"
    ]
    assert frame["ghi_wm2"].filter(elevation.to_numpy() < -1).max() == 0
    assert (frame["ghi_wm2"].filter(elevation.to_numpy() > 3) > 0).mean() > 0.99
    # Greensboro's typical year has 1,566 kWh/m².
    assert frame["ghi_wm2"].mean() * 8.76 == pytest.approx(1566, rel=0.05)


def test_rd_is_a_linear_share_of_the_first_day():
    slope, first = np.polyfit(*share_of_base(rd_pct_per_year=2.0), 1)
    assert (slope, first) == pytest.approx((-0.02, 1.0), abs=3e-4)


def test_drift_is_in_the_sensor_alone():
    slope, _ = np.polyfit(*share_of_base("poa_wm2", drift_pct_per_year=1.5), 1)
    assert slope == pytest.approx(-0.015, abs=1e-4)
    assert (share_of_base(drift_pct_per_year=1.5)[1] == 1).all()


def test_the_soiling_loss_is_the_energy_that_is_missing():
    soiling = Soiling(0.2, "arid", wash_every_days=120, washes_logged=True)
    dirty = simulate(replace(BASE, soiling=soiling))
    missing = 1 - dirty.files["telemetry"]["ac_power_kw"].sum() / telemetry()["ac_power_kw"].sum()
    assert dirty.truth.soiling_loss_pct > 3
    assert dirty.truth.soiling_loss_pct == pytest.approx(100 * missing, abs=0.15)
    cleanings = dirty.truth.events.filter(kind="cleaning")["start_date"]
    assert dirty.tickets.height >= 4
    assert set(dirty.tickets["start"].dt.date()) <= set(cleanings)


def test_lost_energy_is_the_energy_that_is_missing():
    outages = (Outage(100.5, 10, ticketed=True), Outage(300, 20, share=0.25))
    simulated = simulate(replace(BASE, outages=outages))
    whole_kwh = telemetry()["ac_power_kw"].sum()
    lost_kwh = whole_kwh - simulated.files["telemetry"]["ac_power_kw"].sum()
    assert simulated.truth.lost_kwh == pytest.approx(lost_kwh, rel=1e-3)
    availability_pct = 100 * (1 - lost_kwh / whole_kwh)
    assert simulated.truth.energy_availability_pct == pytest.approx(availability_pct, abs=0.01)
    assert simulated.truth.events.select("kind", "start_date", "end_date").rows() == [
        ("outage", date(2019, 4, 11), date(2019, 4, 21)),
        ("partial_outage", date(2019, 10, 28), date(2019, 11, 16)),
    ]
    assert simulated.tickets["start"].to_list() == [datetime(2019, 4, 11, 12)]


def test_a_step_lasts_until_its_repair():
    years, share = share_of_base(steps=(Step(365, 100, size_pct=8),))
    during = (years * 365.25 >= 365) & (years * 365.25 < 465)
    assert share[during].mean() == pytest.approx(0.92, abs=0.002)
    assert (share[~during] == 1).all()


def test_only_the_dead_inverter_stops():
    simulated = simulate(replace(BASE, inverters=3, outages=(Outage(700, inverter=1),)))
    last_days = simulated.files["power"].filter(pl.col("timestamp").dt.date() > date(2020, 12, 5))
    made = dict(last_days.group_by("inverter_id").agg(pl.col("ac_power_kw").sum() > 0).rows())
    assert made == {"INV-1": True, "INV-2": False, "INV-3": True}


def test_clipping_holds_power_at_the_declared_limit():
    simulated = simulate(replace(BASE, dc_ac_ratio=1.6))
    power = simulated.files["telemetry"]["ac_power_kw"] / simulated.plant.ac_kw
    assert power.max() < 1.01
    assert (power > 0.99).mean() > 0.05


def test_a_logger_gap_loses_rows_and_no_energy():
    simulated = simulate(replace(BASE, logger_gaps=(Span(50, 40),)))
    assert simulated.files["telemetry"].height == (730 - 40) * 24
    assert simulated.truth.energy_availability_pct == 100


def test_sources_keep_repeats_and_channels_drop_them():
    simulated = simulate(replace(BASE, bad_values=True))
    stamps = to_sources(simulated)[0].channels[0].frame["timestamp"]
    assert stamps.is_duplicated().any()
    assert to_channels(simulated)[0].frame["timestamp"].equals(stamps.unique().sort())


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_fits_its_faults_into_a_short_record(kind):
    simulated = simulate_kind(kind, years=1.0, step_minutes=60, site="greensboro")
    days = simulated.truth.daily["date"]
    assert simulated.truth.events["start_date"].is_between(days[0], days[-1]).all()
    yield_ratio = simulated.truth.delivered_kwh / simulated.plant.dc_kw
    assert 0.65 < yield_ratio / simulated.truth.daily["insolation_kwh_m2"].sum() < 0.92
