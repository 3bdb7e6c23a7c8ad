"""Dirt as a hidden chain: it builds up day by day, and cleanings take it off."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pv_pipeline.manipulation.arrays import (
    Floats,
    Ints,
    Mask,
    harmonics,
    median,
    running_quantile,
    runs,
)
from pv_pipeline.manipulation.fit.gaussian import Chain

# Rain in a day that washes modules clean. Published thresholds run from 0.3 to 20 mm.
RAIN_THRESHOLDS_MM = (0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0)
DRIZZLE_MM = 1.0
RATE_PRIOR_SD = 0.003
# A steady daily rate, its swing over the year (cosine and sine), and its levelling off.
BUILD_UP_PRIOR_SD = np.array([RATE_PRIOR_SD, 3e-4, 3e-4, 1.5e-6])
START_SD = 0.03  # of the dirt on the first day, and after a long silence
SILENCE_DAYS = 14
MIN_ONSET_DAYS = 20
PLAIN_SHORTFALL = 0.03  # more than noise and season together
# While the level stays flat, showers too small to see are taken to wash off a quarter each day.
SETTLED_KEEP = 0.75


@dataclass(frozen=True)
class Rain:
    """How rain cleans: fully from a threshold on, or gradually, leaving 1/e for each such depth."""

    mm: Floats  # for each day, NaN if unknown; 0 on the day of a wash, which does its own cleaning
    threshold_mm: float
    gradual: bool

    @property
    def cleans(self) -> Mask:
        return self.mm >= (DRIZZLE_MM if self.gradual else self.threshold_mm)

    @property
    def left(self) -> Floats:
        return np.where(self.cleans, np.exp(-self.mm / self.threshold_mm), 1.0)


@dataclass(frozen=True)
class Dirt:
    """One account of when the modules were cleaned, and of how regular the dirt is."""

    cleaned: Mask
    unseen: Mask  # long silences, in which anything may have happened
    settled: Mask  # days on which dirt does not build up, as in a wet season with no gauge
    partial: Floats  # the share of the dirt left by a cleaning known to be partial, else NaN
    rain: Rain | None = None
    leftover: float = 0.0  # the share that other cleanings leave
    leftover_sd: float = 0.005
    daily_sd: float = 0.001  # of one day's deposit

    @classmethod
    def cleaned_on(cls, cleaned: Mask, observed: Mask, rain: Rain | None) -> "Dirt":
        unseen = np.zeros(cleaned.size, bool)
        for start, stop in runs(~observed):
            unseen[start:stop] = stop - start >= SILENCE_DAYS
        if rain:
            unseen &= np.isnan(rain.mm)
        never = np.zeros(cleaned.size, bool)
        return cls(cleaned, unseen, never, np.full(cleaned.size, np.nan), rain)

    def until(self, stop: int) -> "Dirt":
        arrays = ("cleaned", "unseen", "settled", "partial")
        return replace(self, **{name: getattr(self, name)[:stop] for name in arrays})

    @cached_property
    def chain(self) -> Chain:
        keep = np.where(self.settled, SETTLED_KEEP, 1.0)
        sd = np.where(self.settled, min(self.daily_sd, 0.001), self.daily_sd)
        keep[self.cleaned], sd[self.cleaned] = self.leftover, self.leftover_sd
        if self.rain and self.rain.gradual:
            left = self.rain.left[: keep.size]
            rinsed = left < 1
            keep[rinsed], sd[rinsed] = left[rinsed], self.leftover_sd
        partial = np.isfinite(self.partial)
        keep[partial], sd[partial] = self.partial[partial], START_SD / 2
        unknown = self.unseen & ~self.cleaned
        keep[unknown], sd[unknown] = 0.98, START_SD / 3
        sd[0] = START_SD
        return Chain(keep, sd**2)

    @cached_property
    def build_up(self) -> Floats:
        """The dirt on each day from a unit of each of the terms in BUILD_UP_PRIOR_SD."""
        days = self.cleaned.size
        rates = np.column_stack([np.ones(days), harmonics(days, 1)])
        paths = self.chain.response(rates * ~self.cleaned[:, None])
        return np.column_stack([paths, paths[:, 0] ** 2])

    @property
    def building(self) -> Mask:
        return ~(self.cleaned | self.settled)


def settled_days(level: Floats, weights: Floats, dirt: Dirt) -> Mask:
    """Days after a cleaning before the decline sets in.

    Where rain is frequent each cleaning is too small to see, and the level just stays flat.
    """
    settled = np.zeros(level.size, bool)
    for start, stop in runs(~dirt.cleaned):
        if start and np.isfinite(dirt.partial[start - 1]):
            continue  # flat, perhaps, but not clean
        if (
            stop - start >= MIN_ONSET_DAYS
            and np.count_nonzero(weights[start:stop]) >= MIN_ONSET_DAYS / 2
        ):
            settled[start : start + _onset(level[start:stop], weights[start:stop])] = True
    return settled


def _onset(level: Floats, weights: Floats) -> int:
    """Where a flat line turns into a falling one, by least squares over every possible day."""

    def from_here(values: Floats) -> Floats:
        return np.cumsum(values[::-1])[::-1]

    level = np.where(weights > 0, level, 0.0)
    centred = weights * (level - np.average(level, weights=weights))
    day = np.arange(level.size, dtype=float)
    mass, moment = from_here(weights), from_here(weights * day)
    ramp_sum = moment - day * mass
    ramp_squares = from_here(weights * day**2) - 2 * day * moment + day**2 * mass
    information = ramp_squares - ramp_sum**2 / mass[0] + RATE_PRIOR_SD**-2
    fall = (day * from_here(centred) - from_here(centred * day)).clip(0)
    gain = fall**2 / information
    best = int(gain.argmax())
    # An onset is one more parameter, and has to earn its place.
    return best if gain[best] > gain[0] + 4 else 0


def plainly_partial(level: Floats, days: Ints) -> Floats:
    """The share left by each of these cleanings that falls short of better times on both sides.

    A lasting step cannot fake that, so it is safe before the steps are known.
    """
    partial = np.full(level.size, np.nan)
    known = np.flatnonzero(np.isfinite(level))
    smooth = running_quantile(level, 15)
    for day, at in zip(days.tolist(), np.searchsorted(known, days).tolist(), strict=True):
        before, after = (
            median(level[known[side]]) for side in (slice(max(at - 5, 0), at), slice(at, at + 5))
        )
        best = min(smooth[max(day - 365, 0) : day + 1].max(), smooth[day : day + 365].max())
        if best - after > PLAIN_SHORTFALL:
            partial[day] = (best - after) / (best - min(before, after))
    return partial


def partial_cleanings(dirt: Dirt, loss: Floats, noise_sd: float) -> Floats:
    """The share left by each cleaning after which the plant is still clearly dirty."""
    days = np.flatnonzero(dirt.cleaned[1:]) + 1
    before, after = loss[days - 1], loss[days]
    clearly = after - dirt.chain.keep[days] * before > max(2 * noise_sd, 0.006)
    partial = dirt.partial.copy()
    partial[days[clearly]] = (after / np.maximum(before, after).clip(1e-9))[clearly]
    return partial
