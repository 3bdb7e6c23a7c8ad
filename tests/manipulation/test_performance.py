from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pv_pipeline.manipulation import tables
from pv_pipeline.manipulation.result import INTERVAL_SCHEMA
from pv_pipeline.plant import Plant
from pv_pipeline.simulation.scenario import Soiling, Step
from pv_pipeline.telemetry import WEATHER_SIGNALS
from tests.manipulation.plants import analyse, analyse_channels, channel

ROOF = Plant("roof", dc_kw=10.0, gamma_pct_per_c=-0.4, latitude=10.0, longitude=0.0)


def sunshine(days, per_day=24, seed=0):
    hour = (np.arange(days * per_day) % per_day + 0.5) * 24 / per_day
    cloud = np.random.default_rng(seed).uniform(0.6, 1, hour.size)
    return 1000 * np.sin((hour - 6) / 12 * np.pi).clip(0) * cloud


def exact_plant(days):
    light = sunshine(days)
    module = 20 + 0.03 * light
    return light, module, 0.85 * 10 * light / 1000 * (1 - 0.004 * (module - 25))


def analyse_exact(light, module, power):
    signals = {"poa_wm2": light, "module_temp_c": module, "ac_power_kw": power}
    return analyse_channels([channel(name, values) for name, values in signals.items()], ROOF)


@pytest.mark.parametrize(("month", "dc_kw"), [(6, pytest.approx(5.1, rel=0.1)), (12, None)])
def test_no_rating_is_estimated_far_above_the_peak(month, dc_kw):
    # In December these days are too long for the sky: dusk alone would suggest 145 kW.
    power = 4.5 * sunshine(7) / 1000
    roof = Plant("roof", latitude=52.0, longitude=5.0)
    start = datetime(2021, month, 1, tzinfo=UTC)
    found = analyse_channels([channel("ac_power_kw", power, start=start)], roof)
    assert found.row("degradation")["dc_kw"] == dc_kw
    assert any("dc_kw is blank" in note for note in found.performance.notes)


def test_pr_keeps_outages_and_cpr_does_not():
    light, module, power = exact_plant(20)
    power[5 * 24 + 10 : 5 * 24 + 13] = 0
    power[7 * 24 : 8 * 24] = 0
    light[9 * 24 + 12] = np.nan
    daily = analyse_exact(light, module, power).daily
    both = np.isfinite(light)
    made, rated = (np.where(both, x, 0).reshape(20, 24).sum(1) for x in (power, light / 100))
    assert daily["pr"].to_list() == pytest.approx(made / rated)
    assert daily["energy_kwh"].to_list() == pytest.approx(power.reshape(20, 24).sum(1))
    assert daily["cpr"][7] is None
    assert daily["cpr"].drop_nulls().to_list() == pytest.approx([0.85] * 19)
    assert daily["expected_kwh"][7] == pytest.approx(exact_plant(20)[2][168:192].sum(), rel=0.005)


def test_cpr_leaves_out_days_with_part_of_the_plant_down():
    light, module, power = exact_plant(20)  # too short for a soiling ratio
    power[4 * 24 : 7 * 24] *= 0.4
    power[12 * 24 : 13 * 24] *= 0.9
    daily = analyse_exact(light, module, power).daily
    assert daily["cpr"].is_null().arg_true().to_list() == [4, 5, 6, 12]
    assert daily["pr"].count() == 20


def test_noiseless_data_gives_the_exact_rate():
    light, module, power = exact_plant(1096)
    power *= 1 - 0.012 * np.arange(power.size) / 24 / 365.25
    found = analyse_exact(light, module, power)
    row = found.row("degradation")
    for name in ("rd_pct_per_year", "rd_loess_pct_per_year", "rd_yoy_pct_per_year"):
        assert row[name] == pytest.approx(1.2, abs=0.01)
    assert found.row("soiling")["soiling_loss_pct"] == 0
    assert "events" not in found.performance.tables


def test_the_factors_multiply_to_what_was_delivered():
    found = analyse(years=3.0, dc_ac_ratio=1.4, soiling=Soiling(0.12), steps=(Step(600),))
    rows, limit = found.performance.intervals, found.performance.ac_limit_kw
    assert limit == pytest.approx(100 / 1.4, rel=0.01)
    factors = rows.select(pl.exclude("expected_kw", "weather_measured")).to_numpy()
    modelled, made = factors.prod(axis=1).clip(None, limit), found.telemetry.frame["ac_power_kw"]
    assert modelled.sum() == pytest.approx(made.sum(), rel=0.005)
    assert np.sqrt(np.mean((modelled - made.to_numpy()) ** 2)) < 1.0
    assert rows["expected_kw"].max() == limit
    assert rows["ageing_factor"][-1] == pytest.approx(1 - 3 * found.rd / 100, abs=0.002)


def test_weather_without_power_still_says_what_was_due():
    found = analyse_channels([channel("poa_wm2", sunshine(10))], ROOF)
    assert found.row("degradation")["reason"] == "There is no valid power reading."
    assert found.daily["energy_kwh"].count() == 0
    per_kwh_m2 = found.daily["expected_kwh"] / found.daily["insolation_kwh_m2"]
    assert 7.5 < per_kwh_m2.min() <= per_kwh_m2.max() < 9


@settings(max_examples=60)
@given(
    days=st.sampled_from([1, 2, 9, 12, 40, 200, 740]),
    per_day=st.sampled_from([1, 4, 24, 48]),
    signals=st.sets(st.sampled_from(WEATHER_SIGNALS)),
    power=st.sampled_from(["sound", "zero", "absent", "noise", "dying", "negative"]),
    weather=st.sampled_from(["sound", "zero", "noise"]),
    missing=st.sampled_from([0.0, 0.5, 0.97]),
    site=st.sampled_from(
        [
            {},
            {"latitude": 78.0, "longitude": 15.0},
            {"latitude": -5.0, "longitude": 170.0, "dc_kw": 9.0, "ac_kw": 3.0},
        ]
    ),
    seed=st.integers(0, 9),
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_record_gives_sound_tables(days, per_day, signals, power, weather, missing, site, seed):
    rng = np.random.default_rng(seed)
    light = sunshine(days, 48, seed).reshape(days * per_day, -1).mean(axis=1)
    noise = rng.uniform(0, 1000, light.size)
    shapes = {"sound": light, "zero": 0 * light, "noise": noise, "negative": -light / 50}
    shapes |= {"dying": light * np.linspace(1, 0, light.size) ** 3}
    values = {
        name: shapes[weather] / (1 if name.endswith("wm2") else 30) for name in sorted(signals)
    }
    if power != "absent":
        values["ac_power_kw"] = shapes[power] / 125
    start = datetime(2020, 12, 1, tzinfo=UTC)
    channels = [
        channel(
            name, np.where(rng.random(light.size) < missing, np.nan, own), 86_400 // per_day, start
        )
        for name, own in values.items()
    ]
    found = analyse_channels(channels, Plant("any", **site))
    intervals = found.performance.intervals
    assert (intervals.schema, intervals.height) == (INTERVAL_SCHEMA, found.telemetry.frame.height)
    assert not (intervals["expected_kw"] < 0).any()
    for table in tables.TABLES:
        table.conform(found.performance.tables.get(table.name, table.empty()))
    for table, name, low, high in (
        ("degradation", "rd_pct_per_year", "rd_low_pct_per_year", "rd_high_pct_per_year"),
        ("soiling", "soiling_loss_pct", "soiling_low_pct", "soiling_high_pct"),
    ):
        row = found.row(table)
        if row["status"] == "ok":
            assert row[low] <= row[name] <= row[high]
        else:
            assert row["reason"]
            assert row[name] is None
