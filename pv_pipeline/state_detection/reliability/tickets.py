"""From tickets as people keep them to distinct failures in a known period."""

from dataclasses import dataclass
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

import polars as pl

from pv_pipeline.plant import Plant
from pv_pipeline.telemetry import QualityCount

UNSPECIFIED = "unspecified"
HOUR_S = 3600
# A longer repair is more often a mistyped year, or a ticket that no one closed.
LONGEST_REPAIR_H = 366 * 24
_IDENTITY = ("start", "end", "type", "component", "inverter_id", "description")
# The share of tickets that each check lets pass. Overlaps, and tickets outside a period that the
# user chose, are no fault of the log.
_TOLERANCES_PCT = {
    "ticket_repeated": 5.0,
    "ticket_without_start": 1.0,
    "ticket_type_unknown": 5.0,
    "ticket_without_end": 10.0,
    "ticket_ends_before_start": 1.0,
    "ticket_over_a_year": 1.0,
    "ticket_without_component": 25.0,
    "ticket_overlapping": 100.0,
    "ticket_outside_period": 100.0,
}


@dataclass(frozen=True)
class Period:
    """The days, inclusive, that the tickets cover."""

    first: date
    last: date

    @property
    def days(self) -> int:
        return (self.last - self.first).days + 1


@dataclass(frozen=True)
class Failure:
    """`span_h` is its start and end in hours since 1970, where it has a usable end."""

    component: str
    day: date
    span_h: tuple[float, float] | None


@dataclass(frozen=True)
class Log:
    failures: list[Failure]
    period: Period | None
    notes: list[str]
    counts: list[QualityCount]


def read_log(plant: Plant, tickets: pl.DataFrame, telemetry_days: pl.Series) -> Log:
    """A ticket with no end, or an impossible one, is still a failure; it only has no duration."""
    distinct = list(dict.fromkeys(zip(*(tickets[n].to_list() for n in _IDENTITY), strict=True)))
    zone = ZoneInfo(plant.zone)
    days = [(start or end).date() if start or end else None for start, end, *_ in distinct]
    corrective = [
        (day, component or UNSPECIFIED, _span_h(start, end, zone))
        for day, (start, end, kind, component, *_) in zip(days, distinct, strict=True)
        if kind in ("corrective", None)
    ]
    failures = [Failure(component, day, span_h) for day, component, span_h in corrective if day]
    period, notes = _period(plant, [day for day in days if day], telemetry_days)
    first, last = plant.observed_from or date.min, plant.observed_to or date.max
    inside = [failure for failure in failures if first <= failure.day <= last]
    overlong = [f.day for f in inside if f.span_h and f.span_h[1] - f.span_h[0] > LONGEST_REPAIR_H]
    flagged = {
        "ticket_repeated": tickets.height - len(distinct),
        "ticket_without_start": sum(row[0] is None for row in distinct),
        "ticket_type_unknown": sum(row[2] == "other" for row in distinct),
        "ticket_without_end": sum(row[1] is None for row in distinct),
        "ticket_ends_before_start": sum(bool(a and b and b < a) for a, b, *_ in distinct),
        "ticket_over_a_year": len(overlong),
        "ticket_without_component": sum(f.component == UNSPECIFIED for f in failures),
        "ticket_overlapping": _overlapping(failures),
        "ticket_outside_period": len(failures) - len(inside),
    }
    if undated := len(corrective) - len(failures):
        notes.append(f"Corrective tickets with no readable date are left out: {undated}.")
    if 0 < (timed := sum(failure.span_h is not None for failure in inside)) < len(inside):
        notes.append(
            f"MTTR and downtime rest on the {timed} of {len(inside)} failures with an end."
        )
    if overlong:
        notes.append(
            f"MTTR and downtime include tickets open for over a year: {len(overlong)}, the first "
            f"from {min(overlong)}. Check their end dates."
        )
    counts = [
        QualityCount(check, "tickets", tickets.height, rows, _TOLERANCES_PCT[check])
        for check, rows in flagged.items()
        if tickets.height
    ]
    return Log(inside, period, notes, counts)


def period_end_h(period: Period, zone: str) -> float:
    midnight = datetime.combine(period.last, time.max, ZoneInfo(zone))
    return round(midnight.timestamp()) / HOUR_S


def _span_h(
    start: datetime | None, end: datetime | None, zone: ZoneInfo
) -> tuple[float, float] | None:
    """In true hours, so that a repair across a change of the clocks keeps its length."""
    if start is None or end is None or end < start:
        return None
    first_s, last_s = (instant.replace(tzinfo=zone).timestamp() for instant in (start, end))
    return first_s / HOUR_S, max(first_s, last_s) / HOUR_S


def _overlapping(failures: list[Failure]) -> int:
    overlapping, reached_h = 0, float("-inf")
    for start_h, end_h in sorted(f.span_h for f in failures if f.span_h):
        overlapping += start_h < reached_h
        reached_h = max(reached_h, end_h)
    return overlapping


def _period(
    plant: Plant, ticket_days: list[date], telemetry_days: pl.Series
) -> tuple[Period | None, list[str]]:
    """The declared period. An end that is left blank is that of the tickets and the telemetry."""
    known = [*ticket_days, *(telemetry_days.sort()[[0, -1]] if len(telemetry_days) else ())]
    first = plant.observed_from or min(known, default=None)
    last = plant.observed_to or max(known, default=None)
    if first is None or last is None or last < first:
        return None, []
    blank = [name for name in ("observed_from", "observed_to") if getattr(plant, name) is None]
    if not blank:
        return Period(first, last), []
    basis = "tickets and telemetry" if len(telemetry_days) else "tickets"
    note = f"With no {' or '.join(blank)}, the period is the span of the {basis}."
    return Period(first, last), [note]
