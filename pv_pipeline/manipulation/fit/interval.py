"""The ageing rate's interval: the fit's own error, and every doubt that it leaves open."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from pv_pipeline.manipulation.arrays import runs
from pv_pipeline.manipulation.fit.model import RATE, WANDER_SDS, Model
from pv_pipeline.manipulation.fit.steps import Doubt

# A straight-line error in the meters, which no residual can show.
UNSEEN_DRIFT_SD = 0.0004
# Without a sensor, the same goes for the sky's own changes over the years.
UNSEEN_SKY_SD = 0.0012
# Less evidence than the best by this much counts for nothing.
NEGLIGIBLE = 3.0
# How dirt behaves is learned from the cleanings themselves, which flatters a fit that has few.
DIRT_PARAMETERS = 4
# Too wide for the search, where it would swallow any step, but the interval must allow for it.
WILDEST_WANDER_SD = 0.11


@dataclass(frozen=True)
class Rate:
    """Shares of the first day's clean output a year."""

    estimate: float
    low: float
    high: float


def rate_and_error(model: Model) -> tuple[float, float]:
    """Averaged over how much the plant wanders, which a few years of data fix only loosely."""
    at = WANDER_SDS.index(model.wander_sd)
    models = [model]
    for side in ((*WANDER_SDS[at + 1 :], WILDEST_WANDER_SD), WANDER_SDS[:at][-1:]):
        for sd in side:
            models.append(model.wandering(sd))
            if models[-1].evidence < model.evidence - NEGLIGIBLE:
                break
    evidence = np.array([each.evidence for each in models])
    weights = np.exp(evidence - evidence.max())
    rates = np.array([each.rate for each in models])
    rate = np.average(rates, weights=weights)
    variances = np.array([own_error(each) ** 2 for each in models]) + (rates - rate) ** 2
    return float(rate), float(np.sqrt(np.average(variances, weights=weights)))


def own_error(model: Model) -> float:
    unseen = UNSEEN_SKY_SD if model.against_clear_sky else UNSEEN_DRIFT_SD
    variance = model.solution.covariance[RATE, RATE]
    if model.dirt:
        variance *= 1 + DIRT_PARAMETERS / max(len(runs(model.dirt.cleaned)), 1)
    return float(np.sqrt(variance + unseen**2))


def interval(rate: float, error: float, doubts: list[Doubt]) -> Rate:
    """The central 95 % of the mixture in which each doubt is, or is not, so."""
    weights, means, variances = np.ones(1), np.array([rate]), np.array([error**2])
    for doubt in doubts:
        weights = np.concatenate([weights * (1 - doubt.probability), weights * doubt.probability])
        means = np.concatenate([means, means + doubt.shift])
        variances = np.concatenate([variances, variances + doubt.sd**2])
    sds = np.sqrt(variances)
    grid = np.sort((means + sds * np.linspace(-4, 4, 65)[:, None]).ravel())
    low, high = np.interp([0.025, 0.975], ndtr((grid[:, None] - means) / sds) @ weights, grid)
    return Rate(rate, min(low, rate - error), max(high, rate + error))
