from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.prognosis import cases, run, summarise
from pv_pipeline.plant import Plant
from pv_pipeline.prognosis.forecast import forecast
from pv_pipeline.prognosis.tables import RUL, RUL_FORECAST
from pv_pipeline.settings import PrognosisSettings, Settings
from pv_pipeline.simulation.modules import SimulatedModule, simulate_module_tests
from tests.state_detection.findings import (
    DAYS,
    END,
    START,
    flash_tests,
    plant_tables,
    tables_of,
    ticket,
)

PLANT = Plant("p")
SPAN = (END - START).days / 365.25
AGE = np.arange(44) * 50 / 365.25
NOISE = np.random.default_rng(7).normal(0, 0.35, len(AGE))
LIFE = ("rul_years", "rul_low_years", "rul_high_years")


def selected(tables, plant=PLANT, threshold="end_of_life", settings=None):
    rul = forecast(plant, settings or Settings(), tables)["rul"]
    (row,) = rul.filter("selected", threshold=threshold).to_dicts()
    return row


def of_module(pmax_w, threshold="end_of_life", **columns):
    return selected(tables_of(module_tests=flash_tests(pmax_w, **columns)), threshold=threshold)


def test_simulated_modules_meet_the_accuracy_targets():
    results = pl.concat(map(run, cases(count=10, seed=11)))
    scores = summarise(results, "model").rows_by_key("model", named=True, unique=True)
    assert scores["selected"]["within_20_pct"] >= 80 > scores["straight line"]["within_20_pct"]
    assert scores["selected"]["median_width_pct"] < 60
    for model in ("selected", "rvm", "gpr", "arima"):
        assert scores[model]["covered_pct"] >= 90
        assert scores[model]["mase"] > 0


def test_a_modules_own_thresholds_are_used():
    own = {"warning_w": 87.0, "end_of_life_w": 85.0}
    for threshold, level_w in (("warning", 87), ("end_of_life", 85)):
        row = of_module(100.7 - 1.5 * AGE + NOISE, threshold, **own)
        assert row["rul_years"] == pytest.approx((100.7 - level_w) / 1.5 - AGE[-1], rel=0.1)
        assert row["as_of"] == START + timedelta(50 * 43)


def test_outdoor_tests_give_the_life_at_standard_conditions():
    tests = simulate_module_tests(SimulatedModule(), start=START, years=8, seed=2, outdoors=True)
    assert selected(tables_of(module_tests=tests))["rul_years"] == pytest.approx(4.06, rel=0.12)


@pytest.mark.parametrize("place", [0, 20, 43])
def test_a_mistyped_test_changes_little_and_is_reported(place):
    power = 100 - 1.5 * AGE + NOISE
    power[place] *= 10
    row = of_module(power)
    assert row["rul_years"] == pytest.approx(20 / 1.5 - AGE[-1], rel=0.1)
    assert "wild: 1" in row["reason"]


def test_a_seasonal_swing_is_not_taken_for_a_bend():
    row = of_module(100 - 1.5 * AGE + 1.5 * np.cos(2 * np.pi * AGE) + NOISE)
    assert row["rul_years"] == pytest.approx(20 / 1.5 - AGE[-1], rel=0.1)


def test_a_sudden_loss_shortens_life_without_steepening_the_trend():
    row = of_module(100 - AGE - 6 * (AGE > 3) + NOISE)
    assert row["rul_years"] == pytest.approx(14 - AGE[-1], rel=0.2)
    assert "at once" in row["reason"]


@pytest.mark.parametrize(
    "power",
    [
        100 - 5 * AGE + NOISE,
        100 - AGE - 33 * (AGE > 0) + NOISE,
        np.append(100 - AGE[:-1], 0),
        np.array([100.0, 70.0]),
    ],
    ids=["worn out", "failed early", "dead at the last test", "two tests"],
)
def test_past_the_threshold_is_zero_by_every_model(power):
    rul = forecast(PLANT, Settings(), tables_of(module_tests=flash_tests(power)))["rul"]
    assert rul.select(LIFE).unique().rows() == [(0, 0, 0)]
    assert rul["reason"].str.contains("Already past").all()


@pytest.mark.parametrize(
    ("power", "reason"),
    [
        (100 + NOISE, "horizon of 60 years"),
        (100 + 0.3 * AGE + NOISE, "horizon of 60 years"),
        (np.array([100.0, 99.0, 98.0]), "Too few points: 3"),
        (np.array([1000.0, 99.0, 98.0]), "Too few points: 3"),
        (np.array([np.nan, -9999.0]), "No test"),
    ],
)
def test_no_forecast_is_null_with_the_reason(power, reason):
    row = of_module(power)
    assert row["rul_years"] is None
    assert reason in row["reason"]


def test_a_plants_life_and_interval_follow_from_rd():
    row = selected(plant_tables(rd=0.8, spread=0.2))
    assert [row[name] for name in LIFE] == pytest.approx([20 / r - SPAN for r in (0.8, 1.0, 0.6)])
    assert (row["model"], row["as_of"], row["module_id"]) == ("trend", END, None)
    near = Settings(prognosis=PrognosisSettings(horizon_years=10.0))
    assert selected(plant_tables(rd=0.8), settings=near)["rul_years"] is None


def test_age_counts_from_commissioning_or_a_later_repowering():
    # Losing 1 % of its first output a year, it has 90 % left after ten: Rd is 1 / 0.9.
    old, rd = Plant("p", commissioned=date(2010, 1, 1)), 1 / 0.9
    assert selected(plant_tables(rd), old)["rul_years"] == pytest.approx(10 - SPAN, abs=0.01)
    repowered = plant_tables(rd, tickets=[ticket(START, "repowering")])
    assert selected(repowered, old)["rul_years"] == pytest.approx(20 / rd - SPAN)
    assert selected(plant_tables(rd), Plant("p", commissioned=date(1995, 1, 1)))["rul_years"] == 0


def test_a_plant_that_is_not_ageing_has_no_end_but_an_early_bound():
    row = selected(plant_tables(rd=-0.1, spread=0.6))
    assert [row[name] for name in LIFE] == [None, pytest.approx(40 - SPAN), None]


def test_a_plant_that_is_speeding_up_ends_sooner_than_rd_says():
    years = np.arange(2 * DAYS) / 365.25
    row = selected(plant_tables(rd=1.2, days=2 * DAYS, ageing=1 - 0.0015 * years**2))
    assert row["model"] == "blend"
    assert row["rul_years"] == pytest.approx(np.sqrt(0.2 / 0.0015) - years[-1], rel=0.25)


def test_a_plant_without_telemetry_has_rows_for_its_modules_only():
    tables = tables_of(
        degradation=[{"status": "insufficient_data"}], module_tests=flash_tests(100 - AGE)
    )
    assert set(forecast(PLANT, Settings(), tables)["rul"]["module_id"]) == {"M1"}


def test_the_curve_meets_the_threshold_when_the_table_says():
    tables = tables_of(module_tests=flash_tests(100 - 1.5 * AGE + NOISE))
    curve, row = forecast(PLANT, Settings(), tables)["rul_forecast"], selected(tables)
    ahead = curve.drop_nulls("forecast_pct")
    years = (ahead["date"] - row["as_of"]).dt.total_days() / 365.25
    assert np.interp(row["rul_years"], years, ahead["forecast_pct"]) == pytest.approx(80, abs=0.05)
    assert curve["measured_pct"].count() == len(AGE)


@pytest.mark.filterwarnings("error")
@given(
    st.lists(
        st.tuples(
            st.integers(0, 9000) | st.integers(0, 30),
            st.floats(80, 100) | st.floats(0, 1e4) | st.sampled_from([None, 0.0, 100.0, -99.0]),
        ),
        min_size=1,
        max_size=40,
    )
)
def test_any_record_gives_ordered_lives_or_a_reason(tests):
    rows = [{"date": START + timedelta(day), "pmax_w": power} for day, power in tests]
    result = forecast(PLANT, Settings(), tables_of(module_tests=rows))
    for table in (RUL, RUL_FORECAST):
        assert not result.get(table.name, table.empty()).select(table.key).is_duplicated().any()
    assert result["rul"].filter("selected").height == 2
    for row in result["rul"].iter_rows(named=True):
        life, low, high = (np.inf if row[name] is None else row[name] for name in LIFE)
        assert 0 <= low <= life <= high
        assert row["reason"] or np.isfinite(life)


def test_a_single_test_has_no_span():
    assert "Too few points: 1 usable test, where" in of_module([300.0])["reason"]


@pytest.mark.parametrize(
    ("thresholds", "said"),
    [
        ({"end_of_life_w": 80.0}, "Check end_of_life_w"),
        ({"warning_w": 2550.0}, "Check warning_w"),
        ({"warning_w": 240.0, "end_of_life_w": 255.0}, "swapped"),
        ({"end_of_life_w": -240.0}, "zero or less"),
    ],
)
def test_an_implausible_threshold_is_named(thresholds, said):
    assert said in of_module([300.0, 299.0], **thresholds)["reason"]
