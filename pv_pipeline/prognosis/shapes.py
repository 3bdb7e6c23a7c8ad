"""The courses that a module's loss of power is known to take, and how likely each is."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Family:
    """`curve(x, parameter, used)` is 0 at the first test (x = 0) and 1 at the last (x = 1).

    `used` is the share of a usual life's loss that the record shows. Bends are scaled by it, since
    a module early in its life has had little time to bend.
    """

    prior: float
    parameters: np.ndarray
    curve: Callable[[np.ndarray, np.ndarray, float], np.ndarray]


def _straight(x: np.ndarray, slope: np.ndarray, used: float) -> np.ndarray:
    return slope * x


def _power(x: np.ndarray, exponent: np.ndarray, used: float) -> np.ndarray:
    return x**exponent


def _exponential(x: np.ndarray, rate: np.ndarray, used: float) -> np.ndarray:
    # Capped where the module has long been dead, so that nothing overflows.
    return np.expm1(np.minimum(rate * used * x, 20)) / np.expm1(rate * used)


def _quadratic(x: np.ndarray, bend: np.ndarray, used: float) -> np.ndarray:
    share = bend * used / (1 + bend * used)
    return np.maximum.accumulate((1 - share) * x + share * x**2, axis=-1)


def _logarithmic(x: np.ndarray, rate: np.ndarray, used: float) -> np.ndarray:
    return np.log1p(rate * used * x) / np.log1p(rate * used)


def _knee(x: np.ndarray, knee: np.ndarray, used: float) -> np.ndarray:
    """The rate is multiplied from one time on."""
    when, factor = knee[..., 0], knee[..., 1]
    return (x + (factor - 1) * np.maximum(x - when, 0)) / (1 + (factor - 1) * (1 - when))


def _knees(*factors: float) -> np.ndarray:
    return np.array([(when, factor) for when in np.arange(0.1, 0.95, 0.08) for factor in factors])


FAMILIES = (
    Family(0.46, np.ones(1), _straight),
    Family(0.09, np.arange(0.3, 0.91, 0.025), _power),
    Family(0.09, np.concatenate([np.arange(1.15, 2.2, 0.05), np.arange(2.2, 4, 0.15)]), _power),
    Family(0.09, -np.geomspace(0.3, 4, 24), _exponential),
    Family(0.06, np.geomspace(0.3, 4, 24), _exponential),
    Family(0.02, -np.linspace(0.1, 0.45, 8), _quadratic),
    Family(0.09, np.geomspace(0.25, 16, 24), _quadratic),
    Family(0.03, np.geomspace(1, 30, 12), _logarithmic),
    Family(0.05, _knees(1.5, 2, 2.6, 3.4, 4.5, 7, 12), _knee),
    Family(0.02, _knees(0.1, 0.3, 0.5, 0.7), _knee),
)
PRIORS = np.concatenate([np.full(len(f.parameters), f.prior / len(f.parameters)) for f in FAMILIES])

# Light-induced loss settles with one of these time constants, or runs evenly for a year.
SETTLING_YEARS = np.array([0.05, 0.2, 0.4, 0.8])
# No early change at all, then each of the above.
EARLY_PRIORS = np.array([0.6, 0.08, 0.08, 0.08, 0.08, 0.08])


def courses(x: np.ndarray, used: float) -> np.ndarray:
    """Every course, one a row, at increasing times `x`."""
    return np.concatenate([f.curve(x, f.parameters[:, None], used) for f in FAMILIES])


def early_changes(age_years: np.ndarray) -> np.ndarray:
    """Every way of settling in, one a row, from 0 when new to 1 when settled."""
    settling = -np.expm1(-age_years / SETTLING_YEARS[:, None])
    return np.vstack([np.zeros_like(age_years), settling, np.minimum(age_years, 1)])
