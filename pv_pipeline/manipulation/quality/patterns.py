"""Shapes that no real signal takes: frozen values, straight lines and lone spikes.

Each function takes values that are NaN where already flagged, and returns row numbers.
"""

import numpy as np

from pv_pipeline.manipulation.arrays import Floats, quantile
from pv_pipeline.manipulation.quality.readings import (
    COARSE_S,
    HOUR_S,
    Indices,
    Spans,
    lasting,
    rows_of,
    runs,
    sample,
)

# Not even an oversized tracker holds its limit for longer in a summer's day.
LONGEST_CLIP_S = 16 * HOUR_S
MIN_STUCK_ROWS = 4
MIN_STRAIGHT_ROWS = 6
STANDBY_STILL_S = 8 * HOUR_S
MAX_BLANK_ROWS = 3
# A signal that repeats itself more often than this is coarsely rounded, and gets longer to move.
ROUNDED_REPEAT_SHARE = 0.03
ROUNDED_PATIENCE = 4
# A spike stands this share of the peak above both neighbours, and above what the sky allows:
# cloud edges lift minute values by a third, and longer means by little.
SPIKE_JUMP = 0.25
SPIKE_CEILING, SPIKE_CEILING_FAST = 1.15, 1.5
FAST_S = 600.0


def across_blanks(value: Floats) -> Floats:
    """With brief blanks between equal values filled in, so that they do not break a frozen run."""
    starts, stops = runs(np.isnan(value[1:-1]))
    held = (stops - starts <= MAX_BLANK_ROWS) & (value[starts] == value[stops + 1])
    starts, stops = starts[held], stops[held]
    value[rows_of(starts, stops) + 1] = np.repeat(value[starts], stops - starts)
    return value


def stuck_rows(spans: Spans, value: Floats, still_s: float) -> Indices:
    """Runs of one value that last `still_s`, or longer where rounding makes repeats common."""
    starts, stops = runs(value[1:] == value[:-1])
    stops = stops + 1
    seconds, size = spans.seconds_in(starts, stops), stops - starts
    long = (size >= MIN_STUCK_ROWS) & (seconds >= still_s)
    moving = np.isfinite(value).sum() - size[long].sum()
    if (size[~long] - 1).sum() > ROUNDED_REPEAT_SHARE * moving:
        long = (size >= 2 * MIN_STUCK_ROWS) & (seconds >= ROUNDED_PATIENCE * still_s)
    return rows_of(starts[long], stops[long])


def frozen_standby_rows(spans: Spans, value: Floats, dark: float) -> Indices:
    """A small value other than zero, held for hours, that is not the meter's standby."""
    low = value[1:] <= dark
    held = low & (value[1:] != 0) & (value[1:] == value[:-1])
    rows = lasting(held, spans[1:], STANDBY_STILL_S) + 1
    if not len(rows) or spans.step_s > COARSE_S:
        return rows[:0]
    low[rows - 1] = False
    nights = value[1:][low]
    if len(nights) < 2:
        return rows[:0]
    if np.mean(nights[1:] == nights[:-1]) < 0.2:  # a standby reading that used to vary
        return rows
    return rows[value[rows] > max(np.median(nights), 0.0)]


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
    # Under broken cloud, hourly means seldom hold their best for three rows as the peak must.
    some = sample(value)
    peak = float(np.fmin(np.fmax(peak, quantile(some[some > 0], 0.99)), SPIKE_CEILING_FAST * peak))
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
