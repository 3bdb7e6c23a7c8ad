"""Whether a change in the performance ratio lies in a sensor rather than in the plant."""

from dataclasses import dataclass, replace

import numpy as np

from pv_pipeline.manipulation.arrays import DAYS_PER_YEAR, Floats
from pv_pipeline.manipulation.conditions import span_days
from pv_pipeline.manipulation.fit.joint import plain_model, reweighted
from pv_pipeline.manipulation.fit.model import (
    RATE,
    WANDER_SDS,
    Model,
    climb,
    step_columns,
    with_best_wander,
)
from pv_pipeline.manipulation.fit.noise import daily_sd, outliers
from pv_pipeline.manipulation.fit.series import DailyIndex
from pv_pipeline.manipulation.fit.steps import Doubt

MIN_WITNESS_DAYS = 40
WITNESS_Z = 3.0
# The clear sky itself differs from year to year with dust, smoke and damp, and over decades.
SKY_YEARLY_SD = 0.006
SKY_TREND_SD = 0.0015
SKY_WANDER_SDS = WANDER_SDS[2:]
# Beliefs before the data: how many sensors drift and how fast, and how fast plants age.
DRIFTING_SHARE = 0.1
DRIFT_SD = 0.015
USUAL_RATE, USUAL_RATE_SD = 0.007, 0.01
# What it takes to correct. A smaller drift cannot be told from the sky's own.
MIN_PROBABILITY = 0.7
MIN_DRIFT_Z = 2.5
MIN_DRIFT = 0.006


@dataclass(frozen=True)
class Drift:
    """The share of its reading that the irradiance sensor loses a year against the clear sky."""

    rate: float
    sd: float
    probability: float  # that it is the sensor's, not the sky's

    @property
    def is_certain(self) -> bool:
        large = abs(self.rate) >= max(MIN_DRIFT, MIN_DRIFT_Z * self.sd)
        return large and self.probability >= MIN_PROBABILITY

    @property
    def doubt(self) -> Doubt:
        if self.is_certain:
            return Doubt(1.0, 0.0, self.sd)
        shrinkage = DRIFT_SD**2 / (DRIFT_SD**2 + self.sd**2)
        return Doubt(self.probability, shrinkage * self.rate, self.sd * np.sqrt(shrinkage))


def witness(index: DailyIndex) -> Model | None:
    """A model of a sensor's own record, with which to question the plant's."""
    if np.isfinite(index.level).sum() < MIN_WITNESS_DAYS:
        return None
    index = index.without_weather()
    sd = daily_sd(index.level, index.doubt)
    level = np.where(outliers(index.level, sd), np.nan, index.level)
    model = plain_model(replace(index, level=level), sd)
    model = reweighted(model.wandering(SKY_WANDER_SDS[0]))
    return climb(model, [model.wandering(sd) for sd in SKY_WANDER_SDS], 0)


def steps_explained_by(sensor: Model, steps: tuple[int, ...], sizes: Floats) -> tuple[int, ...]:
    """The plant's steps that the sensor mirrors on the same day."""
    explained: tuple[int, ...] = ()
    for day, size in sorted(zip(steps, sizes, strict=True), key=lambda step: -abs(step[1])):
        (mirrored,), _ = sensor.solution.try_columns(step_columns(sensor.level.size, (day,)))
        if not 0.4 < -mirrored / size < 2.5:
            continue
        trial = with_best_wander(replace(sensor, steps=(*sensor.steps, day)))
        mirrored, error = trial.coefficients("steps")[-1], trial.errors("steps")[-1]
        # Left out, the sensor's step would return as a drift and be corrected for twice.
        is_the_drift = abs(sensor.rate) >= max(MIN_DRIFT, 2 * abs(trial.rate))
        if is_the_drift or (abs(mirrored) > WITNESS_Z * error and 0.6 < -mirrored / size < 1.7):
            sensor, explained = trial, (*explained, day)
    return explained


def measure_drift(sensor: Model, apparent_rate: float) -> Drift:
    """A drift is the likelier where it explains an odd apparent rate of ageing."""
    years = span_days(sensor.weights > 0) / DAYS_PER_YEAR
    # The fit's own error holds the sky's changes, but a few years may happen to be alike.
    variance = max(sensor.solution.covariance[RATE, RATE], SKY_YEARLY_SD**2 * 12 / years**3)
    variance += SKY_TREND_SD**2
    # Beyond this a plant is simply failing, which says no more of its sensor.
    oddness = np.clip(apparent_rate - USUAL_RATE, -2 * USUAL_RATE_SD, 1.5 * USUAL_RATE_SD)
    seen = np.array([oddness, sensor.rate])
    steady = np.diag([USUAL_RATE_SD**2, variance])
    drifting = steady + DRIFT_SD**2 * np.array([[1, -1], [-1, 1]])
    against = _log_density(seen, steady) - _log_density(seen, drifting)
    odds_against = np.exp(against) * (1 - DRIFTING_SHARE) / DRIFTING_SHARE
    return Drift(sensor.rate, float(np.sqrt(variance)), float(1 / (1 + odds_against)))


def _log_density(point: Floats, covariance: Floats) -> float:
    distance = point @ np.linalg.solve(covariance, point)
    return -0.5 * float(distance + np.linalg.slogdet(covariance)[1])
