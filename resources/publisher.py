"""The one publisher: builds the next warehouse aside, then swaps it in by renaming."""

import shutil
from pathlib import Path

from pv_pipeline.resources import database
from pv_pipeline.resources.staleness import NO_ENTRY, admitted, plant_files_digest, stale
from pv_pipeline.resources.status import plant_status
from pv_pipeline.resources.workspace import Workspace

from pv_pipeline import atomic
from pv_pipeline.fingerprint import code_version, digest
from pv_pipeline.plant import file_key
from pv_pipeline.stages.catalogue import DECISIONS, TABLES, TELEMETRY, WRITES

_BUILT = "version"
_PUBLISHED = "published"


def version(workspace: Workspace) -> str:
    """Of all that the warehouse and its report show."""
    return digest(_presentation(workspace), workspace.store.revision)


def _presentation(workspace: Workspace) -> str:
    shown = workspace.fleet.settings.model_dump(exclude={"compute", "columns"})
    return digest(code_version(), shown)


def is_published(workspace: Workspace) -> bool:
    layout = workspace.layout
    outputs = [layout.database, layout.report / "index.html"]
    outputs += [layout.parquet / f"{name}.parquet" for name in TABLES]
    return (
        _marks(layout.store / _PUBLISHED, workspace)
        and all(path.exists() for path in outputs)
        and not _log_of(layout.database).exists()
        and not stale(workspace, DECISIONS, admitted(workspace))
    )


def build(workspace: Workspace) -> database.Built:
    built = database.build(workspace.store, plant_status(workspace), workspace.layout.build)
    atomic.write_bytes(workspace.layout.build / _BUILT, version(workspace).encode())
    return built


def swap_in(workspace: Workspace) -> None:
    """All that needs disk space happens first; what readers see changes by renames alone."""
    layout = workspace.layout
    tables = [layout.build / "parquet" / f"{name}.parquet" for name in TABLES]
    if not (_marks(layout.build / _BUILT, workspace) and all(path.exists() for path in tables)):
        build(workspace)
    layout.parquet.mkdir(exist_ok=True)
    moves = {path: layout.parquet / path.name for path in tables} | _telemetry_moves(workspace)
    for source, target in moves.items():
        atomic.sync(source)
        target.parent.mkdir(parents=True, exist_ok=True)
    atomic.remove_scratch(layout.root)
    (layout.store / _PUBLISHED).unlink(missing_ok=True)
    # A copy, since the report reads the original, which no analyst can lock.
    with atomic.replacing(layout.database) as copy:
        shutil.copyfile(layout.build / layout.database.name, copy)
        atomic.sync(copy)
        for source, target in moves.items():
            source.replace(target)
        # DuckDB would replay the old file's log into the new one.
        _log_of(layout.database).unlink(missing_ok=True)
    workspace.swapped_in = version(workspace)
    _prune(workspace)


def draw_report(workspace: Workspace) -> None:
    """The last step of publishing, which it marks as complete."""
    from pv_pipeline.presentation.report import write_report

    layout, store = workspace.layout, workspace.store
    if workspace.swapped_in != version(workspace) or not layout.build.exists():
        swap_in(workspace)
    common = _presentation(workspace)
    versions = {}
    for plant_id in admitted(workspace):
        entries = [store.entries(stage).get(plant_id, NO_ENTRY) for stage in WRITES]
        versions[plant_id] = digest(common, [(entry.token, entry.error) for entry in entries])
    write_report(
        layout.build / layout.database.name, layout.report, workspace.fleet.settings, versions
    )
    atomic.write_bytes(layout.store / _PUBLISHED, version(workspace).encode())
    shutil.rmtree(layout.build)


def _telemetry_moves(workspace: Workspace) -> dict[Path, Path]:
    layout = workspace.layout
    moves = {}
    for plant_id, entry in workspace.store.entries(TELEMETRY.name).items():
        if (pending := layout.pending_telemetry_of(plant_id, entry.token)).exists():
            moves[pending] = layout.published_telemetry_of(plant_id)
    return moves


def _prune(workspace: Workspace) -> None:
    """Delete the files of plants, and of computations, that the tables no longer hold."""
    layout = workspace.layout
    plant_ids = admitted(workspace)
    measured = {
        layout.published_telemetry_of(plant_id).parent
        for plant_id in plant_ids
        if plant_files_digest(workspace, TELEMETRY.folder, plant_id)
    }
    for folder in set(layout.parquet.glob("telemetry/plant_id=*")) - measured:
        shutil.rmtree(folder, ignore_errors=True)
    shutil.rmtree(layout.pending_telemetry, ignore_errors=True)
    keys = set(map(file_key, plant_ids))
    for folder in (*layout.infrared_cache.glob("*"), *layout.infrared_output.glob("*")):
        if folder.name not in keys:
            shutil.rmtree(folder, ignore_errors=True)


def _marks(marker: Path, workspace: Workspace) -> bool:
    return marker.exists() and marker.read_text() == version(workspace)


def _log_of(database_file: Path) -> Path:
    return database_file.with_name(f"{database_file.name}.wal")
