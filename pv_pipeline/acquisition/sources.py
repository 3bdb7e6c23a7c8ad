"""A plant's telemetry files as sources: the entry to everything under reading/ and signals/."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pv_pipeline.acquisition.files import is_document, relative_name
from pv_pipeline.acquisition.mapping import (
    as_list,
    column_names,
    find_column,
    is_left_out,
    with_remedy,
)
from pv_pipeline.acquisition.reading.layout import locate_series
from pv_pipeline.acquisition.reading.reader import Reader, batched
from pv_pipeline.acquisition.reading.sheet import DoubtError, NoTableError, Sheet, numbered
from pv_pipeline.acquisition.reading.words import listed, quoted, suggestion
from pv_pipeline.acquisition.signals import devices, plausibility
from pv_pipeline.acquisition.signals.dating import wall_clocks
from pv_pipeline.acquisition.signals.instants import believable_rows, instants
from pv_pipeline.acquisition.signals.loading import Findings, Loaded, load
from pv_pipeline.acquisition.signals.measures import MEASURES
from pv_pipeline.acquisition.signals.reading import Reading, UnusableStepError, read_run
from pv_pipeline.acquisition.signals.runs import Run, chained, split_by_file
from pv_pipeline.acquisition.signals.selection import Selection, example_lines, select
from pv_pipeline.acquisition.signals.time_columns import has_time_header
from pv_pipeline.errors import InputError
from pv_pipeline.plant import Plant
from pv_pipeline.settings import Settings
from pv_pipeline.telemetry import Source


def read_sources(
    fleet: Path, files: Sequence[Path], plant: Plant, settings: Settings
) -> list[Source]:
    """Files of one layout that follow one another come back as one source.

    A source has no channels where a file has no rows. Raises InputError for a file that is broken
    or in doubt.
    """
    return [reading.source for reading in inspect_sources(fleet, files, plant, settings)]


def inspect_sources(
    fleet: Path, files: Sequence[Path], plant: Plant, settings: Settings
) -> list[Reading]:
    """As `read_sources`, with the account of each source that `check` shows."""
    telemetry = _Telemetry(plant, settings)
    try:
        return telemetry.read(telemetry.open(fleet, files))
    except DoubtError as doubt:
        raise with_remedy(doubt, plant.plant_id) from doubt


def sources_from_frame(
    frame: pl.DataFrame, plant: Plant, settings: Settings | None = None, name: str = "the frame"
) -> list[Source]:
    """A table in memory, read as a Parquet file with the same columns would be."""
    headers = tuple((column,) for column in frame.columns)
    sheet = Sheet(name, "frame", headers, numbered(frame))
    try:
        readings = _Telemetry(plant, settings or Settings()).read([[sheet]])
    except DoubtError as doubt:
        raise with_remedy(doubt, plant.plant_id) from doubt
    return [reading.source for reading in readings]


class _Telemetry:
    """The reading of one plant's files, and what is found out along the way."""

    def __init__(self, plant: Plant, settings: Settings) -> None:
        self.plant = plant
        self.own_lines = settings.columns.get(plant.plant_id, {})
        shared = settings.columns.get("*", {})
        # The plant's own lines come last, which gives them the first pick of the columns.
        self.options: Mapping[str, Any] = {
            **{key: value for key, value in shared.items() if key not in self.own_lines},
            **self.own_lines,
        }
        self.findings = Findings()
        # Files that gave nothing. That is a failure only if no file gives anything.
        self.fruitless: list[InputError] = []
        self.selections: dict[object, Selection] = {}

    def open(self, fleet: Path, files: Sequence[Path]) -> list[list[Sheet]]:
        reader = Reader(locate_series, self.options.get("encoding"))
        books = []
        for path in files:
            name = relative_name(fleet, path)
            if is_document(path.name):
                self.findings.notes.append(f"{name}: left out, as it is not named like a table.")
            elif not is_left_out(name, self.options):
                found = reader.read(path, name)
                books += found
                if not found:
                    self.fruitless.append(InputError(f"{name}: the file is empty."))
        return books

    def read(self, books: list[list[Sheet]]) -> list[Reading]:
        sheets = [sheet for book in books for sheet in self._usable(book)]
        self._report_unused_lines([sheet for book in books for sheet in book])
        tables = [table for sheet in batched(sheets) for table in self._load(sheet)]
        files = self._timed(tables)
        # The text of the files is no longer needed, and is as large as all that follows.
        books.clear()
        del sheets, tables
        plausibility.compare_files(files, self.plant, self.findings)
        readings = []
        for run in chained(devices.labelled(files, self.plant, self.options)):
            try:
                readings.append(read_run(run, self.plant, self.options))
            except UnusableStepError as error:
                self.fruitless.append(error)
        return self._finish(readings)

    def _usable(self, book: list[Sheet]) -> list[Sheet]:
        """A workbook's notes and summaries are passed over, if another of its sheets is of use."""
        usable, refusals = [], []
        for sheet in book:
            if is_left_out(sheet.file, self.options):
                continue
            if not self._has_rows(sheet):
                self.findings.notes.append(f"{sheet.file}: there are no rows under the header.")
                continue
            try:
                selection = self._select(sheet)
            except NoTableError as error:
                refusals.append(error)
                continue
            if selection.candidates:
                usable.append(sheet)
            else:
                names = listed(map(quoted, selection.ignored)) or "only the time"
                cause = f"{sheet.file}: holds neither production nor weather: {names}."
                lines = example_lines(list(selection.ignored))
                self.fruitless.append(DoubtError(cause, lines))
        if refusals and not usable:
            raise refusals[0]
        self.findings.notes += [f"{error} It is left out." for error in refusals]
        return usable

    @staticmethod
    def _has_rows(sheet: Sheet) -> bool:
        if isinstance(sheet.body, bytes) and sheet.body[:1].isdigit():
            return True
        if sheet.format.startswith(("Parquet", "frame")):
            return len(sheet.body) > 0
        # Prose is no table, and must be refused rather than pass for an export with no rows.
        return bool(sheet.sample) or not has_time_header(sheet)

    def _select(self, sheet: Sheet) -> Selection:
        key = sheet.format, sheet.headers, sheet.preamble
        if key not in self.selections:
            self.selections[key] = select(sheet, self.options)
        return self.selections[key]

    def _load(self, sheet: Sheet) -> list[Loaded]:
        try:
            return [load(sheet, self._select(sheet), self.plant, self.options, self.findings)]
        except InputError:
            if not sheet.batch:
                raise
        # The files differ in their habits, or one is broken: each must speak for itself.
        return [
            load(own, select(own, self.options), self.plant, self.options, self.findings)
            for own in sheet.batch
        ]

    def _timed(self, tables: list[Loaded]) -> list[Run]:
        walls = wall_clocks(tables, self.plant, self.findings)
        believable = believable_rows(tables, walls, self.findings)
        files: list[Run] = []
        for table, all_walls, kept in zip(tables, walls, believable, strict=True):
            rows = np.flatnonzero(kept)
            if not len(rows):
                self.findings.notes.append(
                    f"{table.sheet.file}: no row has a date that can be used."
                )
                continue
            wall = all_walls[rows].astype(np.int64)
            utc, clock = instants(table, wall, rows, self.plant, self.findings)
            # A day that runs to 24:00 is stamped at the ends of its intervals.
            at_end = table.selection.time.at_end or (
                table.stamps.has_hour_24 and "stamp" not in self.options
            )
            files += split_by_file(table, rows, wall, utc, clock, at_end)
        return files

    def _report_unused_lines(self, sheets: Sequence[Sheet]) -> None:
        layouts = {sheet.headers: sheet for sheet in sheets}
        names = {headers: column_names(headers) for headers in layouts}
        for key, value in self.own_lines.items() if layouts else ():
            for name in as_list(value) if key in (*MEASURES, "timestamp", "inverter_id") else ():
                if not any(find_column(name, headers, names[headers]) for headers in layouts):
                    nearest = suggestion(name, (n for own in names.values() for n in own))
                    self.findings.notes.append(
                        f"fleet.toml maps {quoted(name)} as {key}, but no file has it.{nearest}"
                    )

    def _finish(self, readings: list[Reading]) -> list[Reading]:
        if self.fruitless and not any(reading.source.channels for reading in readings):
            raise self.fruitless[0]
        sources = devices.reconciled([reading.source for reading in readings])
        readings = [replace(r, source=s) for r, s in zip(readings, sources, strict=True)]
        notes = (*self.findings.notes, *(f"{error} It is left out." for error in self.fruitless))
        if not notes:
            return readings
        first, *rest = readings or [Reading(Source(f"telemetry/{self.plant.plant_id}", ()))]
        source = replace(
            first.source,
            notes=(*_abridged(notes), *first.source.notes),
            counts=(*self.findings.counts, *first.source.counts),
        )
        return [replace(first, source=source), *rest]


def _abridged(notes: Sequence[str], most: int = 20) -> list[str]:
    more = [f"There are {len(notes) - most:,} more such notes."] if len(notes) > most else []
    return [*notes[:most], *more]
