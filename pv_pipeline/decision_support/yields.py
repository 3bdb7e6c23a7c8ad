"""What a plant makes in a typical year, which turns a share of its output into energy."""

import numpy as np
import polars as pl

MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
YEAR_DAYS = int(MONTH_DAYS.sum())
# Enough years to even out the weather, and few enough that the plant is still the same.
TYPICAL_OF_DAYS = 3 * YEAR_DAYS
MIN_DAYS_IN_MONTH = 7


def typical_day_kwh(daily: pl.DataFrame) -> np.ndarray | None:
    """A day's energy in each calendar month, clean and with nothing down; NaN where unseen.

    None where no month has been seen.
    """
    if daily.is_empty():
        return None
    dates, expected = daily["date"].to_numpy(), daily["expected_kwh"].to_numpy()
    made = daily["energy_kwh"].to_numpy() / daily["soiling_ratio"].fill_null(1).to_numpy()
    energy = np.where(np.isfinite(expected), expected, made)
    usable = np.isfinite(energy) & (energy > 0)
    if not usable.any():
        return None
    usable &= dates > dates[usable].max() - TYPICAL_OF_DAYS
    month = dates[usable].astype("datetime64[M]").astype(int) % 12
    counts = np.bincount(month, minlength=12)
    seen = counts >= min(MIN_DAYS_IN_MONTH, counts.max())
    return np.where(seen, np.bincount(month, energy[usable], 12) / counts.clip(1), np.nan)


def round_the_year(by_month: np.ndarray) -> np.ndarray:
    """A value for each day of the year; unseen months lie between those beside them."""
    seen = np.flatnonzero(np.isfinite(by_month))
    return np.repeat(np.interp(np.arange(12), seen, by_month[seen], period=12), MONTH_DAYS)
