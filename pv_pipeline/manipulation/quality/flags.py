"""Flags for one channel, from its own values at its own step."""

from dataclasses import dataclass

import numpy as np

from pv_pipeline.manipulation.arrays import Floats, Mask
from pv_pipeline.manipulation.quality import patterns
from pv_pipeline.manipulation.quality.clipping import clipped_rows
from pv_pipeline.manipulation.quality.readings import (
    BRIDGED,
    CLIPPED,
    COARSE_S,
    DAY_S,
    HOUR_S,
    INTERPOLATED,
    IRRADIANCE_SIGNALS,
    MISSING,
    MISSING_CODE,
    OK,
    OUT_OF_RANGE,
    SPIKE,
    STUCK,
    Codes,
    Readings,
    Spans,
    is_valid,
    lasting,
    sample,
)
from pv_pipeline.manipulation.quality.totals import long_rows, merge_catch_ups
from pv_pipeline.telemetry import MISSING_CODES, POWER_SIGNALS


@dataclass(frozen=True)
class Limits:
    """What a weather signal can read, and how long it can honestly stand still or run straight."""

    low: float
    high: float
    still_s: float
    jump: float | None = None  # away from both neighbours, within an hour


# Thermopiles read a little below zero at night; cloud edges add half again to clear sky.
_IRRADIANCE = Limits(-50.0, 1800.0, HOUR_S)
WEATHER_LIMITS = {
    "poa_wm2": _IRRADIANCE,
    "ghi_wm2": _IRRADIANCE,
    "module_temp_c": Limits(-55.0, 100.0, 6 * HOUR_S, jump=30.0),
    "ambient_temp_c": Limits(-60.0, 60.0, 8 * HOUR_S, jump=15.0),
    "wind_ms": Limits(0.0, 75.0, DAY_S),
    "rain_mm": Limits(0.0, 1000.0, 2 * DAY_S),
}
# Below this share of its peak, power or irradiance may be a night-time offset.
DARK_SHARE = 0.02
# A sensor that stays under this for over a day is dead or covered.
DEAD_WM2 = 5.0
# Power's range, as multiples of its peak. Transformers draw a few percent at night.
POWER_LOW, POWER_HIGH = -0.1, 2.0
# Power that holds still for some hours this near its peak is at a limit, not frozen.
AT_LIMIT_SHARE = 0.95
# No array makes more than this multiple of its DC rating, even at a cloud's edge.
RATING_HIGH = 1.5
# The peak of fewer days than this may be that of dull weather.
SETTLED_S = 14 * DAY_S
UNSETTLED_HIGH = 10.0
SPIKE_RECORD_S = 2 * DAY_S


def flag_channel(
    signal: str,
    spans: Spans,
    value: Floats,
    *,
    dc_kw: float | None = None,
    ac_kw: float | None = None,
    other_unit: Mask | None = None,
) -> Readings:
    """The channel with a flag on each row. Night is told later, from all signals together."""
    flag = _absent(value)
    if other_unit is not None:
        flag[other_unit & (flag == OK)] = OUT_OF_RANGE
    if signal in POWER_SIGNALS:
        return _flag_power(spans, value, flag, dc_kw, ac_kw)
    limits = WEATHER_LIMITS[signal]
    flag[(flag == OK) & ((value < limits.low) | (value > limits.high))] = OUT_OF_RANGE
    usable, shape = _usable(value, flag)
    peak = 0.0
    if signal in IRRADIANCE_SIGNALS:
        peak = sustained_peak(usable)
        dead = usable <= np.where(spans.length > COARSE_S, 0.0, DEAD_WM2)
        shape[lasting(dead, spans, 1.1 * DAY_S)] = STUCK
        _flag_sunlit(spans, usable, shape, peak)
    else:
        _flag_other_weather(spans, usable, shape, limits)
    return Readings(spans, value, np.where(flag == OK, shape, flag), peak)


def sustained_peak(value: Floats) -> float:
    """A high level held for three rows. Spikes and frozen values cannot set it."""
    held = np.minimum(np.minimum(value[:-2], value[1:-1]), value[2:])
    for candidates in (held[(held > 0) & (value[1:-1] != value[:-2])], value[value > 0]):
        if len(candidates) >= 3:
            return float(np.quantile(sample(candidates), 0.995))
    return float(np.max(value[value > 0], initial=0.0))


def _absent(value: Floats) -> Codes:
    flag = np.full(len(value), OK, dtype=np.uint8)
    flag[~np.isfinite(value)] = MISSING
    low = np.flatnonzero(value <= max(MISSING_CODES) + 0.01)
    # To within single precision, which Parquet files often have.
    is_code = np.abs(value[low, None] - np.array(MISSING_CODES)).min(axis=1) < 0.01
    flag[low[is_code]] = MISSING_CODE
    return flag


def _usable(value: Floats, flag: Codes) -> tuple[Floats, Codes]:
    """The values whose shape is still to be judged, and fresh flags for the verdict."""
    usable = patterns.across_blanks(np.where(flag == OK, value, np.nan))
    return usable, np.full(len(value), OK, dtype=np.uint8)


def _flag_other_weather(spans: Spans, usable: Floats, flag: Codes, limits: Limits) -> None:
    if limits.jump is None:  # calm and dry spells last for weeks
        usable[usable == 0] = np.nan
    else:
        flag[patterns.jump_rows(spans, usable, limits.jump)] = SPIKE
        flag[patterns.straight_rows(spans, usable, 1.5 * limits.still_s)] = INTERPOLATED
    flag[patterns.stuck_rows(spans, usable, limits.still_s)] = STUCK


def _flag_sunlit(spans: Spans, usable: Floats, flag: Codes, peak: float) -> None:
    """Spikes, straight lines and frozen values in a signal that follows the sun."""
    if spans.length.sum() >= SPIKE_RECORD_S:
        flag[patterns.spike_rows(spans, usable, peak)] = SPIKE
    dark = DARK_SHARE * peak
    flag[patterns.straight_rows(spans, usable, 2 * HOUR_S, above=dark)] = INTERPOLATED
    flag[patterns.stuck_rows(spans, np.where(usable > dark, usable, np.nan), HOUR_S)] = STUCK
    flag[patterns.frozen_standby_rows(spans, usable, dark)] = STUCK


def _flag_power(
    spans: Spans, value: Floats, flag: Codes, dc_kw: float | None, ac_kw: float | None
) -> Readings:
    peak = sustained_peak(np.where(flag == OK, value, np.nan))
    spans, value, flag = merge_catch_ups(spans, value, flag, peak)
    if peak > 0:
        low, high = _power_range(spans, peak, dc_kw)
        flag[(flag == OK) & ((value < low) | (value > high))] = OUT_OF_RANGE
    flag[(flag == OK) & long_rows(spans)] = BRIDGED
    usable, shape = _usable(value, flag)
    _flag_sunlit(spans, usable, shape, peak)
    # What stays level through a night is frozen, even at the inverter's limit.
    frozen = lasting((shape == STUCK) | (shape == INTERPOLATED), spans, patterns.LONGEST_CLIP_S)
    usable[frozen] = np.nan
    usable[shape == SPIKE] = np.nan
    shape[(shape == STUCK) & (usable > AT_LIMIT_SHARE * peak)] = CLIPPED
    shape[clipped_rows(spans, usable, peak, ac_kw)] = CLIPPED
    usable[flag != OK] = np.nan
    flag = np.where(flag == OK, shape, flag)
    return Readings(spans, value, flag, peak, _energy_kwh(spans, value, flag, usable))


def _power_range(spans: Spans, peak: float, dc_kw: float | None) -> tuple[float, float]:
    """A rating only narrows the range where the data agree with it: either may be wrong."""
    settled = spans.length.sum() >= SETTLED_S and len(spans) >= 60
    high = peak * (POWER_HIGH if settled else UNSETTLED_HIGH)
    if dc_kw and peak <= 1.2 * dc_kw:
        high = min(high, RATING_HIGH * dc_kw)
    return POWER_LOW * peak, high


def _energy_kwh(spans: Spans, value: Floats, flag: Codes, usable: Floats) -> Floats:
    """All that was produced. A brief doubtful run counts; a spike counts as its neighbours."""
    doubtful = (flag == STUCK) | (flag == INTERPOLATED)
    # Portals spread a total evenly over the days that they missed.
    spread = doubtful & (spans.length > COARSE_S)
    power = np.where(is_valid(flag) | (flag == BRIDGED) | spread, value, usable)
    spikes = np.flatnonzero(flag == SPIKE)
    power[spikes] = (power[spikes - 1] + power[spikes + 1]) / 2
    return np.maximum(power, 0.0) * spans.length / HOUR_S
