"""The record of every cause ever found."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from datetime import date

import polars as pl

from pv_pipeline.diagnosis.finding import Finding
from pv_pipeline.state_detection.symptoms import Row


def _same_place(row: Row, finding: Finding) -> bool:
    return bool(row["location"] == finding.location)


def _same_symptom(row: Row, finding: Finding) -> bool:
    """More data may locate a fault, or lengthen its list of modules, without making it new."""
    if finding.since is not None and row["since"] == finding.since:
        return finding.cause == "module_defect" or None in (row["location"], finding.location)
    return row["location"] is None


def updated_history(
    earlier: pl.DataFrame, findings: Sequence[Finding], as_of: date | None
) -> list[Row]:
    """Open rows follow their finding, or are cleared on `as_of`; new findings add rows."""
    rows = earlier.drop("plant_id", strict=False).to_dicts()
    # A row cleared on this very day was cleared by a setting or a file that has since come back.
    waiting = [row for row in rows if row["cleared_on"] in (None, as_of)]
    new = list(findings)
    for matches in (_same_place, _same_symptom):
        new = [finding for finding in new if not _continue(waiting, finding, matches)]
    for row in waiting:
        if row["cleared_on"] is None:
            # With its data withdrawn, a plant's last day may be before the finding, or unknown.
            row["cleared_on"] = max(as_of or date.min, row["first_seen"])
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
