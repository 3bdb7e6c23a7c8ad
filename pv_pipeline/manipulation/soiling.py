"""The tables of what dirt costs a plant."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from pv_pipeline.manipulation.arrays import (
    DAYS_PER_YEAR,
    Z_95,
    Floats,
    group_mean,
    group_sum,
    median,
    runs,
)
from pv_pipeline.manipulation.conditions import TWO_YEARS_DAYS
from pv_pipeline.manipulation.eras import Era
from pv_pipeline.manipulation.expected import Expected
from pv_pipeline.manipulation.readings import Readings
from pv_pipeline.manipulation.study import Study, clean_days
from pv_pipeline.manipulation.tables import EVENTS, PERFORMANCE_DAILY, SOILING, SOILING_MONTHLY
from pv_pipeline.schema import Tables

MIN_DAYS = 30
# A smaller gain is not reported as a cleaning, unless it was logged.
MIN_CLEANING = 0.01
# With more noise than this, finding no dirt says nothing.
MAX_DETECTION_LIMIT = 0.03
MIN_ERROR = 0.001
# The part of the loss that rests on where the clean level is put.
RELATIVE_ERROR = 0.06
# The part of the detection limit that stays in the mean; double where the sky's season is in it.
NOISE_SHARE = 0.2
RISE_OR_CLEANING = (
    "Output rose at once amid a slow decline: that is a repair and ageing, or a cleaning and dirt."
)


@dataclass(frozen=True)
class Soiling:
    dirt: Floats  # each day's loss as a logarithm; NaN where it is unknown
    row: dict[str, Any]  # of the soiling table
    events: list[dict[str, Any]]


def own_soiling(study: Study, insolation: Floats) -> Soiling:
    """From the plant's own fit. `insolation` weighs the days, on any scale."""
    readings, days = study.conditions.readings, study.grid.days
    eras = [
        era for era in study.eras if era.fit and np.count_nonzero(era.fit.model.weights) >= MIN_DAYS
    ]
    if not study.index.shows_dirt:
        return _unknown(days, "Daily totals without irradiance cannot show soiling.")
    if not eras:
        kind = "clear" if study.index.against_clear_sky else "usable"
        return _unknown(days, f"Soiling needs {MIN_DAYS} {kind} days with output.")
    limit = max(_detection_limit(era) for era in eras)
    found = any(era.fit and era.fit.model.dirt for era in eras)
    if not found and limit > MAX_DETECTION_LIMIT:
        return _unknown(days, f"Output is too noisy to show a loss under {100 * limit:.0f} %.")
    if (unsure := max(_maybe_loss(era) for era in eras)) > MAX_DETECTION_LIMIT:
        return _unknown(days, f"{RISE_OR_CLEANING} Up to {100 * unsure:.0f} % may be lost to dirt.")
    dirt = np.full(days, np.nan)
    for era in eras:
        dirt[era.days] = study.course.dirt[era.days]
    cleanings = [cleaning for era in eras for cleaning in _cleanings(study, era)]
    loss, last, known = _mean_loss(dirt, insolation), eras[-1].stop - 1, np.isfinite(dirt)
    low, high = (
        _bounds(loss, limit, known.sum(), study.index.against_clear_sky) if found else (0, limit)
    )
    row = {
        "status": "ok",
        "reason": RISE_OR_CLEANING if unsure > limit else _caveat(study, found, limit),
        "soiling_loss_pct": 100 * loss,
        "soiling_low_pct": 100 * low,
        "soiling_high_pct": 100 * (high + unsure),
        "rate_pct_per_day": 100 * _rate(eras),
        "state": "clean" if clean_days(dirt[known])[-1] else "dirty",
        "current_loss_pct": -100 * np.expm1(-dirt[last]),
        "as_of": readings.date_of(last),
        "last_cleaned": _last_cleaned(study, eras[-1]),
        "natural_cleanings_per_year": _natural_cleanings(study, eras) * DAYS_PER_YEAR / known.sum()
        if found
        else None,
        "signature_error_pct": study.signature_error and 100 * study.signature_error,
    }
    return Soiling(dirt, row, cleanings)


def _bounds(loss: float, limit: float, days: int, against_clear_sky: bool) -> tuple[float, float]:
    """The 95 % interval of a mean loss. Its constants are calibrated on simulated plants."""
    noise = NOISE_SHARE * limit * (2 if against_clear_sky else 1)
    error = np.hypot(max(noise, MIN_ERROR), RELATIVE_ERROR * loss)
    # In a short record, season and dirt are harder to tell apart.
    error *= np.sqrt(max(TWO_YEARS_DAYS / max(days, DAYS_PER_YEAR / 2), 1))
    # Dirt that is washed off before it shows can only add to the loss.
    return max(loss - Z_95 * error, 0.0), loss + np.hypot(Z_95 * error, limit / 2)


def borrowed_soiling(
    readings: Readings, insolation: Floats, reference_id: str, reference: Tables
) -> Soiling | None:
    """The reference panel's soiling on this plant's days; None where it has none for them."""
    row = reference_row(reference_id, reference)
    daily = reference.get(PERFORMANCE_DAILY.name, PERFORMANCE_DAILY.empty())
    ratio = (
        pl.DataFrame({"date": readings.dates})
        .join(daily.select("date", "soiling_ratio"), on="date", how="left", maintain_order="left")[
            "soiling_ratio"
        ]
        .interpolate()
        .to_numpy()
    )
    if row is None or not (np.isfinite(ratio) & (insolation > 0)).any():
        return None
    dirt = -np.log(ratio)
    shift = 100 * _mean_loss(dirt, insolation) - row["soiling_loss_pct"]
    row |= {
        name: max(row[name] + shift, 0.0)
        for name in ("soiling_loss_pct", "soiling_low_pct", "soiling_high_pct")
    }
    cleanings = reference.get(EVENTS.name, EVENTS.empty()).filter(
        pl.col("kind") == "cleaning",
        pl.col("start_date").is_between(readings.first_date, readings.date_of(readings.days - 1)),
    )
    return Soiling(dirt, row, cleanings.select(EVENTS.schema.names()).to_dicts())


def reference_row(reference_id: str, reference: Tables) -> dict[str, Any] | None:
    """The reference panel's row of the soiling table, as another plant's."""
    rows = reference.get(SOILING.name, SOILING.empty()).filter(status="ok")
    if rows.is_empty():
        return None
    return rows.select(SOILING.schema.names()).row(0, named=True) | {
        "reference_plant_id": reference_id
    }


def soiling_tables(
    soiling: Soiling,
    readings: Readings,
    expected: Expected,
    insolation: Floats,
    price: float | None,
) -> Tables:
    tables = {SOILING.name: SOILING.from_rows([soiling.row])}
    if np.isnan(soiling.dirt).all():
        return tables
    lost_kwh = lost_energy(readings, expected, expected.soiling_ratio)
    known = np.flatnonzero(np.isfinite(soiling.dirt) & (insolation > 0))
    months, month = np.unique(readings.dates[known].astype("datetime64[M]"), return_inverse=True)
    loss = group_mean(month, -np.expm1(-soiling.dirt[known]), insolation[known], months.size)
    lost_kwh = group_sum(month, lost_kwh[known], months.size)
    columns = {
        "month": months.astype("datetime64[D]"),
        "soiling_loss_pct": 100 * loss,
        "lost_kwh": lost_kwh,
        "money": lost_kwh * (np.nan if price is None else price),
    }
    return tables | {SOILING_MONTHLY.name: pl.DataFrame(columns, nan_to_null=True)}


def lost_energy(readings: Readings, expected: Expected, factor: Floats) -> Floats:
    """Each day's kWh that a factor took from what was made. Clipping hides a loss."""
    made_kw = readings.energy_kwh / readings.hours
    without = np.minimum(made_kw / factor, np.maximum(expected.ac_limit_kw, made_kw))
    return readings.daily_total(without - made_kw)


def _unknown(days: int, reason: str) -> Soiling:
    return Soiling(np.full(days, np.nan), {"status": "insufficient_data", "reason": reason}, [])


def _mean_loss(dirt: Floats, insolation: Floats) -> float:
    known = np.isfinite(dirt) & (insolation > 0)
    return (
        float(np.average(-np.expm1(-dirt[known]), weights=insolation[known]))
        if known.any()
        else np.nan
    )


def _detection_limit(era: Era) -> float:
    """About the mean loss at which cleanings stop standing out from the noise."""
    assert era.fit
    model = era.fit.model
    used = model.weights > 0
    white = median(model.noise.white_variance[used]) / used.mean() / 2
    return float(np.sqrt(white + model.noise.spell_sd**2) + model.wander_sd)


def _maybe_loss(era: Era) -> float:
    """The mean loss, were the steps up cleanings: half of what builds up in the longest stretch."""
    assert era.fit
    edges = sorted((0, *era.fit.model.steps, era.stop - era.start))
    return float(era.fit.maybe_dirt * np.diff(edges).max() / DAYS_PER_YEAR / 2)


def _rate(eras: list[Era]) -> float:
    """The mean deposit on the days when dirt is building up."""
    deposits = [np.zeros(0)]
    for era in eras:
        if era.fit and (dirt := era.fit.model.dirt):
            building = (dirt.building & ~dirt.unseen)[1:]
            deposits.append(-np.diff(np.exp(-era.fit.model.dirt_loss))[building])
    every = np.concatenate(deposits)
    return max(float(every.mean()), 0.0) if every.size else 0.0


def _cleaning_spells(era: Era) -> list[tuple[int, int]]:
    dirt = era.fit.model.dirt if era.fit else None
    return (
        [(era.start + start, era.start + stop) for start, stop in runs(dirt.cleaned)]
        if dirt
        else []
    )


def _natural_cleanings(study: Study, eras: list[Era]) -> int:
    spells = [spell for era in eras for spell in _cleaning_spells(era)]
    return sum(not study.diary.washed[start:stop].any() for start, stop in spells)


def _last_cleaned(study: Study, era: Era) -> object:
    days = [stop - 1 for _, stop in _cleaning_spells(era)] + np.flatnonzero(
        study.diary.washed
    ).tolist()
    return study.conditions.readings.date_of(max(days)) if days else None


def _cleanings(study: Study, era: Era) -> list[dict[str, Any]]:
    readings, diary, ratio = study.conditions.readings, study.diary, np.exp(-study.course.dirt)
    events = []
    for start, stop in _cleaning_spells(era):
        gain = max(ratio[stop - 1] - ratio[max(start - 1, era.start)], 0.0)
        logged, rain_mm = diary.washed[start:stop].any(), np.nansum(diary.rain_mm[start:stop])
        if gain < MIN_CLEANING and not logged:
            continue
        cause = f"{rain_mm:.0f} mm of rain" if rain_mm >= 1 else "Rain or an unlogged wash"
        events.append(
            {
                "kind": "cleaning",
                "start_date": readings.date_of(start),
                "end_date": readings.date_of(stop - 1),
                "size_pct": 100 * gain,
                "ticketed": bool(logged),
                "detail": f"{'A logged wash' if logged else cause} regained {100 * gain:.1f} %.",
            }
        )
    return events


def _caveat(study: Study, found: bool, limit: float) -> str | None:
    if not found:
        return f"No build-up and cleaning shows; a loss under {100 * limit:.1f} % would not."
    if study.index.against_clear_sky:
        return "From power alone, on clear days: small cleanings are missed."
    return None
