"""A relevance vector machine, on a basis that extrapolates.

Gaussian kernels alone fall back to the bias outside the data, so powers of time stand beside them.
Each basis function has its own prior precision, set to maximise the evidence; most go to infinity,
which prunes the function. The search is the fast, constructive one: from no function at all, make
whichever addition, re-estimate or deletion gains most.
"""

from dataclasses import dataclass

import numpy as np

from pv_pipeline.prognosis.band import MIN_NOISE_PCT, Band, scatter, student_band

POWERS_OF_TIME = (0.5, 1.0, 1.5, 2.0)
SETTLING_YEARS = 0.3
MAX_KERNELS = 20
KERNEL_WIDTH_SPANS = 0.12
MAX_STEPS = 40
# The log evidence that a function must add. Among many, a few fit the noise by chance.
ENTRY_PRICE = 1.0
SETTLED_GAIN = 0.01


@dataclass(frozen=True)
class SparseFit:
    kept: np.ndarray  # indices of the relevant basis functions
    weights: np.ndarray
    covariance: np.ndarray
    noise_variance: float


def forecast_rvm(years: np.ndarray, power: np.ndarray, at: np.ndarray) -> Band:
    age = years - years[0]
    # A kernel on the last tests would take a change of slope for a passing bump.
    inner = age[age < (1 - 2 * KERNEL_WIDTH_SPANS) * age[-1]]
    count = min(MAX_KERNELS, len(age) // 3, len(inner))
    centres = inner[np.linspace(0, len(inner) - 1, count).round().astype(int)]
    basis = _basis(age, centres, age[-1])
    # Centring gives the bias a flat prior.
    means = basis.mean(axis=0)
    fit = sparse_bayes(basis - means, power - power.mean(), scatter(years, power))
    ahead = (_basis(at - years[0], centres, age[-1]) - means)[:, fit.kept]
    variance = ((ahead @ fit.covariance) * ahead).sum(axis=1) + fit.noise_variance / len(age)
    return student_band(power.mean() + ahead @ fit.weights, variance, len(age) - 1 - len(fit.kept))


def sparse_bayes(basis: np.ndarray, target: np.ndarray, noise: float) -> SparseFit:
    """`noise` is a first guess at its standard deviation."""
    gram, moment = basis.T @ basis, basis.T @ target
    precision = np.full(len(moment), np.inf)
    variance = noise**2
    for _ in range(MAX_STEPS):
        kept = np.flatnonzero(np.isfinite(precision))
        covariance = np.linalg.inv(gram[kept][:, kept] / variance + np.diag(precision[kept]))
        fit = SparseFit(kept, covariance @ moment[kept] / variance, covariance, variance)
        best, gain = _best_precisions(gram, moment, precision, fit)
        change = int(gain.argmax())
        if gain[change] > SETTLED_GAIN:
            precision[change] = best[change]
            continue
        residual = target - basis[:, kept] @ fit.weights
        determined = len(kept) - precision[kept] @ covariance.diagonal()
        variance = residual @ residual / max(len(target) - 1 - determined, 1)
        variance = max(variance, MIN_NOISE_PCT**2)
        if abs(np.log(variance / fit.noise_variance)) < 0.05:
            break
    return fit


def _best_precisions(
    gram: np.ndarray, moment: np.ndarray, precision: np.ndarray, fit: SparseFit
) -> tuple[np.ndarray, np.ndarray]:
    """Each function's best precision with the others held, and the log evidence gained by it."""
    overlap = gram[:, fit.kept] / fit.noise_variance
    sparsity = gram.diagonal() / fit.noise_variance - ((overlap @ fit.covariance) * overlap).sum(1)
    quality = moment / fit.noise_variance - overlap @ fit.weights
    # For a function in the model, both are as they would be without it.
    sparsity[fit.kept] = 1 / fit.covariance.diagonal() - precision[fit.kept]
    quality[fit.kept] = fit.weights / fit.covariance.diagonal()
    sparsity = np.maximum(sparsity, 1e-9)
    ratio = np.maximum(quality**2 / sparsity, 1 + 1e-9)
    at_best = (ratio - 1 - np.log(ratio)) / 2 - ENTRY_PRICE
    now = (quality**2 / (precision + sparsity) - np.log1p(sparsity / precision)) / 2
    now[fit.kept] -= ENTRY_PRICE
    return np.where(at_best > 0, sparsity / (ratio - 1), np.inf), np.maximum(at_best, 0) - now


def _basis(age: np.ndarray, centres: np.ndarray, span: float) -> np.ndarray:
    kernels = np.exp(-0.5 * ((age[:, None] - centres) / (KERNEL_WIDTH_SPANS * span)) ** 2)
    powers = (age[:, None] / span) ** np.array(POWERS_OF_TIME)
    return np.column_stack([powers, np.exp(-age / SETTLING_YEARS), kernels])
