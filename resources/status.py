"""Whether each plant went through, read off the store's entries."""

from datetime import datetime

import polars as pl
from pv_pipeline.resources.staleness import NO_ENTRY, plant_files_digest
from pv_pipeline.resources.store import FLEET, Entry
from pv_pipeline.resources.workspace import Workspace

from pv_pipeline.stages.catalogue import INPUTS, STAGES, SURVEILLANCE, WRITERS
from pv_pipeline.tables import FAILED_FILES, PLANT_STATUS, PLANTS

_FILES_NAMED = 3


def plant_status(workspace: Workspace) -> pl.DataFrame:
    store = workspace.store
    plant_ids = [plant_id for plant_id in store.entries(INPUTS) if plant_id != FLEET]
    skipped = store.read(WRITERS[FAILED_FILES.name], FAILED_FILES, plant_ids)
    skipped_files = dict(skipped.group_by("plant_id").agg("file").rows())
    rows = [_status(workspace, p, skipped_files.get(p, [])) for p in plant_ids]
    ids = pl.Series("plant_id", plant_ids, pl.String)
    return PLANT_STATUS.from_rows(rows).insert_column(0, ids)


def _status(workspace: Workspace, plant_id: str, skipped: list[str]) -> dict[str, object]:
    def entry_of(stage: str) -> Entry:
        return workspace.store.entries(stage).get(plant_id, NO_ENTRY)

    surveyed = [entry_of(INPUTS), *(entry_of(stage.name) for stage in SURVEILLANCE)]
    # A failed plant shows what its failed stage last managed, however fresh the rest is.
    shown = [entry for entry in surveyed if entry.error] or surveyed
    latest = max((entry.computed_at for entry in shown if entry.computed_at), default=None)
    computed_at = datetime.fromisoformat(latest) if latest else None

    if errors := [error for stage in STAGES if (error := entry_of(stage.name).error)]:
        return {"status": "failed", "message": "\n".join(errors), "computed_at": computed_at}
    has_records = entry_of(INPUTS).rows.keys() - {PLANTS.name}
    if not has_records and not any(
        plant_files_digest(workspace, stage.folder, plant_id) for stage in SURVEILLANCE
    ):
        message = "No telemetry, images, tickets, components or module tests were found."
        return {"status": "no_data", "message": message, "computed_at": computed_at}
    named = ", ".join(skipped[:_FILES_NAMED]) + (", …" if len(skipped) > _FILES_NAMED else "")
    note = f"Skipped as unreadable: {named}" if skipped else None
    return {"status": "ok", "message": note, "computed_at": computed_at}
