"""Predicted and observed reliability of one plant, side by side."""

import math
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from pv_pipeline.plant import Plant
from pv_pipeline.schema import Tables
from pv_pipeline.settings import Settings
from pv_pipeline.state_detection.reliability import statistics
from pv_pipeline.state_detection.reliability.rates import Group, read_bill
from pv_pipeline.state_detection.reliability.tables import (
    RELIABILITY,
    RELIABILITY_COMPONENTS,
    RELIABILITY_CURVE,
)
from pv_pipeline.state_detection.reliability.tickets import (
    UNSPECIFIED,
    Failure,
    Period,
    period_end_h,
    read_log,
)
from pv_pipeline.telemetry import QualityCount

DAYS_PER_YEAR = 365
# Denser at first: a large plant's curve is at zero within months.
CURVE_YEARS = (0, 0.02, 0.05, 0.1, 0.15, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7.5, 10, 15, 20, 25)
# A handbook's rate is not exact, so a long record would prove any small excess.
SMALLEST_EXCESS = 1.5
FEWEST_EXCESS_FAILURES = 2
CHECKS_PER_FAILURE = 4  # a failure then waits an eighth of the time between failures to be seen
CHECK_EVERY_DAYS = (7, 180)
# A span read off a few tickets is as short as their spacing, and says nothing of the rate.
SHORTEST_INFERRED_PERIOD_DAYS = 90

Row = dict[str, Any]


@dataclass(frozen=True)
class _Watch:
    """What the plant's tickets cover. `days` is None where that is unknown."""

    kept: bool
    days: int | None
    end_h: float
    inferred_ends: set[date]
    hours_per_day: float

    @property
    def operating_h(self) -> float | None:
        return None if self.days is None else self.days * self.hours_per_day

    @property
    def hours_per_year(self) -> float:
        return DAYS_PER_YEAR * self.hours_per_day


def analyse_reliability(
    plant: Plant, settings: Settings, tables: Tables
) -> tuple[Tables, list[QualityCount]]:
    """The reliability tables, and the tallies of flawed tickets and components.

    A declared period with no ticket in it is a record of no failures. Otherwise, no tickets means
    that none are kept, and the observed figures are NULL.
    """
    tickets, components = tables["tickets"], tables["components"]
    kept = bool(plant.observed_from and plant.observed_to) or not tickets.is_empty()
    if not kept and components.is_empty():
        return {}, []
    bill = read_bill(plant, components)
    groups = bill.groups
    log = read_log(plant, tickets, tables["performance_daily"]["date"])
    period = log.period if kept else None
    watch = _watch(plant, kept, period, settings.reliability.operating_hours_per_day)
    rate_per_h = _total_rate(groups) if bill.is_whole else None
    row = _observed(log.failures, rate_per_h, watch) | {"operating_h": watch.operating_h}
    if rate_per_h:
        row["mttf_predicted_h"] = 1 / rate_per_h
        row["reliability_1y"] = math.exp(-rate_per_h * watch.hours_per_year)
    if period:
        row |= {"observed_from": period.first, "observed_to": period.last}
    notes = bill.notes + (log.notes if kept else []) + _why_null(row, watch, bill.is_whole)
    row["reason"] = " ".join(dict.fromkeys(notes)) or None

    result = {"reliability": RELIABILITY.from_rows([row])}
    if rows := _component_rows(groups, rate_per_h, log.failures, watch):
        result["reliability_components"] = RELIABILITY_COMPONENTS.from_rows(rows)
    if rate_per_h is not None:
        result["reliability_curve"] = _curves(groups, watch.hours_per_year)
    return result, bill.counts + log.counts


def _watch(plant: Plant, kept: bool, period: Period | None, hours_per_day: float) -> _Watch:
    if period is None:
        return _Watch(kept, None, math.inf, set(), hours_per_day)
    inferred = {period.first, period.last} - {plant.observed_from, plant.observed_to}
    too_short = bool(inferred) and period.days < SHORTEST_INFERRED_PERIOD_DAYS
    end_h = period_end_h(period, plant.zone) if plant.observed_to else math.inf
    return _Watch(kept, None if too_short else period.days, end_h, inferred, hours_per_day)


def _total_rate(groups: list[Group]) -> float | None:
    rates = [group.total_rate_per_h for group in groups if group.total_rate_per_h is not None]
    return math.fsum(rates) if rates else None


def _observed(failures: list[Failure], rate_per_h: float | None, watch: _Watch) -> Row:
    if not watch.kept:
        return {}
    row: Row = {"failures": len(failures)}
    spans_h = [failure.span_h for failure in failures if failure.span_h]
    if spans_h:
        durations_h = [end - start for start, end in spans_h]
        row["mttr_h"] = math.fsum(durations_h) / len(durations_h)
        row["mttr_low_h"], row["mttr_high_h"] = statistics.mttr_interval_h(durations_h)
    if spans_h or not failures:
        row["downtime_h"] = statistics.covered_h((a, min(b, watch.end_h)) for a, b in spans_h)
    if (operating_h := watch.operating_h) is None:
        return row
    interval_h = statistics.mttf_interval_h(operating_h, len(failures))
    row["mttf_observed_low_h"], row["mttf_observed_high_h"] = interval_h
    if rate_per_h is not None:
        row["expected_failures"] = rate_per_h * operating_h
    if failures:
        mttf_h = row["mttf_observed_h"] = operating_h / len(failures)
        if spans_h:
            row["inherent_availability_pct"] = 100 * mttf_h / (mttf_h + row["mttr_h"])
    return row


def _why_null(row: Row, watch: _Watch, bill_is_whole: bool) -> list[str]:
    reasons = []
    if bill_is_whole and "mttf_predicted_h" not in row:
        reasons.append("No prediction: components.csv gives this plant no rated component.")
    if not watch.kept:
        return [*reasons, "Nothing observed: no tickets, and no observed_from and observed_to."]
    if watch.days is None:
        reasons.append(
            f"No observed MTTF: the record spans under {SHORTEST_INFERRED_PERIOD_DAYS} days; "
            "give observed_from and observed_to."
        )
    elif not row["failures"]:
        reasons.append("No failure in the period: the observed MTTF has only a lower bound.")
    if row["failures"] and "mttr_h" not in row:
        reasons.append("No MTTR: no corrective ticket has a usable end.")
    return reasons


def _component_rows(
    groups: list[Group], plant_rate_per_h: float | None, failures: list[Failure], watch: _Watch
) -> list[Row]:
    listed: dict[str, list[Group]] = {}
    for group in groups:
        listed.setdefault(group.component, []).append(group)
    failed: dict[str, list[Failure]] = {}
    for failure in failures:
        failed.setdefault(failure.component, []).append(failure)

    rows = []
    for component in [*listed, *sorted(failed.keys() - listed.keys())]:
        variants = listed.get(component, [])
        by_variant = {g.variant: _predicted(g, plant_rate_per_h, watch) for g in variants}
        rate_per_h = _total_rate(variants)
        own = failed.get(component, [])
        record = _observed(own, rate_per_h, watch)
        if component != UNSPECIFIED:
            record |= _excess(own, rate_per_h, watch) | _spares(own, rate_per_h, watch)
        holder = variants[0].variant if len(variants) == 1 else None
        by_variant[holder] = by_variant.get(holder, {}) | record
        rows += [{"component": component, **row} for row in by_variant.values()]
    return rows


def _predicted(group: Group, plant_rate_per_h: float | None, watch: _Watch) -> Row:
    row = {"variant": group.variant, "count": group.count, "failure_rate_per_h": group.rate_per_h}
    if (rate_per_h := group.total_rate_per_h) is None:
        return row
    return row | {
        "mttf_predicted_h": 1 / rate_per_h if rate_per_h else None,
        "reliability_1y": math.exp(-rate_per_h * watch.hours_per_year),
        "reliability_10y": math.exp(-rate_per_h * watch.hours_per_year * 10),
        "importance_pct": 100 * rate_per_h / plant_rate_per_h if plant_rate_per_h else None,
    }


def _excess(failures: list[Failure], rate_per_h: float | None, watch: _Watch) -> Row:
    """A one-sided Poisson test. A failure that itself sets an end of the period is no evidence."""
    if rate_per_h is None or watch.days is None:
        return {}
    expected = rate_per_h * watch.days * watch.hours_per_day
    evidence = len(failures) - len({failure.day for failure in failures} & watch.inferred_ends)
    chance = statistics.chance_of_at_least(evidence, expected)
    enough = max(SMALLEST_EXCESS * expected, FEWEST_EXCESS_FAILURES)
    excess = chance < statistics.TAIL and evidence >= enough
    row: Row = {"excess_p_value": chance, "excess_failures": excess}
    if excess:
        shortest, longest = CHECK_EVERY_DAYS
        days = round(watch.days / len(failures) / CHECKS_PER_FAILURE)
        row["check_every_days"] = min(max(days, shortest), longest)
    return row


def _spares(failures: list[Failure], rate_per_h: float | None, watch: _Watch) -> Row:
    years = (watch.days or 0) / DAYS_PER_YEAR
    seen = len(failures) if years else 0
    if not rate_per_h and not seen:
        return {}
    predicted = rate_per_h and rate_per_h * watch.hours_per_year
    expected, spares = statistics.coming_year(predicted, seen, years)
    return {"failures_next_year": expected, "spares_next_year": spares}


def _curves(groups: list[Group], hours_per_year: float) -> pl.DataFrame:
    rates: dict[str | None, float | None] = {None: _total_rate(groups)}
    for name in dict.fromkeys(group.component for group in groups):
        rates[name] = _total_rate([group for group in groups if group.component == name])
    points = [
        (name, float(years), math.exp(-rate_per_h * hours_per_year * years))
        for name, rate_per_h in rates.items()
        if rate_per_h is not None
        for years in CURVE_YEARS
    ]
    return pl.DataFrame(points, schema=RELIABILITY_CURVE.schema, orient="row")
