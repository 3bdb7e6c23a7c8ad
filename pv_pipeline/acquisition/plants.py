"""plants.csv as plants, or the line that is wrong and why."""

import math
import re
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pv_pipeline.acquisition.lists import wording
from pv_pipeline.acquisition.lists.columns import (
    Form,
    Listing,
    matched_ids,
    open_lists,
    unit_of,
    wall_clocks,
)
from pv_pipeline.acquisition.reading.words import is_missing, quoted, shown, suggestion
from pv_pipeline.acquisition.zones import zone_named, zone_names
from pv_pipeline.errors import FleetError, InputError
from pv_pipeline.plant import Plant

FILE = "plants.csv"
FORM = Form(
    {
        "plant_id": "plant site_id system_id id site",
        "name": "plant_name site_name system_name",
        "dc_kw": "dc_kwp kwp capacity_kwp dc_capacity_kw capacity_dc_kw",
        "ac_kw": "ac_capacity_kw capacity_ac_kw",
        "timezone": "tz",
        "latitude": "lat",
        "longitude": "lon lng long",
        "tilt_deg": "tilt",
        "azimuth_deg": "azimuth",
        "tracking": "",
        "gamma_pct_per_c": "",
        "technology": "",
        "commissioned": "commissioning_date commissioned_on cod",
        "tariff_per_kwh": "",
        "incentive_per_kwh": "",
        "cleaning_cost": "",
        "availability_guarantee_pct": "",
        "warranty_years": "",
        "warranty_end_pct": "",
        "beta_voc_pct_per_c": "",
        "soiling_reference": "",
        "observed_from": "",
        "observed_to": "",
    },
    required=("plant_id",),
)
# Lowest, highest, and what to tell someone who is outside them.
_RANGES = {
    "dc_kw": (1e-3, 2e7, "above 0, in kW"),
    "ac_kw": (1e-3, 2e7, "above 0, in kW"),
    "latitude": (-90, 90, "from -90 to 90"),
    "longitude": (-180, 180, "from -180 to 180"),
    "tilt_deg": (0, 90, "from 0 to 90"),
    "azimuth_deg": (0, 360, "from 0 to 360, where 180 is south"),
    "gamma_pct_per_c": (-1.5, 0, "negative and in per cent, such as -0.4"),
    "tariff_per_kwh": (0, math.inf, "0 or more"),
    "incentive_per_kwh": (0, math.inf, "0 or more"),
    "cleaning_cost": (0, math.inf, "0 or more"),
    "availability_guarantee_pct": (1.01, 100, "in per cent, such as 98"),
    "warranty_years": (1e-3, 100, "above 0 and at most 100"),
    "warranty_end_pct": (1.01, 100, "in per cent, such as 80"),
    "beta_voc_pct_per_c": (-1.5, 0, "negative and in per cent, such as -0.3"),
}
# A coefficient this near to nothing is a fraction where per cent is meant.
_LEAST_COEFFICIENT_PCT = 0.02
_KILOWATTS_IN = {"w": 1e-3, "wp": 1e-3, "mw": 1e3, "mwp": 1e3}
_DATES = ("commissioned", "observed_from", "observed_to")
_LONGEST_ID_BYTES = 200
_OUTSIDE_ITS_FOLDER = re.compile(r"[/\\\x00-\x1f]|^\.+$|^[A-Za-z]:")


def _zone_advice(cell: str) -> str:
    return f"Use a name such as Europe/Berlin or UTC.{suggestion(cell, zone_names().values())}"


# How a cell becomes our word, and what to say where it does not.
_WORDS: dict[str, tuple[Callable[[str], str | None], Callable[[str], str]]] = {
    "timezone": (zone_named, _zone_advice),
    "tracking": (wording.tracking, lambda _: "Use fixed or single_axis."),
    "technology": (wording.technology, lambda _: "Use poly-si, mono-si or thin-film."),
}


def read_plants(fleet: Path) -> list[Plant]:
    """The plants in the file's order. Raises FleetError."""
    return inspect_plants(fleet)[0]


def inspect_plants(fleet: Path) -> tuple[list[Plant], Listing]:
    """The plants, and the list that they were read from."""
    if not fleet.is_dir():
        raise FleetError(f"{fleet} is not a folder. `pv-pipeline init {fleet}` makes one.")
    path = find_list(fleet, FILE)
    if path is None:
        raise FleetError(f"{fleet} has no {FILE}. `pv-pipeline init {fleet}` writes a template.")
    try:
        listings = open_lists(path, path.name, FORM, {})
        if not listings:
            raise InputError(f"{path.name}, line 1: the file is empty; it needs a plant_id column.")
        return _plants(listings[0]), listings[0]
    except InputError as error:
        raise FleetError(str(error)) from error


def check_plant(plant: Plant) -> None:
    """Holds a plant made in code to what plants.csv allows. Raises InputError."""
    for field, (_, _, expected) in _RANGES.items():
        value = getattr(plant, field)
        if value is not None and (
            not math.isfinite(value) or _out_of_range(field, np.array(value))
        ):
            raise InputError(f"{field} is {value!r}, but must be {expected}.")
    for field, (ours, advice) in _WORDS.items():
        word = getattr(plant, field)
        if word is not None and ours(word) != word:
            raise InputError(f"{field} {shown(word)} is not known. {advice(word)}")


def find_list(fleet: Path, name: str) -> Path | None:
    """plants.csv or components.csv, in any letter case, or saved again as a workbook."""
    if (fleet / name).exists():
        return fleet / name
    stem = name.removesuffix(".csv")
    present = {path.name.lower(): path for path in sorted(fleet.iterdir())}
    endings = (".csv", ".xlsx", ".xls", ".ods", ".csv.gz", ".tsv", ".txt", ".parquet")
    return next((present[stem + end] for end in endings if stem + end in present), None)


def _plants(listing: Listing) -> list[Plant]:
    _refuse_misspelled_columns(listing)
    ids = _ids(listing)
    names = listing.text("name").to_list()
    references = matched_ids(listing.text("soiling_reference"), dict(zip(ids, names, strict=True)))
    columns: dict[str, list[Any]] = {
        "plant_id": ids,
        "name": names,
        "soiling_reference": references.to_list(),
        **{field: _words(listing, field) for field in _WORDS},
        **_numbers(listing),
        **_dates(listing),
    }
    plants = [
        Plant(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)
    ]
    _check_together(plants, listing)
    return plants


def _refusal(listing: Listing, row: int, problem: str) -> InputError:
    return InputError(f"{listing.cells.place(row)}: {problem}")


def _refuse_misspelled_columns(listing: Listing) -> None:
    """Other columns are the user's own business, but `lattitude` would be silently lost."""
    absent = [field for field in FORM.synonyms if field not in listing.positions]
    for name in listing.ignored:
        if nearest := suggestion(name, absent, likeness=0.9):
            raise InputError(
                f"{listing.sheet.file}, line {max(listing.sheet.first_line - 1, 1)}: "
                f"{quoted(name)} is not a known column.{nearest}"
            )


def _ids(listing: Listing) -> list[str]:
    ids = listing.text("plant_id").to_list()
    rows: dict[str, int] = {}
    for row, plant_id in enumerate(ids):
        if plant_id is None:
            raise _refusal(listing, row, "plant_id is blank.")
        if _OUTSIDE_ITS_FOLDER.search(plant_id) or len(plant_id.encode()) > _LONGEST_ID_BYTES:
            raise _refusal(
                listing,
                row,
                f"plant_id {shown(plant_id)} cannot be the name of a folder under telemetry/. It "
                "must have no slash or line break, not be only dots, and fit "
                f"{_LONGEST_ID_BYTES} bytes.",
            )
        if plant_id == "*":
            raise _refusal(listing, row, "plant_id * stands for every plant in fleet.toml.")
        if plant_id in rows:
            line = listing.cells.lines[rows[plant_id]]
            raise _refusal(listing, row, f"plant_id {shown(plant_id)} is also on line {line}.")
        rows[plant_id] = row
    return ids


def _words(listing: Listing, field: str) -> list[str | None]:
    ours, advice = _WORDS[field]
    cells = listing.text(field).to_list()
    known = {cell: ours(cell) for cell in set(cells) if cell}
    for row, cell in enumerate(cells):
        if cell and known[cell] is None and not is_missing(cell):
            raise _refusal(listing, row, f"{field} {shown(cell)} is not known. {advice(cell)}")
    return [known.get(cell) for cell in cells]


def _out_of_range(field: str, values: NDArray[np.float64]) -> NDArray[np.bool_]:
    low, high, _ = _RANGES[field]
    is_fraction = (values < 0) & (values > -_LEAST_COEFFICIENT_PCT) & field.endswith("_pct_per_c")
    return (values < low) | (values > high) | is_fraction


def _numbers(listing: Listing) -> dict[str, list[float | None]]:
    columns = {}
    for field, numbers in listing.numbers(list(_RANGES)).items():
        values = numbers.values
        if field.endswith("_kw"):
            values = values * _KILOWATTS_IN.get(numbers.unit or unit_of(listing, field), 1.0)
        wrong = np.flatnonzero(_out_of_range(field, values))
        for rows, need in ((numbers.unreadable, "a number"), (wrong, _RANGES[field][2])):
            if len(rows):
                cell = shown(listing.text(field)[int(rows[0])])
                raise _refusal(listing, rows[0], f"{field} is {cell}, but must be {need}.")
        columns[field] = [None if math.isnan(value) else value for value in values.tolist()]
    return columns


def _dates(listing: Listing) -> dict[str, list[date | None]]:
    columns = {}
    for field, (_, wall) in zip(_DATES, wall_clocks(listing, _DATES), strict=True):
        days: list[date | None] = []
        for row, (cell, seconds) in enumerate(zip(listing.text(field), wall.tolist(), strict=True)):
            if cell is None or is_missing(cell):
                days.append(None)
            elif -1e9 < seconds < 1e10:
                days.append(date(1970, 1, 1) + timedelta(seconds=seconds))
            else:
                problem = f"{field} is {shown(cell)}, but must be a date such as 2020-06-30."
                raise _refusal(listing, row, problem)
        columns[field] = days
    return columns


def _check_together(plants: list[Plant], listing: Listing) -> None:
    by_id = {plant.plant_id: plant for plant in plants}
    for row, plant in enumerate(plants):
        if plant.observed_from and plant.observed_to and plant.observed_to < plant.observed_from:
            raise _refusal(listing, row, "observed_to is before observed_from.")
        reference = plant.soiling_reference
        if reference is None:
            continue
        said = f"soiling_reference {shown(reference)}"
        if reference not in by_id:
            raise _refusal(
                listing, row, f"{said} is not a listed plant.{suggestion(reference, by_id)}"
            )
        if reference == plant.plant_id:
            raise _refusal(listing, row, f"{said} is the plant itself. Leave it blank.")
        if by_id[reference].soiling_reference:
            raise _refusal(listing, row, f"{said} has a soiling_reference of its own.")
