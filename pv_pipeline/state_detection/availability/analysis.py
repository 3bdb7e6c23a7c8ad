"""One plant's outages, availability and energy accounts."""

import numpy as np
import polars as pl

from pv_pipeline.manipulation.arrays import Floats
from pv_pipeline.manipulation.quality.readings import Indices
from pv_pipeline.manipulation.result import Performance
from pv_pipeline.manipulation.tables import EVENTS
from pv_pipeline.plant import Plant
from pv_pipeline.schema import Tables
from pv_pipeline.state_detection.availability import drops, events, figures
from pv_pipeline.state_detection.availability.accounts import energy_daily
from pv_pipeline.state_detection.availability.clear_days import clear_day_outages
from pv_pipeline.state_detection.availability.inverter_table import inverter_table
from pv_pipeline.state_detection.availability.outage import Outage
from pv_pipeline.state_detection.availability.record import Record, read_record
from pv_pipeline.state_detection.availability.reference import reference_for
from pv_pipeline.state_detection.availability.service import first_row_in_service, shows_no_day
from pv_pipeline.state_detection.availability.siblings import (
    Inverters,
    inverter_outages,
    located,
    read_inverters,
)
from pv_pipeline.state_detection.availability.snow import SnowWeather
from pv_pipeline.state_detection.availability.stoppages import plant_outages
from pv_pipeline.state_detection.availability.tables import AVAILABILITY
from pv_pipeline.state_detection.wording import sentences
from pv_pipeline.telemetry import CleanTelemetry


def analyse_availability(
    telemetry: CleanTelemetry, performance: Performance, plant: Plant, tickets: pl.DataFrame
) -> Tables:
    """The availability tables, and `events`: the fit's, with outages and data gaps added."""
    fitted = EVENTS.conform(performance.tables.get("events", EVENTS.empty()))
    if telemetry.frame.is_empty():
        return _with_rows({"events": fitted})
    first = first_row_in_service(telemetry.frame, performance.intervals["sunlit_kw"], plant)
    record = read_record(telemetry.frame, performance, plant, first)
    if record is None or record.peak_kw <= 0 or shows_no_day(record):
        nothing = AVAILABILITY.from_rows([{"reason": _why_nothing(record, first > 0)}])
        return _with_rows({"events": fitted, "availability": nothing})
    by_inverter = telemetry.inverters
    if first and by_inverter.height:
        by_inverter = by_inverter.filter(pl.col("timestamp") >= record.frame["timestamp"][0])
    inverters = read_inverters(by_inverter, record)
    outages = _find_outages(record, inverters, SnowWeather(record, _repair_days(record, tickets)))
    last_date = record.date_of(record.days - 1)
    found = [events.outage_event(record, outage) for outage in outages]
    found += events.gap_events(record, inverters)
    found = events.with_tickets(found, tickets, inverters.names if inverters else [], last_date)
    explained = pl.int_range(pl.len()).is_in(events.explained_steps(fitted, found, last_date))
    lost_kw, down = _by_row(record, outages)
    totals = figures.daily_totals(record, lost_kw, down)
    not_faults = _step_factor(record, fitted.filter(explained))
    tables = {
        "availability": _overall(record, totals, inverters, found[: len(outages)], first > 0),
        "availability_monthly": figures.monthly(record, totals),
        "energy_daily": energy_daily(record, lost_kw, not_faults),
        "events": pl.concat([fitted.filter(~explained), EVENTS.from_rows(found)]).sort(
            "start_date", "kind", "inverter_id", maintain_order=True
        ),
    }
    if inverters:
        tables["inverters"] = inverter_table(record, inverters, outages)
    return _with_rows(tables)


def _why_nothing(record: Record | None, starts_late: bool) -> str:
    if record is None:
        return "There is no power since commissioning." if starts_late else "There is no power."
    if record.peak_kw <= 0:
        return "The plant never produced."
    return (
        "Neither light nor output ever rises above twilight: the record is of nights only, or of "
        "a plant that never ran."
    )


def _with_rows(tables: Tables) -> Tables:
    return {name: frame for name, frame in tables.items() if frame.height}


def _repair_days(record: Record, tickets: pl.DataFrame) -> Indices:
    if tickets.is_empty():
        return np.zeros(0, dtype=np.intp)
    opened = tickets.filter(pl.col("type") == "corrective")["start"].drop_nulls().dt.date()
    return (opened.to_numpy() - record.dates[0]).astype(np.intp)


def _find_outages(record: Record, inverters: Inverters | None, snow: SnowWeather) -> list[Outage]:
    """Inverters first; then, with their output put back, what the plant as a whole still lacks."""
    single = inverter_outages(record, inverters, snow) if inverters else []
    restored_kw = record.power_kw + _by_row(record, single)[0]
    days = drops.telling_days(record, restored_kw)
    spells = list(drops.low_spells(days.ratio))
    level = drops.level_of(record, days, spells)
    whole = plant_outages(record, reference_for(record, level), snow)
    for outage in whole:
        restored_kw[outage.rows] = np.nan
    if _light_is_measured(record):
        partial = drops.partial_outages(record, restored_kw, days, spells, level, snow)
    else:
        partial = clear_day_outages(record, restored_kw, snow)
    return single + [located(own, inverters) if inverters else own for own in whole + partial]


def _light_is_measured(record: Record) -> bool:
    lit = record.known & (record.lit_s > 0)
    return np.isfinite(record.model_kw[lit]).sum() > np.isfinite(record.clear_kw[lit]).sum() / 3


def _by_row(record: Record, outages: list[Outage]) -> tuple[Floats, Floats]:
    """The power lost in each row, and the share of the plant that was down."""
    lost_kw, down = np.zeros(len(record.spans)), np.zeros(len(record.spans))
    for outage in outages:
        lost_kw[outage.rows] += outage.lost_kw
        down[outage.rows] += outage.size
    return lost_kw, down


def _step_factor(record: Record, steps: pl.DataFrame) -> Floats:
    daily = np.ones(record.days)
    for start, end, size_pct in steps.select("start_date", "end_date", "size_pct").rows():
        first = max((start - record.first_date).days, 0)
        stop = (end - record.first_date).days + 1 if end else None
        daily[first:stop] *= max(1 - (size_pct or 0.0) / 100, 0.01)
    return daily[record.day]


def _overall(
    record: Record,
    totals: Floats,
    inverters: Inverters | None,
    outages: list[events.Row],
    starts_late: bool,
) -> pl.DataFrame:
    row = figures.figures(totals.sum(axis=1), record.plant.availability_guarantee_pct)
    if "lost_kwh" not in row:
        return AVAILABILITY.from_rows([{**row, "reason": "There is no usable power in daylight."}])
    source, reason = "model", None
    if inverters and np.count_nonzero(inverters.sizes_kw) > 1:
        source = "siblings"
    elif not _light_is_measured(record):
        source = "typical_days"
        reason = (
            "With no irradiance and no inverters to compare, brief partial outages pass for "
            "clouds: availability may be lower than shown."
        )
    if starts_late:
        left_out = f"Time before {record.first_date} is left out: the plant was not yet in service."
        reason = sentences(left_out, reason)
    counts = {
        "interval_s": round(record.spans.step_s),
        "outages": len(outages),
        "outages_without_ticket": sum(not outage["ticketed"] for outage in outages),
    }
    return AVAILABILITY.from_rows(
        [{**row, **counts, "lost_energy_source": source, "reason": reason}]
    )
