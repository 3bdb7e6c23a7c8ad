"""A fleet and its warehouse, opened together under the warehouse's lock."""

import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from pathlib import Path

import polars as pl
from filelock import FileLock
from pv_pipeline.resources.compute import Workers, start_workers
from pv_pipeline.resources.database import format_version_of
from pv_pipeline.resources.fleet import INPUT_FOLDERS, Fleet
from pv_pipeline.resources.store import FLEET, MANIFEST, Store, read_manifest

from pv_pipeline.errors import FleetError
from pv_pipeline.layout import FORMAT_VERSION, Layout
from pv_pipeline.schema import Table, Tables
from pv_pipeline.stages.catalogue import WRITERS

FLEET_VARIABLE = "PV_FLEET"
OUT_VARIABLE = "PV_OUT"

_open: ContextVar["Workspace | None"] = ContextVar("workspace", default=None)


class Workspace:
    def __init__(self, fleet: Fleet, layout: Layout) -> None:
        self.fleet = fleet
        self.layout = layout
        self.store = Store(layout.store)
        # What has been worked out of the fleet's files, which count as still while this is open.
        self.file_digests: dict[tuple[str, str], str | None] = {}
        self.swapped_in: str | None = None  # the version that this workspace last published

    @cached_property
    def workers(self) -> Workers:
        return start_workers(self.fleet.settings.compute)

    def tables_of(self, plant_ids: Collection[str], tables: Iterable[Table]) -> dict[str, Tables]:
        """Each plant's stored rows of each table, an empty frame where it has none."""
        found: dict[str, Tables] = {plant_id: {} for plant_id in plant_ids}
        for table in tables:
            rows = self.store.read(WRITERS[table.name], table, plant_ids)
            parts = rows.partition_by("plant_id", as_dict=True, include_key=False)
            empty = table.empty()
            for plant_id, own in found.items():
                own[table.name] = parts.get((plant_id,), empty)
        return found

    def whole(self, table: Table) -> pl.DataFrame:
        """A table for the whole fleet. Not for those with a row a day."""
        return self.store.read(WRITERS[table.name], table, [FLEET, *self.fleet.plants])

    def row_count(self, table: str) -> int:
        return sum(
            entry.rows.get(table, 0)
            for stage in WRITERS[table]
            for entry in self.store.entries(stage).values()
            if entry.fingerprint is not None
        )

    def close(self) -> None:
        if "workers" in vars(self):
            self.workers.close()


def locate(fleet: Path, out: Path | None) -> tuple[Fleet, Layout]:
    """Read the fleet and look at the warehouse, refusing either before anything is written."""
    fleet = fleet.expanduser().resolve()
    layout = Layout(out.expanduser().resolve() if out else fleet / "warehouse")
    read = Fleet.read(fleet)
    if any(layout.root.is_relative_to(fleet / name) for name in INPUT_FOLDERS):
        raise FleetError(f"{layout.root} lies among the fleet's inputs: choose another --out.")
    _refuse_foreign(layout)
    _refuse_newer(layout)
    return read, layout


def locate_from_environment() -> tuple[Fleet, Layout]:
    if not (fleet := os.environ.get(FLEET_VARIABLE)):
        raise FleetError(f"Set {FLEET_VARIABLE} to the fleet folder.")
    out = os.environ.get(OUT_VARIABLE)
    return locate(Path(fleet), Path(out) if out else None)


def _refuse_foreign(layout: Layout) -> None:
    """Publishing prunes these folders, so they must be ours."""
    if (layout.store / MANIFEST).exists() or layout.database.exists():
        return
    for folder in (layout.store, layout.parquet, layout.report):
        if any(not path.name.startswith(".") for path in folder.glob("*")):
            raise FleetError(f"{folder} is not a warehouse's and not empty: choose another --out.")


def _refuse_newer(layout: Layout) -> None:
    found = max(int(read_manifest(layout.store)["format_version"]), format_version_of(layout))
    if found > FORMAT_VERSION:
        raise FleetError(
            f"{layout.root} has format version {found}, and this pv-pipeline knows up to"
            f" {FORMAT_VERSION}. It was left untouched: upgrade, or choose another --out."
        )


@contextmanager
def opened(fleet: Fleet, layout: Layout, timeout_s: float = -1) -> Iterator[Workspace]:
    """Wait for the warehouse's lock, which the system releases even if this process is killed."""
    try:
        layout.store.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FleetError(
            f"{layout.root} cannot be written: {error.strerror}. Use --out."
        ) from error
    with FileLock(layout.store / ".lock", timeout=timeout_s):
        workspace = Workspace(fleet, layout)
        token = _open.set(workspace)
        try:
            yield workspace
        finally:
            _open.reset(token)
            workspace.close()


def already_open() -> Workspace | None:
    """The workspace of `pv-pipeline run`, whose jobs and sensors share its lock and workers."""
    return _open.get()


@contextmanager
def current(timeout_s: float = -1) -> Iterator[Workspace]:
    """The open workspace, or else that of the environment's fleet."""
    if workspace := already_open():
        yield workspace
    else:
        with opened(*locate_from_environment(), timeout_s) as workspace:
            yield workspace
