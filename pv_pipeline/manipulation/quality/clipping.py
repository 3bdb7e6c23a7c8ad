"""Where power is held at a limit. The limit is learned: ratings are often blank or wrong."""

import numpy as np

from pv_pipeline.manipulation.arrays import Floats, Mask, quantile
from pv_pipeline.manipulation.quality.readings import (
    COARSE_S,
    DAY_S,
    HOUR_S,
    Spans,
    rows_of,
    runs,
    sample,
)

# The histogram of power near its top: bins of a quarter percent, over the highest 30 %.
BIN, BINS = 0.0025, 120
# A limit shows as a pile of values. By the pile's width in bins (meters add noise), how many
# times denser than the 5 % below it must be.
PILES = {2: 2.5, 4: 2.5, 8: 2.2, 16: 2.0}
BELOW_BINS = 20
MIN_PILE_ROWS = 12
# Over a few clear days the noon peaks pile up too; the seasons spread them out.
SEASONAL_S = 120 * DAY_S
STRETCH_S, STRETCH_FACTOR = 90 * DAY_S, 1.3
SHORT_RECORD_FACTOR = 2.5
MAX_SHARE_ABOVE = 0.25
# Values this close under the limit are partly clipped within their interval.
MARGIN = 0.005
# A sun-following curve moves by over 1 % in this time, even about noon.
PLATEAU_S, PLATEAU_RANGE = 1.25 * HOUR_S, 0.002
MIN_PLATEAUS = 3


def clipped_rows(spans: Spans, value: Floats, peak: float, ac_kw: float | None) -> Mask:
    """Rows at the plant's usual limit, or on a plateau that recurs (a lower limit for a while)."""
    value = np.where(spans.length <= COARSE_S, value, np.nan)
    rows = np.flatnonzero(value > 0.4 * peak)
    clipped = np.zeros(len(value), dtype=bool)
    if peak <= 0 or not len(rows):
        return clipped
    high, times = value[rows], spans.start[rows]
    seasonal = times[-1] - times[0] >= SEASONAL_S
    limit = np.full(len(rows), _pile(high, 1.0 if seasonal else SHORT_RECORD_FACTOR))
    if ac_kw and peak <= 1.03 * ac_kw:
        limit = np.minimum(limit, (1 - 2 * MARGIN) * ac_kw)
    # Limits are changed, and fall in the heat: each stretch of the record may have its own.
    cuts = np.flatnonzero(np.diff((times - times[0]) // STRETCH_S)) + 1
    for own, own_limit in zip(np.split(high, cuts), np.split(limit, cuts), strict=True):
        if len(cuts) and np.mean(own >= own_limit) < 0.01:
            np.minimum(
                own_limit,
                _pile(own, STRETCH_FACTOR if seasonal else SHORT_RECORD_FACTOR),
                out=own_limit,
            )
    clipped[rows] = high >= limit
    _add_plateaus(clipped, spans, np.where(value > 0.3 * peak, value, np.nan))
    return clipped


def _pile(high: Floats, factor: float) -> float:
    """The lower edge of the pile of values at the top; infinity if there is none."""
    top = quantile(sample(high), 0.999) * (1 + BIN / 2)
    depth = np.clip((1 - high / top) / BIN, 0, BINS).astype(np.intp)
    above = np.concatenate([[0], np.cumsum(np.bincount(depth, minlength=BINS + 1))])
    for width, needed in PILES.items():
        first = np.arange(BINS - width - BELOW_BINS)
        inside = above[first + width] - above[first]
        below = above[first + width + BELOW_BINS] - above[first + width]
        # Two standard deviations of the count keep a chance heap out.
        density = (inside - 2 * np.sqrt(inside)) / width / ((below + 1) / BELOW_BINS)
        piled = (density >= needed * factor) & (inside >= MIN_PILE_ROWS)
        piled &= above[first] <= MAX_SHARE_ABOVE * inside
        if piled.any():
            best = first[piled][np.argmax(inside[piled])]
            return top * (1 - (best + width) * BIN - MARGIN)
    return np.inf


def _add_plateaus(clipped: Mask, spans: Spans, value: Floats) -> None:
    starts, stops = runs(np.abs(np.diff(value)) <= PLATEAU_RANGE * value[1:])
    long = (spans.start[stops] - spans.start[starts] >= PLATEAU_S) & (stops - starts >= 2)
    starts, stops = starts[long], stops[long] + 1
    if len(starts) < MIN_PLATEAUS:
        return
    held, first = value[rows_of(starts, stops)], np.cumsum(stops - starts) - (stops - starts)
    level = np.maximum.reduceat(held, first)
    flat = level - np.minimum.reduceat(held, first) <= PLATEAU_RANGE * level
    # A frozen logger stops at a new value each time; a limit comes back within days.
    starts, stops, level = starts[flat], stops[flat], level[flat]
    same = np.abs(np.diff(level)) <= PLATEAU_RANGE * level[1:]
    first, last = runs(same)
    recurring = rows_of(
        first[last - first + 1 >= MIN_PLATEAUS], last[last - first + 1 >= MIN_PLATEAUS] + 1
    )
    clipped[rows_of(starts[recurring], stops[recurring])] = True
