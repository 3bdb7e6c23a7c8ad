"""A table's selected columns as arrays, with what could not be read counted and named."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pv_pipeline.acquisition.reading.date_order import periods_named, possible_orders
from pv_pipeline.acquisition.reading.numbers import Numbers, read_numbers
from pv_pipeline.acquisition.reading.sheet import Cells, DoubtError, Sheet, as_text, header_text
from pv_pipeline.acquisition.reading.spellings import DAY_S
from pv_pipeline.acquisition.reading.stamps import Floats, Stamps, parse_stamps, with_times
from pv_pipeline.acquisition.reading.words import is_missing, listed, quoted, shown, squash, tidy
from pv_pipeline.acquisition.signals.selection import Selection
from pv_pipeline.acquisition.signals.time_columns import TimeColumns
from pv_pipeline.errors import InputError
from pv_pipeline.plant import Plant
from pv_pipeline.telemetry import QualityCount

# Past these shares the trouble is the file's format rather than a few damaged rows.
_MOST_UNREADABLE_STAMPS = 0.05
_MOST_UNREADABLE_VALUES = 0.2
_ALWAYS_FORGIVEN_ROWS = 2
_UNREADABLE_TOLERANCE_PCT = 1.0


@dataclass
class Findings:
    """What the user should know of how some files were read."""

    notes: list[str] = field(default_factory=list)
    counts: list[QualityCount] = field(default_factory=list)

    def count(self, check: str, signal: str, checked: int, flagged: int, note: str) -> None:
        self.counts.append(QualityCount(check, signal, checked, flagged, _UNREADABLE_TOLERANCE_PCT))
        self.notes.append(note)


@dataclass(frozen=True)
class Loaded:
    """The rows of one sheet or batch. `wanted` are those with a date, and of this plant."""

    sheet: Sheet
    selection: Selection
    cells: Cells
    stamps: Stamps
    wanted: NDArray[np.bool_]
    values: Mapping[int, Floats]
    # Each row's position in `device_names`.
    devices: NDArray[np.intp] | None
    device_names: list[str]


def load(
    sheet: Sheet, selection: Selection, plant: Plant, options: Mapping[str, Any], findings: Findings
) -> Loaded:
    labels = [at for at in (selection.device, selection.plant) if at is not None]
    cells = sheet.load([*selection.time.positions, *labels], selection.positions)
    stamps = _stamps(sheet, cells, selection.time)
    dated = ~np.isnan(stamps.readings[possible_orders(stamps)[0]])
    _refuse_changed_header(sheet, selection, cells, dated)
    numbers = read_numbers(sheet, cells, selection.positions, options.get("decimal"))
    own = Findings()
    _account_for_stamps(selection, cells, stamps, dated, own)
    selection = _account_for_values(selection, cells, numbers, dated, own)
    if selection.plant is not None:
        dated &= _of_this_plant(cells, selection, dated, plant)
    devices = None
    names: list[str] = []
    if selection.device is not None:
        devices, names = _labels(cells.column(selection.device))
    # Only now: a batch that fails is read again file by file, and must not be counted twice.
    findings.notes += own.notes
    findings.counts += own.counts
    values = {position: column.values for position, column in numbers.items()}
    kept = replace(cells, frame=cells.frame.clear())
    return Loaded(sheet, selection, kept, stamps, dated, values, devices, names)


def _stamps(sheet: Sheet, cells: Cells, time: TimeColumns) -> Stamps:
    if time.calendar:
        stamps = _from_calendar([cells.column(position) for position in time.calendar])
    elif time.stamp is not None:
        stamps = parse_stamps(cells.column(time.stamp))
    else:
        stamps = _day_of_file(sheet, cells)
    return stamps if time.time is None else with_times(stamps, cells.column(time.time))


def _from_calendar(columns: list[pl.Series]) -> Stamps:
    year, month, day, *clock = (
        as_text(column).str.strip_chars().cast(pl.Float64, strict=False) for column in columns
    )
    digits = (year * 10_000 + month * 100 + day).cast(pl.Int64, strict=False).cast(pl.String)
    wall = parse_stamps(digits.str.to_date("%Y%m%d", strict=False)).readings[""]
    for part, seconds in zip(clock, (3600, 60), strict=False):
        wall = wall + part.to_numpy() * seconds
    return Stamps({"": wall}, timed=bool(clock), has_hour_24=bool(clock) and clock[0].max() == 24)


def _day_of_file(sheet: Sheet, cells: Cells) -> Stamps:
    """Exports of one day may have only times in their rows, and the date in their name or title."""
    days = []
    for file in cells.files:
        for texts in ([file.split("/", 2)[-1]], sheet.preamble):
            named = {day for day in periods_named(texts) if day.dtype == "datetime64[D]"}
            if len(named) == 1:
                days.append(float(named.pop().astype(np.int64) * DAY_S))
                break
        else:
            raise InputError(
                f"{file}: the rows have times of day but no date. Put the date in the file's "
                "name, as in 2024-06-30.csv, or add a column of dates."
            )
    return Stamps({"": np.repeat(days, np.diff(cells.bounds))})


def _refuse_changed_header(
    sheet: Sheet, selection: Selection, cells: Cells, dated: NDArray[np.bool_]
) -> None:
    """Exports pasted into one file are fine, as long as their columns stay the same."""
    first = selection.time.positions[0]
    names = {squash(part) for part in sheet.headers[first]} - {""}
    undated = np.flatnonzero(~dated)
    texts = as_text(cells.column(first).gather(undated))
    repeats = [text for text in texts.drop_nulls().unique() if squash(text) in names]
    for row in undated[texts.is_in(repeats).fill_null(False).to_numpy()] if repeats else ():
        for position in selection.positions:
            cell = squash(str(cells.column(position)[int(row)] or ""))
            if cell and cell not in map(squash, sheet.headers[position]):
                raise InputError(
                    f"{cells.place(row)}: a second header begins, with other columns than "
                    f"{quoted(header_text(sheet.headers[position]))}. Give each table its own file."
                )


def _account_for_stamps(
    selection: Selection, cells: Cells, stamps: Stamps, dated: NDArray[np.bool_], found: Findings
) -> None:
    """Rows with no date are footers and blank lines, unless they start like a date."""
    undated = np.flatnonzero(~dated)
    if not len(undated):
        return
    columns = [as_text(cells.column(at).gather(undated)) for at in selection.time.positions]
    written = pl.DataFrame(columns).select(
        pl.concat_str(pl.all(), separator=" ", ignore_nulls=True)
    )
    texts = written.to_series().fill_null("")
    values = pl.DataFrame([cells.column(at).gather(undated) for at in selection.positions])
    holds = values.select(pl.any_horizontal(pl.all().cast(pl.String).str.contains(r"^\s*-?\d")))
    at_end = pl.Series(undated >= _footer_start(cells, dated, undated))
    is_footer = texts.str.contains(r"^\W*\pL") & at_end
    damaged = (holds.to_series().fill_null(False) & ~is_footer & ~_is_summary(texts)).to_numpy()
    count, rows = int(damaged.sum()), int(damaged.sum() + dated.sum())
    if not count and dated.any():
        return
    if not count and not (damaged := texts.str.contains(r"\d").to_numpy()).any():
        return
    first = int(np.argmax(damaged))
    problem = f"{cells.place(undated[first])}: {shown(texts[first])} is not a date and time"
    if not dated.any() or count > max(_ALWAYS_FORGIVEN_ROWS, _MOST_UNREADABLE_STAMPS * rows):
        mixed = " Some dates have the day first and others the month." * _is_mixed(stamps, undated)
        raise InputError(f"{problem}; {count:,} of {rows:,} rows cannot be dated.{mixed}")
    note = f"{problem}. {count:,} such rows are left out."
    found.count("unreadable_timestamp", "timestamp", rows, count, note)


def _footer_start(
    cells: Cells, dated: NDArray[np.bool_], undated: NDArray[np.intp]
) -> NDArray[np.intp]:
    """For each undated row, where the last dated row of its file lies."""
    ends = cells.bounds[np.searchsorted(cells.bounds, undated, side="right")]
    rows = np.flatnonzero(dated)
    return rows[np.searchsorted(rows, ends) - 1] if len(rows) else ends


def _is_summary(texts: pl.Series) -> pl.Series:
    return texts.str.contains(r"(?i)total|sum|gesamt|average|mean|^max|^min|^#|合计")


def _is_mixed(stamps: Stamps, undated: NDArray[np.intp]) -> bool:
    return any(not np.isnan(wall[undated]).all() for wall in stamps.readings.values())


def _account_for_values(
    selection: Selection,
    cells: Cells,
    numbers: Mapping[int, Numbers],
    dated: NDArray[np.bool_],
    found: Findings,
) -> Selection:
    """The selection with the units that cells carry, and without columns of words."""
    candidates, ignored, refusal = [], dict(selection.ignored), None
    for candidate in selection.candidates:
        for column in candidate.columns:
            own = numbers[column.position]
            bad = own.unreadable[dated[own.unreadable]]
            if not len(bad):
                continue
            rows = len(bad) + int(np.count_nonzero(~np.isnan(own.values[dated])))
            cell = shown(cells.column(column.position)[int(bad[0])])
            problem = f"{cells.place(bad[0])}: {cell} in {quoted(column.name)} is not a number"
            if len(bad) <= _ALWAYS_FORGIVEN_ROWS or not _is_wrong_format(
                cells, column.position, bad, rows
            ):
                note = f"{problem}. {len(bad):,} such cells count as missing."
                found.count("unreadable_value", candidate.signal, rows, len(bad), note)
                continue
            refusal = DoubtError(
                f"{problem}, nor are {len(bad) - 1:,} more of its {rows:,} cells.",
                [f"ignore = [{quoted(column.name)}]"],
            )
            if candidate.is_declared or len(bad) < rows:
                raise refusal
            ignored.update(dict.fromkeys(candidate.names, "holds words, not numbers"))
            break
        else:
            columns = tuple(
                replace(column, unit=numbers[column.position].unit or column.unit)
                for column in candidate.columns
            )
            candidates.append(candidate.with_columns(columns))
    if refusal and not candidates:
        raise refusal
    return replace(selection, candidates=tuple(candidates), ignored=ignored)


def _is_wrong_format(cells: Cells, position: int, bad: NDArray[np.intp], rows: int) -> bool:
    """A logger's own word for no value, however often it comes, is only a missing value."""
    with_digits = as_text(cells.column(position).gather(bad)).str.contains(r"\d").sum()
    return len(bad) == rows or with_digits > _MOST_UNREADABLE_VALUES * rows


def _labels(column: pl.Series) -> tuple[NDArray[np.intp], list[str]]:
    text = as_text(column).fill_null("")
    written = text.unique().sort()
    tidied = ["" if is_missing(name := tidy(cell)) else name for cell in written]
    names = sorted(set(tidied))
    positions = np.searchsorted(names, tidied) if names else np.empty(0, np.intp)
    return positions[text.cast(pl.Enum(written)).to_physical().to_numpy()], names


def _of_this_plant(
    cells: Cells, selection: Selection, dated: NDArray[np.bool_], plant: Plant
) -> NDArray[np.bool_]:
    """One export may hold a whole account's plants."""
    assert selection.plant is not None
    codes, names = _labels(cells.column(selection.plant))
    rows = np.bincount(codes[dated], minlength=len(names))
    # A name on a row or two is a slip of the hand, not another plant.
    present = [code for code, name in enumerate(names) if name and rows[code] > 0.1 * rows.max()]
    if len({squash(names[code]) for code in present}) <= 1:
        return dated
    own = [code for code in present if names[code] in (plant.plant_id, plant.name)]
    if not own:
        column = quoted(selection.names[selection.plant])
        raise DoubtError(
            f"{cells.files[0]}: {column} names several plants "
            f"({listed((quoted(names[code]) for code in present), 4)}) and none is "
            f"{quoted(plant.plant_id)}. Give the plant one of those as its name in plants.csv, "
            "unless they are all this plant.",
            [f"inverter_id = {column}", f"ignore = [{column}]"],
        )
    return np.isin(codes, own)
