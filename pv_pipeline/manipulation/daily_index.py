"""One figure a day for how well a plant, or its sensor, did for the light that there was."""

import numpy as np

from pv_pipeline.manipulation.arrays import (
    DAYS_PER_YEAR,
    Floats,
    Mask,
    cauchy_weights,
    divide,
    group_quantile,
    harmonics,
    log,
    median,
    quantile,
    robust_regression,
    robust_sd,
    running_quantile,
)
from pv_pipeline.manipulation.cells import MIN_SUN, Cells
from pv_pipeline.manipulation.fit.model import remaining
from pv_pipeline.manipulation.fit.series import DailyIndex
from pv_pipeline.manipulation.signature import Signature, features, learn_signature
from pv_pipeline.manipulation.trends import year_on_year

GOOD_LIGHT_WM2 = 120.0
# An hour that makes less of its usual share is an outage, or snow: not a measure of the modules.
DOWN_SHARE = 0.5
# Hours are dropped by what they would make, not by what they made: else only the weak ones stay.
NEAR_LIMIT = 0.95
NOON_OVER_WEIGHTED_MEAN = 4 / np.pi  # for a day shaped like a sine
MIN_FREE_SHARE = 0.2
MAX_ROUGH_RATE = 0.04
# A faster rise is a step, not a trend. Set aside as a trend, it would leave a sawtooth like dirt's.
MAX_ROUGH_RISE = 0.015
WEEK_DAYS = 7
HEAT_SCALE_K = 30.0

HIGH_SUN = 0.3  # sine of 17°: lower, the air's clarity counts for too much
# A day's level is the first of these quantiles of its hours; its distance to the second is doubt.
TOP_SHARE, LOW_SHARE = 0.8, 0.3
HIGH_SUN_SHARE = 0.45  # of the day's best clear-sky light
ENVELOPE_DAYS = 45
ENVELOPE_QUANTILE = 0.85
# How far under the best days around it a day may be and still count as clear.
CLEAR_MARGIN = 0.12
MIN_CLEAR_HOURS = 3
TOTALS_ENVELOPE_DAYS, TOTALS_ENVELOPE_QUANTILE = 75, 0.92
MONTH_DAYS = 31


def rough_trend(cells: Cells, efficiency: Floats, days: int) -> Floats:
    """A first year-on-year trend. With it set aside, no choice of days, cleanings or steps depends
    on how fast the plant ages."""
    bright = np.where(cells.light_wm2 * cells.peak > 2 * GOOD_LIGHT_WM2, efficiency, np.nan)
    ratio = np.exp(running_quantile(group_quantile(cells.day, bright, 0.5, days), 9, 0.75))
    rate = np.clip(np.nan_to_num(year_on_year(ratio)[0]), -MAX_ROUGH_RISE, MAX_ROUGH_RATE)
    return np.log(remaining(rate, np.arange(days) / DAYS_PER_YEAR))


def sound_cells(cells: Cells, efficiency: Floats, days: int, limit_kw: float | None) -> Mask:
    """Cells with the sun up, the plant running and the inverters short of their limit."""
    bright = cells.light_wm2 * cells.peak > GOOD_LIGHT_WM2
    running = efficiency > quantile(efficiency[bright], 0.9) + np.log(DOWN_SHARE / 4)
    daily = group_quantile(cells.day, np.where(bright & running, efficiency, np.nan), 0.5, days)
    usual = running_quantile(daily, 15)[cells.day]
    sound = (cells.up > MIN_SUN) & ~cells.clipped & (efficiency > usual + np.log(DOWN_SHARE))
    if not limit_kw:
        return sound
    would_make = cells.output * np.exp(usual - np.nan_to_num(efficiency))
    if cells.are_days:
        would_make *= cells.peak * NOON_OVER_WEIGHTED_MEAN
    free = sound & (would_make < NEAR_LIMIT * limit_kw)
    return free if free.sum() >= MIN_FREE_SHARE * sound.sum() else sound


def measured_index(cells: Cells, efficiency: Floats, table: Floats, days: int) -> DailyIndex:
    """From sound cells in measured light; `efficiency` is the log of output over light and heat."""
    week = cells.day // (2 * WEEK_DAYS if cells.are_days else WEEK_DAYS)
    level = efficiency - learn_signature(table, efficiency, cells.exposure, week)(table)
    level[cells.light_wm2 * cells.peak < GOOD_LIGHT_WM2] = np.nan
    misses = level - group_quantile(cells.day, level, 0.5, days)[cells.day]
    sd = max(robust_sd(misses), 0.002)
    exposure = np.where(np.isfinite(level), cells.exposure, np.nan)
    weights = exposure * cauchy_weights(misses, 1.5 * sd)
    scatter = cells.daily_mean(np.minimum(misses**2, (6 * sd) ** 2), exposure, days)
    weather = [
        cells.clearness,
        np.log((cells.light_wm2 * cells.peak).clip(GOOD_LIGHT_WM2)) / 2,
        cells.module_c / HEAT_SCALE_K,
    ]
    return DailyIndex(
        level=cells.daily_mean(level, weights, days),
        doubt=divide(scatter + sd**2, cells.daily_sum(exposure, days)),
        weather=np.column_stack([cells.daily_mean(each, weights, days) for each in weather]),
    )


def clear_sky_index(
    cells: Cells, efficiency: Floats, days: int, limit: float | None
) -> tuple[DailyIndex, Signature]:
    """From the clear hours of clear days; `efficiency` is the log of output over a clear sky.

    Also gives the shape of a clear day: what is added to its level to get each hour's efficiency.
    """
    table = features(cells, measured=False)
    noon = np.zeros(days)
    np.maximum.at(noon, cells.day, cells.clear_wm2)
    lowest = MIN_SUN if cells.are_days else min(HIGH_SUN, 0.6 * cells.up.max(initial=0))
    high = (cells.up > lowest) & (cells.clear_wm2 >= HIGH_SUN_SHARE * noon[cells.day])
    usable = np.isfinite(efficiency) & ~cells.clipped
    usable &= efficiency > quantile(efficiency[high], 0.9) + np.log(DOWN_SHARE / 4)
    shape = Signature.flat(table.shape[1])
    if cells.are_days:
        whole = cells.hours > 0.9 * median(cells.hours)
        return _daily_totals_index(cells, np.where(usable & whole, efficiency, np.nan), days), shape
    level = np.where(usable, efficiency, np.nan)
    # Knowing the hours that clip takes one more pass.
    for learning in (True, True, False) if limit else (True, False):
        top, doubt, envelope = _best_hours(cells, np.where(high, level, np.nan), days)
        if limit and learning:
            share = cells.output * np.exp(envelope[cells.day] - level) / limit
            high = (high | ((cells.up > lowest) & (share > 1 / 3))) & (share < NEAR_LIMIT)
        if learning:
            steady = (doubt <= quantile(doubt, 0.4))[cells.day] & (cells.up > MIN_SUN)
            target = np.where(steady & usable, efficiency, np.nan)
            shape = learn_signature(table, target, cells.exposure, cells.day // 365)
            level = np.where(usable, efficiency - shape(table), np.nan)
    weather = np.sqrt(doubt / median(doubt))[:, None]
    return DailyIndex(top, doubt, weather, against_clear_sky=True), shape


def _best_hours(cells: Cells, level: Floats, days: int) -> tuple[Floats, Floats, Floats]:
    """Each clear day's level in its better hours, how unsteady it was, and the best days' level."""
    top, middle = (
        group_quantile(cells.day, level, share, days) for share in (TOP_SHARE, LOW_SHARE)
    )
    top[~(cells.daily_sum(np.isfinite(level) * 1.0, days) >= MIN_CLEAR_HOURS)] = np.nan
    envelope = running_quantile(top, ENVELOPE_DAYS, ENVELOPE_QUANTILE)
    clear = (top > envelope - CLEAR_MARGIN) & (top - middle < 2 * CLEAR_MARGIN)
    return np.where(clear, top, np.nan), np.where(clear, top - middle + 0.002, np.nan), envelope


def _envelope(level: Floats) -> Floats:
    """The level of the best days before each day or of those after it, so as to follow a step.

    The lower of the two counts only for a day that is not clearly above it.
    """
    window, share = TOTALS_ENVELOPE_DAYS, TOTALS_ENVELOPE_QUANTILE
    known = np.flatnonzero(np.isfinite(level))
    if known.size <= window:
        return running_quantile(level, window, share)
    around, place = running_quantile(level[known], window, share), np.arange(known.size)
    before, after = (around.take(place + side * (window // 2), mode="clip") for side in (-1, 1))
    lower, higher = np.minimum(before, after), np.maximum(before, after)
    own = np.where(level[known] < lower + CLEAR_MARGIN, lower, higher)
    return np.interp(np.arange(level.size), known, own)


def _daily_totals_index(cells: Cells, efficiency: Floats, days: int) -> DailyIndex:
    """With nothing but totals, a clear day is one near the best of its months."""
    level = cells.daily_mean(efficiency, cells.hours, days)
    flat = level - _season_of_best_days(level)
    best = _envelope(flat)
    # Where even the good days are far from the best, the best were probably not clear either.
    gloom = running_quantile(best - flat, TOTALS_ENVELOPE_DAYS, 0.3).clip(0.01)
    level[~(flat > best - CLEAR_MARGIN / 2)] = np.nan
    return DailyIndex(level, gloom, np.zeros((days, 0)), against_clear_sky=True, shows_dirt=False)


def _season_of_best_days(level: Floats) -> Floats:
    """Learned from each month's change, among which a step is a mere outlier."""
    if np.isfinite(level).sum() < DAYS_PER_YEAR:
        return np.zeros(level.size)
    best, waves = (
        running_quantile(level, MONTH_DAYS, TOTALS_ENVELOPE_QUANTILE),
        harmonics(level.size, 3),
    )
    best[np.isnan(level)] = np.nan
    changes = best[MONTH_DAYS:] - best[:-MONTH_DAYS]
    return waves @ robust_regression(waves[MONTH_DAYS:] - waves[:-MONTH_DAYS], changes)


def log_efficiency(cells: Cells, temperature_factor: Floats | float) -> Floats:
    """Output per kW/m² at 25 °C."""
    return log(divide(1000 * cells.output, cells.light_wm2 * temperature_factor))
