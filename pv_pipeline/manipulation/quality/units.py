"""Spells in which a column of power is in another unit, a thousand times off the rest."""

import numpy as np

from pv_pipeline.manipulation.arrays import Floats, Mask
from pv_pipeline.manipulation.quality.readings import COARSE_S, DAY_S, Spans, rows_of, runs, zeroed

# No weather keeps day after day under this share of the best ones.
LOW_SHARE = 0.01
# The ratio of the best days either side of a switch; weather and season blur the thousand.
RATIO_RANGE = (400.0, 2500.0)
COMPARED_DAYS = 14
# Daily totals have no shape to go by, so it takes more of them.
FEWEST_DAYS, FEWEST_DAILY_TOTALS = 3, 14
# Of two levels a thousand apart, one this far above the rating is the wrong one.
FAR_ABOVE_RATING = 20.0


def in_another_unit(spans: Spans, value: Floats, rating_kw: float | None) -> Mask:
    """The rating tells which level is right; with none, the one that the record starts at."""
    wrong = np.zeros(len(value), dtype=bool)
    edges = np.arange(spans.start[0] // DAY_S, spans.start[-1] // DAY_S + 1) * DAY_S
    firsts = np.unique(np.searchsorted(spans.start, edges))
    peaks = np.fmax.reduceat(value, firsts)
    active = peaks > 0
    firsts, stops, peaks = firsts[active], np.append(firsts[1:], len(value))[active], peaks[active]
    if len(peaks) < 2 * FEWEST_DAYS:
        return wrong
    top = np.minimum(np.minimum(peaks[:-2], peaks[1:-1]), peaks[2:]).max()
    low = peaks < LOW_SHARE * top
    spells = [
        (first, stop)
        for first, stop in zip(*runs(low), strict=True)
        if _is_a_thousandth(peaks, first, stop)
        and _follows_sun(value[firsts[first] : stops[stop - 1]], spans.step_s, stop - first)
    ]
    if not spells:
        return wrong
    if top > FAR_ABOVE_RATING * rating_kw if rating_kw else spells[0][0] == 0:
        wrong[rows_of(firsts[~low], stops[~low])] = True
        return wrong
    for first, stop in spells:
        wrong[firsts[first] : stops[stop - 1]] = True
        # The day of a switch holds both units.
        for day in {first - 1, stop} - {-1, len(peaks)}:
            rows = slice(firsts[day], stops[day])
            wrong[rows] = value[rows] < LOW_SHARE * top
    return wrong


def _is_a_thousandth(peaks: Floats, first: int, stop: int) -> bool:
    """Whether a spell's days are that, against those just before it or just after it."""
    own, (least, most) = peaks[first:stop], RATIO_RANGE
    sides = (
        (peaks[:first][-COMPARED_DAYS:], own[:COMPARED_DAYS]),
        (peaks[stop:][:COMPARED_DAYS], own[-COMPARED_DAYS:]),
    )
    return any(
        min(len(beside), len(within)) >= FEWEST_DAYS
        and least < np.quantile(beside, 0.75) / np.quantile(within, 0.75) < most
        for beside, within in sides
    )


def _follows_sun(value: Floats, step_s: float, days: int) -> bool:
    """A dead plant's standby reading is as small, but it is level, on and off, or noise."""
    value = zeroed(value).clip(0)
    share = value / np.quantile(value[value > 0], 0.95)
    if step_s > COARSE_S:
        return days >= FEWEST_DAILY_TOTALS and bool(share[share > 0].std() > 0.05)
    has_dusk = np.mean(share < 0.15) > 0.05
    has_slopes = np.mean(share[share > 0.1] < 0.7) > 0.2
    is_smooth = np.mean(np.diff(share) ** 2) < share.var()
    return bool(has_dusk and has_slopes and is_smooth)
