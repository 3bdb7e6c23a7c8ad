"""Which plants' stored results no longer follow from their inputs."""

from collections.abc import Collection, Iterable
from dataclasses import astuple

import polars as pl
from pv_pipeline.resources.store import FLEET, Entry
from pv_pipeline.resources.workspace import Workspace

from pv_pipeline.fingerprint import code_version, digest, files_digest
from pv_pipeline.stages import catalogue
from pv_pipeline.stages.catalogue import ALERTING, INPUTS, TELEMETRY, WRITERS
from pv_pipeline.stages.inputs import record_files
from pv_pipeline.stages.stage import Stage
from pv_pipeline.state_detection.tables import ALERTS

NO_ENTRY = Entry()


def admitted(workspace: Workspace, among: Collection[str] | None = None) -> list[str]:
    """The plants of plants.csv that surveillance has taken in, in the file's order."""
    inputs = workspace.store.entries(INPUTS)
    chosen = None if among is None else set(among)
    return [p for p in workspace.fleet.plants if p in inputs and (chosen is None or p in chosen)]


def plant_files_digest(workspace: Workspace, kind: str | None, plant_id: str) -> str | None:
    """None where the plant has no files of that kind."""
    if kind is None:
        return None
    if (kind, plant_id) not in workspace.file_digests:
        files = workspace.fleet.files_of(kind, plant_id)
        found = files_digest(workspace.fleet.root, files) if files else None
        workspace.file_digests[kind, plant_id] = found
    return workspace.file_digests[kind, plant_id]


def inputs_fingerprint(workspace: Workspace) -> str:
    fleet = workspace.fleet
    if (INPUTS, FLEET) not in workspace.file_digests:
        files = [file for files in record_files(fleet.root).values() for file in files]
        workspace.file_digests[INPUTS, FLEET] = digest(
            code_version(),
            list(fleet.plants.values()),
            fleet.settings.columns,
            files_digest(fleet.root, files),
            fleet.loose_ends(),
        )
    return str(workspace.file_digests[INPUTS, FLEET])


def inputs_stale(workspace: Workspace, *, retry_failed: bool = False) -> bool:
    stored = workspace.store.entries(INPUTS)
    of_fleet = stored.get(FLEET, NO_ENTRY)
    return (
        of_fleet.fingerprint != inputs_fingerprint(workspace)
        or not workspace.fleet.plants.keys() <= stored.keys()
        or (retry_failed and "failed_files" in of_fleet.rows)
    )


def fingerprints(workspace: Workspace, stage: Stage, plant_ids: Iterable[str]) -> dict[str, str]:
    """For each plant, a digest of all that the stage's result depends on."""
    settings = workspace.fleet.settings
    shared = digest(
        code_version(), [getattr(settings, s) for s in stage.settings if s != "columns"]
    )
    sources = [
        (table.name, workspace.store.entries(writer))
        for table in stage.reads
        for writer in WRITERS[table.name]
    ]
    own = workspace.store.entries(stage.name)
    found = {}
    for plant_id in plant_ids:
        plant = workspace.fleet.plants[plant_id]
        reference = plant.soiling_reference if stage is TELEMETRY else None
        found[plant_id] = digest(
            shared,
            astuple(plant),
            "columns" in stage.settings and sorted(settings.columns_for(plant_id).items()),
            plant_files_digest(workspace, stage.folder, plant_id),
            [entries.get(plant_id, NO_ENTRY).digests.get(name) for name, entries in sources],
            reference and sorted(own.get(reference, NO_ENTRY).digests.items()),
        )
    return found


def stale(
    workspace: Workspace, stage: Stage, plant_ids: Iterable[str], *, retry_failed: bool = False
) -> dict[str, str]:
    """Those of the plants that the stage has to compute, each with its new fingerprint."""
    entries = workspace.store.entries(stage.name)

    def is_stale(plant_id: str, fingerprint: str) -> bool:
        entry = entries.get(plant_id, NO_ENTRY)
        if entry.fingerprint != fingerprint:
            return True
        if entry.error:
            return retry_failed
        return (
            stage is TELEMETRY
            and plant_files_digest(workspace, stage.folder, plant_id) is not None
            and not workspace.layout.telemetry_of(plant_id, entry.token).exists()
        )

    wanted = fingerprints(workspace, stage, plant_ids)
    return {p: fingerprint for p, fingerprint in wanted.items() if is_stale(p, fingerprint)}


def surveillance_work(workspace: Workspace, *, retry_failed: bool) -> list[object]:
    """A description of what surveillance would do now; empty if nothing."""
    work: list[object] = []
    if inputs_stale(workspace, retry_failed=retry_failed):
        token = workspace.store.entries(INPUTS).get(FLEET, NO_ENTRY).token
        work.append((token, inputs_fingerprint(workspace)))
    for stage in catalogue.SURVEILLANCE:
        due = stale(workspace, stage, admitted(workspace), retry_failed=retry_failed)
        work.extend(transitions(workspace, stage, due))
    return work


def alerted(workspace: Workspace, stage: Stage, *, retry_failed: bool) -> dict[str, str]:
    """The plants that a sensor should launch diagnosis or prognosis for.

    They have an alert for it and have not had it for these inputs, or their alerts are gone and
    have left results to clear.
    """
    plant_ids = admitted(workspace)
    unsettled = stale(workspace, ALERTING, plant_ids)
    alerts = workspace.store.read(WRITERS[ALERTS.name], ALERTS, plant_ids)
    called = set(alerts.filter(pl.col("job") == stage.name)["plant_id"])
    history = {table.name for table in stage.keeps}
    for plant_id, entry in workspace.store.entries(stage.name).items():
        if entry.error or entry.rows.keys() - history:
            called.add(plant_id)
    candidates = [p for p in plant_ids if p in called and p not in unsettled]
    return stale(workspace, stage, candidates, retry_failed=retry_failed)


def transitions(workspace: Workspace, stage: Stage, due: dict[str, str]) -> list[object]:
    """From what is stored to what is wanted, so that inputs that change back count as new."""
    entries = workspace.store.entries(stage.name)
    return [(p, entries.get(p, NO_ENTRY).token, fingerprint) for p, fingerprint in due.items()]
