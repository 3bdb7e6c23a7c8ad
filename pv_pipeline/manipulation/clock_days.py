"""When each day's light began and ended, by a logger's own clock.

First and last light come from the whole sky, so their midpoint is solar noon whichever way the
modules face. The hour of highest output is not: it would make an east-facing roof a clock fault.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from scipy.ndimage import median_filter

from pv_pipeline.manipulation.arrays import Floats
from pv_pipeline.manipulation.sun import SECONDS_PER_DAY, orbit
from pv_pipeline.telemetry import Channel

HOUR_S = 3600
COARSEST_STEP_S = HOUR_S
LIT_SHARE = 0.008  # of the peak: above a meter's night noise, below an overcast dawn
NIGHT_LEVEL_SHARE = 0.03  # the most that a meter's offset is taken to be
SHORTEST_NIGHT_S = 3 * HOUR_S
SHORTEST_DAY_S = 4 * HOUR_S
LONGEST_DAY_S = SECONDS_PER_DAY - SHORTEST_NIGHT_S
USUAL_LENGTH_DAYS = 21
# A day that an outage, snow or a gap cut shorter than its neighbours has a false midpoint.
LENGTH_TOLERANCE_S = 0.75 * HOUR_S
SUNRISE_ELEVATION_DEG = -0.83


@dataclass(frozen=True)
class Days:
    """Spells of daylight in order: Unix seconds of the middle, as stamped, and the length."""

    noon_s: Floats
    length_s: Floats

    def __len__(self) -> int:
        return self.noon_s.size

    def __getitem__(self, rows: np.ndarray | slice) -> "Days":
        return Days(self.noon_s[rows], self.length_s[rows])

    def offsets_s(self, longitude: float) -> Floats:
        """How far each noon is stamped after the sun's, without a wrap inside the record."""
        _, equation_s, _ = orbit(self.noon_s)
        ahead_s = self.noon_s + equation_s + (longitude / 360 - 0.5) * SECONDS_PER_DAY
        usual_s = phase(ahead_s, SECONDS_PER_DAY)
        return usual_s + wrap(ahead_s - usual_s, SECONDS_PER_DAY)

    def slack_s(self, latitude: float) -> Floats:
        """How far each spell could move either way and still lie between sunrise and sunset."""
        declination, _, _ = orbit(self.noon_s)
        place = np.radians(latitude)
        height = np.sin(np.radians(SUNRISE_ELEVATION_DEG)) - np.sin(place) * np.sin(declination)
        cosine = np.clip(height / (np.cos(place) * np.cos(declination)), -1, 1)
        return np.maximum(np.arccos(cosine) / np.pi * SECONDS_PER_DAY - self.length_s, 0) / 2


NO_DAYS = Days(np.empty(0), np.empty(0))


def wrap(values: Any, period: float) -> Any:
    """A number or an array, brought within half a period of zero."""
    return (values + period / 2) % period - period / 2


def phase(values: Floats, period: float) -> float:
    """The circular mean, within half a period of zero."""
    return float(np.angle(np.exp(2j * np.pi * values / period).sum()) / (2 * np.pi) * period)


def find_days(channels: Sequence[Channel]) -> Days:
    """The whole days in consecutive stretches of one signal that follows the light."""
    start_s, step_s, value = _samples(channels)
    if value.size == 0:
        return NO_DAYS
    # A prime stride samples every hour of the day, and saves sorting years of rows.
    floor, peak = np.quantile(value[:: 7 if value.size > 20_000 else 1], [0.15, 0.99])
    if peak <= 0:
        return NO_DAYS
    light = (value - (floor if 0 < floor < NIGHT_LEVEL_SHARE * peak else 0)) / peak
    lit = np.flatnonzero(light > LIT_SHARE)
    nights = np.flatnonzero(np.diff(start_s[lit]) > SHORTEST_NIGHT_S)
    first, last = lit[np.r_[0, nights + 1]], lit[np.r_[nights, -1]]
    whole = (last > first) & _dim(first, -1, start_s, step_s, light)
    whole &= _dim(last, 1, start_s, step_s, light)
    first, last = first[whole], last[whole]
    dawn_s = start_s[first] + step_s[first] * (1 - _lit_part(light[first], light[first + 1]))
    dusk_s = start_s[last] + step_s[last] * _lit_part(light[last], light[last - 1])
    return _of_usual_length(Days((dawn_s + dusk_s) / 2, dusk_s - dawn_s))


def _samples(channels: Sequence[Channel]) -> tuple[Floats, Floats, Floats]:
    if not channels:
        return np.empty(0), np.empty(0), np.empty(0)
    frame = pl.concat([channel.frame for channel in channels], rechunk=False)
    start, step_s, value = (
        frame[name].to_physical().to_numpy() for name in ("timestamp", "interval_s", "value")
    )
    usable = np.isfinite(value) & (step_s <= COARSEST_STEP_S)
    # Repeats, and the rows of a file that the one before has already passed, are left out.
    usable[1:] &= start[1:] > (np.maximum.accumulate(start) if len(channels) > 1 else start)[:-1]
    if not usable.all():
        start, step_s, value = start[usable], step_s[usable], value[usable]
    return start / 1e6, step_s, value


def _dim(
    edge: np.ndarray, outwards: int, start_s: Floats, step_s: Floats, light: Floats
) -> np.ndarray:
    """Whether the light faded there, rather than the log: many loggers write nothing at night."""
    beside = np.clip(edge + outwards, 0, light.size - 1)
    dark_beside = (beside != edge) & (np.abs(start_s[beside] - start_s[edge]) < 2 * step_s[edge])
    twilight = 0.04 + 0.1 * step_s[edge] / HOUR_S
    return dark_beside | (light[edge] < twilight)


def _lit_part(outer: Floats, inner: Floats) -> Floats:
    """The lit share of a day's outermost interval, were the light a straight ramp."""
    ratio = outer / np.maximum(inner, LIT_SHARE)
    return np.minimum(ratio + np.sqrt(ratio**2 + ratio), 1)


def _of_usual_length(days: Days) -> Days:
    days = days[(days.length_s > SHORTEST_DAY_S) & (days.length_s < LONGEST_DAY_S)]
    usual_s = median_filter(days.length_s, USUAL_LENGTH_DAYS, mode="mirror")
    return days[np.abs(days.length_s - usual_s) < LENGTH_TOLERANCE_S]
