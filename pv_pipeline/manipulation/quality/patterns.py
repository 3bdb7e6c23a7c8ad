"""Shapes that no real signal takes: frozen values, straight lines and lone spikes.

Each function takes values that are NaN where already flagged, and returns row numbers.
"""

import numpy as np

from pv_pipeline.manipulation.arrays import Floats
from pv_pipeline.manipulation.quality.readings import (
    COARSE_S,
    DAY_S,
    HOUR_S,
    Indices,
    Spans,
    lasting,
    rows_of,
    run_sums,
    runs,
    sample,
)

# Not even an oversized tracker holds its limit for longer in a summer's day.
LONGEST_CLIP_S = 16 * HOUR_S
MIN_STUCK_ROWS = 4
MIN_STRAIGHT_ROWS = 6
# A signal that repeats itself more often than this is coarsely rounded, and gets longer to move.
ROUNDED_REPEAT_SHARE = 0.03
ROUNDED_PATIENCE = 4
# A spike stands this share of the peak above both neighbours, and above what the sky allows:
# cloud edges lift minute values by a third, and longer means by little.
SPIKE_JUMP = 0.25
SPIKE_CEILING, SPIKE_CEILING_FAST = 1.15, 1.5
FAST_S = 600.0


def stuck_rows(spans: Spans, value: Floats, still_s: float) -> Indices:
    """Runs of one value that last `still_s`, or longer where rounding makes repeats common."""
    starts, stops = runs(value[1:] == value[:-1])
    stops = stops + 1
    seconds, size = run_sums(spans.length, starts, stops), stops - starts
    long = (size >= MIN_STUCK_ROWS) & (seconds >= still_s)
    moving = np.isfinite(value).sum() - size[long].sum()
    if (size[~long] - 1).sum() > ROUNDED_REPEAT_SHARE * moving:
        long = (size >= 2 * MIN_STUCK_ROWS) & (seconds >= ROUNDED_PATIENCE * still_s)
    return rows_of(starts[long], stops[long])


def frozen_standby_rows(spans: Spans, value: Floats, dark: float) -> Indices:
    """A night-time value other than zero, held all day by a meter whose nights otherwise vary."""
    standby = (value[1:] <= dark) & (value[1:] != 0)
    held = standby & (value[1:] == value[:-1])
    rows = lasting(held, spans[1:], DAY_S) + 1
    varies = held.sum() - len(rows) < 0.2 * (standby.sum() - len(rows))
    return rows if varies and spans.step_s <= COARSE_S else rows[:0]


def straight_rows(
    spans: Spans, value: Floats, at_least_s: float, above: float = -np.inf
) -> Indices:
    """The inner rows of sloping runs that are straight to within rounding and reach `above`."""
    change = np.diff(value)
    tolerance = _rounding(change)
    starts, stops = runs((np.abs(np.diff(change)) <= 2 * tolerance) & (change[1:] != 0))
    last = stops + 1
    ends = value[starts], value[last]
    keep = (
        (last - starts + 1 >= MIN_STRAIGHT_ROWS)
        & (spans.start[last] - spans.start[starts] > at_least_s)
        & (np.abs(ends[1] - ends[0]) > 20 * tolerance)
        & (np.maximum(*ends) > above)
    )
    starts, last = starts[keep], last[keep]
    # Rounding hides a gentle curve from its neighbours, but not from its chord.
    inner = rows_of(starts + 1, last)
    run = np.repeat(np.arange(len(starts)), last - starts - 1)
    slope = (value[last] - value[starts]) / (last - starts)
    chord = value[starts][run] + slope[run] * (inner - starts[run])
    bent = np.bincount(run, np.abs(value[inner] - chord) > 1.5 * tolerance, len(starts)) > 0
    return inner[~bent[run]]


def _rounding(change: Floats) -> float:
    """The signal's resolution, kept small enough that a true curve cannot hide in it."""
    moves = np.abs(sample(change))
    moves = moves[moves > 0]
    if not len(moves):
        return 0.0
    usual = float(moves.mean())
    return float(np.clip(moves.min(), 1e-4 * usual, 0.02 * usual))


def spike_rows(spans: Spans, value: Floats, peak: float) -> Indices:
    """Lone values of power or irradiance above anything that the sky allows."""
    rows = np.flatnonzero(value[1:-1] > SPIKE_CEILING * peak) + 1
    length = spans.length[rows]
    jump = value[rows] - np.maximum(value[rows - 1], value[rows + 1])
    high = (length >= FAST_S) | (value[rows] > SPIKE_CEILING_FAST * peak)
    return rows[(jump > SPIKE_JUMP * peak) & high & (length <= COARSE_S)]


def jump_rows(spans: Spans, value: Floats, jump: float) -> Indices:
    """Lone values that stand `jump` above both neighbours, or below both."""
    change = np.diff(value)
    rows = np.flatnonzero(np.abs(change[:-1]) > jump) + 1
    back = -np.sign(change[rows - 1]) * change[rows] > jump
    return rows[back & (spans.start[rows + 1] - spans.start[rows - 1] <= 2.1 * HOUR_S)]
