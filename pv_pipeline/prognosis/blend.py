"""A Bayesian average over the known courses of ageing.

Each hypothesis is `initial - loss * course(t) - drop * early(t)`, which is linear in its three
unknowns, so its evidence and posterior are exact. Paths drawn from all of them make the band:
narrow where the record settles the shape, wide where it does not.
"""

from dataclasses import dataclass

import numpy as np

from pv_pipeline.prognosis.band import MIN_NOISE_PCT, Band, scatter
from pv_pipeline.prognosis.shapes import PRIORS, courses, early_changes

PATHS = 1000
USUAL_LIFE_LOSS_PCT = 20.0
MIN_LIFE_USED = 0.1
# Most modules lose 1 to 3 % in their first year; a few gain.
EARLY_DROP_PCT, EARLY_DROP_SD_PCT = 2.0, 1.2
LOSS_SD_PCT = 30.0
# No record shows what its future holds: the pace of each path is off by about this share...
PACE_SD = 0.03
# ...and this share of paths meets a wear-out that has not begun, within the record's length.
WEAR_OUT_SHARE, WEAR_OUT_PACE = 0.01, 2.5
# Replacing a year early costs less than a year late, so the forecast is a little under the median.
QUANTILES = (0.45, 0.025, 0.975)
# With more paths than this that do not fall at all, any end of life would be noise's doing.
MAX_RISING_SHARE = 0.1
MAX_CORRELATION = 0.8


@dataclass(frozen=True)
class Posterior:
    """Arrays over hypotheses; `terms` are the loss and the early drop."""

    weights: np.ndarray
    terms: np.ndarray
    covariance: np.ndarray  # of the terms, over the noise variance
    noise_variance: np.ndarray
    effective_count: float


@dataclass(frozen=True)
class Blend:
    """Paths drawn from the posterior."""

    first_year: float
    span_years: float
    used: float
    course: np.ndarray
    early: np.ndarray
    initial: np.ndarray
    loss: np.ndarray
    drop: np.ndarray
    pace: np.ndarray
    wear_out: np.ndarray  # when each path meets it, in spans; infinite for never

    def band(self, at: np.ndarray, *, relative: bool = False) -> Band:
        """`relative` counts the doubt about initial power, which a share of it inherits."""
        age = np.concatenate([[self.span_years], at - self.first_year])
        x = age / self.span_years
        paths = self.initial[:, None] - self.drop[:, None] * early_changes(age)[self.early]
        lost = self.loss[:, None] * courses(x, self.used)[self.course]
        paths -= lost[:, :1] + self.pace[:, None] * (lost - lost[:, :1])
        worn = np.isfinite(self.wear_out)
        extra = (WEAR_OUT_PACE - 1) * np.maximum(self.loss[worn, None], 0)
        paths[worn] -= extra * np.maximum(x - self.wear_out[worn, None], 0)
        if relative:
            paths *= (self.initial.mean() / self.initial)[:, None]
        ordered = np.sort(paths[:, 1:].T, axis=1)
        centre, low, high = (ordered[:, round(share * (PATHS - 1))] for share in QUANTILES)
        if np.mean(self.loss <= 0) > MAX_RISING_SHARE:
            centre = np.clip(centre[0], low, high)
        return Band(centre, low, high)


def forecast_blend(years: np.ndarray, power: np.ndarray, at: np.ndarray) -> Band:
    return fit_blend(years, power).band(at)


def fit_blend(years: np.ndarray, power: np.ndarray) -> Blend:
    age = years - years[0]
    x = age / age[-1]
    used = float(np.clip(-np.polyfit(x, power, 1)[0] / USUAL_LIFE_LOSS_PCT, MIN_LIFE_USED, 1))
    shapes, earlies = courses(x, used), early_changes(age)
    posterior = _posterior(shapes, earlies, power, scatter(years, power), 1.0)
    if (inflation := _inflation(posterior, shapes, earlies, power)) > 1:
        posterior = _posterior(shapes, earlies, power, scatter(years, power), inflation)

    rng = np.random.default_rng(0)
    drawn = np.searchsorted(posterior.weights.cumsum(), (np.arange(PATHS) + 0.5) / PATHS)
    course, early = np.divmod(drawn, len(earlies))
    freedom = max(posterior.effective_count - 1, 2)
    noise = np.sqrt(posterior.noise_variance[drawn] * freedom / rng.chisquare(freedom, PATHS))
    spread = np.linalg.cholesky(posterior.covariance[drawn]) @ rng.standard_normal((PATHS, 2, 1))
    loss, drop = (posterior.terms[drawn] + noise[:, None] * spread[..., 0]).T
    initial = power.mean() + loss * shapes.mean(axis=1)[course] + drop * earlies.mean(axis=1)[early]
    initial += noise * rng.standard_normal(PATHS) / np.sqrt(posterior.effective_count)
    pace = rng.lognormal(0, PACE_SD, PATHS)
    wear_out = np.where(rng.random(PATHS) < WEAR_OUT_SHARE, 1 + rng.random(PATHS), np.inf)
    return Blend(years[0], age[-1], used, course, early, initial, loss, drop, pace, wear_out)


def _posterior(
    shapes: np.ndarray, earlies: np.ndarray, power: np.ndarray, noise: float, inflation: float
) -> Posterior:
    """Conjugate regression for every pair of course and early change; a flat prior on the level.

    Each test counts as 1 / `inflation` of an independent one.
    """
    scale = 1 / np.sqrt(inflation)
    a = (shapes - shapes.mean(axis=1, keepdims=True)) * scale
    b = (earlies - earlies.mean(axis=1, keepdims=True)) * scale
    y = (power.mean() - power) * scale
    loss_precision, drop_precision = (noise / LOSS_SD_PCT) ** 2, (noise / EARLY_DROP_SD_PCT) ** 2
    aa = (a * a).sum(axis=1)[:, None] + loss_precision
    bb = (b * b).sum(axis=1) + drop_precision
    ab = a @ b.T
    ay, by = (a @ y)[:, None], b @ y + drop_precision * EARLY_DROP_PCT
    determinant = aa * bb - ab**2
    loss, drop = (bb * ay - ab * by) / determinant, (aa * by - ab * ay) / determinant
    squares = y @ y + drop_precision * EARLY_DROP_PCT**2 - loss * ay - drop * by
    count = len(power) / inflation
    # The scatter counts as one more test, which keeps a handful from fitting too well.
    variance = np.maximum((squares + noise**2) / count, MIN_NOISE_PCT**2)
    evidence = np.log(PRIORS)
    evidence -= (np.log(determinant) + count * np.log(variance)) / 2
    weights = np.exp(evidence - evidence.max()).ravel()
    covariance = np.stack(np.broadcast_arrays(bb, -ab, -ab, aa), axis=-1) / determinant[..., None]
    return Posterior(
        weights=weights / weights.sum(),
        terms=np.column_stack([loss.ravel(), drop.ravel()]),
        covariance=covariance.reshape(-1, 2, 2),
        noise_variance=variance.ravel(),
        effective_count=count,
    )


def _inflation(
    posterior: Posterior, shapes: np.ndarray, earlies: np.ndarray, power: np.ndarray
) -> float:
    """Tests to one independent test, where the best hypothesis leaves correlated residuals."""
    best = int(posterior.weights.argmax())
    course, early = divmod(best, len(earlies))
    residual = power + posterior.terms[best] @ np.stack([shapes[course], earlies[early]])
    residual -= residual.mean()
    count = len(power)
    correlation = residual[1:] @ residual[:-1] / (residual @ residual + MIN_NOISE_PCT**2)
    if correlation < 1 / np.sqrt(count):
        return 1.0
    # Fitting a curve takes about this much correlation out of its residuals.
    correlation = min(correlation + 3 / count, MAX_CORRELATION)
    return float(min((1 + correlation) / (1 - correlation), count / 4))
