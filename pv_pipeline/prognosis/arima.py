"""ARIMA(1,1,1) with drift or ARIMA(1,2,1), whichever has the higher exact likelihood.

The innovations algorithm runs over a whole grid of coefficients at once: a millisecond, where a
general optimiser would take the whole of a plant's budget.
"""

from dataclasses import dataclass

import numpy as np

from pv_pipeline.prognosis.band import MIN_NOISE_PCT, Band, student_band

_PHI, _THETA = (
    grid.ravel()
    for grid in np.meshgrid(np.linspace(-0.8, 0.8, 17), [-0.99, -0.95, *np.linspace(-0.9, 0.6, 16)])
)
# Tests a day apart would otherwise be carried to the horizon a day at a time.
MAX_STEPS = 2000


@dataclass(frozen=True)
class Arima:
    differences: int
    phi: float
    theta: float
    drift: float  # of the first difference; 0 with two differences
    noise_variance: float
    drift_variance: float
    log_likelihood: float
    next_value: float  # the differenced series' next value, less the drift
    next_per_drift: float  # how that prediction moves with the drift
    state_variance: float  # what is unknown of it, over the noise variance


def forecast_arima(years: np.ndarray, power: np.ndarray, at: np.ndarray) -> Band:
    """Uneven tests are first interpolated onto as many even steps."""
    even, step = np.linspace(years[0], years[-1], len(years), retstep=True)
    series = np.interp(even, years, power)
    fit = fit_arima(series)
    ahead = (at - years[-1]) / step
    steps = int(min(np.ceil(ahead.max()) + 1, MAX_STEPS))
    mean, variance = predict_arima(fit, series, steps)
    # Far out, the mean and its standard deviation go on as straight lines.
    mean_at, deviation_at = (_continued(ahead, curve) for curve in (mean, np.sqrt(variance)))
    return student_band(mean_at, deviation_at**2, len(series) - 2)


def fit_arima(series: np.ndarray) -> Arima:
    """Both orders are scored on the same terms: the series after its first two values."""
    first = np.diff(series)
    errors, variances, predictions = _innovations(np.stack([first, np.ones_like(first)]))
    weighted_ones = errors[:, 1] / variances[:-1]
    information = (weighted_ones * errors[:, 1]).sum(axis=0)
    drift = (weighted_ones * errors[:, 0]).sum(axis=0) / information
    residuals = errors[:, 0] - drift * errors[:, 1]
    once = _best(
        1, residuals, variances, predictions[0] - drift * predictions[1], drift, information,
        -predictions[1],
    )  # fmt: skip
    errors, variances, predictions = _innovations(np.diff(first)[None])
    nothing = np.zeros_like(_PHI)
    twice = _best(2, errors[:, 0], variances, predictions[0], nothing, nothing + 1, nothing)
    return max(once, twice, key=lambda fit: fit.log_likelihood)


def predict_arima(fit: Arima, series: np.ndarray, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """Mean and variance from 0 to `steps` steps ahead."""
    decay = fit.phi ** np.arange(steps)
    impulse = np.concatenate([[1.0], (fit.phi + fit.theta) * decay[:-1]])
    parts = np.stack(
        [fit.drift + fit.next_value * decay, 1 + fit.next_per_drift * decay, decay, impulse]
    )
    if fit.differences == 2:
        parts = parts.cumsum(axis=1)
        parts[0] += series[-1] - series[-2]
    change, per_drift, per_state, impulse = parts.cumsum(axis=1)
    variance = fit.noise_variance * (np.cumsum(impulse**2) + fit.state_variance * per_state**2)
    variance += fit.drift_variance * per_drift**2
    mean = series[-1] + change
    # At no distance the forecast is the smooth level, not the last test with its noise.
    now = 2 * mean[0] - mean[1] if steps > 1 else mean[0]
    return np.concatenate([[now], mean]), np.concatenate([variance[:1], variance])


def _innovations(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One-step errors of ARMA(1,1), their relative variances, and the next prediction."""
    count = columns.shape[1]
    errors = np.empty((count, len(columns), len(_PHI)))
    variances = np.empty((count + 1, len(_PHI)))
    variances[0] = (1 + 2 * _THETA * _PHI + _THETA**2) / (1 - _PHI**2)
    prediction = np.zeros(errors.shape[1:])
    carried, settled = columns.T[:, :, None] * _PHI, 1 + _THETA**2
    for i, values in enumerate(columns.T[:, :, None]):
        errors[i] = values - prediction
        gain = _THETA / variances[i]
        prediction = carried[i] + gain * errors[i]
        variances[i + 1] = settled - _THETA * gain
    return errors, variances, prediction


def _best(
    differences: int,
    residuals: np.ndarray,
    variances: np.ndarray,
    next_value: np.ndarray,
    drift: np.ndarray,
    information: np.ndarray,
    next_per_drift: np.ndarray,
) -> Arima:
    freedom = len(residuals) - (differences == 1)
    noise = np.maximum((residuals**2 / variances[:-1]).sum(axis=0) / freedom, MIN_NOISE_PCT**2)
    log_determinant = np.log(variances[:-1]).sum(axis=0) + np.log(information)
    likelihood = -(freedom * np.log(noise) + log_determinant) / 2
    i = int(likelihood.argmax())
    return Arima(
        differences=differences,
        phi=_PHI[i],
        theta=_THETA[i],
        drift=drift[i],
        noise_variance=noise[i],
        drift_variance=noise[i] / information[i] if differences == 1 else 0.0,
        log_likelihood=likelihood[i],
        next_value=next_value[i],
        next_per_drift=next_per_drift[i],
        state_variance=variances[-1, i] - 1,
    )


def _continued(ahead: np.ndarray, curve: np.ndarray) -> np.ndarray:
    beyond = np.maximum(ahead - (len(curve) - 1), 0)
    return np.interp(ahead, np.arange(len(curve)), curve) + beyond * (curve[-1] - curve[-2])
