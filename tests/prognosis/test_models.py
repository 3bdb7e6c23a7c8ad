import numpy as np
import pytest

from pv_pipeline.prognosis import gpr
from pv_pipeline.prognosis.arima import fit_arima, predict_arima
from pv_pipeline.prognosis.band import Band
from pv_pipeline.prognosis.outlook import MODELS
from pv_pipeline.prognosis.rvm import sparse_bayes
from pv_pipeline.prognosis.selection import Score, hold_out, select

YEARS = np.arange(40) * 50 / 365.25
NOISE = np.random.default_rng(3).normal(0, 0.35, len(YEARS))


@pytest.mark.parametrize("name", MODELS)
def test_every_model_carries_a_decline_beyond_the_data(name):
    band = MODELS[name](YEARS, 100 - 2.7 * YEARS + NOISE, np.array([6.0, 10.0]))
    assert band.centre[1] == pytest.approx(73, abs=1.5)
    assert band.low[1] < 73 < band.high[1]
    assert np.diff(band.high - band.low) > 0


def test_the_rvm_keeps_only_the_relevant_basis_functions():
    rng = np.random.default_rng(0)
    basis = rng.normal(size=(200, 30))
    fit = sparse_bayes(basis, 3 * basis[:, 4] - 2 * basis[:, 17] + rng.normal(0, 0.1, 200), 1.0)
    weights = dict(zip(fit.kept, fit.weights, strict=True))
    assert (weights.pop(4), weights.pop(17)) == pytest.approx((3, -2), abs=0.03)
    assert len(weights) <= 3
    assert max(map(abs, weights.values()), default=0) < 0.03


def test_the_gaussian_process_agrees_with_scikit_learn(monkeypatch):
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import RBF, DotProduct

    monkeypatch.setattr(gpr, "LENGTHS_SPANS", (0.4,))
    monkeypatch.setattr(gpr, "STRENGTHS", np.array([10.0]))
    power, at = 100 - YEARS - np.sin(YEARS) + NOISE, np.array([5.5, 7.0, 12.0])
    band = gpr.forecast_gpr(YEARS, power, at)
    kernel = 10 * RBF(0.4 * YEARS[-1]) + 1e7 * DotProduct()
    peer = GaussianProcessRegressor(kernel, alpha=1.0, optimizer=None).fit(YEARS[:, None], power)
    mean, deviation = peer.predict(at[:, None], return_std=True)
    np.testing.assert_allclose(band.centre, mean, atol=0.01)
    # The peer's noise is fixed at 1 and ours is estimated, so the bands differ by one factor.
    ratio = (band.high - band.centre) / deviation
    np.testing.assert_allclose(ratio, ratio[0], rtol=0.01)


@pytest.mark.parametrize(("differences", "trend"), [(1, "t"), (2, "n")])
def test_arima_finds_its_order_and_agrees_with_statsmodels(differences, trend):
    from scipy.signal import lfilter
    from statsmodels.tsa.arima.model import ARIMA

    series = lfilter([1, 0.4], [1, -0.5], np.random.default_rng(1).normal(size=400)) - 2 * (
        differences == 1
    )
    for _ in range(differences):
        series = series.cumsum()
    fit = fit_arima(series)
    assert fit.differences == differences
    model = ARIMA(series, order=(1, differences, 1), trend=trend)
    assert (fit.phi, fit.theta) == pytest.approx(model.fit().params[-3:-1], abs=0.06)
    drift = [fit.drift] if differences == 1 else []
    parameters = [*drift, fit.phi, fit.theta, fit.noise_variance]
    peer = model.filter(parameters).get_forecast(8)
    mean, variance = predict_arima(fit, series, 8)
    np.testing.assert_allclose(mean[1:], peer.predicted_mean, atol=1e-3)
    # Ours also counts the doubt about the drift.
    np.testing.assert_allclose(variance[1:], peer.var_pred_mean, rtol=0.03)


def test_mase_is_the_tails_error_over_the_mean_change_before_it():
    def last_value(years, power, at):
        return Band(*[np.full(len(at), power[-1])] * 3)

    score = hold_out(last_value, np.arange(12.0), 100 - 2 * np.arange(12.0))
    assert score == Score(mase=2.0, cost=4.0, points=3)


def test_a_rival_is_selected_only_for_a_clear_win_on_the_early_side():
    scores = {"blend": Score(4, 8, 10), "rvm": Score(1, 1, 10), "gpr": Score(3, 4, 10)}
    assert select("blend", scores, earlier={"rvm", "gpr"}) == "rvm"
    assert select("blend", scores, earlier={"gpr"}) == "blend"
    short = {name: Score(score.mase, score.cost, 2) for name, score in scores.items()}
    assert select("blend", short, earlier={"rvm"}) == "blend"
