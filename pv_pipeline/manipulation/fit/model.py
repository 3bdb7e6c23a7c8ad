"""The joint model, for one account of cleanings and steps.

level = start + log(1 − rate · years) + season + steps − dirt + wander + spells + noise
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pv_pipeline.manipulation.arrays import DAYS_PER_YEAR, Floats, harmonics
from pv_pipeline.manipulation.fit.dirt import BUILD_UP_PRIOR_SD, Dirt
from pv_pipeline.manipulation.fit.gaussian import Regression, stationary
from pv_pipeline.manipulation.fit.noise import Noise

# Spectrum and angle move a temperature-corrected ratio by about this much, by harmonic.
SEASON_PRIOR_SD = (0.008, 0.003, 0.0015, 0.001)
# Against a modelled sky it also holds the air's clarity and warmth.
SKY_SEASON_PRIOR_SD = (0.02, 0.012, 0.008, 0.005, 0.004, 0.003)
# Shade, or a sensor at another tilt, make the season several times as large.
SEASON_SCALES = (1.0, 3.0, 9.0)
STEP_PRIOR_SD = 0.3
# Ageing is left free where the record can measure it, and held to the plausible where not. While
# cleanings and steps are sought it is held loosely: else a steep rise and steps down fit anything.
FREE_RATE_SD, SEARCH_RATE_SD, SHORT_RECORD_RATE_SD = 0.2, 0.025, 0.01
SHORT_RECORD_DAYS = 500
# Wander is whatever moves a real plant for months and has no name here. It sets the interval.
WANDER_DAYS = 120.0
WANDER_SDS = (0.0, 0.002, 0.0045, 0.01, 0.022, 0.05)
RATE = 1  # the ageing rate's place among the coefficients


@dataclass(frozen=True)
class Model:
    """A model and, once asked for, its solution. Vary it with `dataclasses.replace`."""

    level: Floats  # NaN on days that are left out
    noise: Noise
    against_clear_sky: bool
    wander_sd: float = 0.0
    steps: tuple[int, ...] = ()  # each one's first day
    dirt: Dirt | None = None
    rate_sd: float = FREE_RATE_SD
    rate_guess: float = 0.0  # where log(1 − rate · years) is linearised

    def until(self, stop: int) -> "Model":
        return replace(
            self,
            level=self.level[:stop],
            noise=replace(self.noise, white_variance=self.noise.white_variance[:stop]),
            steps=tuple(day for day in self.steps if day < stop),
            dirt=self.dirt and self.dirt.until(stop),
        )

    @cached_property
    def weights(self) -> Floats:
        return np.where(np.isfinite(self.level), 1 / self.noise.white_variance, 0.0)

    @cached_property
    def years(self) -> Floats:
        return np.arange(self.level.size) / DAYS_PER_YEAR

    @cached_property
    def _terms(self) -> dict[str, tuple[Floats, Floats]]:
        """Each term's columns and their priors."""
        days = self.level.size
        season_sd = np.repeat(SKY_SEASON_PRIOR_SD if self.against_clear_sky else SEASON_PRIOR_SD, 2)
        rate_sd = self.rate_sd if days > SHORT_RECORD_DAYS else SHORT_RECORD_RATE_SD
        slope = -self.years / remaining(self.rate_guess, self.years)
        terms = {
            "start": (np.ones((days, 1)), np.array([10.0])),
            "ageing": (slope[:, None], np.array([rate_sd])),
            "season": (harmonics(days, season_sd.size // 2), season_sd),
            "steps": (step_columns(days, self.steps), np.full(len(self.steps), STEP_PRIOR_SD)),
        }
        if self.dirt:
            terms["dirt"] = (-self.dirt.build_up, BUILD_UP_PRIOR_SD)
        return terms

    @cached_property
    def _solutions(self) -> dict[float, Regression]:
        return {}

    @property
    def solution(self) -> Regression:
        if self.wander_sd not in self._solutions:
            self._solutions[self.wander_sd] = self._solve()
        return self._solutions[self.wander_sd]

    def _solve(self) -> Regression:
        days = self.level.size
        chains = [
            stationary(days, self.noise.spell_sd, self.noise.spell_days),
            *([self.dirt.chain] if self.dirt else []),
            *([stationary(days, self.wander_sd, WANDER_DAYS)] if self.wander_sd else []),
        ]
        left = remaining(self.rate_guess, self.years)
        curvature = np.log(left) + self.rate_guess * self.years / left
        columns, priors = zip(*self._terms.values(), strict=True)
        scales = np.array(SEASON_SCALES)
        choices = np.tile(np.hstack(priors), (scales.size, 1))
        choices[:, self._place("season")] *= scales[:, None]
        return Regression(
            self.level - curvature,
            self.weights,
            np.vstack([each.T for each in columns]).T,
            choices,
            chains,
        )

    def wandering(self, sd: float) -> "Model":
        """This model with another wander. The two share their solutions, so none is found twice."""
        other = replace(self, wander_sd=sd)
        vars(other).update(_solutions=self._solutions, _terms=self._terms)
        return other

    @property
    def evidence(self) -> float:
        return self.solution.log_evidence

    def _place(self, term: str) -> slice:
        names = list(self._terms)
        start = sum(self._terms[name][1].size for name in names[: names.index(term)])
        return slice(start, start + self._terms[term][1].size)

    def coefficients(self, term: str) -> Floats:
        return self.solution.coefficients[self._place(term)]

    def errors(self, term: str) -> Floats:
        return np.sqrt(np.diag(self.solution.covariance)[self._place(term)])

    def effect(self, *terms: str) -> Floats:
        """What these terms add to the level, day by day."""
        return np.sum([self._terms[term][0] @ self.coefficients(term) for term in terms], axis=0)

    def mean_z(self, term: str) -> float:
        """A term's mean effect over its standard error."""
        mean, place = self._terms[term][0].mean(axis=0), self._place(term)
        variance = mean @ self.solution.covariance[place, place] @ mean
        return float(mean @ self.coefficients(term) / np.sqrt(max(variance, 1e-18)))

    @property
    def rate(self) -> float:
        """The share of the first day's clean output that is lost each year."""
        return float(self.solution.coefficients[RATE])

    @property
    def ageing(self) -> Floats:
        return np.log(remaining(self.rate, self.years))

    @property
    def wander(self) -> Floats:
        return self.solution.states[:, -1] if self.wander_sd else np.zeros(self.level.size)

    @cached_property
    def dirt_loss(self) -> Floats:
        """The dirt on each day, as a loss of level. Noise can take it a little under 0."""
        if not self.dirt:
            return np.zeros(self.level.size)
        return -self.effect("dirt") - self.solution.states[:, 1]


def remaining(rate: float, years: Floats) -> Floats:
    """The share left after a linear loss; floored, so that a dying plant keeps a logarithm."""
    return (1 - rate * years).clip(0.1)


def step_columns(days: int, steps: tuple[int, ...]) -> Floats:
    return (np.arange(days)[:, None] >= np.array(steps, dtype=int)).astype(float)


def climb(model: Model, variants: list[Model], start: int, cost: float = 0.0) -> Model:
    """The best of an ordered row of variants, walking uphill from `model`, which is at `start`.

    Each move must gain more evidence than `cost`.
    """
    best = model
    for direction in (1, -1):
        at = start + direction
        while 0 <= at < len(variants) and variants[at].evidence > best.evidence + cost:
            best, at = variants[at], at + direction
        if best is not model:
            break
    return best


def with_best_wander(model: Model) -> Model:
    variants = [model.wandering(sd) for sd in WANDER_SDS]
    return climb(model, variants, WANDER_SDS.index(model.wander_sd))
