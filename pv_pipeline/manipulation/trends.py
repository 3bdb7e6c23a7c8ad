"""The two established rates, by Loess and year on year. Neither corrects for dirt or faults."""

import numpy as np

from pv_pipeline.manipulation.arrays import (
    DAYS_PER_YEAR,
    Z_95,
    Floats,
    harmonics,
    log,
    median,
    quantile,
    robust_regression,
)
from pv_pipeline.manipulation.conditions import span_days

LOESS_WINDOW_DAYS = 550
MIN_LOESS_DAYS = 10
MIN_SEASON_DAYS = 540  # a shorter record cannot tell season from trend
# A day is paired with the nearest one with data, up to this far from its anniversary.
PAIRING_DAYS = 7
MIN_PAIRS = 30
BLOCK_DAYS = 45


def loess_trend(ratio: Floats) -> Floats:
    """The trend of a daily ratio from its first known day to its last, with the season out."""
    from statsmodels.nonparametric.smoothers_lowess import lowess

    trend = np.full(ratio.size, np.nan)
    known = np.flatnonzero(ratio > 0)
    if known.size < MIN_LOESS_DAYS:
        return trend
    span = span_days(ratio > 0)
    if span >= MIN_SEASON_DAYS and known.size > 5 * MIN_LOESS_DAYS:
        season = harmonics(ratio.size, 2)
        design = np.column_stack([np.ones(ratio.size), np.arange(ratio.size) / span, season])
        ratio = ratio / np.exp(season @ robust_regression(design, log(ratio))[2:])
    share = min(LOESS_WINDOW_DAYS / span, 1.0)
    # On noiseless data the robust passes would give every day a weight of zero.
    passes = 2 if median(np.abs(np.diff(ratio[known]))) > 1e-4 else 0
    smooth = lowess(
        ratio[known], known.astype(float), share, passes, share * span / 16, is_sorted=True
    )
    inside = np.arange(known[0], known[-1] + 1)
    trend[inside] = np.interp(inside, smooth[:, 0], smooth[:, 1])
    return trend


def loess_rate(trend: Floats) -> float:
    """The trend's relative drop from its first value to its last, a year."""
    known = np.flatnonzero(trend > 0)
    if known.size < 2:
        return np.nan
    return (1 - trend[known[-1]] / trend[known[0]]) * DAYS_PER_YEAR / (known[-1] - known[0])


def year_on_year(ratio: Floats) -> tuple[float, float, float]:
    """The median loss between days a year apart, with its 95 % interval.

    The interval is that of a sign test in which whole blocks of days err together.
    """
    known = np.flatnonzero(ratio > 0)
    if known.size < MIN_PAIRS:
        return np.nan, np.nan, np.nan
    # Across a missing year the nearest anniversary is two years on.
    for years in (1, 2, 3):
        earlier, later = _pairs(known, round(years * DAYS_PER_YEAR))
        if earlier.size >= MIN_PAIRS:
            break
    else:
        return np.nan, np.nan, np.nan
    losses = (ratio[earlier] - ratio[later]) * DAYS_PER_YEAR / (later - earlier)
    first_year = known[known < known[0] + DAYS_PER_YEAR]
    initial = median(ratio[first_year] + median(losses) * (first_year - known[0]) / DAYS_PER_YEAR)
    blocks = np.bincount(earlier // BLOCK_DAYS, np.sign(losses - median(losses)))
    reach = min(Z_95 * np.sqrt(max((blocks**2).sum(), losses.size)) / (2 * losses.size), 0.5)
    rate, low, high = (quantile(losses, 0.5 + side * reach) / initial for side in (0, -1, 1))
    return rate, low, high


def _pairs(known: np.ndarray, lag_days: int) -> tuple[np.ndarray, np.ndarray]:
    nearest = known[np.interp(known + lag_days, known, np.arange(known.size)).round().astype(int)]
    close = np.abs(nearest - known - lag_days) <= PAIRING_DAYS
    return known[close], nearest[close]
