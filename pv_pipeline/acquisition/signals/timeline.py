"""From stamps to intervals: the step, where it changes, and where rows are missing."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import polars as pl

from pv_pipeline.acquisition.reading.spellings import DAY_S
from pv_pipeline.acquisition.zones import Seconds

_USUAL_STEPS_S = (
    1,
    2,
    5,
    10,
    15,
    20,
    30,
    60,
    120,
    180,
    300,
    360,
    600,
    900,
    1200,
    1800,
    3600,
    DAY_S,
)
# Loggers stamp a little late, and spreadsheets round: this share of a step is forgiven.
_JITTER = 0.1
# A longer wait for the next row, in steps, is a gap. Loggers with no fixed step get more room.
_LONGEST_WAIT = 1.5
_LONGEST_IRREGULAR_WAIT = 4
_WINDOW_ROWS = 25


@dataclass(frozen=True)
class Timeline:
    start: Seconds
    length: Seconds


def typical_step_s(times: Seconds) -> int | None:
    """The commonest wait between distinct stamps, rounded to a usual step if one is near."""
    waits: Seconds = times[1:] - times[:-1]
    if len(waits) and waits[0] > 0 and (waits == waits[0]).all():
        return _usual(int(waits[0]))
    if (waits < 0).any():
        times = np.sort(times)
        waits = times[1:] - times[:-1]
    waits = waits[waits > 0]
    if not len(waits):
        return None
    sample = np.sort(waits[:: max(1, len(waits) // 5000)])
    median, lower = int(sample[(len(sample) - 1) // 2]), int(sample[(len(sample) - 1) // 4])
    # With many rows missing the median is a multiple of the step.
    return _usual(lower if median % lower == 0 and lower in _USUAL_STEPS_S else median)


@lru_cache(maxsize=1000)
def _usual(wait: int) -> int:
    return next((step for step in _USUAL_STEPS_S if abs(wait - step) <= _JITTER * step), wait)


def snapped(times: Seconds, step: int) -> Seconds:
    """Stamps that wander around a round grid, on that grid."""
    if times[0] % step == 0 and (np.diff(times) == step).all():
        return times
    off = (times + step // 2) % step - step // 2
    near = np.abs(off) <= _JITTER * step
    if not off.any() or near.mean() < 0.95 or (off[0] % 60 == 0 and (off == off[0]).all()):
        return times
    return np.where(near, times - off, times)


def intervals(times: Seconds, step: int, at_end: bool) -> Timeline:
    """The interval of each of these sorted stamps. A repeated stamp repeats its interval."""
    waits = np.diff(times)
    if (waits == step).all():
        length: Seconds = np.full(len(times), step)
    else:
        distinct = np.concatenate([[0], np.cumsum(waits > 0)])
        waits = waits[waits > 0]
        length = _lengths(waits[::-1], step)[::-1] if at_end else _lengths(waits, step)
        length = length[distinct]
    return Timeline(times - length if at_end else times, length)


def _lengths(waits: Seconds, step: int) -> Seconds:
    """Each row lasts until the next, unless that is a gap by the step in force around it."""
    odd = waits != step
    if not odd.any():
        return np.full(len(waits) + 1, step)
    local = np.full(len(waits), step)
    if np.count_nonzero(odd[1:] & odd[:-1]) >= _WINDOW_ROWS // 2:
        local = _local_steps(waits, step)
    off_grid = np.abs(waits / local - np.maximum(1, np.rint(waits / local))) > _JITTER
    irregular = off_grid.mean() > 0.2
    longest = max(step, int(np.median(waits))) * _LONGEST_IRREGULAR_WAIT if irregular else 0
    is_gap = waits > np.maximum(local * _LONGEST_WAIT, longest)
    return np.append(np.where(is_gap, local, waits), local[-1])


def _local_steps(waits: Seconds, step: int) -> Seconds:
    """The longer of the steps just before and just after each row, so that a change is sharp."""
    if len(waits) < _WINDOW_ROWS:
        return np.full(len(waits), step)
    lower = pl.Series(waits).rolling_quantile(0.25, "lower", window_size=_WINDOW_ROWS)
    full = lower.to_numpy()[_WINDOW_ROWS - 1 :].astype(np.int64)
    behind = np.pad(full, (_WINDOW_ROWS - 1, 0), mode="edge")
    ahead = np.pad(full, (0, _WINDOW_ROWS - 1), mode="edge")
    local = np.minimum(np.maximum(behind, ahead), DAY_S)
    return np.where(np.abs(local - step) <= _JITTER * step, step, local)
