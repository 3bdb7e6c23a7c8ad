"""One channel, moved from its own intervals to the plant's."""

import numpy as np

from pv_pipeline.manipulation.arrays import Floats, divide
from pv_pipeline.manipulation.quality.daylight import Daylight
from pv_pipeline.manipulation.quality.grid import SLACK, share_out
from pv_pipeline.manipulation.quality.readings import (
    BRIDGED,
    CLIPPED,
    COARSE_S,
    HOUR_S,
    IRRADIANCE_SIGNALS,
    MISSING,
    OK,
    Codes,
    Indices,
    Readings,
    Spans,
    is_valid,
    zeroed,
)
from pv_pipeline.manipulation.quality.totals import LONG_FACTOR
from pv_pipeline.telemetry import POWER_SIGNALS

# A mean needs this share of its interval; a day's sunlight or power needs nearly all its light.
MIN_COVERAGE, MIN_DAY_COVERAGE = 0.6, 0.9
# An interval that was clipped for more than this share of its time is clipped.
CLIPPED_SHARE = 0.1


def align(signal: str, source: Readings, grid: Spans, daylight: Daylight) -> Readings:
    """Finer rows are averaged. Coarser weather is interpolated; coarser power is `bridged`."""
    if source.spans.same_as(grid):
        return source
    spans = source.spans
    row = spans.row_at(grid.middle)
    inside = (spans.start[row] <= grid.middle) & (grid.middle < spans.end[row])
    value = np.where(inside, source.value[row], np.nan)
    flag = np.where(inside, source.flag[row], np.uint8(MISSING))
    slack = SLACK * grid.length
    same = (np.abs(spans.start[row] - grid.start) <= slack) & (
        np.abs(spans.length[row] - grid.length) <= slack
    )
    coarser = inside & (spans.length[row] > LONG_FACTOR * grid.length)
    mixed = np.flatnonzero(~same & ~coarser)
    _average(signal, source, grid[mixed], daylight, mixed, value, flag)
    if signal in POWER_SIGNALS:
        assert source.energy_kwh is not None
        energy = source.energy_kwh[row]
        energy[~same] = _energy(spans, source.energy_kwh, grid[~same], daylight)
        bridged = coarser & np.isfinite(energy)
        value[bridged], flag[bridged] = (energy * HOUR_S / grid.length)[bridged], BRIDGED
        return Readings(grid, value, flag, source.peak, energy)
    coarser &= is_valid(flag)
    if signal == "rain_mm":
        known = ~same & is_valid(flag)
        value[known] = share_out(spans, zeroed(source.measured), grid[known]).clip(0)
    elif coarser.any():
        offset_s = grid.middle[coarser] - spans.middle[row[coarser]]
        value[coarser] += _slopes(signal, source)[row[coarser]] * offset_s
        if signal in IRRADIANCE_SIGNALS:
            flag[coarser & (spans.length[row] > COARSE_S)] = BRIDGED
    return Readings(grid, value, flag, source.peak)


def _average(
    signal: str,
    source: Readings,
    target: Spans,
    daylight: Daylight,
    rows: Indices,
    value: Floats,
    flag: Codes,
) -> None:
    """Write into `rows` the mean of the valid readings, where they cover enough."""
    if not len(rows):
        return
    spans, valid = source.spans, source.valid
    total = share_out(spans, zeroed(source.measured) * spans.length, target)
    coverage = share_out(spans, valid * spans.length, target) / target.length
    enough = coverage >= MIN_COVERAGE
    days = target.length > COARSE_S
    if days.any() and signal in POWER_SIGNALS + IRRADIANCE_SIGNALS:
        # By light, not time: a night may be left out, a noon may not.
        light = share_out(spans, valid * daylight.light_in(spans), target)
        coverage = np.where(days, np.minimum(light / daylight.light_in(target), 1.0), coverage)
        enough = np.where(days, coverage >= MIN_DAY_COVERAGE, enough)
    clipped = share_out(spans, (source.flag == CLIPPED) * spans.length, target)
    value[rows[enough]] = divide(total, coverage * target.length)[enough]
    flag[rows[enough]] = np.where(clipped > CLIPPED_SHARE * target.length, CLIPPED, OK)[enough]
    thin = rows[~enough]
    flag[thin[is_valid(flag[thin])]] = MISSING
    value[thin[flag[thin] == MISSING]] = np.nan


def _energy(spans: Spans, energy_kwh: Floats, target: Spans, daylight: Daylight) -> Floats:
    """Energy shared out along the usual course of the day; none of it is lost or added."""

    def in_light(times: Spans) -> Spans:
        return Spans(daylight.light_until(times.start), daylight.light_in(times))

    known = share_out(spans, np.isfinite(energy_kwh) * spans.length, target) > 0.5
    shared = share_out(in_light(spans), zeroed(energy_kwh), in_light(target))
    return np.where(known, shared.clip(0), np.nan)


def _slopes(signal: str, source: Readings) -> Floats:
    """Change a second within each row. A line through the row's middle keeps its mean."""
    spans, value = source.spans, source.measured
    slope = np.zeros(len(value))
    apart = spans.middle[2:] - spans.middle[:-2]
    adjacent = apart <= (2 + SLACK) * spans.length[1:-1]
    slope[1:-1] = zeroed(np.where(adjacent, (value[2:] - value[:-2]) / apart, 0.0))
    if signal.endswith("_c"):
        return slope
    steepest = 2 * zeroed(value).clip(0) / spans.length  # never below zero
    return np.clip(slope, -steepest, steepest)
