"""Tickets, components and module tests, one file at a time, as the tables of tables.py."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pv_pipeline.acquisition import limits
from pv_pipeline.acquisition.files import is_document, relative_name
from pv_pipeline.acquisition.lists import forms, wording
from pv_pipeline.acquisition.lists.columns import (
    Form,
    Listing,
    matched_ids,
    open_lists,
    unit_of,
    wall_clocks,
)
from pv_pipeline.acquisition.mapping import is_left_out, with_remedy
from pv_pipeline.acquisition.reading.numbers import Numbers
from pv_pipeline.acquisition.reading.sheet import DoubtError
from pv_pipeline.acquisition.reading.spellings import DAY_S
from pv_pipeline.acquisition.reading.stamps import Floats, Stamps
from pv_pipeline.acquisition.reading.words import shown
from pv_pipeline.acquisition.tables import COMPONENTS, MODULE_TESTS, TICKETS
from pv_pipeline.acquisition.zones import to_wall
from pv_pipeline.errors import InputError
from pv_pipeline.plant import Plant
from pv_pipeline.schema import Table
from pv_pipeline.settings import Settings

Plants = Mapping[str, Plant]

_EARLIEST_S = np.datetime64(f"{limits.FIRST_YEAR}-01-01", "s").astype(np.int64)
_LATEST_S = np.datetime64(f"{limits.LAST_YEAR + 1}-01-01", "s").astype(np.int64)
_MEASUREMENTS = ("pmax_w", "voc_v", "isc_a", "irradiance_wm2", "module_temp_c")
_THRESHOLDS = ("warning_w", "end_of_life_w")
_SCALES = {"kw": 1e3, "kwp": 1e3, "mv": 1e-3, "ma": 1e-3, "kw/m2": 1e3, "kw/m²": 1e3}
_MOST_UNITS = 1e12
_PER_HOUR = r"(?i)^([\d.e+-]+)(?:\s+1)?\s*(?:/|per)\s*h(?:r|our)?$"


def read_tickets(fleet: Path, file: Path, plants: Plants, settings: Settings) -> pl.DataFrame:
    return inspect_records("maintenance", fleet, file, plants, settings)[0]


def read_components(fleet: Path, file: Path, plants: Plants, settings: Settings) -> pl.DataFrame:
    return inspect_records("components", fleet, file, plants, settings)[0]


def read_module_tests(fleet: Path, file: Path, plants: Plants, settings: Settings) -> pl.DataFrame:
    return inspect_records("module_tests", fleet, file, plants, settings)[0]


def inspect_records(
    kind: str, fleet: Path, file: Path, plants: Plants, settings: Settings
) -> tuple[pl.DataFrame, list[Listing]]:
    """A file's rows with their plant_id, and the lists that they came from. Raises InputError."""
    table, form, build = _KINDS[kind]
    name = relative_name(fleet, file)
    options: Mapping[str, Any] = settings.columns.get(kind, {}) if kind != "components" else {}
    frames = [table.conform(pl.DataFrame(schema={"plant_id": pl.String}))]
    if is_document(file.name) or is_left_out(name, options):
        return frames[0], []
    try:
        listings = open_lists(file, name, form, options)
        for listing in listings:
            ids = _plant_ids(listing, file, plants)
            origin = {"plant_id": ids, "line": listing.cells.lines}
            frame = pl.DataFrame({**origin, **build(listing, ids, plants)})
            frames.append(table.conform(frame.with_columns(file=pl.lit(name))))
    except DoubtError as doubt:
        raise (
            InputError(str(doubt)) if kind == "components" else with_remedy(doubt, kind)
        ) from doubt
    return pl.concat(frames), listings


def _plant_ids(listing: Listing, file: Path, plants: Plants) -> pl.Series:
    """From their column; else the plant that the file or folder is named after, or the only one."""
    if "plant_id" in listing.positions:
        names = {plant_id: plant.name for plant_id, plant in plants.items()}
        return matched_ids(listing.text("plant_id"), names)
    named = [name for name in (file.stem, file.parent.name) if name in plants]
    if not named and len(plants) != 1:
        raise DoubtError(
            f"{listing.sheet.file}: no column is plant_id among "
            f"{', '.join(map(shown, listing.names[:12]))}, nor is the file named after a plant.",
            ['plant_id = "the column\'s name"'],
        )
    return pl.Series([(named or list(plants))[0]] * len(listing), dtype=pl.String)


def _translated(column: pl.Series, ours: Callable[[str], str]) -> pl.Series:
    written = column.drop_nulls().unique()
    words = [ours(cell) for cell in written]
    return column.replace_strict(written, words, default=None, return_dtype=pl.String)


def _on_plant_clock(stamps: Stamps, wall: Floats, ids: pl.Series, plants: Plants) -> Floats:
    """Stamps with an offset move to their plant's zone. Placeholders like 9999-12-31 go blank."""
    wall = np.where((wall >= _EARLIEST_S) & (wall < _LATEST_S), wall, np.nan)
    if stamps.offset_s is None:
        return wall
    utc = wall - stamps.offset_s
    zones = _translated(ids, lambda plant_id: plants[plant_id].zone if plant_id in plants else "")
    for zone in filter(None, zones.unique()):
        rows = (zones == zone).fill_null(False).to_numpy() & ~np.isnan(utc) & stamps.timed
        wall[rows] = to_wall(utc[rows].astype(np.int64), zone)
    return wall


def _datetimes(wall: Floats) -> pl.Series:
    return pl.Series(wall * 1e6, nan_to_null=True).cast(pl.Int64).cast(pl.Datetime("us"))


def _refuse_if_none_read(listing: Listing, field: str, values: Floats, expected: str) -> None:
    """A few unusable cells are blanks; a whole column of them is the wrong column or format."""
    cells = listing.text(field)
    if cells.count() > 1 and np.isnan(values).all():
        row = int(cells.is_not_null().arg_true()[0])
        raise InputError(
            f"{listing.cells.place(row)}: {field} is {shown(cells[row])}, which is not "
            f"{expected}, nor is any other cell of that column."
        )


def _tickets(listing: Listing, ids: pl.Series, plants: Plants) -> dict[str, pl.Series]:
    listing = forms.with_times_of_day(listing)
    (starts, start), (ends, end) = wall_clocks(listing, ("start", "end"))
    _refuse_if_none_read(listing, "start", start, "a date")
    # A workbook gives a date alone as midnight, so a column with no other time has dates alone.
    all_midnight = not np.any(np.nan_to_num(end) % DAY_S)
    whole_days = ~np.asarray(ends.timed) | (all_midnight and "workbook" in listing.sheet.format)
    types, components = (listing.options.get(key, {}) for key in ("types", "components"))
    written = listing.text("type")
    return {
        "start": _datetimes(_on_plant_clock(starts, start, ids, plants)),
        "end": _datetimes(_on_plant_clock(ends, end, ids, plants) + whole_days * DAY_S),
        "type": _translated(written, lambda cell: wording.ticket_type(cell, types)).fill_null(
            "corrective"
        ),
        "type_as_written": written,
        "component": _translated(
            listing.text("component"), lambda cell: wording.ticket_component(cell, components)
        ),
        "inverter_id": listing.text("inverter_id"),
        "description": listing.text("description"),
    }


def _components(listing: Listing, ids: pl.Series, plants: Plants) -> dict[str, pl.Series]:
    numbers = listing.numbers(("count", "failure_rate_per_h"))
    count = numbers["count"].values
    _refuse_if_none_read(listing, "count", count, "a number")
    rate, unreadable = _rates(listing.text("failure_rate_per_h"), numbers["failure_rate_per_h"])
    written = listing.text("component")
    names = _translated(written, lambda cell: wording.listed_component(cell, has_rate=False))
    own_names = _translated(written, lambda cell: wording.listed_component(cell, has_rate=True))
    whole = (count % 1 == 0) & (np.abs(count) < _MOST_UNITS)
    return {
        "component": names.zip_with(pl.Series(np.isnan(rate)), own_names),
        "variant": _translated(listing.text("variant"), wording.variant),
        "count": pl.Series(np.where(whole, count, np.nan), nan_to_null=True),
        "failure_rate_per_h": pl.Series(rate),
        "unreadable_rate": unreadable,
    }


def _rates(cells: pl.Series, numbers: Numbers) -> tuple[Floats, pl.Series]:
    """Rates per hour, and the cells that are none: blank, they would pass for the built-in rate."""
    doubtful = cells.str.contains(r"\d.*[^\d\s.,]\s*$").fill_null(False).to_numpy().copy()
    doubtful[numbers.unreadable] = True
    per_hour = cells.str.extract(_PER_HOUR).cast(pl.Float64, strict=False).to_numpy()
    rate = np.where(doubtful, per_hour, numbers.values)
    return rate, pl.select(pl.when(pl.Series(doubtful & np.isnan(rate))).then(cells)).to_series()


def _module_tests(listing: Listing, ids: pl.Series, plants: Plants) -> dict[str, pl.Series]:
    ((stamps, wall),) = wall_clocks(listing, ("date",))
    _refuse_if_none_read(listing, "date", wall, "a date")
    columns = {
        "module_id": listing.text("module_id"),
        "date": _datetimes(_on_plant_clock(stamps, wall, ids, plants)).dt.date(),
    }
    for field, numbers in listing.numbers((*_MEASUREMENTS, *_THRESHOLDS)).items():
        unit = numbers.unit or unit_of(listing, field)
        is_fahrenheit = field == "module_temp_c" and unit.lstrip("°") == "f"
        values = (numbers.values - 32) / 1.8 if is_fahrenheit else numbers.values
        columns[field] = pl.Series(values * _SCALES.get(unit, 1.0))
    _refuse_if_none_read(listing, "pmax_w", columns["pmax_w"].to_numpy(), "a number")
    return columns


_KINDS: dict[
    str, tuple[Table, Form, Callable[[Listing, pl.Series, Plants], dict[str, pl.Series]]]
] = {
    "maintenance": (TICKETS, forms.TICKETS, _tickets),
    "components": (COMPONENTS, forms.COMPONENTS, _components),
    "module_tests": (MODULE_TESTS, forms.MODULE_TESTS, _module_tests),
}
