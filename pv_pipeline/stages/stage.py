"""A stage: what is computed for one plant in one go, and stored whole or not at all."""

import traceback
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from pv_pipeline.errors import DISK_ERRORS, InputError, StorageError
from pv_pipeline.fingerprint import frame_digest
from pv_pipeline.layout import Layout
from pv_pipeline.plant import Plant
from pv_pipeline.schema import Table, Tables
from pv_pipeline.settings import Settings

MapTasks = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


@dataclass(frozen=True)
class Task:
    """All that a stage may use. It travels to worker processes and to other machines."""

    plant: Plant
    settings: Settings
    fleet: Path
    layout: Layout
    token: str  # unique to this computation
    tables: Tables
    folder: Path | None = None
    files: tuple[Path, ...] = ()
    reference: Tables | None = None  # this stage's results for the plant's soiling reference
    telemetry_file: Path | None = None
    map_tasks: MapTasks = map


@dataclass(frozen=True)
class Stage:
    """A plant is computed again when its files, `reads`, `settings`, row or the code change."""

    name: str
    compute: Callable[[Task], Tables]
    writes: tuple[Table, ...]
    reads: tuple[Table, ...] = ()
    settings: tuple[str, ...] = ()
    folder: str | None = None  # of the fleet, with a subfolder for each plant
    # History that cannot be recomputed: handed back to the stage, and kept past a plant's removal.
    keeps: tuple[Table, ...] = ()
    # Worth a trip to a worker process. Other stages run where they are asked for.
    heavy: bool = False


@dataclass(frozen=True)
class Outcome:
    """A stage's tables for one plant, with `plant_id`, or why there are none."""

    tables: Tables = field(default_factory=dict)
    digests: dict[str, str] = field(default_factory=dict)
    error: str | None = None
    trace: str | None = None  # of a bug, for the run's log


def outcome_of(plant_id: str, tables: Tables, declared: Iterable[Table]) -> Outcome:
    declarations = {table.name: table for table in declared}
    stored, digests = {}, {}
    for name, frame in tables.items():
        if frame.is_empty():
            continue
        columns = {series.name: series for series in declarations[name].conform(frame)}
        columns = {"plant_id": pl.Series([plant_id] * frame.height)} | columns
        stored[name] = pl.DataFrame(columns)
        # Line numbers apart: a ticket put at the top of the fleet's log moves every plant's.
        if (lines := columns.pop("line", None)) is not None:
            digests[f"{name}.line"] = frame_digest(lines.to_frame())
        digests[name] = frame_digest(pl.DataFrame(columns))
    return Outcome(stored, digests)


def attempt(work: tuple[Stage, Task]) -> Outcome:
    """Compute a stage for a plant. Whatever goes wrong with it, the fleet goes on."""
    stage, task = work
    try:
        return outcome_of(task.plant.plant_id, stage.compute(task), stage.writes)
    except InputError as error:
        return Outcome(error=str(error))
    except (Exception, pl.exceptions.PanicException) as error:
        if isinstance(error, OSError) and error.errno in DISK_ERRORS:
            raise StorageError(f"{task.layout.root}: {error.strerror}") from error
        cause = f"{type(error).__name__}: {error}".splitlines()[0]
        return Outcome(
            error=f"The {stage.name} stage failed ({cause}); the run's log in Dagster has more.",
            trace=traceback.format_exc(),
        )
