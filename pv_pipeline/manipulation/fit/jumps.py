"""Sudden changes in a daily index, found locally so that no trend or season can cause one."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from pv_pipeline.manipulation.arrays import Floats, Ints, median, quantile, running_quantile

# Days with data on either side. The mean of the three is sharp like the first, calm like the last.
WINDOWS = (3, 6, 12)
SLOPE_DAYS = 91  # what the windows see throughout this time is a slope, not a jump
MIN_JUMP = 0.004
MIN_DROP = 0.02
DROP_Z = 5.0
STEEP_SDS = 4.0
# A loss that is made good within this time is left out of the fit rather than modelled.
MAX_DIP_DAYS = 90


@dataclass(frozen=True)
class Jumps:
    """Each jump's first day at the new level, its size, and that size over its noise."""

    day: Ints
    size: Floats
    z: Floats

    def where(self, chosen: np.ndarray) -> "Jumps":
        return Jumps(self.day[chosen], self.size[chosen], self.z[chosen])


@dataclass(frozen=True)
class Dip:
    """A sudden loss that was made good: an outage, a repaired string, snow."""

    start: int
    stop: int  # the first day back
    depth: float


def find_jumps(level: Floats, sd: Floats, min_z: float) -> Jumps:
    known = np.flatnonzero(np.isfinite(level))
    if known.size < 2 * WINDOWS[1]:
        return Jumps(np.empty(0, int), np.empty(0), np.empty(0))
    weights = 1 / (sd[known] ** 2 + median(sd[known]) ** 2 / 2)
    changes, errors = zip(*(_change(level[known], weights, w) for w in WINDOWS), strict=True)
    size = np.mean(changes, axis=0)
    size -= running_quantile(size, SLOPE_DAYS)
    z = size / np.mean(errors, axis=0)
    # Cleanings stretch the upper tail; the lower one is noise alone.
    z /= max(-quantile(z, 0.16), 0.5)
    peak = np.where(z > 0, z == ndimage.maximum_filter1d(z, 9), z == ndimage.minimum_filter1d(z, 9))
    # On the flank of a large jump only the long windows see a change.
    sharp = changes[0] * np.sign(size) > np.abs(size) / 2
    found = peak & sharp & (np.abs(z) >= min_z) & (np.abs(size) >= MIN_JUMP)
    found[[0, -1]] = False
    return Jumps(known[1:][found], size[found], z[found])


def _change(values: Floats, weights: Floats, window: int) -> tuple[Floats, Floats]:
    """The mean after each boundary between days less the mean before, and its standard error."""
    total, mass = (np.concatenate([[0], np.cumsum(x)]) for x in (values * weights, weights))
    at = np.arange(1, values.size)
    low, high = (at - window).clip(0), (at + window).clip(None, values.size)
    before, after = mass[at] - mass[low], mass[high] - mass[at]
    change = (total[high] - total[at]) / after - (total[at] - total[low]) / before
    return change, np.sqrt(1 / before + 1 / after)


def find_drops(level: Floats, sd: Floats) -> Ints:
    """The days on which the level falls at once: clearly over weeks, or steeply within days."""
    jumps = find_jumps(level, sd, DROP_Z)
    known = np.flatnonzero(np.isfinite(level))
    smooth = ndimage.median_filter(level[known], 3, mode="mirror")
    steep = np.diff(smooth) < -np.maximum(
        STEEP_SDS * np.hypot(sd[known[1:]], sd[known[:-1]]), MIN_DROP
    )
    return np.union1d(jumps.day[jumps.size <= -MIN_DROP], known[1:][steep])


def find_dips(level: Floats, drops: Ints) -> list[Dip]:
    """The drops that are made good soon."""
    known = np.flatnonzero(np.isfinite(level))
    values = level[known]
    smooth = ndimage.median_filter(values, 3, mode="mirror")
    dips: list[Dip] = []
    for day in drops.tolist():
        if dips and day < dips[-1].stop:
            continue
        at = int(np.searchsorted(known, day))
        before = median(values[max(at - 5, 0) : at])
        depth = before - median(values[at : at + 3])
        ahead = smooth[at : np.searchsorted(known, day + MAX_DIP_DAYS)] - before
        # Dirt may go on building up meanwhile, so the way back need not reach the old level.
        regained = ahead - np.minimum.accumulate(ahead)
        back = np.flatnonzero(
            (regained > 0.7 * depth) & (ahead > -0.3 * np.maximum(depth, regained))
        )
        if depth >= MIN_DROP and back.size:
            stop = at + int(back[0])
            dips.append(Dip(day, int(known[stop]), before - median(values[at:stop])))
    return dips
