"""A plant's remaining life, from its ageing trend."""

from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from pv_pipeline.manipulation.arrays import DAYS_PER_YEAR
from pv_pipeline.plant import Plant
from pv_pipeline.prognosis.band import Band
from pv_pipeline.prognosis.outlook import MIN_POINTS, MODELS, Outlook, life_years
from pv_pipeline.prognosis.selection import hold_out, select
from pv_pipeline.prognosis.series import MAX_POINTS, binned
from pv_pipeline.schema import Tables
from pv_pipeline.settings import PrognosisSettings
from pv_pipeline.state_detection.module_tests import last_repowering

DEFAULT_MODEL = "trend"
# In a shorter record, a bend cannot be told from one odd year.
MIN_YEARS_TO_BEND = 4.0


def years_in_service(plant: Plant, tables: Tables, period_start: date) -> float:
    """The modules' age when the analysis starts: from commissioning, or a later repowering."""
    repowered = last_repowering(tables)
    built = [day for day in (plant.commissioned, repowered) if day and day <= period_start]
    return (period_start - max(built)).days / DAYS_PER_YEAR if built else 0.0


def trend_pct(rd_pct_per_year: float, age_years: float, years: np.ndarray) -> np.ndarray:
    """Power in % of initial, `years` after the period's start.

    Rd is a share of the output at that start, and the years before it lost as much.
    """
    return (100 - rd_pct_per_year * years) / (1 + max(rd_pct_per_year, 0) / 100 * age_years)


def plant_outlook(
    plant: Plant, tables: Tables, settings: PrognosisSettings, ahead: np.ndarray
) -> Outlook | None:
    """None for a plant with no telemetry."""
    if tables["degradation"].is_empty() or tables["degradation"]["period_end"][0] is None:
        return None
    fit = tables["degradation"].row(0, named=True)
    thresholds = {"warning": settings.warning_pct, "end_of_life": settings.end_of_life_pct}
    outlook = Outlook(None, fit["period_end"], thresholds, DEFAULT_MODEL)
    if (rd := fit["rd_pct_per_year"]) is None:
        return replace(outlook, no_fit=f"There is no ageing rate. {fit['reason'] or ''}".strip())

    age = years_in_service(plant, tables, fit["period_start"])
    span = (fit["period_end"] - fit["period_start"]).days / DAYS_PER_YEAR
    rates = (rd, fit["rd_high_pct_per_year"], fit["rd_low_pct_per_year"])
    trend = Band(*(trend_pct(rd if r is None else r, age, span + ahead) for r in rates))
    years, power = _monthly(tables["performance_daily"], fit, span)
    if len(years):
        power *= trend_pct(rd, age, span + years).mean() / power.mean()
    outlook = replace(
        outlook,
        measured_years=years,
        measured_pct=power,
        bands={DEFAULT_MODEL: trend},
        no_fit=f"Too few points: {len(years)} months, where this model needs {MIN_POINTS}.",
        notes=_age_notes(plant, fit["period_start"], age, rd),
    )
    return outlook if len(years) < MIN_POINTS else _with_rivals(outlook, span, ahead)


def _with_rivals(outlook: Outlook, span_years: float, ahead: np.ndarray) -> Outlook:
    """Add the other models. One takes over only where the plant is clearly speeding up."""
    years, power = outlook.measured_years, outlook.measured_pct
    trend = outlook.bands[DEFAULT_MODEL]
    # The series is already corrected, and so does not show the doubt in those corrections.
    bands = {name: model(years, power, ahead).widened(trend) for name, model in MODELS.items()}
    models = MODELS | {DEFAULT_MODEL: _straight_line}
    scores = {name: hold_out(model, years, power) for name, model in models.items()}
    level = outlook.thresholds_pct["end_of_life"]
    earliest = life_years(ahead, trend.low, level)
    earlier = {name for name, b in bands.items() if life_years(ahead, b.high, level) < earliest}
    # The blend is the only rival whose band allows for a mistaken shape.
    rivals = earlier & {"blend"} if span_years >= MIN_YEARS_TO_BEND else set()
    selected = select(DEFAULT_MODEL, scores, rivals)
    notes = outlook.notes
    if selected != DEFAULT_MODEL:
        notes += ("Ageing is speeding up, so the end comes sooner than Rd alone would say.",)
    bands[DEFAULT_MODEL] = trend
    # A few odd months can bend a rival far, and it must not claim to rule out the selected one.
    bands |= {name: bands[name].spanning(bands[selected]) for name in MODELS}
    return replace(outlook, bands=bands, scores=scores, selected=selected, notes=notes)


def _straight_line(years: np.ndarray, power: np.ndarray, at: np.ndarray) -> Band:
    """The trend's stand-in on the held-out tail, which Rd itself has seen."""
    line = np.polyval(np.polyfit(years, power, 1), at)
    return Band(line, line, line)


def _monthly(
    daily: pl.DataFrame, fit: dict[str, Any], span_years: float
) -> tuple[np.ndarray, np.ndarray]:
    days = daily.select("date", "cpr_ageing").drop_nulls().sort("date")
    years = (days["date"].to_numpy() - np.datetime64(fit["period_end"])).astype(float)
    years, ratio = years / DAYS_PER_YEAR, days["cpr_ageing"].to_numpy()
    inside = (years >= -span_years) & (years <= 0) & (ratio > 0)
    if not inside.any():
        return np.empty(0), np.empty(0)
    return binned(years[inside], ratio[inside], max(1 / 12, span_years / MAX_POINTS))


def _age_notes(plant: Plant, period_start: date, age_years: float, rd: float) -> tuple[str, ...]:
    if age_years >= 0.5 and rd > 0:
        return (f"The {age_years:.1f} years before {period_start} are taken to have aged alike.",)
    if plant.commissioned is None:
        return (f"With no commissioned date, the plant is taken as new on {period_start}.",)
    return ()
