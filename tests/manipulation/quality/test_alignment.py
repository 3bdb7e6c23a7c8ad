from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pv_pipeline.telemetry import SIGNALS, VALID_FLAGS, Channel
from tests.manipulation.quality.signals import (
    DAY,
    NOON,
    START_S,
    channel,
    cleaned,
    count,
    flagged,
    power,
    sunlight,
)


def means(values, rows):
    return values.reshape(-1, rows).mean(axis=1)


def test_finer_weather_is_averaged_without_its_bad_values():
    light = sunlight(5, 60)
    spoilt = light.copy()
    spoilt[720] = -9999
    frame = cleaned(power(means(light, 15) / 10), channel("poa_wm2", spoilt, 60)).frame
    np.testing.assert_allclose(frame["poa_wm2"], means(light, 15), atol=3)


def test_hourly_weather_follows_the_curve_and_keeps_its_sums():
    light = sunlight()
    rain = np.zeros(30 * 24)
    rain[2] = 8.0
    frame = cleaned(
        power(light / 10, keep=light > 0),
        channel("poa_wm2", means(light, 4), 3600),
        channel("rain_mm", rain, 3600),
    ).frame
    assert frame["poa_wm2"].sum() == pytest.approx(light.sum())
    assert np.abs(frame["poa_wm2"].to_numpy() - light).mean() < 6  # held flat, it is 18
    assert frame["rain_mm"].sum() == pytest.approx(8.0)  # it fell while power was not logged


def test_a_days_sunlight_may_lack_its_night_but_not_its_noon():
    light = sunlight()
    keep = light > 0
    keep[3 * DAY + 40 : 3 * DAY + 56] = False
    frame = cleaned(
        power(means(light, DAY) / 10, step_s=86400), channel("poa_wm2", light, keep=keep)
    ).frame
    assert frame["poa_wm2"][3] is None
    np.testing.assert_allclose(frame["poa_wm2"][4:], means(light, DAY)[4:], rtol=0.002)


def test_daily_irradiance_brings_power_to_days():
    light = sunlight()
    result = cleaned(power(light / 10), channel("ghi_wm2", means(light, DAY), 86400))
    np.testing.assert_allclose(result.frame["energy_kwh"], means(light, DAY) * 2.4)
    assert "by the day" in result.notes[0]


def test_a_change_of_step_midway_is_no_silence():
    kw = sunlight() / 10
    values = np.append(means(kw[: 10 * DAY], DAY), kw[10 * DAY :])
    result = cleaned(power(values, step_s=np.repeat([86400, 900], [10, 20 * DAY])))
    assert set(result.frame["ac_power_kw_flag"]) == {"ok", "night"}
    assert result.frame["energy_kwh"].sum() == pytest.approx(kw.sum() / 4)


def test_a_counters_rise_over_a_silence_is_spread_over_its_days():
    kw = sunlight() / 10
    values = np.concatenate([kw[: 10 * DAY], [kw[10 * DAY : 14 * DAY].mean()], kw[14 * DAY :]])
    steps = np.repeat([900, 4 * 86400, 900], [10 * DAY, 1, 16 * DAY])
    result = cleaned(power(values, step_s=steps))
    assert flagged(result, "bridged") == list(range(10 * DAY, 14 * DAY))
    assert result.frame["energy_kwh"].sum() == pytest.approx(kw.sum() / 4)
    assert result.frame["energy_kwh"][11 * DAY] < 1e-3 < result.frame["energy_kwh"][11 * DAY + NOON]


def test_zeros_followed_by_all_their_energy_are_a_silence():
    kw = means(sunlight(90), DAY) / 10
    total_kwh = kw.sum() * 24
    kw[44], kw[40:44] = kw[40:45].sum(), 0
    result = cleaned(power(kw, step_s=86400))
    assert flagged(result, "bridged") == [40, 41, 42, 43, 44]
    assert result.frame["energy_kwh"].sum() == pytest.approx(total_kwh)


def test_a_burst_of_rows_counts_its_time_once():
    regular = power(sunlight(5) / 10).frame
    burst = pl.concat(
        regular[NOON].with_columns(pl.col("timestamp") + pl.duration(seconds=3 * n))
        for n in range(1, 20)
    )
    result = cleaned(Channel("ac_power_kw", None, pl.concat([regular, burst]).sort("timestamp")))
    assert result.frame["energy_kwh"].sum() == pytest.approx(regular["value"].sum() / 4, rel=1e-3)


def test_a_silent_inverter_neither_lowers_the_plant_nor_passes_for_valid():
    light = sunlight()
    heard = np.arange(light.size) // DAY != 7
    result = cleaned(power(light * 0.03, device="a"), power(light * 0.01, device="b", keep=heard))
    row = result.frame.row(7 * DAY + NOON, named=True)
    assert row["ac_power_kw_flag"] == "partial"
    assert row["reporting_share"] == pytest.approx(0.75)
    assert row["ac_power_kw"] == pytest.approx(light[7 * DAY + NOON] * 0.04)
    assert row["energy_kwh"] == pytest.approx(light[7 * DAY + NOON] * 0.03 / 4)
    assert result.frame["ac_power_kw_flag"][7 * DAY] == "night"
    assert count(result, "silent_inverter").rows_flagged == 48


def test_inverters_on_their_own_stamps_add_up():
    light = sunlight()
    frame = cleaned(
        power(light / 10, device="a"), power(light / 10, device="b", start_s=START_S + 400)
    ).frame
    assert frame["energy_kwh"].sum() == pytest.approx(light.sum() / 20)
    assert frame["ac_power_kw_flag"].is_in(VALID_FLAGS).mean() > 0.999


def test_a_replaced_inverter_and_an_unused_input_are_not_silent():
    light = sunlight()
    early = np.arange(light.size) < 12 * DAY
    result = cleaned(
        power(light / 100, device="a"),
        power(light / 100, device="old", keep=early),
        power(light / 100, device="new", keep=~early),
        power(light * 0, device="unused", keep=np.arange(light.size) < DAY),
    )
    assert not flagged(result, "partial")
    np.testing.assert_allclose(result.frame["ac_power_kw"], light / 50)


def test_the_plants_meter_wins_and_its_inverters_fill_in():
    light = sunlight()
    metered = np.arange(light.size) < 20 * DAY
    frame = cleaned(
        power(light * 0.098, keep=metered), *(power(light * 0.05, device=d) for d in "ab")
    ).frame
    np.testing.assert_allclose(frame["ac_power_kw"], light * np.where(metered, 0.098, 0.1))


def test_a_sensor_that_dies_leaves_no_step():
    light = sunlight()
    dying = light * 1.04
    dying[15 * DAY :] = 0
    frame = cleaned(
        power(light / 10),
        channel("poa_wm2", light, device="a"),
        channel("poa_wm2", dying, 900, "b"),
    ).frame
    np.testing.assert_allclose(frame["poa_wm2"][NOON::DAY], light[NOON::DAY] * 1.02)


def test_dc_power_stands_in_and_says_so():
    kw = sunlight() / 10
    result = cleaned(channel("dc_power_kw", kw))
    assert result.frame["energy_kwh"].sum() == pytest.approx(kw.sum() / 4)
    assert "DC" in result.notes[0]


@pytest.mark.parametrize("zone", ["America/Santiago", "Asia/Kathmandu", "Australia/Sydney"])
def test_dates_are_the_plants_own_across_changes_of_the_clock(zone):
    frame = cleaned(power(sunlight(150)), timezone=zone).frame
    assert frame["date"].equals(frame["timestamp"].dt.convert_time_zone(zone).dt.date())
    assert date(2021, 10, 3) in frame["date"]


def test_no_rows_give_an_empty_frame():
    result = cleaned(power([]), channel("poa_wm2", [np.nan]))
    assert result.frame.is_empty()
    assert "energy_kwh" in result.frame.columns


VALUES = st.sampled_from([0.0, 0.0, 1.0, 5.5, 20.0, 700.0, -3.0, -9999.0, np.nan, np.inf, 1e30])
STEPS = st.sampled_from([60, 900, 3600, 86400, 5 * 86400])


@st.composite
def any_channel(draw, signal=None):
    values = draw(st.lists(VALUES, min_size=1, max_size=30))
    steps = st.lists(STEPS, min_size=len(values), max_size=len(values)).map(np.array)
    return channel(
        signal or draw(st.sampled_from(SIGNALS)),
        values,
        step_s=draw(STEPS | steps),
        device=draw(st.sampled_from([None, "a", "b"])),
        start_s=START_S + draw(st.integers(0, 200_000)),
    )


def any_channels():
    others = st.lists(any_channel(), max_size=3)
    return st.tuples(any_channel("ac_power_kw"), others).map(
        lambda drawn: list({(c.signal, c.device): c for c in [drawn[0], *drawn[1]]}.values())
    )


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(any_channels())
def test_any_input_gives_ordered_rows_whose_valid_values_exist(channels):
    result = cleaned(*channels)
    frame = result.frame
    assert frame["timestamp"].is_sorted()
    assert (frame["interval_s"] > 0).all()
    assert (frame["energy_kwh"] >= 0).all()
    for signal in set(SIGNALS) & set(frame.columns):
        valid = frame.filter(pl.col(f"{signal}_flag").is_in(VALID_FLAGS))[signal]
        assert valid.is_finite().fill_null(False).all()
    assert all(0 <= tally.rows_flagged <= tally.rows_checked for tally in result.counts)
    assert frame.equals(cleaned(*reversed(channels)).frame)
