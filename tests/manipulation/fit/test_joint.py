"""The fit on daily series whose noise is unlike the simulator's: heavy tails and long memory."""

import numpy as np
import pytest
from scipy.signal import lfilter

from pv_pipeline.manipulation.fit.interval import interval, rate_and_error
from pv_pipeline.manipulation.fit.joint import fit_jointly
from pv_pipeline.manipulation.fit.series import DailyIndex, Diary

DAYS, RATE = 1400, 0.008
DAY = np.arange(DAYS)


def series(seed, wander_sd=0.0):
    rng = np.random.default_rng(seed)
    wander = lfilter([wander_sd * np.sqrt(1 - 0.98**2)], [1, -0.98], rng.normal(size=2 * DAYS))
    season = 0.015 * np.cos(DAY / 58.13 + seed)
    noise = 0.004 * rng.standard_t(3, DAYS) + wander[DAYS:]
    return np.log(1 - RATE * DAY / 365.25) + season + noise


def fit(level, diary=None):
    index = DailyIndex(level, np.ones(DAYS), np.zeros((DAYS, 0)))
    return fit_jointly(index, diary or Diary.blank(DAYS))


def test_wander_widens_the_interval_and_is_not_taken_for_steps_or_dirt():
    fits = [fit(series(seed, 0.012)) for seed in range(20)]
    rates = [interval(*rate_and_error(each.model), each.doubts) for each in fits]
    assert sum(rate.low <= RATE <= rate.high for rate in rates) >= 18
    assert sum(bool(each.model.steps or each.model.dirt) for each in fits) <= 1
    calm = interval(*rate_and_error(fit(series(0)).model), [])
    assert np.median([rate.high - rate.low for rate in rates]) > 3 * (calm.high - calm.low)


def test_ragged_outages_do_not_become_steps_and_cleanings():
    level = series(1)
    for start, days, loss in [
        (400, 25, 0.7),
        (428, 3, 0.3),
        (436, 12, 0.1),
        (440, 3, 0.7),
        (1394, 6, 0.7),
    ]:
        level[start : start + days] -= loss
    model = fit(level).model
    assert model.dirt is None
    assert model.rate == pytest.approx(RATE, abs=0.0005)


def test_a_small_rise_is_a_step_only_where_work_was_logged():
    level = series(2, 0.001) + 0.018 * (DAY >= 700)
    unlogged = fit(level)
    assert unlogged.model.steps == ()
    widened = interval(*rate_and_error(unlogged.model), unlogged.doubts)
    assert widened.low < RATE < widened.high
    diary = Diary.blank(DAYS)
    diary.worked_on[700] = True
    logged = fit(level, diary).model
    assert logged.steps == pytest.approx((700,), abs=2)
    assert logged.rate == pytest.approx(RATE, abs=0.001)


@pytest.mark.parametrize("seed", range(4))
def test_one_lasting_rise_is_a_step_and_not_a_cleaning(seed):
    model = fit(series(seed, 0.002) + 0.07 * (DAY >= 650)).model
    assert (model.steps, model.dirt) == ((650,), None)


def test_a_step_is_told_from_the_dirt_around_it():
    dirt = 0.001 * (DAY % 110)
    model = fit(series(3) - dirt - 0.05 * (DAY >= 800)).model
    assert model.steps == pytest.approx((800,), abs=2)
    assert np.abs(model.dirt_loss - dirt).mean() < 0.004
    assert model.rate == pytest.approx(RATE, abs=0.002)
