"""Rows that hold the energy of a whole silence: the amount is known, its timing is not."""

import numpy as np

from pv_pipeline.manipulation.arrays import Floats, Mask
from pv_pipeline.manipulation.quality.readings import (
    DAY_S,
    MISSING,
    OK,
    Codes,
    Spans,
    rows_of,
    runs,
)

# A row this many times longer than those around it spans a silence.
LONG_FACTOR = 1.5
NEIGHBOURS = 3
# A logger that catches up reports well over the peak at once; spread back over its silence, that
# is an ordinary output, within these multiples of the record's mean.
CATCH_UP_PEAKS = 1.3
CATCH_UP_MEANS = (0.25, 2.5)


def long_rows(spans: Spans) -> Mask:
    """Rows much longer than their neighbours, or than a day. A change of step is neither."""
    length = spans.length
    long = length > LONG_FACTOR * DAY_S
    rows = np.flatnonzero(length > LONG_FACTOR * spans.step_s)
    if len(rows):
        around = np.pad(length, NEIGHBOURS, mode="reflect" if len(length) > 1 else "edge")
        usual = np.median(around[rows[:, None] + np.arange(2 * NEIGHBOURS + 1)], axis=1)
        long[rows] |= length[rows] > LONG_FACTOR * usual
    return long


def merge_catch_ups(
    spans: Spans, value: Floats, flag: Codes, peak: float
) -> tuple[Spans, Floats, Codes]:
    """Make one long row of a day or more of zeros and the row that then reports it all."""
    high = (flag == OK) & (value > CATCH_UP_PEAKS * peak)
    if peak <= 0 or not high.any():
        return spans, value, flag
    starts, stops = runs(((value == 0) | (flag == MISSING))[:-1])
    starts, stops = starts[high[stops]], stops[high[stops]]
    seconds = spans.end[stops] - spans.start[starts]
    mean = value[stops] * spans.length[stops] / seconds
    usual = np.mean(value[(flag == OK) & ~high].clip(0))
    plausible = (mean >= CATCH_UP_MEANS[0] * usual) & (mean <= CATCH_UP_MEANS[1] * usual)
    found = plausible & (seconds > LONG_FACTOR * DAY_S)
    if not found.any():
        return spans, value, flag
    starts, stops = starts[found], stops[found]
    length, value, flag = spans.length.copy(), value.copy(), flag.copy()
    length[starts], value[starts], flag[starts] = seconds[found], mean[found], OK
    keep = np.ones(len(value), dtype=bool)
    keep[rows_of(starts + 1, stops + 1)] = False
    return Spans(spans.start, length)[keep], value[keep], flag[keep]
