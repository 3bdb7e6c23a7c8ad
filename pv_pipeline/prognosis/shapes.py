"""The courses that a module's loss of power is known to take, and how likely each is."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

Curve = Callable[[np.ndarray, np.ndarray, float], np.ndarray]


@dataclass(frozen=True)
class Family:
    """`curve(x, parameter, used)` is 0 at the first test (x = 0) and 1 at the last (x = 1).

    `used` is the share of a usual life's loss that the record shows. Bends are scaled by it, since
    a module early in its life has had little time to bend.
    """

    priors: np.ndarray
    parameters: np.ndarray
    curve: Curve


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


def _cubic(x: np.ndarray, bend: np.ndarray, used: float) -> np.ndarray:
    share = bend * used**2 / (1 + bend * used**2)
    return (1 - share) * x + share * x**3


def _root(x: np.ndarray, share: np.ndarray, used: float) -> np.ndarray:
    return (1 - share) * x + share * np.sqrt(x)


def _logarithmic(x: np.ndarray, rate: np.ndarray, used: float) -> np.ndarray:
    return np.log1p(rate * used * x) / np.log1p(rate * used)


def _knee(x: np.ndarray, knee: np.ndarray, used: float) -> np.ndarray:
    """The rate is multiplied from one time on."""
    when, factor = knee[..., 0], knee[..., 1]
    return (x + (factor - 1) * np.maximum(x - when, 0)) / (1 + (factor - 1) * (1 - when))


def _around(
    prior: float, curve: Curve, typical: float, spread: float, values: np.ndarray
) -> Family:
    """A family whose parameter is log-normal about a typical value."""
    weights = np.exp(-0.5 * (np.log(values / typical) / spread) ** 2) + UNUSUAL_WEIGHT
    return Family(prior * weights / weights.sum(), values, curve)


def _knees(prior: float, *factors: float) -> Family:
    """A knee anywhere in the record; the sharper, the rarer."""
    knees = np.array([(when, factor) for when in np.arange(0.1, 0.95, 0.05) for factor in factors])
    weights = np.exp(-np.abs(np.log(knees[:, 1])))
    return Family(prior * weights / weights.sum(), knees, _knee)


# Any course in a family's range can win on evidence, however unusual.
UNUSUAL_WEIGHT = 0.02
FAMILIES = (
    Family(np.array([0.47]), np.ones(1), _straight),
    # Slowing: diffusion-limited decay, or a defect that runs its course.
    _around(0.08, _power, 0.6, 0.25, np.arange(0.3, 0.91, 0.025)),
    _around(0.09, _exponential, -0.8, 0.45, -np.geomspace(0.25, 6, 28)),
    _around(0.01, _quadratic, -0.25, 0.4, -np.linspace(0.1, 0.45, 8)),
    _around(0.015, _logarithmic, 3, 0.8, np.geomspace(1, 30, 12)),
    _around(0.04, _root, 0.5, 0.5, np.linspace(0.2, 0.9, 8)),
    _knees(0.005, 0.1, 0.3, 0.5, 0.7),
    # Speeding up: wear-out.
    _around(0.09, _power, 1.75, 0.2, np.geomspace(1.15, 4, 32)),
    _around(0.05, _exponential, 1.8, 0.6, np.geomspace(0.3, 8, 24)),
    _around(0.09, _quadratic, 2.2, 0.9, np.geomspace(0.3, 24, 24)),
    _around(0.04, _cubic, 1.2, 0.9, np.geomspace(0.25, 24, 16)),
    _knees(0.02, 1.5, 2, 2.6, 3.4, 4.5, 7, 12),
)

# Light-induced loss settles with one of these time constants, or runs evenly for a year.
SETTLING_YEARS = np.array([0.05, 0.2, 0.4, 0.8])
# It is the usual reason for an otherwise straight record to bend, and less needed by a curved one.
_EARLY_SHARE = np.concatenate(
    [np.full(len(f.priors), 0.45 if f.curve is _straight else 0.15) for f in FAMILIES]
)
# Thin film, and a bad batch of cells, can lose several times the usual.
LARGE_DROP_FACTOR, LARGE_DROP_SHARE = 4.0, 0.04
_USUAL, _LARGE = len(SETTLING_YEARS) + 1, len(SETTLING_YEARS) - 1
_WAYS = np.repeat([(1 - LARGE_DROP_SHARE) / _USUAL, LARGE_DROP_SHARE / _LARGE], [_USUAL, _LARGE])
# A row for each course, a column for each early change.
PRIORS = np.concatenate([f.priors for f in FAMILIES])[:, None] * np.column_stack(
    [1 - _EARLY_SHARE, np.outer(_EARLY_SHARE, _WAYS)]
)


def courses(x: np.ndarray, used: float) -> np.ndarray:
    """Every course, one a row, at increasing times `x`."""
    return np.concatenate([f.curve(x, f.parameters[:, None], used) for f in FAMILIES])


def early_changes(age_years: np.ndarray) -> np.ndarray:
    """Every way of settling in, one a row, from 0 when new to 1 for a usual drop."""
    settling = -np.expm1(-age_years / SETTLING_YEARS[:, None])
    even = np.minimum(age_years, 1)
    return np.vstack([np.zeros_like(even), settling, even, LARGE_DROP_FACTOR * settling[1:]])
