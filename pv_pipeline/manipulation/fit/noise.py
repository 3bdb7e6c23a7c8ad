"""How noisy a daily index is: from day to day, and over a week or two."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from pv_pipeline.manipulation.arrays import (
    MAD_TO_SD,
    Floats,
    Ints,
    Mask,
    group_quantile,
    median,
    quantile,
    running_quantile,
)

# No meter repeats better than this; it also keeps noiseless data solvable.
MIN_SD = 0.0005
OUTLIER_SDS = 4.5
DAYS_PER_NOISE_CLASS = 40
MAX_NOISE_CLASSES = 6
LOCAL_NOISE_DAYS = 31
LOCAL_NOISE_LEEWAY = 1.15
LAGS_DAYS = np.array([1, 2, 3, 4, 6, 8, 11, 15, 20])
MEMORIES_DAYS = (1.5, 3.0, 6.0, 12.0)
MIN_PAIRS = 15


@dataclass(frozen=True)
class Noise:
    white_variance: Floats  # for each day
    spell_sd: float  # of the part that lasts for days, as weather does
    spell_days: float


def daily_sd(level: Floats, doubt: Floats) -> Floats:
    """Each day's scatter about its neighbours, learned for classes of days of like doubt."""
    known = np.flatnonzero(np.isfinite(level))
    around = sliding_window_view(np.pad(level[known], 2, mode="reflect"), 5)[:, [0, 1, 3, 4]]
    misses = np.abs(level[known] - np.median(around, axis=1))
    classes = int(np.clip(known.size // DAYS_PER_NOISE_CLASS, 1, MAX_NOISE_CLASSES))
    ranks = np.argsort(np.argsort(doubt[known], kind="stable")) * classes / known.size
    class_sd = MAD_TO_SD * group_quantile(ranks.astype(int), misses, 0.5, classes)
    sd = np.full(level.size, max(class_sd.max(), MIN_SD))
    sd[known] = np.interp(ranks, np.arange(classes) + 0.5, np.sort(class_sd)).clip(MIN_SD)
    # Some seasons are noisier than their days' doubt admits: low sun, shade, snow.
    local = ndimage.median_filter(misses / sd[known], LOCAL_NOISE_DAYS, mode="mirror")
    sd[known] *= np.maximum(MAD_TO_SD * local / LOCAL_NOISE_LEEWAY, 1.0)
    return sd


def outliers(level: Floats, sd: Floats) -> Mask:
    """Days far from the median of their week, which follows a jump without rounding it."""
    return np.abs(level - running_quantile(level, 7)) > OUTLIER_SDS * sd


def measure_noise(residuals: Floats, sd: Floats, stretch: Ints) -> Noise:
    """Split the scatter into white noise and spells, by the variogram of the better days.

    Days are compared only within a stretch, so that cleanings are not taken for noise.
    """
    better = sd <= quantile(np.where(np.isfinite(residuals), sd, np.nan), 0.7)
    values = np.where(better, residuals, np.nan)
    variogram = np.array([_semivariance(values, stretch, lag) for lag in LAGS_DAYS])
    measured = np.isfinite(variogram)
    if measured.sum() < 4:
        return Noise(sd**2, median(sd) / 2, MEMORIES_DAYS[1])
    fits = [_fit_variogram(variogram[measured], LAGS_DAYS[measured], m) for m in MEMORIES_DAYS]
    _, white, spell, memory = min(fits)
    surplus = np.mean(sd[np.isfinite(values)] ** 2) - white
    return Noise(np.maximum(sd**2 - surplus, sd**2 / 4), max(np.sqrt(spell), MIN_SD), memory)


def _semivariance(values: Floats, stretch: Ints, lag: int) -> float:
    changes = (values[lag:] - values[:-lag])[stretch[lag:] == stretch[:-lag]]
    changes = changes[np.isfinite(changes)]
    if changes.size < MIN_PAIRS:
        return np.nan
    misses = np.abs(changes - median(changes))
    return max(float(np.mean(np.minimum(misses, 3 * MAD_TO_SD * median(misses)) ** 2)) / 2, 1e-10)


def _fit_variogram(
    variogram: Floats, lags: Ints, memory: float
) -> tuple[float, float, float, float]:
    """Relative misfit, white variance, spell variance and the memory that they were fitted for."""
    design = np.column_stack([np.ones(lags.size), 1 - np.exp(-lags / memory)]) / variogram[:, None]
    parts = np.linalg.lstsq(design, np.ones(lags.size))[0].clip(0)
    return float(((design @ parts - 1) ** 2).sum()), parts[0], parts[1], memory
