"""Scoring the models on the end of the record, and choosing the one to go by."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pv_pipeline.prognosis.band import MIN_NOISE_PCT, Model

HELD_OUT_SHARE = 0.25
MIN_TRAINING_POINTS = 4
# A forecast above the measurement means a failure that comes before it was expected.
LATE_WEIGHT = 2.0
# A tail is short and noisy, so to win on it narrowly is chance.
CLEAR_WIN = 1 / 3
MIN_DECIDING_POINTS = 5


@dataclass(frozen=True)
class Score:
    mase: float
    cost: float  # the same, with errors on the late side weighted more
    points: int


def hold_out(model: Model, years: np.ndarray, power: np.ndarray) -> Score:
    """Fit on all but the tail; scale the errors on it by the mean change between tests."""
    split = max(round(len(years) * (1 - HELD_OUT_SHARE)), MIN_TRAINING_POINTS)
    scale = max(float(np.abs(np.diff(power[:split])).mean()), MIN_NOISE_PCT)
    errors = (model(years[:split], power[:split], years[split:]).centre - power[split:]) / scale
    costs = np.where(errors > 0, LATE_WEIGHT * errors, -errors)
    return Score(float(np.abs(errors).mean()), float(costs.mean()), len(errors))


def select(default: str, scores: Mapping[str, Score], earlier: set[str]) -> str:
    """The default, unless one of the models that forecast an earlier end clearly beat it."""
    bar = scores[default]
    if bar.points < MIN_DECIDING_POINTS:
        return default
    winners = [
        name for name in scores if name in earlier and scores[name].cost < CLEAR_WIN * bar.cost
    ]
    return min(winners, key=lambda name: scores[name].cost, default=default)
