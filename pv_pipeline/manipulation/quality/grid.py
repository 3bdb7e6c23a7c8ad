"""The intervals that all of a plant's signals are put on."""

from collections.abc import Sequence

import numpy as np

from pv_pipeline.manipulation.arrays import Floats
from pv_pipeline.manipulation.quality.readings import DAY_S, Spans, rows_of
from pv_pipeline.manipulation.quality.totals import long_rows

# Stamps jitter: an overlap of less than this share of an interval is none.
SLACK = 0.2


def common_grid(leading: Sequence[Spans], others: Sequence[Spans]) -> Spans:
    """The intervals of the leading channels, finest first, continued wherever any has data."""
    ordered = sorted(leading, key=lambda spans: (round(spans.step_s / 30), -len(spans)))
    grid = _ordinary(ordered[0])
    for spans in ordered[1:]:
        if not spans.same_as(grid):
            ordinary = _ordinary(spans)
            grid = _joined(grid, ordinary[covered_s(grid, ordinary) < SLACK * ordinary.length])
    beyond = [spans for spans in (*leading, *others) if not spans.same_as(grid)]
    if not beyond:
        return grid
    first = min(spans.start[0] for spans in beyond)
    filler = _gaps_cut(grid, first, max(spans.end.max() for spans in beyond))
    wanted = np.zeros(len(filler), dtype=bool)
    for spans in beyond:
        wanted |= covered_s(spans, filler) > SLACK * np.minimum(filler.length, spans.step_s)
    return _joined(grid, filler[wanted])


def without_overlaps(spans: Spans) -> Spans:
    """Rows in a burst end where the next begins, so that no time counts twice. Jitter stays."""
    apart = np.append(np.diff(spans.start), np.inf)
    crowded = apart < spans.length / 2
    if not crowded.any():
        return spans
    return Spans(spans.start, np.where(crowded, apart.clip(1.0), spans.length))


def covered_s(source: Spans, target: Spans) -> Floats:
    """Seconds of each target interval that the source's intervals cover."""
    return share_out(source, source.length, target)


def share_out(source: Spans, amounts: Floats, target: Spans) -> Floats:
    """Each source row's amount, spread evenly over its interval and summed by target interval."""
    before = np.cumsum(amounts) - amounts

    def until(times: Floats) -> Floats:
        row = source.row_at(times)
        part = np.clip((times - source.start[row]) / source.length[row], 0, 1)
        return before[row] + amounts[row] * part

    return until(target.end) - until(target.start)


def _ordinary(spans: Spans) -> Spans:
    """Without the rows that span a silence. If all do, the first day stands for the step."""
    long = long_rows(spans)
    if long.all():
        return Spans(spans.start[:1], np.array([DAY_S]))
    return spans[~long] if long.any() else spans


def _joined(grid: Spans, more: Spans) -> Spans:
    if not len(more):
        return grid
    both = Spans(np.append(grid.start, more.start), np.append(grid.length, more.length))
    return both[np.argsort(both.start, kind="stable")]


def _gaps_cut(grid: Spans, first_s: float, last_s: float) -> Spans:
    """The time around and between the grid's rows, cut at the step of the row before."""
    step = np.append(grid.length[0], grid.length)
    # A day on which the clocks change is no step to go on with.
    step[np.abs(step - DAY_S) < SLACK * DAY_S] = DAY_S
    lead = np.ceil(max(grid.start[0] - first_s, 0) / step[0]) * step[0]
    tail = np.ceil(max(last_s - grid.end[-1], 0) / step[-1]) * step[-1]
    opens = np.append(grid.start[0] - lead, grid.end)
    closes = np.append(grid.start, grid.end[-1] + tail)
    count = np.maximum(np.round((closes - opens) / step), 0).astype(np.intp)
    gap = np.repeat(np.arange(len(count)), count)
    number = rows_of(np.zeros_like(count), count)
    start: Floats = opens[gap] + step[gap] * number
    return Spans(start, np.where(number == count[gap] - 1, closes[gap] - start, step[gap]))
