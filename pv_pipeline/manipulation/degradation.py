"""The tables of how fast a plant ages."""

from datetime import date
from typing import Any

import numpy as np

from pv_pipeline.manipulation.arrays import Z_95, Floats
from pv_pipeline.manipulation.conditions import TWO_YEARS_DAYS, span_days
from pv_pipeline.manipulation.drift import USUAL_RATE
from pv_pipeline.manipulation.eras import Era
from pv_pipeline.manipulation.fit.interval import Rate, interval, own_error, rate_and_error
from pv_pipeline.manipulation.study import Study
from pv_pipeline.manipulation.tables import DEGRADATION, DEGRADATION_HISTORY
from pv_pipeline.manipulation.trends import loess_rate, year_on_year
from pv_pipeline.schema import Tables
from pv_pipeline.settings import DegradationSettings

MIN_DAYS_USED = 60
# Ageing is told from season only by seeing the same weeks in different years.
MIN_REPEATED_WEEKS = 10
NOTABLE_DOUBT = 0.1


def degradation_tables(
    study: Study,
    ratio: Floats,
    trend: Floats,
    settings: DegradationSettings,
    rating: dict[str, Any],
) -> Tables:
    """`ratio` is the daily figure behind the Loess `trend` and the year-on-year rate."""
    era, readings = study.eras[-1], study.conditions.readings
    row = rating | {
        "period_start": readings.date_of(era.start),
        "period_end": readings.date_of(era.stop - 1),
        "irradiance_source": study.conditions.source,
        "days_used": int(np.count_nonzero(era.fit.model.weights)) if era.fit else 0,
    }
    if reason := _why_not(study, era.stop - era.start):
        row |= {"status": "insufficient_data", "reason": reason}
        return {DEGRADATION.name: DEGRADATION.from_rows([row])}
    history = _history(study)
    yoy, yoy_low, yoy_high = (100 * rate for rate in year_on_year(ratio[era.days]))
    rates = {
        "joint": history[-1]["rd_pct_per_year"],
        "loess": 100 * loess_rate(trend[era.days]),
        "yoy": yoy,
    }
    watched = rates[settings.watch]
    row |= {name: value for name, value in history[-1].items() if name != "as_of"} | {
        "status": "ok",
        "reason": " ".join(_caveats(study)) or None,
        "rd_loess_pct_per_year": rates["loess"],
        "rd_yoy_pct_per_year": yoy,
        "rd_yoy_low_pct_per_year": yoy_low,
        "rd_yoy_high_pct_per_year": yoy_high,
        "rd_watched_pct_per_year": watched,
        "above_threshold": bool(watched > settings.threshold_pct_per_year)
        if np.isfinite(watched)
        else None,
    }
    return {
        DEGRADATION.name: DEGRADATION.from_rows([_nan_as_null(row)]),
        DEGRADATION_HISTORY.name: DEGRADATION_HISTORY.from_rows(history),
    }


def _nan_as_null(row: dict[str, Any]) -> dict[str, Any]:
    return {name: None if isinstance(v, float) and np.isnan(v) else v for name, v in row.items()}


def _why_not(study: Study, days: int) -> str | None:
    """Why the last era's first `days` give no rate."""
    era, readings = study.eras[-1], study.conditions.readings
    if "ac_power_kw" not in readings.signals:
        return "There is no valid power reading."
    if days < TWO_YEARS_DAYS:
        since = f" since the repowering on {readings.date_of(era.start)}" if era.repowered else ""
        return f"Rd needs two years of data, and there are {days} days{since}."
    used = era.fit.model.weights[:days] > 0 if era.fit else np.zeros(days, bool)
    kind = "clear" if study.index.against_clear_sky else "usable"
    if used.sum() < MIN_DAYS_USED:
        return f"Rd needs {MIN_DAYS_USED} {kind} days with output, and there are {used.sum()}."
    year, day_of_year = np.divmod(np.flatnonzero(used), 365)
    week = np.unique(day_of_year // 7 * 1000 + year) // 1000
    if (np.bincount(week) > 1).sum() < MIN_REPEATED_WEEKS:
        return (
            f"Rd needs two years of data, and the {used.sum()} {kind} days, within "
            f"{span_days(used)}, hardly repeat any season."
        )
    return None


def _history(study: Study) -> list[dict[str, Any]]:
    """Earlier rates use the days up to then, with what is now known of cleanings and faults."""
    era, readings = study.eras[-1], study.conditions.readings
    assert era.fit
    model, drift = era.fit.model, [era.drift.doubt] if era.drift else []
    rate, error = rate_and_error(model)
    first, last = readings.date_of(era.start), readings.date_of(era.stop - 1)
    rows = []
    for as_of in (date(year, 12, 31) for year in range(first.year, last.year)):
        days = (as_of - first).days + 1
        if not _why_not(study, days):
            then = model.until(days)
            then_error = own_error(then) * max(error / own_error(model), 1)
            rows.append(_row(as_of, interval(then.rate, then_error, drift)))
    return [*rows, _row(last, interval(rate, error, drift + era.fit.doubts))]


def _row(as_of: date, rate: Rate) -> dict[str, Any]:
    return {
        "as_of": as_of,
        "rd_pct_per_year": 100 * rate.estimate,
        "rd_low_pct_per_year": 100 * rate.low,
        # Output that surely rises does so for some other reason, which hides the ageing.
        "rd_high_pct_per_year": 100 * (USUAL_RATE if rate.high < 0 else rate.high),
    }


def _caveats(study: Study) -> list[str]:
    era: Era = study.eras[-1]
    assert era.fit
    caveats = []
    if era.fit.model.rate < -Z_95 * own_error(era.fit.model):
        caveats.append(
            "Output is rising, which ageing cannot cause: suspect repairs, dirt or a sensor."
        )
    if era.repowered:
        caveats.append("Counted from the last repowering.")
    if study.conditions.source == "none":
        caveats.append(
            "From power alone, on clear days: a change in the air's clarity looks the same."
        )
    if era.drift and era.drift.is_certain:
        caveats.append(f"Corrected for a sensor drift of {100 * abs(era.drift.rate):.1f} %/yr.")
    elif era.drift and era.drift.probability > NOTABLE_DOUBT:
        caveats.append("The irradiance sensor may be drifting, which widens the interval.")
    if era.fit.maybe_dirt:
        caveats.append("A step up may have been a cleaning, and some of the decline dirt.")
    elif any(doubt.probability > NOTABLE_DOUBT for doubt in era.fit.doubts):
        caveats.append("There may be a step in output, which widens the interval.")
    return caveats
