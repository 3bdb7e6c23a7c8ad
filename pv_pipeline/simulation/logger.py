"""From what happened to what was written down: sensors, clocks and a fallible logger."""

from datetime import UTC, datetime, time, timedelta

import numpy as np
import polars as pl

from pv_pipeline.simulation.noise import wander
from pv_pipeline.simulation.physics import Array
from pv_pipeline.simulation.scenario import DAYS_PER_YEAR, Scenario
from pv_pipeline.simulation.weather import SITES, Weather

RAIN_HOUR = 3
SNOW_TEMP_C = -2.0
MISSING_CODE = -9999.0
DAYLIGHT_SAVING_ZONE = "America/New_York"


def read_sensors(
    scenario: Scenario, weather: Weather, array: Array, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """The weather signals that the scenario logs, as their sensors read them."""
    size, per_day = array.poa_wm2.size, scenario.steps_per_day

    def error(each_row: float, each_day: float) -> np.ndarray:
        slow = np.repeat(wander(rng, scenario.days, 4), per_day)
        return scenario.noise * (each_row * wander(rng, size, 1.5) + each_day * slow)

    def pyranometer(light: np.ndarray) -> np.ndarray:
        calibration = 1 + scenario.noise * rng.uniform(-0.02, 0.02)
        years = np.arange(size) / per_day / DAYS_PER_YEAR
        drift = 1 - scenario.drift_pct_per_year / 100 * years
        # A point sensor and a wide array see a cloud's edge at different moments.
        cloud_edges = 0.08 * scenario.noise * np.gradient(light) * rng.standard_normal(size)
        seen = light * (1 + error(0.008, 0.003)) + np.where(light > 0, cloud_edges, 0)
        return np.maximum(seen, 0) * calibration * drift

    rain = np.zeros((scenario.days, per_day))
    rain[:, RAIN_HOUR * per_day // 24] = weather.daily_rain_mm
    readings = {
        "poa_wm2": pyranometer(array.poa_wm2),
        "ghi_wm2": pyranometer(weather.ghi_wm2),
        "module_temp_c": array.module_temp_c + error(0.5, 0.4),
        "ambient_temp_c": weather.ambient_temp_c + error(0.15, 0.1),
        "wind_ms": weather.wind_ms.copy(),
        "rain_mm": rain.ravel(),
    }
    for span in scenario.snow:
        for signal in ("module_temp_c", "ambient_temp_c"):
            spell = readings[signal][scenario.rows(span)]
            spell[:] = SNOW_TEMP_C + 0.2 * (spell - spell.mean())
    for fault in scenario.sensor_faults:
        spell = readings[fault.signal][scenario.rows(fault)]
        misread = {"dead": fault.size, "offset": spell + fault.size, "scale": spell * fault.size}
        spell[:] = misread[fault.kind]
    return {signal: np.round(readings[signal], 1) for signal in scenario.signals}


def read_meter(scenario: Scenario, ac_kw: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """To five or six figures of the plant's size, as meters give it."""
    measured = ac_kw * (1 + 0.002 * scenario.noise * rng.standard_normal(ac_kw.size))
    return np.round(measured, 5 - int(np.floor(np.log10(scenario.dc_kw))))


def spoil(scenario: Scenario, values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Stuck runs, runs of a missing code, blanks and spikes: about 4 % of a signal."""
    spoilt = values.copy()
    for rows in _random_runs(scenario, rng, per_year=5, longest_days=3):
        # Power frozen at a night's zero would be an outage that the truth does not list.
        first = rows.start + int(np.argmax(values[rows] != 0))
        spoilt[first : rows.stop] = values[first]
    for rows in _random_runs(scenario, rng, per_year=3, longest_days=2):
        spoilt[rows] = MISSING_CODE
    chance = rng.random(values.size)
    spoilt[chance < 0.01] = np.nan
    spikes = chance > 0.9995
    spoilt[spikes] = values[spikes] * 4
    return spoilt


def logged_rows(scenario: Scenario, rng: np.random.Generator) -> np.ndarray:
    """The rows that reach the file, in order: some never, some twice."""
    copies = np.ones(scenario.days * scenario.steps_per_day, dtype=int)
    if scenario.bad_values:
        for rows in _random_runs(scenario, rng, per_year=3, longest_days=2):
            copies[rows] = 2
        for rows in _random_runs(scenario, rng, per_year=3, longest_days=4):
            copies[rows] = 0
    for gap in scenario.logger_gaps:
        copies[scenario.rows(gap)] = 0
    return np.repeat(np.arange(copies.size), copies)


def true_stamps(scenario: Scenario) -> pl.Series:
    midnight = datetime.combine(scenario.start, time(), UTC)
    first = midnight - timedelta(hours=SITES[scenario.site].utc_offset_h)
    step = timedelta(minutes=scenario.step_minutes)
    last = first + timedelta(days=scenario.days) - step
    return pl.datetime_range(first, last, step, time_unit="us", eager=True).alias("timestamp")


def clock_stamps(scenario: Scenario, stamps: pl.Series) -> pl.Series:
    """The stamps as the scenario's faulty clock writes them."""
    if (fault := scenario.clock) is None:
        return stamps
    ahead_s = np.full(stamps.len(), fault.hours * 3600)
    if fault.daylight_saving:
        summer = stamps.dt.convert_time_zone(DAYLIGHT_SAVING_ZONE).dt.dst_offset()
        ahead_s += summer.dt.total_seconds().to_numpy()
    error_us = np.zeros(stamps.len(), dtype=np.int64)
    error_us[scenario.rows(fault)] = ahead_s[scenario.rows(fault)] * 1e6
    return stamps + pl.Series(error_us).cast(pl.Duration("us"))


def _random_runs(
    scenario: Scenario, rng: np.random.Generator, per_year: float, longest_days: float
) -> list[slice]:
    count = max(1, round(per_year * scenario.years))
    starts = rng.integers(0, scenario.days * scenario.steps_per_day, count)
    lengths = rng.uniform(0.15, longest_days, count) * scenario.steps_per_day
    return [slice(first, first + int(rows)) for first, rows in zip(starts, lengths, strict=True)]
