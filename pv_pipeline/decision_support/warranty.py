"""Whether ageing gives grounds for a claim under the modules' performance warranty."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import polars as pl

from pv_pipeline.decision_support.action import Action, Situation
from pv_pipeline.decision_support.faults import PLANNED
from pv_pipeline.manipulation.arrays import DAYS_PER_YEAR
from pv_pipeline.prognosis.plant_life import trend_pct, years_in_service
from pv_pipeline.state_detection.module_tests import last_repowering
from pv_pipeline.state_detection.symptoms import Row, only_row
from pv_pipeline.state_detection.wording import counted, interval, listed, sentences

# The usual terms, which stand in only once fast ageing has been diagnosed.
USUAL_YEARS, USUAL_END_PCT = 25.0, 80.0
# Of the way from Rd down to its interval's lower end: about one standard error, so that a plant
# on the warranted line is seldom sent to its supplier.
MARGIN = 0.5


def warranty_actions(situation: Situation) -> Iterator[Action]:
    plant, fit = situation.plant, only_row(situation.tables["degradation"])
    stated = plant.warranty_years is not None or plant.warranty_end_pct is not None
    years, end_pct = plant.warranty_years or USUAL_YEARS, plant.warranty_end_pct or USUAL_END_PCT
    terms = f"{end_pct:g} % after {years:g} years"
    if plant.warranty_years is None or plant.warranty_end_pct is None:
        terms += " (assumed: plants.csv lacks the terms)"
    if fit and fit["rd_pct_per_year"] is not None and (stated or situation.symptoms.fast_ageing):
        yield from _plant_claim(situation, fit, years, end_pct, terms)
    if stated:
        yield from _module_claim(situation, years, end_pct, terms)


def _plant_claim(
    situation: Situation, fit: Row, years: float, end_pct: float, terms: str
) -> Iterator[Action]:
    age_at_start = years_in_service(situation.plant, situation.tables, fit["period_start"])
    age = age_at_start + (fit["period_end"] - fit["period_start"]).days / DAYS_PER_YEAR
    rd, low, high = (fit[f"rd_{end}pct_per_year"] for end in ("", "low_", "high_"))
    if age >= years or low is None:
        return

    def power_pct(rate: float, at_age: float) -> float:
        return max(float(trend_pct(rate, age_at_start, np.array(at_age - age_at_start))), 0.0)

    if power_pct(rd - MARGIN * (rd - low), years) >= end_pct:
        return
    now_pct, line_pct = power_pct(rd, age), 100 - (100 - end_pct) * age / years
    reason = sentences(
        f"Examine a warranty claim. At {rd:.2f} %/yr{interval(low, high, 2)} the plant would end "
        f"its warranty at {power_pct(rd, years):.0f} % of initial power, against {terms}.",
        f"It is at {now_pct:.1f} % after {age:.1f} years, where a straight line to that "
        f"allows {line_pct:.1f} %.",
        "The interval does not yet prove it." * (power_pct(low, years) >= end_pct),
        "A claim needs flash tests of the modules.",
    )
    expiry = fit["period_end"] + timedelta((years - age) * DAYS_PER_YEAR)
    energy_kwh = situation.energy_of(100 * (line_pct - now_pct) / max(now_pct, 1))
    due = min(situation.as_of + PLANNED, expiry)
    yield Action("review_warranty", reason, due, None, energy_kwh, of_ageing=True)


def _module_claim(
    situation: Situation, years: float, end_pct: float, terms: str
) -> Iterator[Action]:
    """Tested modules that are under the warranted power, or surely will be before it expires."""
    rul = situation.tables["rul"].filter(
        "selected", pl.col("module_id").is_not_null(), threshold="end_of_life"
    )
    rul = rul.drop_nulls("health_pct")
    if rul.is_empty():
        return
    built = [
        day for day in (situation.plant.commissioned, last_repowering(situation.tables)) if day
    ]
    start: date = max(
        built, default=situation.tables["module_tests"]["date"].drop_nulls().sort()[0]
    )
    failing = [
        row
        for row in rul.sort("health_pct", "module_id").iter_rows(named=True)
        if _fails_within(row, years - (row["as_of"] - start).days / DAYS_PER_YEAR, end_pct)
    ]
    if failing:
        worst = failing[0]
        reason = (
            f"Examine a warranty claim for {counted(len(failing), 'tested module')} that will not "
            f"keep {terms}. Module {worst['module_id']} is at {worst['health_pct']:.1f} % of "
            f"initial power on {worst['as_of']}."
        )
        names = listed([row["module_id"] for row in failing])
        yield Action("review_warranty", reason, situation.as_of + PLANNED, names)


def _fails_within(row: Row, years_left: float, end_pct: float) -> bool:
    if years_left <= 0:
        return False
    late = row["rul_high_years"]
    surely_crosses = late is not None and late < years_left and row["threshold_pct"] <= end_pct
    return bool(row["health_pct"] < end_pct or surely_crosses)
