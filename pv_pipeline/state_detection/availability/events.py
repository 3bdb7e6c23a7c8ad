"""Outages and silences as events, matched to tickets."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl

from pv_pipeline.manipulation.arrays import Floats
from pv_pipeline.manipulation.quality.readings import COARSE_S, HOUR_S, run_sums, runs, zeroed
from pv_pipeline.state_detection.availability.inverter_table import days_installed
from pv_pipeline.state_detection.availability.outage import Outage
from pv_pipeline.state_detection.availability.record import Record
from pv_pipeline.state_detection.availability.siblings import Inverters

Row = dict[str, Any]

# A ticket may be dated a little before its outage, or written some days after it.
TICKET_EARLY, TICKET_LATE = timedelta(days=1), timedelta(days=3)
# A gap is a run of mostly unknown days that adds up to about a whole one.
GAP_DAY_SHARE, GAP_DAYS = 0.5, 0.9
# The fit dates a step from daily values, some of which are missing.
STEP_SLACK = timedelta(days=10)
_SOURCES = {
    "siblings": "the other inverters",
    "model": "the measured light",
    "typical_days": "typical days",
}


def outage_event(record: Record, outage: Outage) -> Row:
    first, last = record.day[outage.rows[[0, -1]]]
    lost_kwh = max(float(outage.lost_kw @ record.hours[outage.rows]), 0.0)
    if outage.source == "siblings":
        what = f"Inverter {outage.inverter_id} ({outage.size:.0%} of the plant) made nothing"
    elif outage.size >= 1:
        what = "The plant made nothing"
    else:
        where = "" if outage.inverter_id is None else f", at inverter {outage.inverter_id},"
        what = f"Output was down by {outage.size:.0%}{where}"
    hours = record.lit_s[outage.rows].sum() / HOUR_S
    lasted = f"on {last - first + 1} days" if last > first else f"for {hours:.0f} h of daylight"
    if last == first and record.spans.length[outage.rows[0]] > COARSE_S:
        lasted = "on 1 day"
    return {
        "kind": outage.kind,
        "start_date": record.date_of(first),
        "end_date": None if outage.ongoing else record.date_of(last),
        "inverter_id": outage.inverter_id,
        "size_pct": 100 * outage.size,
        "lost_kwh": lost_kwh,
        "detail": f"{what} {lasted}{' so far' if outage.ongoing else ''}, losing "
        f"{_kwh(lost_kwh)} as judged by {_SOURCES[outage.source]}.",
    }


def _kwh(energy: float) -> str:
    return f"{energy:,.{0 if energy >= 10 else 1}f} kWh"


def gap_events(record: Record, inverters: Inverters | None) -> Iterator[Row]:
    """Days without a reading from the plant, and from one inverter while others reported."""
    heard_s = record.by_day(record.lit_s * record.known)
    rows = np.flatnonzero(record.bridged)
    counted_kwh = record.by_day(zeroed(record.frame["energy_kwh"].gather(rows).to_numpy()), rows)
    for first, stop in _gaps(record.day_lit_s - heard_s, record.day_lit_s):
        made_kwh = counted_kwh[first:stop].sum()
        proof = f" The energy counter rose by {_kwh(made_kwh)} meanwhile." if made_kwh else ""
        yield _gap_event(record, first, stop, None, proof)
    if inverters is None or len(inverters.names) < 2:
        return
    for number, name in enumerate(inverters.names):
        silent = record.known & np.isnan(inverters.power_kw[number])
        silent_s = record.by_day(record.lit_s * silent) * days_installed(record, inverters, number)
        # The plant's own gaps neither end an inverter's nor make one.
        for first, stop in _gaps(silent_s, heard_s):
            if inverters.sizes_kw[number]:
                yield _gap_event(record, first, stop, name, "")


def _gaps(unknown_s: Floats, due_s: Floats) -> Iterator[tuple[int, int]]:
    day = np.flatnonzero(due_s > 0)
    starts, stops = runs(unknown_s[day] > GAP_DAY_SHARE * due_s[day])
    days = run_sums(unknown_s[day] / np.maximum(due_s[day], due_s.mean() / 2), starts, stops)
    for start, stop in zip(starts[days >= GAP_DAYS], stops[days >= GAP_DAYS], strict=True):
        yield int(day[start]), len(due_s) if stop == len(day) else int(day[stop - 1]) + 1


def _gap_event(record: Record, first: int, stop: int, inverter: str | None, proof: str) -> Row:
    who = "the plant" if inverter is None else f"inverter {inverter}"
    days = f"{stop - first} days" if stop - first > 1 else "1 day"
    return {
        "kind": "data_gap",
        "start_date": record.date_of(first),
        "end_date": None if stop == record.days else record.date_of(stop - 1),
        "inverter_id": inverter,
        "detail": f"No usable power from {who} for {days}: unknown time, not downtime.{proof}",
    }


def with_tickets(
    events: list[Row], tickets: pl.DataFrame, inverter_ids: list[str], last_date: date
) -> list[Row]:
    """Mark the events during which a ticket was open. A wash explains no outage."""
    if tickets.is_empty() or not events:
        return [{**event, "ticketed": False} for event in events]
    tickets = tickets.filter(pl.col("start").is_not_null(), pl.col("type").ne_missing("cleaning"))
    opened = tickets["start"].dt.date().to_numpy()
    closed = np.fmax(opened, tickets["end"].dt.date().to_numpy())
    named = tickets["inverter_id"].str.strip_chars().str.to_lowercase().fill_null("").to_numpy()
    # A ticket that names an inverter which the telemetry does not may still mean this one.
    told_apart = np.isin(named, [name.lower() for name in inverter_ids])
    marked = []
    for event in events:
        match = (opened <= np.datetime64((event["end_date"] or last_date) + TICKET_LATE)) & (
            closed >= np.datetime64(event["start_date"] - TICKET_EARLY)
        )
        if event["inverter_id"] is not None:
            match &= ~told_apart | (named == event["inverter_id"].lower())
        marked.append({**event, "ticketed": bool(match.any())})
    return marked


def explained_steps(fitted: pl.DataFrame, outages: list[Row], last_date: date) -> list[int]:
    """The rows of the fit's events that are steps down which partial outages account for."""
    partial = [event for event in outages if event["kind"] == "partial_outage"]
    explained = []
    for row, step in enumerate(fitted.iter_rows(named=True)):
        if step["kind"] != "step_loss":
            continue
        start, end = step["start_date"], step["end_date"] or last_date
        weighted_days = 0.0
        for event in partial:
            overlap = min(end, event["end_date"] or last_date) - max(start, event["start_date"])
            if event["start_date"] >= start - STEP_SLACK:
                weighted_days += max(overlap.days + 1, 0) * min(
                    event["size_pct"] / (step["size_pct"] or 100.0), 1.0
                )
        if weighted_days >= ((end - start).days + 1) / 2:
            explained.append(row)
    return explained
