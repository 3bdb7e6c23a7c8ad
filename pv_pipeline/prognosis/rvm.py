"""The relevance vector machine of Tipping (2001), on a basis that extrapolates.

Gaussian kernels alone fall back to the bias outside the data, so powers of time stand beside them.
Each basis function has its own prior precision; those that the data do not need are pruned.
"""

from dataclasses import dataclass

import numpy as np

from pv_pipeline.prognosis.band import MIN_NOISE_PCT, Band, scatter, student_band

MAX_KERNELS = 12
KERNEL_WIDTH_SPANS = 0.12
MAX_ITERATIONS = 60
# A weight that the data determine less than this, from 0 to 1, is on its way to zero.
MIN_RELEVANCE = 0.02
SETTLED_CHANGE = 0.01


@dataclass(frozen=True)
class SparseFit:
    kept: np.ndarray  # indices of the basis functions that survived
    weights: np.ndarray
    covariance: np.ndarray


def forecast_rvm(years: np.ndarray, power: np.ndarray, at: np.ndarray) -> Band:
    span = years[-1] - years[0]
    x, x_at = (years - years[0]) / span, (at - years[0]) / span
    # A kernel on the last tests would take a change of slope for a passing bump.
    inner = x[x < 1 - 2 * KERNEL_WIDTH_SPANS]
    count = min(MAX_KERNELS, len(x) // 4, len(inner))
    centres = inner[np.linspace(0, len(inner) - 1, count).round().astype(int)]
    fit = sparse_bayes(_basis(x, centres), power, scatter(years, power))
    ahead = _basis(x_at, centres)[:, fit.kept]
    variance = ((ahead @ fit.covariance) * ahead).sum(axis=1)
    return student_band(ahead @ fit.weights, variance, len(x) - len(fit.kept))


def sparse_bayes(basis: np.ndarray, target: np.ndarray, noise: float) -> SparseFit:
    """Maximise the evidence by re-estimating each weight's precision, and the noise, in turn."""
    gram, moment = basis.T @ basis, basis.T @ target
    kept = np.arange(basis.shape[1])
    variance = noise**2
    precision = np.full(len(kept), 1 / max(float(np.mean(target**2)), variance))
    for _ in range(MAX_ITERATIONS):
        covariance = np.linalg.inv(gram[kept][:, kept] / variance + np.diag(precision))
        fit = SparseFit(kept, covariance @ moment[kept] / variance, covariance)
        relevance = 1 - precision * covariance.diagonal()
        residual = target - basis[:, kept] @ fit.weights
        freedom = max(len(target) - relevance.sum(), 1.0)
        variance = max(residual @ residual / freedom, MIN_NOISE_PCT**2)
        updated = relevance / np.maximum(fit.weights**2, 1e-12)
        relevant = relevance > MIN_RELEVANCE
        if not relevant.any() or np.abs(updated / precision - 1).max() < SETTLED_CHANGE:
            break
        kept, precision = kept[relevant], updated[relevant]
    return fit


def _basis(x: np.ndarray, centres: np.ndarray) -> np.ndarray:
    kernels = np.exp(-0.5 * ((x[:, None] - centres) / KERNEL_WIDTH_SPANS) ** 2)
    return np.column_stack([np.ones_like(x), x, np.sqrt(x), x**2, kernels])
