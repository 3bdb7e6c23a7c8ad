import numpy as np
import pytest
from scipy.stats import multivariate_normal

from pv_pipeline.manipulation.fit.gaussian import Chain, Regression, stationary
from pv_pipeline.manipulation.fit.interval import interval
from pv_pipeline.manipulation.fit.steps import Doubt

DAYS = 40


def covariance_of(chain):
    response = chain.response(np.eye(DAYS))
    return response * chain.variance @ response.T


def test_the_banded_solution_is_the_dense_one():
    rng = np.random.default_rng(0)
    values, design = rng.normal(size=DAYS), rng.normal(size=(DAYS, 3))
    weights = rng.uniform(1, 4, DAYS) * (rng.random(DAYS) > 0.2)
    seen, prior = weights > 0, np.array([[1.0, 2.0, 0.5]])
    chains = [stationary(DAYS, 0.7, 5), Chain(rng.uniform(0, 1, DAYS), rng.uniform(0.1, 1, DAYS))]

    def dense(chains, design, prior):
        noise = sum(map(covariance_of, chains))[seen][:, seen] + np.diag(1 / weights[seen])
        whitened = np.linalg.solve(noise, design[seen])
        covariance = np.linalg.inv(design[seen].T @ whitened + np.diag(prior**-2.0))
        marginal = noise + design[seen] * prior**2 @ design[seen].T
        evidence = multivariate_normal(cov=marginal).logpdf(values[seen])
        return covariance @ whitened.T @ values[seen], covariance, evidence

    both, one = (Regression(values, weights, design, prior, some) for some in (chains, chains[:1]))
    coefficients, covariance, evidence = dense(chains, design, prior[0])
    assert both.coefficients == pytest.approx(coefficients)
    assert both.covariance == pytest.approx(covariance)
    gain = evidence - dense(chains[:1], design, prior[0])[2]
    assert both.log_evidence - one.log_evidence == pytest.approx(gain)

    extra = rng.normal(size=(DAYS, 1))
    coefficients, covariance, _ = dense(chains, np.hstack([design, extra]), np.append(prior, 1e3))
    (size,), (error,) = both.try_columns(extra)
    assert (size, error**2) == pytest.approx((coefficients[-1], covariance[-1, -1]), rel=1e-4)


def test_a_doubt_widens_the_interval_on_its_own_side():
    plain, doubted = interval(1.0, 0.1, []), interval(1.0, 0.1, [Doubt(0.25, 2.0, 0.0)])
    assert (plain.low, plain.high) == pytest.approx((0.804, 1.196), abs=0.002)
    assert (doubted.low, doubted.estimate) == pytest.approx((0.817, 1.0), abs=0.002)
    assert doubted.high == pytest.approx(3.128, abs=0.002)  # the top tenth of a quarter
