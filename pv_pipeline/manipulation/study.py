"""From a plant's conditions to everything that is learned of it."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from pv_pipeline.manipulation.arrays import Floats, Mask, divide, log, quantile
from pv_pipeline.manipulation.cells import Cells, Grid, gather
from pv_pipeline.manipulation.conditions import Conditions
from pv_pipeline.manipulation.course import Course, Loss, follow
from pv_pipeline.manipulation.daily_index import (
    GOOD_LIGHT_WM2,
    clear_sky_index,
    log_efficiency,
    measured_index,
    rough_trend,
    sound_cells,
)
from pv_pipeline.manipulation.eras import Era, Witnesses, fit_eras, keep_diary
from pv_pipeline.manipulation.fit.series import DailyIndex, Diary
from pv_pipeline.manipulation.signature import Signature, features, learn_signature

# Under this loss a day is clean however the days cluster.
ALWAYS_CLEAN = 0.01
DIRTY_DAY_WEIGHT = 0.1
HELD_OUT_EVERY_WEEKS = 5
MIN_TEST_DAYS = 5


@dataclass(frozen=True)
class Study:
    conditions: Conditions
    grid: Grid
    index: DailyIndex
    diary: Diary
    eras: list[Era]
    course: Course
    losses: list[Loss]
    signature: Signature  # added to the course, it gives a cell's log efficiency
    signature_error: float | None
    stc_kw: float  # the output at 1000 W/m² and 25 °C in the first year; NaN if unknown


def study(conditions: Conditions, tickets: pl.DataFrame) -> Study:
    readings, measured = conditions.readings, conditions.source != "none"
    grid = Grid.of(readings)
    light = conditions.sensor_wm2 if measured else conditions.sky.clear_wm2
    cells = gather(conditions, grid, readings.power_kw, light)
    efficiency = log_efficiency(cells, conditions.temperature_factor(cells.module_c))
    diary = keep_diary(conditions.whole, tickets)
    trend = rough_trend(cells, efficiency, grid.days)
    if not measured:
        level = efficiency - trend[cells.day]
        index, signature = clear_sky_index(cells, level, grid.days, conditions.ac_limit_kw)
        index = index.with_trend(trend)
        eras = fit_eras(conditions.whole, tickets, index, diary, Witnesses())
        course, losses = follow(eras, index)
        if np.isnan(course.healthy).all():
            course.healthy[:] = quantile(efficiency[cells.light_wm2 > GOOD_LIGHT_WM2], 0.9)
        stc_kw = _stc_kw(cells, efficiency, 0.9)
        return Study(conditions, grid, index, diary, eras, course, losses, signature, None, stc_kw)
    witnesses = _witnesses(conditions, cells, grid.days)
    sound = sound_cells(cells, efficiency, grid.days, conditions.ac_limit_kw)
    cells, efficiency = cells[sound], efficiency[sound]
    table = features(cells, measured=True)
    index = measured_index(cells, efficiency - trend[cells.day], table, grid.days).with_trend(trend)
    eras = fit_eras(conditions.whole, tickets, index, diary, witnesses)
    course, losses = follow(eras, index)
    signature, error = _clean_signature(cells, efficiency, table, course)
    stc_kw = _stc_kw(cells, efficiency, 0.6)
    return Study(conditions, grid, index, diary, eras, course, losses, signature, error, stc_kw)


def _witnesses(conditions: Conditions, cells: Cells, days: int) -> Witnesses:
    sensor = cells.of_the_sensor()
    light, _ = clear_sky_index(sensor, log_efficiency(sensor, 1.0), days, None)
    if conditions.temperature.signal is None:
        return Witnesses((conditions.signal, light))
    factor = log(conditions.temperature_factor(cells.module_c))
    sunshine = cells.daily_mean(cells.light_wm2 / 1000, cells.exposure, days)
    level = cells.daily_mean(factor, cells.exposure, days)
    heat = DailyIndex(level, 1 / sunshine, sunshine[:, None], against_clear_sky=True)
    return Witnesses((conditions.signal, light), (conditions.temperature.signal, heat))


def _stc_kw(cells: Cells, efficiency: Floats, share: float) -> float:
    bright = np.isfinite(efficiency) & (cells.light_wm2 >= quantile(cells.light_wm2, 0.6))
    first_year = cells.day < cells.day[bright].min(initial=cells.day.max(initial=0)) + 365
    return float(np.exp(quantile(efficiency[bright & first_year], share)))


def clean_days(dirt: Floats) -> Mask:
    """The cleaner of the two clusters of days. In one dimension, two-means is solved exactly."""
    ordered = np.sort(dirt)
    if ordered[-1] <= ALWAYS_CLEAN or ordered.size < 2:
        return np.ones(dirt.size, bool)
    count = np.arange(1, ordered.size)
    separation = np.cumsum(ordered - ordered.mean())[:-1] ** 2 / (count * (ordered.size - count))
    return dirt <= max(ordered[separation.argmax()], ALWAYS_CLEAN)


def _clean_signature(
    cells: Cells, efficiency: Floats, table: Floats, course: Course
) -> tuple[Signature, float | None]:
    """The clean plant's surface, and its error on the energy of clean days that it has not seen.

    Dirty days, with their loss taken out, count for a little: some seasons are never clean.
    """
    days = course.dirt.size
    target = efficiency - course.fitted[cells.day]
    clean = clean_days(course.dirt)[cells.day]
    held_out = cells.day // 7 % HELD_OUT_EVERY_WEEKS == HELD_OUT_EVERY_WEEKS - 1
    weights = cells.exposure * np.where(clean, 1.0, DIRTY_DAY_WEIGHT) * ~held_out
    signature = learn_signature(table, target, weights)
    tested = np.where(held_out & clean & np.isfinite(target), cells.exposure, np.nan)
    made = cells.daily_sum(tested * np.exp(target), days)
    errors = divide(cells.daily_sum(tested * np.exp(signature(table)), days), made) - 1
    known = np.isfinite(errors)
    if known.sum() < MIN_TEST_DAYS:
        return signature, None
    return signature, float(np.sqrt(np.average(errors[known] ** 2, weights=made[known])))
