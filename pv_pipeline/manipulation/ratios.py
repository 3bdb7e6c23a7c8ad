"""The performance ratio and its temperature-corrected form, day by day."""

import numpy as np

from pv_pipeline.manipulation.arrays import (
    Floats,
    Ints,
    Mask,
    divide,
    robust_sd,
    running_quantile,
    totals,
)
from pv_pipeline.manipulation.conditions import STC_WM2
from pv_pipeline.manipulation.course import OUTAGE_DEPTH
from pv_pipeline.manipulation.daily_index import GOOD_LIGHT_WM2
from pv_pipeline.manipulation.expected import Expected
from pv_pipeline.manipulation.study import Study

DAYLIGHT_WM2 = 20.0  # IEC 61724-1's threshold
# An outage is a shortfall of this many standard deviations, within these bounds.
OUTAGE_SDS = 4.0
ROW_SHORTFALL = 0.15
DAY_SHORTFALLS = (0.07, 0.2)
USUAL_DAYS = 45
MIN_KEPT_SHARE = 0.2


def performance_ratios(study: Study, expected: Expected, dc_kw: float) -> tuple[Floats, Floats]:
    """PR and CPR. A row that is missing from one sum leaves both."""
    conditions = study.conditions
    readings, light = conditions.readings, conditions.measured_wm2
    threshold = np.where(readings.long, 0.0, DAYLIGHT_WM2)
    rows = np.flatnonzero((light > threshold) & np.isfinite(readings.power_kw))
    day, hours = readings.day[rows], readings.hours[rows]
    made = readings.power_kw[rows].clip(0) * hours
    rated = dc_kw * light[rows] / STC_WM2 * hours

    def daily(values: Floats) -> Floats:
        return totals(day, values, readings.days)

    faults = np.where(expected.fault_factor > np.exp(-OUTAGE_DEPTH), expected.fault_factor, 1.0)
    due = expected.clipped(np.nan_to_num(expected.soiling_ratio, nan=1.0) * faults)[rows] * hours
    bright = light[rows] * conditions.sky.peak[rows] > GOOD_LIGHT_WM2
    free = ~readings.clipped[rows] | readings.long[rows]
    kept = free & ~_down(day, made, due, bright, readings.days)
    corrected = rated * conditions.temperature_factor(conditions.temperature.module_c[rows])
    cpr = divide(daily(made * kept), daily(corrected * kept))
    # What is left of a day that was down from dawn to dusk is only its twilight.
    cpr[daily(rated * kept) <= MIN_KEPT_SHARE * daily(rated * free)] = np.nan
    return divide(daily(made), daily(rated)), cpr


def _down(day: Ints, made: Floats, due: Floats, bright: Mask, days: int) -> Mask:
    """Rows that fall far short of the model, and days that fall clearly short of their weeks."""
    share = divide(made, due)
    limit = min(1 - OUTAGE_SDS * robust_sd(share[bright][::3]), 1 - ROW_SHORTFALL)
    down = (made <= 0) | (bright & (share < limit))
    left = bright & ~down
    daily = divide(totals(day, made * left, days), totals(day, np.where(left, due, 0.0), days))
    daily /= running_quantile(daily, USUAL_DAYS).clip(1 - ROW_SHORTFALL)
    short = daily < 1 - np.clip(OUTAGE_SDS * robust_sd(daily), *DAY_SHORTFALLS)
    mostly_down = totals(day, left, days) < MIN_KEPT_SHARE * totals(day, bright, days)
    return down | (short | mostly_down)[day]
