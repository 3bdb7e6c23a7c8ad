"""A plant's performance, ageing and soiling, from its cleaned telemetry."""

import numpy as np
import polars as pl

from pv_pipeline.manipulation.arrays import Floats, group_sum
from pv_pipeline.manipulation.conditions import STC_WM2, establish
from pv_pipeline.manipulation.degradation import degradation_tables
from pv_pipeline.manipulation.expected import (
    USUAL_SYSTEM_EFFICIENCY,
    Expected,
    expect,
    interval_frame,
)
from pv_pipeline.manipulation.findings import findings
from pv_pipeline.manipulation.ratios import performance_ratios
from pv_pipeline.manipulation.readings import read
from pv_pipeline.manipulation.result import INTERVAL_SCHEMA, Performance
from pv_pipeline.manipulation.soiling import (
    Soiling,
    borrowed_soiling,
    own_soiling,
    reference_row,
    soiling_tables,
)
from pv_pipeline.manipulation.study import Study, study
from pv_pipeline.manipulation.tables import DEGRADATION, EVENTS, PERFORMANCE_DAILY, SOILING
from pv_pipeline.manipulation.trends import loess_trend
from pv_pipeline.plant import Plant
from pv_pipeline.schema import Tables
from pv_pipeline.settings import Settings
from pv_pipeline.telemetry import CleanTelemetry

# A day's expected energy is given when the sensors saw at least this share of it.
MIN_MEASURED_SHARE = 0.9
# A rating further above the highest output rests on dim light, or on a sky that was guessed wrong.
MAX_RATING_OVER_PEAK = 2.5
NOON_OVER_DAILY_MEAN = 4.0


def analyse_performance(
    telemetry: CleanTelemetry,
    plant: Plant,
    settings: Settings,
    tickets: pl.DataFrame,
    reference: Tables | None,
) -> Performance:
    """`reference` holds the tables of the plant's `soiling_reference`, if it has one."""
    if telemetry.frame.is_empty():
        return _without_telemetry(plant, reference)
    found = study(establish(read(telemetry.frame), plant), tickets)
    conditions, readings = found.conditions, found.conditions.readings
    dc_kw, rating_notes = _rating(found, plant)
    weights = _day_weights(found)
    soiling, soiling_notes = _soiling(found, weights, plant, reference)
    expected = expect(found, soiling.dirt, plant.dc_kw)
    pr, cpr = performance_ratios(found, expected, dc_kw or np.nan)
    # With no sensor there is no CPR, and the established methods get the clear days' index.
    ratio = np.exp(found.index.level) if conditions.source == "none" else cpr
    trend = np.full(readings.days, np.nan)
    for era in found.eras:
        trend[era.days] = loess_trend(ratio[era.days])
    rating = {"dc_kw": dc_kw, "dc_kw_estimated": plant.dc_kw is None if dc_kw else None}
    tables = {
        PERFORMANCE_DAILY.name: _daily(found, expected, soiling, pr, cpr, trend),
        EVENTS.name: EVENTS.from_rows(findings(found, expected) + soiling.events).sort(
            "start_date", maintain_order=True
        ),
        **degradation_tables(found, ratio, trend, settings.degradation, rating),
        **soiling_tables(soiling, readings, expected, weights, plant.price_per_kwh),
    }
    return Performance(
        tables={name: rows for name, rows in tables.items() if rows.height},
        intervals=interval_frame(found, expected, soiling.dirt),
        notes=(*conditions.notes, *rating_notes, *soiling_notes),
        ac_limit_kw=conditions.ac_limit_kw,
    )


def _without_telemetry(plant: Plant, reference: Tables | None) -> Performance:
    reason = {"status": "insufficient_data", "reason": "The telemetry has no rows."}
    borrowed = plant.soiling_reference and reference_row(plant.soiling_reference, reference or {})
    tables = {
        DEGRADATION.name: DEGRADATION.from_rows([reason]),
        SOILING.name: SOILING.from_rows([borrowed or reason]),
    }
    return Performance(tables, pl.DataFrame(schema=INTERVAL_SCHEMA))


def _rating(found: Study, plant: Plant) -> tuple[float | None, list[str]]:
    estimate = found.stc_kw / USUAL_SYSTEM_EFFICIENCY
    if not estimate > 0:
        return plant.dc_kw, []
    if estimate > MAX_RATING_OVER_PEAK * _peak_kw(found):
        unknown = "dc_kw is blank, and the output is too low for its light to give an estimate."
        return plant.dc_kw, [unknown] if plant.dc_kw is None else []
    if plant.dc_kw is None:
        return estimate, [f"dc_kw is blank: {_figure(estimate)} is estimated from the output."]
    if not 0.5 < estimate / plant.dc_kw < 1.5:
        return plant.dc_kw, [
            f"The output suggests a dc_kw near {_figure(estimate)}, not {_figure(plant.dc_kw)}: "
            "check it and the units. PR and CPR depend on it; Rd does not."
        ]
    return plant.dc_kw, []


def _peak_kw(found: Study) -> float:
    readings = found.conditions.readings
    peak_kw = float(np.nanmax(readings.power_kw))
    return peak_kw * (NOON_OVER_DAILY_MEAN if np.median(readings.hours) > 12 else 1.0)


def _figure(value: float) -> str:
    return np.format_float_positional(value, precision=3, fractional=False, trim="-")


def _day_weights(found: Study) -> Floats:
    """Each day's insolation; with no sensor, its energy stands in."""
    readings = found.conditions.readings
    if found.conditions.source == "none":
        return group_sum(readings.day, readings.energy_kwh, readings.days)
    return readings.daily_total(found.conditions.measured_wm2)


def _soiling(
    found: Study, weights: Floats, plant: Plant, reference: Tables | None
) -> tuple[Soiling, list[str]]:
    if not (name := plant.soiling_reference):
        return own_soiling(found, weights), []
    if borrowed := borrowed_soiling(found.conditions.readings, weights, name, reference or {}):
        return borrowed, [f"Soiling is that of {name}."]
    return own_soiling(found, weights), [
        f"{name} has no soiling for these days: the plant's own is used."
    ]


def _daily(
    found: Study, expected: Expected, soiling: Soiling, pr: Floats, cpr: Floats, trend: Floats
) -> pl.DataFrame:
    conditions, readings = found.conditions, found.conditions.readings
    whole, expected_kw = conditions.whole, expected.clipped()
    expected_kwh = readings.daily_total(np.where(expected.weather_measured, expected_kw, np.nan))
    seen = expected_kwh >= MIN_MEASURED_SHARE * readings.daily_total(expected_kw)
    insolation = readings.daily_total(conditions.measured_wm2) / STC_WM2
    aged = np.exp(found.course.aged)
    aged[: found.eras[-1].start] = np.nan
    energy_kwh = group_sum(whole.day, whole.energy_kwh, whole.days)
    columns: dict[str, np.ndarray] = {
        "date": readings.dates,
        "energy_kwh": energy_kwh,
        "insolation_kwh_m2": np.where(seen | np.isnan(expected_kwh), insolation, np.nan),
        "expected_kwh": np.where(seen, expected_kwh, np.nan),
        "pr": pr,
        "cpr": cpr,
        "cpr_loess": np.full(trend.size, np.nan) if conditions.source == "none" else trend,
        "soiling_ratio": np.exp(-soiling.dirt),
        "cpr_ageing": aged,
        "rain_mm": found.diary.rain_mm,
    }
    has_data = np.isfinite(energy_kwh) | np.isfinite(insolation)
    return pl.DataFrame(
        [pl.Series(name, values[has_data], nan_to_null=True) for name, values in columns.items()]
    )
