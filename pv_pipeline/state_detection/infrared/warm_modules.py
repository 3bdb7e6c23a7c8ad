"""Whole modules and strings that are warmer than the rest, as those that deliver no power are."""

import numpy as np

from pv_pipeline.state_detection.infrared.outlines import sides_px

# Sides that are nearer than this, in module widths, make two modules adjacent.
_ADJACENT_WIDTHS = 0.6
_STEP_SIGMAS = 5.0
_MIN_PAIRS_FOR_SPREAD = 8
# The lower quartile of the gap between two normal values.
_QUARTILE_STEP_SIGMAS = 0.45


def whole_module_rise(
    level: np.ndarray, adjacent: np.ndarray, min_step: float, min_table_step: float
) -> np.ndarray:
    """How much warmer each module is than sound ones, or 0.

    Wind, the lens and the angle of view shift levels as much as a fault does, but gradually. So
    modules are joined wherever the change is small, and a group must stand out at its border.
    """
    steps = level[:, None] - level
    if adjacent.sum() >= 2 * _MIN_PAIRS_FOR_SPREAD:
        # The lower quartile, since up to half of all borders may be a warm string's.
        sigma = np.percentile(np.abs(steps[adjacent]), 25) / _QUARTILE_STEP_SIGMAS
        min_step = max(min_step, _STEP_SIGMAS * sigma)
    groups = _groups(adjacent & (np.abs(steps) < 0.6 * min_step))
    rise = np.zeros(len(level))
    for group in np.unique(groups):
        inside = groups == group
        if inside.sum() > len(level) / 2:
            continue
        over_rest = np.median(level[inside]) - np.median(level[~inside])
        border = steps[adjacent & inside[:, None] & ~inside]
        if border.size and np.median(border) >= min_step and over_rest >= min_step / 2:
            rise[inside] = np.median(border)
        elif not border.size and over_rest >= max(min_step, min_table_step):
            rise[inside] = over_rest
    return rise


def adjacency(outlines: np.ndarray) -> np.ndarray:
    """Which pairs of modules share a side."""
    middles = (outlines + np.roll(outlines, -1, axis=1)) @ np.array([0.5, 0.5j], np.complex64)
    gaps = [np.abs(middles[:, None, side] - middles[:, side - 2]) for side in range(4)]
    adjacent = np.min(gaps, axis=0) < _ADJACENT_WIDTHS * sides_px(outlines)[0]
    adjacent &= ~np.eye(len(outlines), dtype=bool)
    return adjacent | adjacent.T


def _groups(joined: np.ndarray) -> np.ndarray:
    """Connected components: every module takes the lowest number that it can reach."""
    groups = np.arange(len(joined))
    first, second = np.nonzero(joined)
    while (groups[first] != groups[second]).any():
        np.minimum.at(groups, first, groups[second])
    return groups
