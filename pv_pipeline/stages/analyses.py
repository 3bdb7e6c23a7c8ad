"""The stages that follow telemetry. Each imports its science late, and only if it has work."""

import shutil
from datetime import date
from pathlib import Path

import polars as pl

from pv_pipeline.acquisition.files import relative_name
from pv_pipeline.plant import file_key
from pv_pipeline.schema import Tables
from pv_pipeline.stages.stage import Task
from pv_pipeline.stages.tallies import note_rows, quality_rows
from pv_pipeline.state_detection.infrared.tables import IR_IMAGES
from pv_pipeline.tables import FAILED_FILES
from pv_pipeline.telemetry import valid


def records(task: Task) -> Tables:
    from pv_pipeline.state_detection.reliability.analysis import analyse_reliability
    from pv_pipeline.state_detection.voc import voc_alarms

    tables, counts = analyse_reliability(task.plant, task.settings, task.tables)
    alarms = voc_alarms(task.plant, task.settings, task.tables)
    return tables | {"events": alarms, "data_quality": quality_rows(counts)}


def infrared(task: Task) -> Tables:
    key = file_key(task.plant.plant_id)
    cache, output = task.layout.infrared_cache / key, task.layout.infrared_output / key
    if not task.files or task.folder is None:
        shutil.rmtree(cache, ignore_errors=True)
        shutil.rmtree(output, ignore_errors=True)
        return {}

    from pv_pipeline.state_detection.infrared.inspection import SKIPPED_IMAGES, analyse_inspections

    tables, notes = analyse_inspections(
        task.folder,
        task.files,
        task.plant,
        task.settings,
        cache=cache,
        output=output,
        irradiance=_irradiance(task),
        map_tasks=task.map_tasks,
    )
    unread = tables.get(IR_IMAGES.name, IR_IMAGES.empty()).filter(status="failed")
    failed = FAILED_FILES.from_rows(
        {"file": relative_name(task.fleet, _image_path(task.folder, day, file)), "message": reason}
        for day, file, reason in unread.select("inspection_date", "file", "reason").rows()
    )
    skipped = [note for note in notes if note.startswith(SKIPPED_IMAGES)]
    remarks = note_rows(unused_input=skipped, infrared=(n for n in notes if n not in skipped))
    return tables | {"failed_files": failed, "notes": remarks}


def _image_path(folder: Path, day: date, file: str) -> Path:
    """In a folder named with more than its date, an image's name already holds that folder."""
    return folder / file if (folder / file).exists() else folder / day.isoformat() / file


def _irradiance(task: Task) -> pl.DataFrame | None:
    if task.telemetry_file is None:
        return None
    telemetry = pl.scan_parquet(task.telemetry_file, glob=False, hive_partitioning=False)
    for signal in ("poa_wm2", "ghi_wm2"):
        light = telemetry.select("timestamp", irradiance_wm2=valid(signal)).drop_nulls().collect()
        if light.height:
            return light
    return None


def alerts(task: Task) -> Tables:
    from pv_pipeline.state_detection.alerts import raise_alerts

    return raise_alerts(task.plant, task.settings, task.tables)


def diagnosis(task: Task) -> Tables:
    from pv_pipeline.diagnosis.diagnose import diagnose

    return diagnose(task.plant, task.settings, task.tables)


def prognosis(task: Task) -> Tables:
    from pv_pipeline.prognosis.forecast import forecast

    return forecast(task.plant, task.settings, task.tables)


def decisions(task: Task) -> Tables:
    from pv_pipeline.decision_support.decide import decide

    return decide(task.plant, task.settings, task.tables)
