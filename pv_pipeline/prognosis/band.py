"""A forecast with its 95 % band, and when it meets a threshold."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

# No instrument repeats better than this. It keeps the fit of a noiseless record well posed.
MIN_NOISE_PCT = 0.01


@dataclass(frozen=True)
class Band:
    """True power, without measuring noise, at each of the times asked for."""

    centre: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def widened(self, other: "Band") -> "Band":
        """This band with the other's uncertainty added, as an independent error."""
        below = np.hypot(self.centre - self.low, other.centre - other.low)
        above = np.hypot(self.high - self.centre, other.high - other.centre)
        return Band(self.centre, self.centre - below, self.centre + above)

    def spanning(self, other: "Band") -> "Band":
        """This forecast, with a band that takes in the other's."""
        return Band(self.centre, np.minimum(self.low, other.low), np.maximum(self.high, other.high))


# (years of the measurements, their power in %, years to forecast at) -> the forecast.
Model = Callable[[np.ndarray, np.ndarray, np.ndarray], Band]


def student_band(mean: np.ndarray, variance: np.ndarray, degrees_of_freedom: float) -> Band:
    from scipy.special import stdtrit

    half = stdtrit(max(degrees_of_freedom, 1.0), 0.975) * np.sqrt(np.maximum(variance, 0))
    return Band(mean, mean - half, mean + half)


def first_crossing(ahead_years: np.ndarray, curve: np.ndarray, level: float) -> float | None:
    """Years until the curve is first at or under the level; None if it never is."""
    under = np.flatnonzero(curve <= level)
    if not len(under):
        return None
    if (i := under[0]) == 0:
        return 0.0
    share = (curve[i - 1] - level) / (curve[i - 1] - curve[i])
    return float(ahead_years[i - 1] + share * (ahead_years[i] - ahead_years[i - 1]))


def scatter(years: np.ndarray, power: np.ndarray) -> float:
    """Robust standard deviation of the noise, from each point's distance to its neighbours."""
    share = (years[1:-1] - years[:-2]) / (years[2:] - years[:-2])
    off = power[1:-1] - (1 - share) * power[:-2] - share * power[2:]
    off /= np.sqrt(1 + share**2 + (1 - share) ** 2)
    return max(1.4826 * float(np.median(np.abs(off))), MIN_NOISE_PCT)
