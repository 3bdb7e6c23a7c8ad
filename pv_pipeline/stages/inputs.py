"""The fleet's own files (plants, tickets, components, module tests), split by plant."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

import polars as pl

from pv_pipeline.acquisition.files import list_files, relative_name
from pv_pipeline.acquisition.plants import find_list
from pv_pipeline.acquisition.tables import COMPONENTS, MODULE_TESTS, TICKETS
from pv_pipeline.errors import InputError
from pv_pipeline.plant import Plant
from pv_pipeline.schema import Table, Tables
from pv_pipeline.settings import Settings
from pv_pipeline.stages.tallies import note_rows, quality_rows
from pv_pipeline.tables import FAILED_FILES, PLANTS
from pv_pipeline.telemetry import QualityCount

_NAMED_IN_A_NOTE = 5


def record_files(fleet: Path) -> dict[Table, list[Path]]:
    components = find_list(fleet, "components.csv")
    return {
        TICKETS: list_files(fleet / "maintenance"),
        COMPONENTS: [components] if components else [],
        MODULE_TESTS: list_files(fleet / "module_tests"),
    }


def read_inputs(
    fleet: Path,
    plants: Mapping[str, Plant],
    settings: Settings,
    loose_ends: Sequence[str],
    last_read: Callable[[Table], pl.DataFrame],
) -> tuple[dict[str, Tables], Tables]:
    """Each plant's tables, and those that concern no plant.

    A file that cannot be read is reported, and stands in with the rows that `last_read` has of it.
    """
    by_plant: dict[str, Tables] = defaultdict(dict)
    for plant in plants.values():
        row = {name: value for name, value in asdict(plant).items() if name != "plant_id"}
        by_plant[plant.plant_id][PLANTS.name] = PLANTS.from_rows([row])

    failures, counts = [], []
    notes = list(loose_ends)
    for table, files in record_files(fleet).items():
        frames = []
        for file in files:
            name = relative_name(fleet, file)
            try:
                frames.append(table.conform(_reader(table)(fleet, file, plants, settings)))
            except InputError as error:
                failures.append({"file": name, "message": str(error)})
                frames.append(last_read(table).filter(pl.col("file") == name))
        if not frames:
            continue
        rows = pl.concat(frames)
        known = rows["plant_id"].is_in(list(plants)).fill_null(False)
        for (plant_id,), own in rows.filter(known).partition_by("plant_id", as_dict=True).items():
            by_plant[plant_id][table.name] = own
        unknown = rows.filter(~known)
        counts.append(QualityCount("unknown_plant", table.name, rows.height, unknown.height, 0.0))
        if unknown.height:
            notes.append(_unknown_plants_note(table, unknown))

    return dict(by_plant), {
        "failed_files": FAILED_FILES.from_rows(failures),
        "data_quality": quality_rows(counts),
        "notes": note_rows(unused_input=notes),
    }


def _reader(table: Table) -> Callable[[Path, Path, Mapping[str, Plant], Settings], pl.DataFrame]:
    from pv_pipeline.acquisition import records

    return {
        TICKETS: records.read_tickets,
        COMPONENTS: records.read_components,
        MODULE_TESTS: records.read_module_tests,
    }[table]


def _unknown_plants_note(table: Table, unknown: pl.DataFrame) -> str:
    names = unknown["plant_id"].fill_null("").unique(maintain_order=True)
    listed = ", ".join(repr(name) for name in names.head(_NAMED_IN_A_NOTE))
    more = ", …" if len(names) > _NAMED_IN_A_NOTE else ""
    first = unknown.row(0, named=True)
    return (
        f"{unknown.height:,} rows of {table.name} name no plant of plants.csv ({listed}{more}) and"
        f" were left out; the first is {first['file']}, line {first['line']}."
    )
