"""Intervals and tests for failures that arrive at a constant rate."""

import math
from collections.abc import Iterable, Sequence

from scipy import special

TAIL = 0.025  # of a two-sided 95 % interval
SPARES_COVER = 0.95
# A handbook's rate counts for as much as one failure seen on site: good to a factor of about 3.
HANDBOOK_WEIGHT = 1.0
UNINFORMED_WEIGHT = 0.5  # Jeffreys' prior, for a component with no rate


def mttf_interval_h(operating_h: float, failures: int) -> tuple[float, float | None]:
    """The exact Poisson (chi-square) interval. With no failure, a one-sided 95 % lower bound."""
    if failures == 0:
        return operating_h / -math.log(2 * TAIL), None
    most, fewest = special.gammaincinv(failures + 1, 1 - TAIL), special.gammaincinv(failures, TAIL)
    return operating_h / float(most), operating_h / float(fewest)


def mttr_interval_h(durations_h: Sequence[float]) -> tuple[float, float]:
    """A gamma interval for the mean: exact for exponential repairs, wider where they vary more."""
    count, mean = len(durations_h), math.fsum(durations_h) / len(durations_h)
    if mean == 0:
        return 0.0, 0.0
    spread = math.fsum((hours / mean - 1) ** 2 for hours in durations_h) / max(count - 1, 1)
    shape = count / max(spread, 1.0)
    high, low = (float(special.gammaincinv(shape, share)) for share in (1 - TAIL, TAIL))
    return mean * shape / high, mean * shape / low


def chance_of_at_least(failures: int, expected: float) -> float:
    return float(special.pdtrc(failures - 1, expected)) if failures else 1.0


def coming_year(
    predicted_per_year: float | None, failures: int, years_observed: float
) -> tuple[float, int]:
    """Failures to expect next year and the spares that cover them, from rate and record.

    The rate is a gamma prior that the record updates, so the count is negative binomial: the
    stock allows for the rate being uncertain as well as for bad luck.
    """
    if predicted_per_year:
        shape, years = HANDBOOK_WEIGHT, HANDBOOK_WEIGHT / predicted_per_year
    else:
        shape, years = UNINFORMED_WEIGHT, 0.0
    shape, years = shape + failures, years + years_observed
    spares = special.nbdtrik(SPARES_COVER, shape, years / (years + 1))
    return shape / years, math.ceil(spares)


def covered_h(spans_h: Iterable[tuple[float, float]]) -> float:
    """The length of the union of spans."""
    total, reached = 0.0, -math.inf
    for start, end in sorted(spans_h):
        total += max(end - max(start, reached), 0.0)
        reached = max(reached, end)
    return total
