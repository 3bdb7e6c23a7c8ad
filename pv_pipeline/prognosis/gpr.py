"""Gaussian process regression: a straight line plus a squared-exponential kernel plus noise.

The kernel's length and strength are those with the most evidence on a grid. One eigendecomposition
serves every strength, which makes this far cheaper than a general optimiser.
"""

import numpy as np

from pv_pipeline.prognosis.band import MIN_NOISE_PCT, Band, student_band

LENGTHS_SPANS = (0.4, 1.5)
# The kernel's variance over that of the noise.
STRENGTHS = np.logspace(-1, 5, 7)


def forecast_gpr(years: np.ndarray, power: np.ndarray, at: np.ndarray) -> Band:
    span = years[-1] - years[0]
    x, x_at = (years - years[0]) / span, (at - years[0]) / span
    fits = [_posteriors(x, power, x_at, length) for length in LENGTHS_SPANS]
    evidence, means, variances = (np.concatenate(part) for part in zip(*fits, strict=True))
    best = evidence.argmax()
    return student_band(means[best], variances[best], len(x) - 2)


def _posteriors(
    x: np.ndarray, power: np.ndarray, x_at: np.ndarray, length: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Log evidence, mean and variance for each strength, with a flat prior on the line."""
    spectrum, vectors = np.linalg.eigh(_kernel(x, x, length))
    line, line_at = vectors.T @ np.vander(x, 2), np.vander(x_at, 2)
    target, cross = vectors.T @ power, _kernel(x_at, x, length) @ vectors
    strength = STRENGTHS[:, None]
    inverse = 1 / (strength * np.maximum(spectrum, 0) + 1)
    weighted_line = inverse[:, :, None] * line
    line_covariance = np.linalg.inv(line.T @ weighted_line)
    coefficients = np.einsum("sij,sj->si", line_covariance, target @ weighted_line)
    residual = target - coefficients @ line.T
    freedom = len(x) - 2
    noise = np.maximum((inverse * residual**2).sum(axis=1) / freedom, MIN_NOISE_PCT**2)
    log_determinants = np.log(inverse).sum(axis=1) + np.linalg.slogdet(line_covariance)[1]
    evidence = (log_determinants - freedom * np.log(noise)) / 2
    mean = coefficients @ line_at.T + strength * ((inverse * residual) @ cross.T)
    unexplained = line_at - strength[:, :, None] * (cross @ weighted_line)
    variance = strength - strength**2 * (inverse @ (cross**2).T)
    variance += ((unexplained @ line_covariance) * unexplained).sum(axis=2)
    return evidence, mean, noise[:, None] * variance


def _kernel(a: np.ndarray, b: np.ndarray, length: float) -> np.ndarray:
    return np.exp(-0.5 * ((a[:, None] - b) / length) ** 2)
