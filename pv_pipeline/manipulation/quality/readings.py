"""A signal as plain arrays, and the few operations on runs and spans that all checks share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pv_pipeline.manipulation.arrays import Floats, Mask
from pv_pipeline.telemetry import FLAG, VALID_FLAGS

Indices = NDArray[np.intp]
Codes = NDArray[np.uint8]

HOUR_S = 3600.0
DAY_S = 86400.0
# Longer intervals no longer show the shape of a day.
COARSE_S = 3 * HOUR_S
IRRADIANCE_SIGNALS = ("poa_wm2", "ghi_wm2")

FLAG_NAMES: list[str] = FLAG.categories.to_list()
OK = FLAG_NAMES.index("ok")
NIGHT = FLAG_NAMES.index("night")
CLIPPED = FLAG_NAMES.index("clipped")
MISSING = FLAG_NAMES.index("missing")
MISSING_CODE = FLAG_NAMES.index("missing_code")
OUT_OF_RANGE = FLAG_NAMES.index("out_of_range")
STUCK = FLAG_NAMES.index("stuck")
INTERPOLATED = FLAG_NAMES.index("interpolated")
SPIKE = FLAG_NAMES.index("spike")
PARTIAL = FLAG_NAMES.index("partial")
BRIDGED = FLAG_NAMES.index("bridged")
_VALID_CODES = [FLAG_NAMES.index(name) for name in VALID_FLAGS]


@dataclass(frozen=True)
class Spans:
    """Intervals in order of time, in Unix seconds."""

    start: Floats
    length: Floats

    @classmethod
    def of(cls, frame: pl.DataFrame) -> "Spans":
        microseconds = frame["timestamp"].dt.epoch("us").to_numpy()
        return cls(microseconds / 1e6, frame["interval_s"].to_numpy().astype(np.float64))

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, rows: Mask | Indices | slice) -> "Spans":
        return Spans(self.start[rows], self.length[rows])

    @cached_property
    def end(self) -> Floats:
        return self.start + self.length

    @cached_property
    def middle(self) -> Floats:
        return self.start + self.length / 2

    @cached_property
    def step_s(self) -> float:
        return float(np.median(sample(self.length)))

    @cached_property
    def holes(self) -> "Spans":
        """The time between rows, where rows are absent."""
        apart = self.start[1:] - self.end[:-1]
        return Spans(self.end[:-1], apart)[np.flatnonzero(apart > self.step_s / 2)]

    @cached_property
    def _elapsed_s(self) -> Floats:
        return np.concatenate([[0.0], np.cumsum(self.length)])

    def seconds_in(self, starts: Indices, stops: Indices) -> Floats:
        """The summed length of each run of rows."""
        return self._elapsed_s[stops] - self._elapsed_s[starts]

    def same_as(self, other: "Spans") -> bool:
        return self is other or (
            np.array_equal(self.start, other.start) and np.array_equal(self.length, other.length)
        )

    def row_at(self, times: Floats) -> Indices:
        """The last row that starts at or before each time; the first row for earlier times."""
        return np.maximum(np.searchsorted(self.start, times, side="right") - 1, 0)


@dataclass(frozen=True)
class Readings:
    """Values, NaN where there is none, with a flag code each.

    `peak` is the level that power or irradiance sustains at its best. `energy_kwh` is for power.
    """

    spans: Spans
    value: Floats
    flag: Codes
    peak: float = 0.0
    energy_kwh: Floats | None = None

    @property
    def valid(self) -> Mask:
        return is_valid(self.flag)

    @property
    def measured(self) -> Floats:
        """The value where it is a true measurement, NaN elsewhere."""
        return np.where(self.valid, self.value, np.nan)


def is_valid(flag: Codes) -> Mask:
    return np.logical_or.reduce([flag == code for code in _VALID_CODES])


def flag_series(name: str, flag: Codes) -> pl.Series:
    return pl.Series(name, flag).cat.to(FLAG)


def flag_codes(series: pl.Series) -> Codes:
    return series.to_physical().fill_null(MISSING).to_numpy().astype(np.uint8)


def sample(values: Floats, size: int = 10_000) -> Floats:
    """An even selection, enough for a quantile. The stride never falls in step with the day."""
    if len(values) <= size:
        return values
    return values[(np.arange(size) * (len(values) / (size + 0.382))).astype(np.intp)]


def runs(mask: Mask) -> tuple[Indices, Indices]:
    """Where each run of True starts, and where it stops (exclusive)."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def rows_of(starts: Indices, stops: Indices) -> Indices:
    """Every row of the given runs."""
    sizes = stops - starts
    return np.repeat(starts - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())


def run_sums(values: Floats, starts: Indices, stops: Indices) -> Floats:
    """The sum of finite `values` over each run."""
    if not len(starts):
        return np.zeros(0)
    return np.add.reduceat(np.append(values, 0.0), np.column_stack([starts, stops]).ravel())[::2]


def lasting(mask: Mask, spans: Spans, at_least_s: float) -> Indices:
    """The rows of those runs of `mask` whose intervals add up to `at_least_s`."""
    starts, stops = runs(mask)
    long = spans.seconds_in(starts, stops) >= at_least_s
    return rows_of(starts[long], stops[long])


def zeroed(values: Floats) -> Floats:
    """NaN as zero; several times faster than np.nan_to_num."""
    return np.where(np.isnan(values), 0.0, values)


def median_across(matrix: Floats, *, upper: bool = False) -> Floats:
    """Each column's median of its finite values, or the upper of two; NaN where it has none."""
    ordered = np.sort(matrix, axis=0)
    count = np.isfinite(matrix).sum(axis=0)
    columns = np.arange(matrix.shape[1])
    high = ordered[count // 2, columns]
    return high if upper else (ordered[np.maximum(count - 1, 0) // 2, columns] + high) / 2
