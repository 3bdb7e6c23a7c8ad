"""Computing a stage for the plants that need it, and storing the results batch by batch."""

import uuid
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import islice
from typing import Any, TypeVar

import polars as pl
from pv_pipeline.resources import progress
from pv_pipeline.resources.staleness import (
    NO_ENTRY,
    admitted,
    fingerprints,
    inputs_fingerprint,
    inputs_stale,
    plant_files_digest,
    stale,
)
from pv_pipeline.resources.store import FLEET, Entry
from pv_pipeline.resources.workspace import Workspace

from pv_pipeline.manipulation import tables as performance_tables
from pv_pipeline.manipulation.quality.suite import judge, load_suite
from pv_pipeline.manipulation.quality.tables import DATA_QUALITY
from pv_pipeline.stages.catalogue import INFRARED, INPUT_TABLES, INPUTS, STAGES, TELEMETRY
from pv_pipeline.stages.inputs import read_inputs
from pv_pipeline.stages.stage import Outcome, Stage, Task, attempt, outcome_of

Item = TypeVar("Item")


@dataclass
class Refreshed:
    computed: list[str] = field(default_factory=list)
    failed: dict[str, Outcome] = field(default_factory=dict)


def batched(items: Iterable[Item], size: int) -> Iterator[list[Item]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


def with_references(workspace: Workspace, plant_ids: Collection[str] | None) -> set[str] | None:
    """The plants, and the panels whose soiling they borrow if those have no results yet."""
    if plant_ids is None:
        return None
    plants = workspace.fleet.plants
    chosen = {plant_id for plant_id in plant_ids if plant_id in plants}
    references = {plants[plant_id].soiling_reference for plant_id in chosen}
    return chosen | {
        p for p in references if p and p not in workspace.store.entries(TELEMETRY.name)
    }


def refresh_inputs(workspace: Workspace, among: Collection[str] | None, *, force: bool) -> None:
    """Read the fleet's own files, take in new plants and let go of removed ones."""
    fleet, store = workspace.fleet, workspace.store
    store.sweep()
    _retire(workspace)
    stored = store.entries(INPUTS)
    before = stored.get(FLEET, NO_ENTRY)
    if not force and not inputs_stale(workspace, retry_failed=True):
        return
    # After a run for some plants only, the others' rows may be still to read.
    complete = among is None or not inputs_stale(workspace)
    reached = inputs_fingerprint(workspace) if complete else "partly"
    by_plant, of_fleet = read_inputs(
        fleet.root,
        fleet.plants,
        fleet.settings,
        fleet.loose_ends(),
        lambda table: store.read([INPUTS], table, list(fleet.plants)),
    )
    changed = {}
    for plant_id in fleet.plants if among is None else sorted(among):
        outcome = outcome_of(plant_id, by_plant[plant_id], INPUT_TABLES)
        if force or outcome.digests != stored.get(plant_id, NO_ENTRY).digests:
            changed[plant_id] = (INPUTS, _new_token(), outcome)
    outcome = outcome_of(FLEET, of_fleet, INPUT_TABLES)
    if (reached, outcome.digests) != (before.fingerprint, before.digests):
        changed[FLEET] = (reached, _new_token(), outcome)
    if changed:
        _commit(workspace, INPUTS, changed)


def _retire(workspace: Workspace) -> None:
    """Forget removed plants, but for their history: a slip in plants.csv must not destroy it."""
    store, plants = workspace.store, workspace.fleet.plants
    for stage in STAGES:
        history = {table.name for table in stage.keeps}
        retired = {
            plant_id: Entry(rows={name: n for name, n in entry.rows.items() if name in history})
            for plant_id, entry in store.entries(stage.name).items()
            if plant_id not in plants and entry.fingerprint is not None
        }
        if retired:
            kept = {plant_id: entry for plant_id, entry in retired.items() if entry.rows}
            store.commit(stage.name, kept, {}, removed=retired.keys() - kept.keys())
    if removed := store.entries(INPUTS).keys() - plants.keys() - {FLEET}:
        store.commit(INPUTS, {}, {}, removed=removed)


def refresh(
    workspace: Workspace, stage: Stage, among: Collection[str] | None, *, force: bool = False
) -> Refreshed:
    """Bring a stage up to date for some plants, or all. Failed plants are tried again."""
    refreshed = Refreshed()
    for wave in _waves(workspace, stage, admitted(workspace, among)):
        if force:
            due = fingerprints(workspace, stage, wave)
        else:
            due = stale(workspace, stage, wave, retry_failed=True)
        if not due:
            continue
        tokens = {plant_id: _new_token() for plant_id in due}
        outcomes = progress.tracked(stage.name, _outcomes(workspace, stage, tokens), len(due))
        for batch in batched(outcomes, workspace.fleet.settings.compute.batch_size):
            _commit(workspace, stage.name, {p: (due[p], tokens[p], got) for p, got in batch})
            refreshed.computed += [p for p, got in batch if got.error is None]
            refreshed.failed |= {p: got for p, got in batch if got.error is not None}
    return refreshed


def _waves(workspace: Workspace, stage: Stage, plant_ids: list[str]) -> list[list[str]]:
    """Plants that borrow another's soiling wait for it."""
    if stage is not TELEMETRY:
        return [plant_ids]
    borrowing = {p for p in plant_ids if workspace.fleet.plants[p].soiling_reference}
    return [[p for p in plant_ids if p not in borrowing], sorted(borrowing)]


def _outcomes(
    workspace: Workspace, stage: Stage, tokens: Mapping[str, str]
) -> Iterator[tuple[str, Outcome]]:
    def is_heavy(plant_id: str) -> bool:
        has_files = plant_files_digest(workspace, stage.folder, plant_id) is not None
        return stage.heavy and (has_files or stage.folder is None)

    here = [plant_id for plant_id in tokens if not is_heavy(plant_id)]
    yield from zip(here, map(attempt, _tasks(workspace, stage, here, tokens)), strict=True)
    if away := [plant_id for plant_id in tokens if is_heavy(plant_id)]:
        results = workspace.workers.map(
            attempt,
            _tasks(workspace, stage, away, tokens),
            on_death=lambda error: Outcome(error=str(error)),
        )
        if DATA_QUALITY in stage.writes:
            # Seconds of imports, hidden behind the workers' first plants.
            load_suite()
        yield from zip(away, results, strict=True)


def _tasks(
    workspace: Workspace, stage: Stage, plant_ids: Sequence[str], tokens: Mapping[str, str]
) -> Iterator[tuple[Stage, Task]]:
    fleet = workspace.fleet
    for batch in batched(plant_ids, fleet.settings.compute.batch_size):
        tables = workspace.tables_of(batch, (*stage.reads, *stage.keeps))
        for plant_id in batch:
            plant = fleet.plants[plant_id]
            task = Task(
                plant,
                fleet.settings,
                fleet.root,
                workspace.layout,
                tokens[plant_id],
                tables[plant_id],
            )
            if stage.folder:
                files = tuple(fleet.files_of(stage.folder, plant_id))
                task = replace(task, folder=fleet.folder_of(stage.folder, plant_id), files=files)
            if stage is TELEMETRY and (panel := plant.soiling_reference):
                found = workspace.tables_of([panel], performance_tables.TABLES)
                task = replace(task, reference=found[panel])
            if stage is INFRARED and task.files:
                task = _for_images(workspace, task)
            yield stage, task


def _for_images(workspace: Workspace, task: Task) -> Task:
    workers = workspace.workers

    def map_images(function: Callable[[Any], Any], images: Iterable[Any]) -> Iterable[Any]:
        listed = list(images)
        return progress.tracked("images", workers.map(function, listed), len(listed))

    plant_id = task.plant.plant_id
    entry = workspace.store.entries(TELEMETRY.name).get(plant_id, NO_ENTRY)
    file = workspace.layout.telemetry_of(plant_id, entry.token)
    measured = "performance_daily" in entry.rows and file.exists()
    return replace(task, map_tasks=map_images, telemetry_file=file if measured else None)


def _commit(
    workspace: Workspace, stage: str, results: Mapping[str, tuple[str, str, Outcome]]
) -> None:
    """Store each plant's fingerprint, token and outcome. A failed plant keeps its earlier rows."""
    stored = workspace.store.entries(stage)
    now = datetime.now(UTC).replace(tzinfo=None).isoformat()
    pieces: dict[str, list[pl.DataFrame]] = defaultdict(list)
    for _, _, outcome in results.values():
        for name, frame in outcome.tables.items():
            pieces[name].append(frame)
    tables = {name: pl.concat(frames) for name, frames in pieces.items()}
    if DATA_QUALITY.name in tables:
        tables[DATA_QUALITY.name] = DATA_QUALITY.conform(judge(tables[DATA_QUALITY.name]))
    counts = {name: dict(frame["plant_id"].value_counts().rows()) for name, frame in tables.items()}

    entries = {}
    for plant_id, (fingerprint, token, outcome) in results.items():
        before = stored.get(plant_id, NO_ENTRY)
        if outcome.error is None:
            rows = {name: counts[name][plant_id] for name in outcome.tables}
            entries[plant_id] = Entry(fingerprint, token, now, None, outcome.digests, rows)
        elif (before.fingerprint, before.error) != (fingerprint, outcome.error):
            entries[plant_id] = replace(before, fingerprint=fingerprint, error=outcome.error)
    if entries:
        workspace.store.commit(stage, entries, tables)


def _new_token() -> str:
    return uuid.uuid4().hex[:12]
