"""The record of every cause ever found."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from datetime import date

import polars as pl

from pv_pipeline.diagnosis.finding import Finding
from pv_pipeline.schema import Tables
from pv_pipeline.state_detection.symptoms import Row


def _same_place(row: Row, finding: Finding) -> bool:
    return bool(row["location"] == finding.location)


def _same_symptom(row: Row, finding: Finding) -> bool:
    """More data may locate a fault, or lengthen its list of modules, without making it new."""
    if finding.since is not None and row["since"] == finding.since:
        return finding.cause == "module_defect" or None in (row["location"], finding.location)
    return row["location"] is None


def _is_watched(row: Row, tables: Tables) -> bool:
    """Whether data of the kind that showed a cause still reach the day on which it began."""
    daily, images = tables["performance_daily"], tables["ir_images"]
    if row["cause"] == "module_defect" and "Voc" in row["evidence"]:
        days = tables["module_tests"].filter(pl.col("module_id") == row["location"])["date"]
    elif row["cause"] == "module_defect":
        days = images.filter(status="ok")["inspection_date"]
    elif row["cause"] == "soiling":  # which may be that of a reference panel
        days = tables["soiling"].drop_nulls("soiling_loss_pct")["as_of"]
    elif row["cause"] == "sensor_fault":
        days = daily["date"]
    else:
        days = daily.drop_nulls("energy_kwh")["date"]
    return bool((days >= (row["since"] or date.min)).any())


def updated_history(tables: Tables, findings: Sequence[Finding], as_of: date | None) -> list[Row]:
    """Open rows follow their finding, or are cleared on `as_of`; new findings add rows."""
    rows = tables["diagnoses_history"].drop("plant_id", strict=False).to_dicts()
    # A row cleared on this very day was cleared by a setting or a file that has since come back.
    waiting = [row for row in rows if row["cleared_on"] in (None, as_of)]
    new = list(findings)
    for matches in (_same_place, _same_symptom):
        new = [finding for finding in new if not _continue(waiting, finding, matches)]
    for row in waiting:
        # Data that were withdrawn show no recovery: the row stays open.
        if as_of and as_of >= row["first_seen"] and _is_watched(row, tables):
            row["cleared_on"] = as_of
    return rows + [asdict(finding) | {"first_seen": as_of} for finding in new]


def _continue(
    waiting: list[Row], finding: Finding, matches: Callable[[Row, Finding], bool]
) -> bool:
    """Bring the finding's open row up to date, if it has one."""
    for i in reversed(range(len(waiting))):
        if waiting[i]["cause"] == finding.cause and matches(waiting[i], finding):
            waiting.pop(i).update(asdict(finding), cleared_on=None)
            return True
    return False
