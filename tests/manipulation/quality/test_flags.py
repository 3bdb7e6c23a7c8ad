import numpy as np
import polars as pl
import pytest

from pv_pipeline.telemetry import Channel
from tests.manipulation.quality.signals import (
    DAY,
    NOON,
    channel,
    cleaned,
    count,
    flagged,
    power,
    sunlight,
)


@pytest.mark.parametrize("step_s", [60, 900, 3600])
@pytest.mark.parametrize("decimals", [0, 3])
def test_a_sound_plant_is_only_ok_or_night(step_s, decimals):
    light = sunlight(step_s=step_s)
    frame = cleaned(
        power((light / 10).round(decimals), step_s=step_s),
        channel("poa_wm2", light.round(decimals), step_s),
    ).frame
    for signal in ("ac_power_kw", "poa_wm2"):
        flags = frame[f"{signal}_flag"]
        assert set(flags) == {"ok", "night"}
        assert (flags.filter(light == 0) == "night").all()


def test_each_kind_of_bad_value_is_flagged_kept_and_counted():
    kw = sunlight() / 10
    kw[2 * DAY + NOON] = -9999
    kw[3 * DAY + NOON] = np.nan
    kw[4 * DAY + NOON] = 6553.5
    kw[5 * DAY + NOON] = 140
    stuck = range(6 * DAY + 30, 6 * DAY + 42)
    kw[stuck] = kw[stuck[0]]
    line = range(8 * DAY + 60, 9 * DAY + 34)
    kw[line] = np.linspace(kw[line[0]], kw[line[-1]], len(line))
    result = cleaned(power(kw))
    assert flagged(result, "missing_code") == [2 * DAY + NOON]
    assert flagged(result, "missing") == [3 * DAY + NOON]
    assert flagged(result, "out_of_range") == [4 * DAY + NOON]
    assert flagged(result, "spike") == [5 * DAY + NOON]
    assert flagged(result, "stuck") == list(stuck)
    assert flagged(result, "interpolated") == list(line[1:-1])
    np.testing.assert_array_equal(result.frame["ac_power_kw"].to_numpy(), kw)
    assert count(result, "stuck").rows_flagged == 12
    assert result.frame["energy_kwh"].max() < 27


def test_zero_power_in_daylight_is_a_measurement():
    kw = sunlight() / 10
    kw[5 * DAY : 25 * DAY] = 0
    flags = cleaned(power(kw)).frame["ac_power_kw_flag"]
    assert (flags[15 * DAY + NOON], flags[15 * DAY]) == ("ok", "night")


@pytest.mark.parametrize("noise", [0, 0.005])
def test_clipping_is_found_with_no_rating_and_is_not_stuck(noise):
    free = sunlight(150) / 10
    kw = np.minimum(free, 70) * (1 + noise * np.random.default_rng(1).standard_normal(free.size))
    result = cleaned(power(kw))
    clipped = (result.frame["ac_power_kw_flag"] == "clipped").to_numpy()
    assert clipped[free > 70].mean() > 0.97
    assert not clipped[free < 66].any()
    assert not flagged(result, "stuck")


def test_a_limit_that_is_lowered_midway_is_still_clipping():
    free = sunlight(360) / 10
    limit = np.where(np.arange(free.size) < 200 * DAY, 85, 60)
    flags = cleaned(power(np.minimum(free, limit))).frame["ac_power_kw_flag"]
    assert (flags.filter(free > limit) == "clipped").mean() > 0.97


def test_power_frozen_at_its_limit_through_the_night_is_stuck():
    kw = np.minimum(sunlight(60, cloud=0.2) / 10, 70)
    kw[10 * DAY + NOON : 12 * DAY] = 70
    result = cleaned(power(kw), ac_kw=70)
    assert set(range(11 * DAY, 12 * DAY)) <= set(flagged(result, "stuck"))
    assert result.frame["energy_kwh"][11 * DAY] is None


def test_a_wrong_rating_is_noted_and_costs_no_data():
    result = cleaned(power(sunlight()), dc_kw=1.0)
    assert not flagged(result, "out_of_range")
    assert "dc_kw" in result.notes[0]


def test_a_peak_that_the_sensor_saw_too_is_a_cloud_edge():
    light = sunlight()
    light[7 * DAY + NOON] = 1400
    result = cleaned(power(light / 10), channel("poa_wm2", light))
    assert not flagged(result, "spike") + flagged(result, "spike", "poa_wm2")


def test_a_dead_irradiance_sensor_is_not_night_and_does_not_hide_an_outage():
    light, kw = sunlight(), sunlight() / 10
    light[10 * DAY :] = 0
    kw[20 * DAY : 23 * DAY] = 0
    row = cleaned(power(kw), channel("poa_wm2", light)).frame.row(21 * DAY + NOON, named=True)
    assert (row["poa_wm2_flag"], row["ac_power_kw_flag"]) == ("stuck", "ok")


@pytest.mark.parametrize("filler", [0.0, 0.4])
def test_a_logger_frozen_at_night_values_is_no_outage(filler):
    light = sunlight()
    light[10 * DAY : 13 * DAY] = filler
    frame = cleaned(power(light / 10), channel("poa_wm2", light)).frame
    assert frame["ac_power_kw_flag"][11 * DAY + NOON] == "stuck"


def test_a_standby_reading_that_stops_varying_is_stuck():
    kw = sunlight() / 10 - 0.1 * np.random.default_rng(0).random(30 * DAY)
    kw[10 * DAY : 13 * DAY] = kw[10 * DAY]
    assert 11 * DAY + NOON in flagged(cleaned(power(kw)), "stuck")


def test_blanks_do_not_hide_a_value_frozen_at_dawn():
    kw = sunlight() / 10
    frozen = np.arange(10 * DAY + 24, 12 * DAY)
    kw[frozen] = 0.2
    kw[frozen[3::4]] = np.nan
    assert 11 * DAY + NOON in flagged(cleaned(power(kw)), "stuck")


def test_hourly_sunshine_between_clouds_is_no_spike():
    kw = sunlight(120, 3600, cloud=0) / 10 * np.tile([1.0, 0.6, 0.6, 0.6, 0.6], 576)
    assert not flagged(cleaned(power(kw, step_s=3600)), "spike")


def test_weather_flags_spare_calm_dry_and_coarsely_rounded_spells():
    air = (15 + 5 * np.sin(np.arange(30 * DAY) * 2 * np.pi / DAY)).round()
    air[100], air[300], air[1000:1300] = 55, 85, 15
    zeros = np.zeros(air.size)
    result = cleaned(
        channel("ambient_temp_c", air), channel("wind_ms", zeros), channel("rain_mm", zeros)
    )
    assert flagged(result, "spike", "ambient_temp_c") == [100]
    assert flagged(result, "out_of_range", "ambient_temp_c") == [300]
    assert len(flagged(result, "stuck", "ambient_temp_c")) == pytest.approx(300, abs=6)
    assert set(result.frame["wind_ms_flag"]) == set(result.frame["rain_mm_flag"]) == {"ok"}
    assert set(result.frame["ac_power_kw_flag"]) == {"missing"}


def test_gaps_count_daylight_only():
    kw = sunlight() / 10
    assert count(cleaned(power(kw, keep=kw > 0)), "gap").rows_flagged == 0
    gap = count(cleaned(power(kw, keep=np.arange(kw.size) // (3 * DAY) != 4)), "gap")
    assert gap.rows_flagged / gap.rows_checked == pytest.approx(0.1, abs=0.005)


def labelled(real_data, name):
    table = pl.read_csv(real_data / "labelled-telemetry" / f"{name}.csv", try_parse_dates=True)
    frame = table.select("timestamp", interval_s=pl.lit(900, pl.Int32), value="value_normalized")
    flags = cleaned(Channel("ac_power_kw", None, frame)).frame["ac_power_kw_flag"]
    return flags.cast(pl.String).to_numpy(), table[:, 2].to_numpy(), table[:, 1].to_numpy()


def test_labelled_stale_runs(real_data):
    flags, label, _ = labelled(real_data, "ac_power_inv_2173_stale_data")
    np.testing.assert_array_equal(flags == "stuck", label)


def test_labelled_interpolation_apart_from_lines_near_zero(real_data):
    flags, label, value = labelled(real_data, "ac_power_inv_2173_interpolated_data")
    assert (flags[label & (value > 0.02)] == "interpolated").all()
    assert "interpolated" not in flags[~label]


def test_labelled_clipping(real_data):
    flags, label, value = labelled(real_data, "ac_power_inv_7539")
    assert (flags[label] == "clipped").all()
    assert value[flags == "clipped"].min() > 0.985


def test_labelled_outliers_apart_from_a_dip_that_a_cloud_could_make(real_data):
    flags, label, value = labelled(real_data, "ac_power_inv_7539_outliers")
    impossible = label & ((value < 0) | (value > 1))
    np.testing.assert_array_equal(np.isin(flags, ["spike", "out_of_range"]), impossible)
