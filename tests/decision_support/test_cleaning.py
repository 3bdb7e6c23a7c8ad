from datetime import timedelta

import numpy as np
import pytest

from pv_pipeline.decision_support.cleaning import (
    MONTH_STARTS,
    Climate,
    best_schedules,
    break_even_months,
)
from pv_pipeline.decision_support.decide import decide
from pv_pipeline.decision_support.yields import MONTH_DAYS
from pv_pipeline.plant import Plant
from pv_pipeline.settings import Settings
from tests.state_detection.findings import DAY_KWH, DAYS, START, dry_summers, plant_tables

# A 20 kW roof in a Mediterranean year.
ROOF_MONTH_KWH = np.array([1200, 1500, 2000, 2300, 2594, 2800, 2950, 2750, 2250, 1750, 1250, 1050])
ROOF_DAY_KWH = np.repeat(ROOF_MONTH_KWH / MONTH_DAYS, MONTH_DAYS)


def plan(cost, **changes):
    plant = Plant("p", tariff_per_kwh=0.1, cleaning_cost=cost)
    return decide(plant, Settings(), plant_tables(**changes))["cleaning_plan"]


def test_the_papers_roof_breaks_even_in_five_months_from_january():
    assert ROOF_MONTH_KWH[:5].sum() == 9594
    months = [break_even_months(ROOF_DAY_KWH, 4, 0.443, 170, start) for start in (1, 5, 10)]
    assert months == pytest.approx([5.0, 3.45, 6.37], abs=0.01)


def test_the_papers_case_through_the_plan_counts_tariff_and_incentive():
    plant = Plant("p", tariff_per_kwh=0.143, incentive_per_kwh=0.3, cleaning_cost=170)
    rows = decide(plant, Settings(), plant_tables(loss=0.04))["cleaning_plan"]
    assert rows["start_month"].to_list() == list(range(1, 13))
    assert rows["break_even_months"][0] == pytest.approx(9594 / DAY_KWH / 31, abs=0.001)


def test_without_rain_the_best_interval_is_the_square_root_rule():
    washed = [
        {"kind": "cleaning", "start_date": day, "end_date": day, "ticketed": True}
        for day in (START + timedelta(n) for n in range(100, DAYS, 100))
    ]
    rate, cost = 0.001, 70.0
    rows = plan(cost, loss=rate * (np.arange(DAYS) % 100), events=washed)
    expected = np.sqrt(2 * cost / (rate * DAY_KWH * 0.1))
    assert rows["best_interval_days"].to_numpy() == pytest.approx(expected, rel=0.1)


def test_the_gain_is_that_of_living_through_the_schedule_day_by_day():
    season = np.cos(2 * np.pi * np.arange(365) / 365)
    climate = Climate(ROOF_DAY_KWH, np.full(365, 0.002), 0.02 * (1.1 + season))

    def lost_kwh(wash_days):
        loss = 0.0
        for _ in range(5):
            total = 0.0
            for day in range(365):
                loss = 0.0 if day in wash_days else loss + climate.deposit[day]
                total += loss * climate.energy_kwh[day]
                loss *= 1 - climate.washout[day]
        return total

    for cost in (10, 100):
        schedule = best_schedules(climate, 0.443, cost)[5]
        won = lost_kwh([]) - lost_kwh(set(schedule.wash_days))
        assert MONTH_STARTS[5] in schedule.wash_days
        assert won * 0.95 <= schedule.recovered_kwh <= won * 1.0001
        assert schedule.net_gain == pytest.approx(
            0.443 * schedule.recovered_kwh - cost * len(schedule.wash_days)
        )


def test_one_wash_in_the_dry_season_wins_what_was_planted():
    # On 1 August the loss is 9.3 %, with 61 dry days to go.
    rows = plan(170.0, loss=dry_summers())
    august = rows.row(7, named=True)
    assert august["washes_per_year"] == 1
    assert august["recovered_kwh_per_year"] == pytest.approx(0.093 * 61 * DAY_KWH, rel=0.15)


@pytest.mark.parametrize(("cost", "loss"), [(400.0, dry_summers()), (10.0, 0.0)])
def test_the_best_interval_may_be_never(cost, loss):
    rows = plan(cost, loss=loss)
    assert rows["best_interval_days"].null_count() == 12
    assert set(rows["net_gain_per_year"]) == {0}
    assert rows["reason"].str.starts_with("Never").all()


def test_what_cannot_be_planned_is_null_with_the_reason():
    unpriced = plan(None, loss=dry_summers()).row(0, named=True)
    assert (unpriced["break_even_months"], unpriced["net_gain_per_year"]) == (None, None)
    assert "cleaning_cost" in unpriced["reason"]
    short = plan(50.0, days=100, loss=0.001 * np.arange(100)).row(0, named=True)
    assert short["break_even_months"] > 0
    assert short["net_gain_per_year"] is None
    assert "every season" in short["reason"]
