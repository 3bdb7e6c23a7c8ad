"""The stages that follow telemetry. Each imports its science late, and only if it has work."""

import shutil

import polars as pl

from pv_pipeline.acquisition.files import relative_name
from pv_pipeline.plant import file_key
from pv_pipeline.schema import Tables
from pv_pipeline.stages.stage import Task
from pv_pipeline.stages.tallies import note_rows, quality_rows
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

    from pv_pipeline.state_detection.infrared.inspection import analyse_inspections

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
    images = tables["ir_images"].iter_rows(named=True) if "ir_images" in tables else ()
    failed = FAILED_FILES.from_rows(
        {
            "file": relative_name(
                task.fleet, task.folder / str(image["inspection_date"] or "") / image["file"]
            ),
            "message": image["reason"],
        }
        for image in images
        if image["status"] == "failed"
    )
    return tables | {"failed_files": failed, "notes": note_rows(infrared=notes)}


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
