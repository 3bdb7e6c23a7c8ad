"""A channel as plain arrays, and how two that overlap become one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pv_pipeline.acquisition.zones import Seconds
from pv_pipeline.telemetry import MISSING_CODES

Floats = NDArray[np.float64]

_MICROSECONDS = 1_000_000
_PEAK_SAMPLE = 20_000


@dataclass(frozen=True)
class Track:
    """Intervals sorted by their start, in UTC seconds. NaN is no value."""

    start: Seconds
    length: Seconds
    value: Floats

    @classmethod
    def of(cls, frame: pl.DataFrame) -> "Track":
        return cls(
            frame["timestamp"].to_physical().to_numpy() // _MICROSECONDS,
            frame["interval_s"].to_numpy().astype(np.int64),
            frame["value"].to_numpy(),
        )

    def to_frame(self) -> pl.DataFrame:
        return to_frames([self])[0]

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, rows: NDArray[np.bool_] | NDArray[np.intp] | slice) -> "Track":
        return Track(self.start[rows], self.length[rows], self.value[rows])

    @property
    def end(self) -> Seconds:
        return self.start + self.length

    @property
    def measured(self) -> "Track":
        return self[is_measured(self.value)]


def to_frames(tracks: Sequence[Track]) -> list[pl.DataFrame]:
    """As channels hold them. Tracks on the same intervals share those columns."""
    times: dict[tuple[int, int], list[pl.Series]] = {}
    frames = []
    for track in tracks:
        key = id(track.start), id(track.length)
        if key not in times:
            times[key] = [
                pl.Series("timestamp", track.start * _MICROSECONDS).cast(pl.Datetime("us", "UTC")),
                pl.Series("interval_s", track.length.astype(np.int32)),
            ]
        value = pl.Series("value", track.value, nan_to_null=bool(np.isnan(track.value).any()))
        frames.append(pl.DataFrame([*times[key], value]))
    return frames


def is_code(values: Floats) -> NDArray[np.bool_]:
    low = values <= max(MISSING_CODES)
    if low.any():
        low[low] = np.isin(values[low], MISSING_CODES)
    return low


def is_measured(values: Floats) -> NDArray[np.bool_]:
    return ~(np.isnan(values) | is_code(values))


def quantile(values: Floats, share: float) -> float:
    """Of the measured values, from an even sample of them. NaN if there are none."""
    # An odd stride: an even one may fall on the same hours every day.
    stride = len(values) // _PEAK_SAMPLE
    sample = values[:: next(s for s in range(max(stride, 1), stride + 31) if np.gcd(s, 30) == 1)]
    sample = sample[is_measured(sample)]
    if not len(sample):
        sample = values[is_measured(values)]
    if not len(sample):
        return float("nan")
    rank = int(share * (len(sample) - 1))
    return float(np.partition(sample, rank)[rank])


def joined(tracks: list[Track]) -> Track:
    """All rows in order of time; those with one start keep the order of the list."""
    whole = Track(
        *(np.concatenate([getattr(t, name) for t in tracks]) for name in Track.__match_args__)
    )
    if (np.diff(whole.start) >= 0).all():
        return whole
    return whole[np.argsort(whole.start, kind="stable")]


def without_repeats(track: Track) -> tuple[Track, int]:
    """One row a stamp, the last that has a value; and how many of the others had another value."""
    same = track.start[1:] == track.start[:-1]
    if not same.any():
        return track, 0
    groups = np.concatenate([[0], np.cumsum(~same)])
    measured = is_measured(track.value)
    merit = measured * len(track) + np.arange(len(track))
    firsts = np.flatnonzero(np.concatenate([[True], ~same]))
    kept = track[np.maximum.reduceat(merit, firsts) % len(track)]
    return kept, int(np.count_nonzero(measured & differ(track.value, kept.value[groups])))


def differ(one: Floats, other: Floats) -> NDArray[np.bool_]:
    """By more than two exports of the same reading are rounded apart."""
    return np.abs(one - other) > 0.005 * np.maximum(np.abs(one), np.abs(other)) + 1e-3


def overlay(upper: Track, lower: Track, is_sum: bool = False) -> tuple[Track, int]:
    """`upper` where it has values and `lower` elsewhere; and how many rows of `lower` gave way.

    A lower interval that is covered in part keeps its one open stretch, with what is left of its
    energy (`is_sum`: of its amount). With several open stretches the timing is unknown, and it
    gives way altogether.
    """
    cover = upper.measured
    if not len(cover):
        return joined([_outside(upper, lower), lower]), 0
    covered = _integral(cover, np.ones(len(cover)), lower)
    partly = (covered > 0) & (covered < lower.length) & is_measured(lower.value)
    rest = _remainders(cover, lower[partly], covered[partly], is_sum)
    free = lower[covered == 0]
    values = joined([free.measured, rest])
    blanks = _outside(upper[~is_measured(upper.value)], values)
    other_blanks = _outside(free[~is_measured(free.value)], blanks)
    return joined([cover, values, blanks, other_blanks]), len(lower) - len(free)


def _outside(rows: Track, others: Track) -> Track:
    if not len(rows) or not len(others):
        return rows
    return rows[_integral(others, np.ones(len(others)), rows) == 0]


def _integral(track: Track, rate: Floats, over: Track) -> Floats:
    """The sum of `rate` times seconds of `track` within each interval of `over`."""
    before = np.concatenate([[0], np.cumsum(rate * track.length)])

    def until(times: Seconds) -> Floats:
        row = np.maximum(np.searchsorted(track.start, times, side="right") - 1, 0)
        return before[row] + rate[row] * np.clip(times - track.start[row], 0, track.length[row])

    return until(over.end) - until(over.start)


def _remainders(cover: Track, lower: Track, covered: Floats, is_sum: bool) -> Track:
    if not len(lower):
        return lower
    breaks = np.flatnonzero(cover.start[1:] > cover.end[:-1])
    far = np.iinfo(np.int64).max
    open_from = np.concatenate([[-far], cover.end[breaks], cover.end[-1:]])
    open_until = np.concatenate([cover.start[:1], cover.start[breaks + 1], [far]])
    stretch = np.searchsorted(open_until, lower.start, side="right")
    start = np.maximum(lower.start, open_from[stretch])
    length = np.minimum(lower.end, open_until[stretch]) - start
    if is_sum:
        value = lower.value - _integral(cover, cover.value / cover.length, lower)
    else:
        value = (lower.value * lower.length - _integral(cover, cover.value, lower)) / length
    # The remainder of a sliver would magnify any disagreement between the two.
    similar = lower.length < 2 * np.median(cover.length)
    value = np.where(similar, lower.value * (length / lower.length if is_sum else 1), value)
    single = length == lower.length - covered
    return Track(start, length, value)[single & ((value >= 0) | (lower.value < 0))]
