"""Bayesian regression on a daily series whose noise has memory.

The noise is white noise plus any number of hidden first-order chains. Their joint precision is a
narrow band, so an exact solution for years of days takes about a millisecond.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from pv_pipeline.manipulation.arrays import Floats

LATER_PRIOR_COST = 1.0


@dataclass(frozen=True)
class Chain:
    """x[d] = keep[d] · x[d − 1] + noise of variance[d]."""

    keep: Floats
    variance: Floats

    def response(self, inputs: Floats) -> Floats:
        """The chain's path without noise, when each column of inputs is added to it day by day."""
        band = np.ones((2, self.keep.size))
        band[1, :-1] = -self.keep[1:]
        return lapack.dtbtrs(band, inputs, uplo="L")[0]


def stationary(days: int, sd: float, memory_days: float) -> Chain:
    keep = np.exp(-1 / memory_days)
    variance = np.full(days, sd**2 * (1 - keep**2))
    variance[0] = sd**2
    return Chain(np.full(days, keep), variance)


class Regression:
    """The posterior of `values = design · coefficients + chains + white noise`.

    `weights` are the white noise's inverse variances, 0 on days without a value. Each coefficient
    has a Gaussian prior about 0. `prior_sds` has a row for each choice of priors, the likeliest
    first, and the evidence decides.
    """

    def __init__(
        self,
        values: Floats,
        weights: Floats,
        design: Floats,
        prior_sds: Floats,
        chains: Sequence[Chain],
    ) -> None:
        self._weights = weights
        self._chains = len(chains)
        self._factor = _factorise(weights, chains)
        self._unit_factor = self._factor / self._factor[0]
        self._columns = np.vstack([design.T, np.where(weights > 0, values, 0.0)]).T
        self._explained = self._explain(self._columns)
        gram = self._products(self._columns, self._explained)
        precisions = gram[:-1, :-1] + prior_sds[:, None, :] ** -2.0 * np.eye(design.shape[1])
        solutions = np.linalg.solve(precisions, gram[:-1, -1])
        misfits = (
            np.linalg.slogdet(precisions)[1]
            + 2 * np.log(prior_sds).sum(axis=1)
            - solutions @ gram[:-1, -1]
            + 2 * LATER_PRIOR_COST * np.arange(len(prior_sds))
        )
        best = misfits.argmin()
        self.coefficients: Floats = solutions[best]
        self.covariance: Floats = np.linalg.inv(precisions[best])
        # Comparable between fits that have the same values and weights.
        self.log_evidence = -0.5 * float(
            gram[-1, -1]
            + misfits[best]
            + 2 * np.log(self._factor[0]).sum()
            + sum(np.log(chain.variance).sum() for chain in chains)
        )

    @cached_property
    def states(self) -> Floats:
        """Each chain's most likely path, one a column."""
        explained = self._explained @ np.append(-self.coefficients, 1.0)
        paths = lapack.dtbtrs(self._factor, explained[:, None], uplo="L", trans="T")[0]
        return paths.reshape(-1, self._chains)

    @cached_property
    def residuals(self) -> Floats:
        """What is left as white noise; meaningless on days without a value."""
        return self._columns @ np.append(-self.coefficients, 1.0) - self.states.sum(axis=1)

    def try_columns(self, columns: Floats) -> tuple[Floats, Floats]:
        """Were each column added alone: its coefficient, and that one's standard error."""
        explained = self._explain(columns)
        cross = self._products(columns, explained)[:-1]
        leverage = self.covariance @ cross
        information = (
            self._weights @ columns**2 - (explained**2).sum(axis=0) - (cross * leverage).sum(axis=0)
        ).clip(1e-9)
        sizes = (self._weights * self.residuals) @ columns / information
        return sizes, information**-0.5

    def _explain(self, columns: Floats) -> Floats:
        """The part of each column that the chains can take up, whitened."""
        spread = np.empty((columns.shape[1], self._weights.size, self._chains))
        spread[:, :, 0] = columns.T * self._weights
        for chain in range(1, self._chains):
            spread[:, :, chain] = spread[:, :, 0]
        weighted = spread.reshape(columns.shape[1], -1).T
        # Dividing afterwards, all at once, is much faster than inside the recursion.
        solved = lapack.dtbtrs(self._unit_factor, weighted, uplo="L", diag="U", overwrite_b=True)[0]
        solved *= 1 / self._factor[0, :, None]
        return solved

    def _products(self, columns: Floats, explained: Floats) -> Floats:
        """Inner products with the design and the values, under the inverse noise covariance."""
        return (self._columns.T * self._weights) @ columns - self._explained.T @ explained


def _factorise(weights: Floats, chains: Sequence[Chain]) -> Floats:
    """The banded Cholesky factor of the chains' posterior precision, day by day."""
    count = len(chains)
    band = np.zeros((weights.size, count, count + 1))
    for index, chain in enumerate(chains):
        link = chain.keep[1:] / chain.variance[1:]
        band[:, index, : count - index] = weights[:, None]
        band[:, index, 0] += 1 / chain.variance
        band[:-1, index, 0] += chain.keep[1:] * link
        band[:-1, index, count] = -link
    factor, failed_at = lapack.dpbtrf(band.reshape(-1, count + 1).T, lower=1, overwrite_ab=1)
    if failed_at:
        raise np.linalg.LinAlgError("the noise model is not positive definite")
    return factor
