"""Small robust statistics on arrays in which NaN means unknown."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

DAYS_PER_YEAR = 365.25
MAD_TO_SD = 1.4826
Z_95 = 1.96


def divide(above: Floats, below: Floats) -> Floats:
    """The ratio, NaN where what is below the line is not positive."""
    return np.divide(above, below, out=np.full(np.shape(above), np.nan), where=below > 0)


def log(values: Floats) -> Floats:
    """The logarithm, NaN where there is none."""
    return np.log(values, out=np.full(values.shape, np.nan), where=values > 0)


def quantile(values: Floats, share: float) -> float:
    """A quantile of the known values; NaN when there are none."""
    known = values[np.isfinite(values)]
    if not known.size:
        return np.nan
    rank = share * (known.size - 1)
    low = int(rank)
    known.sort()  # with SIMD, faster than a partition
    return float(known[low] + (rank - low) * (known[min(low + 1, known.size - 1)] - known[low]))


def median(values: Floats) -> float:
    return quantile(values, 0.5)


def robust_sd(values: Floats) -> float:
    return MAD_TO_SD * median(np.abs(values - median(values)))


def totals(group: Ints, values: Floats | Mask, size: int) -> Floats:
    """The sum of each group. Groups must be in order, which is much faster than counting."""
    result = np.zeros(size)
    if group.size:
        starts = np.append(0, np.flatnonzero(group[1:] != group[:-1]) + 1)
        result[group[starts]] = np.add.reduceat(values, starts, dtype=float)
    return result


def group_sum(group: Ints, values: Floats, size: int) -> Floats:
    """The sum of each group's known values; NaN where it has none. Groups are in order."""
    known = np.isfinite(values)
    result = np.full(size, np.nan)
    if not known.all():
        group, values = group[known], values[known]
    seen = group[np.append(True, group[1:] != group[:-1])] if group.size else group
    result[seen] = totals(group, values, size)[seen]
    return result


def group_mean(group: Ints, values: Floats, weights: Floats, size: int) -> Floats:
    """The weighted mean of each group's known values, or NaN. Groups are in order."""
    products = values * weights
    if not (known := np.isfinite(products)).all():
        products, weights = np.where(known, products, 0.0), np.where(known, weights, 0.0)
    return divide(totals(group, products, size), totals(group, weights, size))


def group_quantile(group: Ints, values: Floats, share: float, size: int) -> Floats:
    """A quantile of each group's known values; NaN where it has none."""
    known = np.isfinite(values)
    group, values = group[known], values[known]
    result = np.full(size, np.nan)
    if not values.size:
        return result
    # One sort of a combined key is several times faster than a lexical sort.
    ordered = values[np.argsort(group + values / (4 * np.abs(values).max() + 1))]
    counts = np.bincount(group, minlength=size)
    filled = counts > 0
    rank = (np.cumsum(counts) - counts + share * (counts - 1))[filled]
    result[filled] = np.interp(rank, np.arange(ordered.size), ordered)
    return result


def running_quantile(values: Floats, window: int, share: float = 0.5) -> Floats:
    """A quantile of the `window` nearest known values, interpolated over the unknown ones."""
    known = np.flatnonzero(np.isfinite(values))
    if known.size <= window:
        return np.full(values.size, quantile(values, share))
    smooth = ndimage.percentile_filter(values[known], 100 * share, size=window, mode="mirror")
    return np.interp(np.arange(values.size), known, smooth)


def runs(mask: Mask) -> list[tuple[int, int]]:
    """Each stretch of true values, as its first index and the one after its last."""
    padded = np.concatenate([[False], mask, [False]])
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


@lru_cache(maxsize=32)
def harmonics(days: int, count: int) -> Floats:
    """Cosine and sine of the year and of its first overtones, a row for each day."""
    phase = np.outer(np.arange(days), np.arange(1, count + 1)) * (2 * np.pi / DAYS_PER_YEAR)
    waves = np.stack([np.cos(phase), np.sin(phase)], axis=2).astype(float).reshape(days, 2 * count)
    waves.flags.writeable = False  # shared between callers
    return waves


def robust_regression(design: Floats, values: Floats) -> Floats:
    """Coefficients by least squares with Cauchy weights, from the rows whose value is known."""
    known = np.isfinite(values)
    design, values = design[known], values[known]
    weights = np.ones(values.size)
    for _ in range(4):
        weighted = design.T * weights
        coefficients = np.linalg.lstsq(weighted @ design, weighted @ values)[0]
        residuals = values - design @ coefficients
        weights = cauchy_weights(residuals, max(robust_sd(residuals), 1e-9))
    return coefficients.astype(float)


def cauchy_weights(residuals: Floats, sd: float | Floats) -> Floats:
    """Weights that are 95 % efficient on Gaussian noise and all but ignore outliers."""
    return 1 / (1 + (residuals / (2.385 * sd)) ** 2)
