"""When it is light at a plant, learned from its own data: no location or time zone is needed."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pv_pipeline.manipulation.arrays import Floats, Mask, divide
from pv_pipeline.manipulation.quality.readings import (
    COARSE_S,
    DAY_S,
    Readings,
    Spans,
    sample,
    zeroed,
)

SLOT_S = 1800.0
SLOTS = 48
SEASONS = 26
YEAR_S = 365.2425 * DAY_S
# Daylight is where the usual output is over this share of the usual noon's.
LIT_SHARE = 0.04
# A fortnight whose noons stay under this share of the peak saw an outage, not a season.
DEAD_SEASON_SHARE = 0.03
# Beyond this latitude a dark fortnight is winter.
POLAR_DEG = 62.0
# Of a longer record only every few days are read.
ENOUGH_DAYS = 450
# Keeps every interval's weight above zero, so that energy can always be shared out.
_FLOOR = 1e-6


@dataclass(frozen=True)
class Daylight:
    """The usual course of the day, by season, as running totals over half hours."""

    first_s: float
    light: Floats
    lit: Floats

    def light_until(self, times: Floats) -> Floats:
        return self._until(self.light, times)

    def light_in(self, spans: Spans) -> Floats:
        """Usual light in each span, in seconds of a usual noon."""
        return self.light_until(spans.end) - self.light_until(spans.start)

    def lit_s(self, spans: Spans) -> Floats:
        """Seconds of daylight in each span."""
        return self._until(self.lit, spans.end) - self._until(self.lit, spans.start)

    def is_lit(self, times: Floats) -> Mask:
        slot = ((times - self.first_s) / SLOT_S).astype(np.intp)
        return (np.diff(self.lit) > 0).take(slot, mode="clip")

    def _until(self, total: Floats, times: Floats) -> Floats:
        position = (times - self.first_s) / SLOT_S
        slot = np.clip(position.astype(np.intp), 0, len(total) - 2)
        before = total.take(slot)
        return before + (total.take(slot + 1) - before) * (position - slot)


def learn_daylight(
    signals: Iterable[Readings], first_s: float, last_s: float, latitude: float | None
) -> Daylight:
    """From power and irradiance together. Daily data show no night, so all of it counts as day."""
    polar = latitude is not None and abs(latitude) > POLAR_DEG
    shapes = np.zeros((SEASONS, SLOTS))
    for readings in signals:
        shapes = np.maximum(shapes, _shapes(readings))
    seen = np.flatnonzero(shapes.any(axis=1))
    if not len(seen):
        shapes[:] = 1.0
    elif not polar:
        apart = np.abs(np.arange(SEASONS)[:, None] - seen)
        shapes = shapes[seen[np.minimum(apart, SEASONS - apart).argmin(axis=1)]]
    days = np.arange(first_s // DAY_S - 1, last_s // DAY_S + 2) * DAY_S
    course = shapes[_season(days)].ravel()
    return Daylight(days[0], _running(course + _FLOOR), _running((course > LIT_SHARE) * 1.0))


def _running(course: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(course * SLOT_S)])


def _season(times: Floats) -> np.ndarray:
    return (times * (SEASONS / YEAR_S)).astype(np.int64) % SEASONS


def _shapes(readings: Readings) -> Floats:
    """Each fortnight's mean day, scaled to its own noon; zero where there is none."""
    usable = readings.valid & (readings.spans.length <= COARSE_S)
    if (stride := int(readings.spans.length.sum() / DAY_S) // ENOUGH_DAYS) > 1:
        usable &= (readings.spans.start / DAY_S).astype(np.int32) % stride == 0
    rows = np.flatnonzero(usable)
    spans, value = readings.spans[rows], readings.value[rows]
    total, count = np.zeros(SEASONS * SLOTS), np.zeros(SEASONS * SLOTS)
    # An hourly row fills two slots. A stray long one is not worth cutting all rows for.
    longest_s = np.quantile(sample(spans.length), 0.99) if len(rows) else 0.0
    parts = max(int(np.ceil(longest_s / SLOT_S - 0.1)), 1)
    for part in range(parts):
        times = spans.start + spans.length * ((part + 0.5) / parts)
        cell = _season(times) * SLOTS + (times / SLOT_S).astype(np.int64) % SLOTS
        total += np.bincount(cell, value, SEASONS * SLOTS)
        count += np.bincount(cell, minlength=SEASONS * SLOTS)
    mean = zeroed(divide(total, count)).reshape(SEASONS, SLOTS).clip(0)
    noon = mean.max(axis=1, keepdims=True)
    return zeroed(divide(mean, np.where(noon > DEAD_SEASON_SHARE * readings.peak, noon, 0.0)))
