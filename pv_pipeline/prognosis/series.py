"""From a record as measured to one that shows ageing alone."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pv_pipeline.prognosis.band import scatter

# A test is wild, or a jump is sudden, when it is off by both of these.
WILD_DEVIATIONS, WILD_PCT = 5.0, 1.5
SUDDEN_DEVIATIONS, SUDDEN_PCT = 7.0, 2.0
# Between the first two tests, a fall up to this is the module settling in.
MAX_SETTLING_PCT = 8.0
# A first test this many times the next ones has its decimal point in the wrong place.
MISTYPED_RATIO = 5.0
NEIGHBOURS = 3
# F statistic of the yearly wave; chance reaches it once in a hundred records.
SEASON_F = 5.0
MIN_SEASON_YEARS, MIN_SEASON_TESTS = 2.0, 14
MAX_POINTS = 120


@dataclass(frozen=True)
class Series:
    """The tests that were kept, and what was done to them."""

    years: np.ndarray
    power: np.ndarray
    wild_count: int
    jumps: tuple[tuple[float, float], ...]  # (year of the first test after it, its size)


def ageing_series(years: np.ndarray, power: np.ndarray) -> Series:
    """Power in %, less wild tests and the season, with the past moved to meet each sudden jump."""
    keep = ~_wild(years, power)
    years, power = years[keep], power[keep].copy()
    jumps = _jumps(years, power) if len(years) > NEIGHBOURS else []
    for year, size in jumps:
        power[years < year] += size
    power -= _season(years, power)
    if len(years) > MAX_POINTS:
        years, power = binned(years, power, (years[-1] - years[0]) / MAX_POINTS)
    return Series(years, power, int((~keep).sum()), tuple(jumps))


def binned(years: np.ndarray, power: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
    """The mean time and power of each stretch of `width` years that has a measurement."""
    _, index, counts = np.unique(
        (years - years[0]) // width, return_inverse=True, return_counts=True
    )
    return np.bincount(index, years) / counts, np.bincount(index, power) / counts


def _levelled(years: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Power less its typical slope, which neither a wild test nor a jump can tilt."""
    lag = max(len(years) // 8, 1)
    slope = np.median((power[lag:] - power[:-lag]) / (years[lag:] - years[:-lag]))
    return power - slope * years


def _wild(years: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Tests that those around them contradict. A low last test stands: it may be a failure."""
    level = _levelled(years, power)
    limit = max(WILD_DEVIATIONS * scatter(years, power), WILD_PCT)
    windows = sliding_window_view(np.pad(level, 2, mode="edge"), 5)
    wild = np.abs(level - np.median(windows, axis=1)) > limit
    early, late = np.median(level[1 : 1 + NEIGHBOURS]), np.median(level[-1 - NEIGHBOURS : -1])
    second = np.median(power[1 : 1 + NEIGHBOURS])
    wild[0] = level[0] < early - 2 * limit or power[0] > MISTYPED_RATIO * second > 0
    wild[-1] = level[-1] > late + limit and power[-1] > power[-2] + limit
    return wild


def _jumps(years: np.ndarray, power: np.ndarray) -> list[tuple[float, float]]:
    """Changes between two tests that dwarf those beside them, settling in apart."""
    level = _levelled(years, power)
    change = np.diff(level)
    rate = np.abs(change) / np.diff(years)
    beside = np.maximum(np.append(rate[1:], 0), np.insert(rate[:-1], 0, 0))
    if abs(change[0]) < MAX_SETTLING_PCT:
        beside[0] = np.inf
    limit = max(SUDDEN_DEVIATIONS * scatter(years, power), SUDDEN_PCT)
    found = np.flatnonzero((np.abs(change) > limit) & (rate > 2.5 * beside)) + 1
    parts = np.split(level, found)
    return [
        (float(years[i]), float(after[:NEIGHBOURS].mean() - before[-NEIGHBOURS:].mean()))
        for i, before, after in zip(found, parts, parts[1:], strict=False)
    ]


def _season(years: np.ndarray, power: np.ndarray) -> np.ndarray:
    """The yearly wave that spectrum and temperature leave in outdoor tests, if it is clear."""
    none = np.zeros_like(power)
    if len(years) < MIN_SEASON_TESTS or years[-1] - years[0] < MIN_SEASON_YEARS:
        return none
    x = (years - years[0]) / (years[-1] - years[0])
    trend = np.column_stack([np.vander(x, 3), np.sqrt(x)])
    wave = np.column_stack([np.sin(2 * np.pi * years), np.cos(2 * np.pi * years)])
    both = np.column_stack([wave, power])
    both -= trend @ np.linalg.lstsq(trend, both)[0]
    # Tests made at one time of year say nothing of the others.
    if np.linalg.eigvalsh(both[:, :2].T @ both[:, :2])[0] < 0.1 * len(years):
        return none
    amplitudes = np.linalg.lstsq(both[:, :2], both[:, 2])[0]
    fitted = both[:, :2] @ amplitudes
    noise = ((both[:, 2] - fitted) ** 2).sum() / (len(years) - 6)
    return wave @ amplitudes if fitted @ fitted / 2 > SEASON_F * noise else none
