"""What was planted in a simulated plant, in the terms of the warehouse's tables."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

import numpy as np
import polars as pl

from pv_pipeline.acquisition.tables import TICKETS
from pv_pipeline.simulation.scenario import Outage, Scenario, Span, Step
from pv_pipeline.simulation.wear import Dirt

_EVENT_SCHEMA = pl.Schema(
    {
        "kind": pl.String(),
        "start_date": pl.Date(),
        "end_date": pl.Date(),
        "inverter_id": pl.String(),
        "size_pct": pl.Float64(),
    }
)


@dataclass(frozen=True)
class Truth:
    """Sums cover the whole record, logger gaps included.

    `daily` has date, insolation_kwh_m2, soiling_ratio, expected_kwh (at its age, clean, nothing
    down), lost_kwh (to outages), delivered_kwh and logged (the share of rows written).
    `events` has kind, start_date, end_date, inverter_id and size_pct (of the plant).
    """

    rd_pct_per_year: float
    soiling_loss_pct: float
    time_availability_pct: float
    daily: pl.DataFrame
    events: pl.DataFrame

    @property
    def lost_kwh(self) -> float:
        return float(self.daily["lost_kwh"].sum())

    @property
    def delivered_kwh(self) -> float:
        return float(self.daily["delivered_kwh"].sum())

    @property
    def energy_availability_pct(self) -> float:
        return 100 * self.delivered_kwh / (self.delivered_kwh + self.lost_kwh)


def inverter_id(index: int) -> str:
    return f"INV-{index + 1}"


def planted_events(scenario: Scenario, dirt: Dirt) -> pl.DataFrame:
    rows = [_loss_event(scenario, outage) for outage in scenario.outages]
    rows += [_loss_event(scenario, step) for step in scenario.steps]
    rows += [_event(scenario, "data_gap", gap) for gap in scenario.logger_gaps]
    rows += [_event(scenario, "sensor_fault", fault) for fault in scenario.sensor_faults]
    regained_pct = 100 * np.diff(dirt.daily_ratio, prepend=1.0)
    rows += [
        _event(scenario, "cleaning", Span(int(day), 1), regained_pct[day])
        for day in dirt.cleaning_days
    ]
    if scenario.drift_pct_per_year:
        rows.append(_event(scenario, "sensor_drift", Span(0), scenario.drift_pct_per_year))
    if scenario.clock:
        rows.append(_event(scenario, "clock_shift", scenario.clock))
    return pl.DataFrame(rows, schema=_EVENT_SCHEMA).sort("start_date", "kind")


def logged_tickets(scenario: Scenario, dirt: Dirt) -> pl.DataFrame:
    """The maintenance log, as the `tickets` table holds it."""
    rows = [
        _ticket(scenario, outage, "corrective", "Inverter tripped", "inverter", outage.inverter)
        for outage in scenario.outages
        if outage.ticketed
    ]
    for step in scenario.steps:
        if step.days is not None:
            visit = Span(step.start_day + step.days, 0.25)
            text = "String fuses replaced"
            rows.append(_ticket(scenario, visit, "corrective", text, "fuse", step.inverter))
    if scenario.soiling and scenario.soiling.washes_logged:
        for day in dirt.wash_days:
            rows.append(_ticket(scenario, Span(day, 0.25), "cleaning", "Modules washed"))
    if scenario.repowering_day is not None:
        works = Span(scenario.repowering_day, 0.25)
        rows.append(_ticket(scenario, works, "repowering", "All modules replaced", "module"))
    return TICKETS.from_rows(rows).sort("start")


def _loss_event(scenario: Scenario, loss: Outage | Step) -> dict[str, object]:
    size_pct = 100 * loss.share if isinstance(loss, Outage) else loss.size_pct
    if loss.inverter is not None:
        size_pct /= scenario.inverters
    kind = "outage" if size_pct == 100 else "partial_outage"
    event = _event(scenario, kind if isinstance(loss, Outage) else "step_loss", loss, size_pct)
    return event | {"inverter_id": None if loss.inverter is None else inverter_id(loss.inverter)}


def _event(
    scenario: Scenario, kind: str, span: Span, size_pct: float | None = None
) -> dict[str, object]:
    start, end = _wall_clock(scenario, span)
    last: date | None = (end - timedelta(seconds=1)).date() if end else None
    return {"kind": kind, "start_date": start.date(), "end_date": last, "size_pct": size_pct}


def _ticket(
    scenario: Scenario,
    span: Span,
    kind: str,
    description: str,
    component: str | None = None,
    inverter: int | None = None,
) -> dict[str, object]:
    start, end = _wall_clock(scenario, span)
    return {
        "start": start,
        "end": end,
        "type": kind,
        "component": component,
        "inverter_id": None if inverter is None else inverter_id(inverter),
        "description": description,
    }


def _wall_clock(scenario: Scenario, span: Span) -> tuple[datetime, datetime | None]:
    def at(day: float) -> datetime:
        return datetime.combine(scenario.start, time()) + timedelta(minutes=round(day * 24 * 60))

    return at(span.start_day), None if span.days is None else at(span.start_day + span.days)
