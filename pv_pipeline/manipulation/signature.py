"""A plant's electrical signature: its efficiency as a surface over light, heat and sun angle."""

from dataclasses import dataclass

import numpy as np

from pv_pipeline.manipulation.arrays import Floats, Ints, cauchy_weights, robust_sd
from pv_pipeline.manipulation.cells import Cells
from pv_pipeline.manipulation.conditions import STC_C, STC_WM2

MIN_LIGHT_WM2 = 20.0
MAX_TRAINING_CELLS = 3000
# Each feature is scaled so that a coefficient of this size is unremarkable.
PRIOR_SD = 0.1
# Neighbouring hours err together, so each counts for less than an independent one.
HOURS_PER_INDEPENDENT_CELL = 4.0
ROBUST_PASSES = 2
HEAT_SCALE_K = 100.0
HEAT = 0  # the place of the feature that corrects the temperature coefficient


def features(cells: Cells, measured: bool) -> Floats:
    """Under a modelled clear sky only the sun's place can matter; in measured light, that too."""
    glancing = (1 - cells.incidence) ** 2
    low = 0.2 / (cells.up.clip(0) + 0.15)
    east, up = cells.east, cells.up
    squared = east * east
    angles = [glancing, glancing**2, low, up, east, squared, squared * east, squared**2]
    angles += [east * up, squared * up, east * low]
    heat = (cells.module_c - STC_C) / HEAT_SCALE_K
    if not measured:
        return np.array([np.zeros(heat.size), *angles]).T * 3
    suns = (cells.light_wm2 * cells.peak).clip(MIN_LIGHT_WM2) / STC_WM2
    dimness, clearness = np.log(suns), cells.clearness
    beam = clearness**2
    light = [heat, dimness, dimness**2 / 2, suns, suns**2, clearness, beam, low]
    return np.array([*light, *(beam * angle for angle in angles)]).T


@dataclass(frozen=True)
class Signature:
    """The logarithm of efficiency. Outside what it has seen, each feature is held at its edge."""

    coefficients: Floats
    intercept: float
    lowest: Floats
    highest: Floats

    @classmethod
    def flat(cls, width: int) -> "Signature":
        return cls(np.zeros(width), 0.0, np.zeros(width), np.zeros(width))

    def __call__(self, table: Floats) -> Floats:
        return table.clip(self.lowest, self.highest) @ self.coefficients + self.intercept


def learn_signature(
    table: Floats, efficiency: Floats, weights: Floats, groups: Ints | None = None
) -> Signature:
    """A robust ridge regression of log efficiency on the features.

    With `groups`, each group has a level of its own, so that nothing slow can shape the surface.
    """
    from sklearn import config_context
    from sklearn.linear_model import ridge_regression

    sample = np.flatnonzero(np.isfinite(efficiency) & (weights > 0))
    if not sample.size:
        return Signature.flat(table.shape[1])
    sample = sample[
        np.linspace(0, sample.size - 1, min(sample.size, MAX_TRAINING_CELLS), dtype=int)
    ]
    group = np.zeros(sample.size, int) if groups is None else groups[sample]
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    sizes = np.diff(starts, append=sample.size)
    table = np.asfortranarray(table[sample])
    both = np.column_stack([table, efficiency[sample]])
    prior = weights[sample] / weights[sample].mean()
    coefficients, trust = np.zeros(table.shape[1]), prior
    for _ in range(ROBUST_PASSES):
        means = (
            np.add.reduceat(both * trust[:, None], starts) / np.add.reduceat(trust, starts)[:, None]
        )
        centred = both - np.repeat(means, sizes, axis=0)
        misses = centred[:, -1] - centred[:, :-1] @ coefficients
        sd = max(robust_sd(misses * np.sqrt(prior)), 1e-4)
        trust = prior * cauchy_weights(misses * np.sqrt(prior), sd)
        with config_context(assume_finite=True, skip_parameter_validation=True):
            coefficients = ridge_regression(
                centred[:, :-1],
                centred[:, -1],
                alpha=HOURS_PER_INDEPENDENT_CELL * (sd / PRIOR_SD) ** 2,
                sample_weight=trust,
                solver="cholesky",
                check_input=False,
            )
    surface = both[:, :-1] @ coefficients
    # With groups the level is the caller's to find, and the surface averages zero.
    target = -surface if groups is not None else both[:, -1] - surface
    intercept = np.average(target, weights=trust)
    return Signature(coefficients, float(intercept), table.min(0), table.max(0))
