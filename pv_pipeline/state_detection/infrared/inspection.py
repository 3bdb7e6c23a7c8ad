"""A plant's folder of inspections to its four infrared tables, pictures and map layers."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from pv_pipeline.atomic import write_bytes
from pv_pipeline.plant import Plant, file_key
from pv_pipeline.schema import Tables
from pv_pipeline.settings import InfraredSettings, Settings
from pv_pipeline.state_detection.infrared import cache as results
from pv_pipeline.state_detection.infrared.findings import Tracker
from pv_pipeline.state_detection.infrared.sunlight import (
    MIN_IRRADIANCE_WM2,
    Sunlight,
    at_standard_irradiance,
)
from pv_pipeline.state_detection.infrared.tables import (
    IR_FINDINGS,
    IR_IMAGES,
    IR_INSPECTIONS,
    IR_MODULES,
    TABLES,
)
from pv_pipeline.state_detection.infrared.verdicts import severity

IMAGE_SUFFIXES = (".jpg", ".jpeg", ".rjpg", ".png", ".tif", ".tiff", ".bmp", ".webp")
SKIPPED_IMAGES = "Skipped images outside a folder named YYYY-MM-DD"

Row = dict[str, Any]
MapTasks = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]

_BATCH_ROWS = 2000
_PLACE = ("latitude", "longitude", "right_m", "down_m", "half_right_m", "half_down_m")
# ir_modules, with what findings are made from.
_VIEWS = pl.Schema(
    {
        **IR_MODULES.schema,
        **dict.fromkeys((*_PLACE, "camera_latitude", "camera_longitude"), pl.Float64()),
        "annotated_image": pl.String(),
        "low_irradiance": pl.Boolean(),
    }
)


def analyse_inspections(
    folder: Path,
    files: Sequence[Path],
    plant: Plant,
    settings: Settings,
    *,
    cache: Path,
    output: Path,
    irradiance: pl.DataFrame | None = None,
    map_tasks: MapTasks = map,
) -> tuple[Tables, list[str]]:
    """Tables and notes for the `files` below `folder`, which has a subfolder for each date.

    A broken image is a row of ir_images with the status `failed`. `cache` and `output` must be
    this plant's alone: whatever else is in them is removed.
    """
    inspections, notes = _plan(folder, files, settings.infrared, cache, output)
    tasks = [task for named in inspections.values() for task in named.values()]
    if waiting := [task for task in tasks if not results.is_done(task)]:
        list(map_tasks(results.run_task, waiting))
    parts: dict[str, list[pl.DataFrame]] = defaultdict(list)
    tracker = Tracker()
    for day, named in sorted(inspections.items()):
        images, modules = _collect(day, named, output, plant.zone, irradiance)
        tables = _tabulate(day, images, modules, tracker)
        write_bytes(output / _layer_name(day), _geojson(tables[IR_FINDINGS.name]))
        notes += _notes(day, images)
        for name, frame in tables.items():
            parts[name].append(frame)
    joined = {t.name: pl.concat(parts[t.name]) for t in TABLES if parts[t.name]}
    drawn = joined.get(IR_IMAGES.name, IR_IMAGES.empty())["annotated_image"].drop_nulls()
    results.prune(cache, {task.result for task in tasks})
    results.prune(output, {output / name for name in (*drawn, *map(_layer_name, inspections))})
    return {name: frame for name, frame in joined.items() if frame.height}, notes


def inspection_date(name: str) -> date | None:
    """The date with which a folder's name starts, as in `2025-06-30` or `2025-06-30 east`."""
    try:
        return date.fromisoformat(name[:10]) if name[4:5] == "-" else None
    except ValueError:
        return None


def _plan(
    folder: Path, files: Sequence[Path], settings: InfraredSettings, cache: Path, output: Path
) -> tuple[dict[date, dict[str, results.Task]], list[str]]:
    inspections: dict[date, dict[str, results.Task]] = defaultdict(dict)
    undated, others = [], []
    for path in sorted(files):
        # A name that is not UTF-8 could not be stored in a table.
        relative = path.relative_to(folder).as_posix().encode(errors="backslashreplace").decode()
        top, _, within = relative.partition("/")
        if path.suffix.lower() not in IMAGE_SUFFIXES:
            others.append(relative)
        elif not within or (day := inspection_date(top)) is None:
            undated.append(relative)
        else:
            name = within if top == day.isoformat() else relative
            inspections[day][name] = results.Task(
                source=path,
                result=cache / results.result_name(path, relative, settings),
                picture=output / day.isoformat() / f"{file_key(name)}.jpg",
                settings=settings,
            )
    skipped = (
        (undated, SKIPPED_IMAGES),
        (others, "Skipped files that are not JPEG, PNG or TIFF"),
    )
    return inspections, [
        f"{what}: {len(names)}, such as {names[0]}." for names, what in skipped if names
    ]


def _collect(
    day: date,
    tasks: dict[str, results.Task],
    output: Path,
    zone: str,
    irradiance: pl.DataFrame | None,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """An inspection's images and views of modules, with one image's result in memory at a time."""
    light = Sunlight(irradiance, day, zone)
    images, views, batch = [], [], []
    for name, task in tasks.items():
        stored = results.read_result(task)
        image = {**stored["image"], "inspection_date": day, "file": name}
        image["irradiance_wm2"] = light.at(image.pop("taken", None))
        if stored["drawn"]:
            image["annotated_image"] = task.picture.relative_to(output).as_posix()
        images.append(image)
        batch += [_view(module, image) for module in stored["modules"]]
        if len(batch) >= _BATCH_ROWS:
            views.append(pl.DataFrame(batch, schema=_VIEWS))
            batch = []
    return IR_IMAGES.from_rows(images), pl.concat([*views, pl.DataFrame(batch, schema=_VIEWS)])


def _view(module: Row, image: Row) -> Row:
    light_wm2, rise_k = image["irradiance_wm2"], module.get("delta_t_k")
    view = {
        **module,
        **{name: image[name] for name in ("inspection_date", "file", "annotated_image")},
        "camera_latitude": image["latitude"],
        "camera_longitude": image["longitude"],
        "low_irradiance": light_wm2 is not None and light_wm2 < MIN_IRRADIANCE_WM2,
        "delta_t_1000_k": at_standard_irradiance(rise_k, light_wm2),
    }
    if rise_k is not None and module["verdict"] != "healthy":
        view["severity"] = severity(view["delta_t_1000_k"] or rise_k, module["hot_area_pct"])
        if view["severity"] != "monitor" and module["verdict"] == "watch":
            view |= {"verdict": "faulty", "reason": "temperature rise"}
    return view


def _tabulate(day: date, images: pl.DataFrame, views: pl.DataFrame, tracker: Tracker) -> Tables:
    findings, ids = tracker.add(day, views)
    keys = views.select("file", "module_number").iter_rows()
    modules = views.select(IR_MODULES.schema.names()).with_columns(
        finding_id=pl.Series([ids.get(key) for key in keys], dtype=pl.String)
    )
    verdicts, light = modules["verdict"].drop_nulls(), images["irradiance_wm2"]
    summary = {
        "inspection_date": day,
        "images": images.height,
        "images_usable": (images["status"] == "ok").sum(),
        "modules_judged": verdicts.len(),
        "affected_pct": ((verdicts != "healthy").cast(float) * 100).mean(),
        "faulty_pct": ((verdicts == "faulty").cast(float) * 100).mean(),
        "findings": len(set(ids.values())),
        "irradiance_wm2": light.median(),
        "low_irradiance": (light < MIN_IRRADIANCE_WM2).max(),
        "geojson": _layer_name(day),
    }
    return {
        IR_INSPECTIONS.name: IR_INSPECTIONS.from_rows([summary]),
        IR_IMAGES.name: images,
        IR_MODULES.name: modules,
        IR_FINDINGS.name: IR_FINDINGS.from_rows({**f, "inspection_date": day} for f in findings),
    }


def _layer_name(day: date) -> str:
    return f"{day}/findings.geojson"


def _geojson(findings: pl.DataFrame) -> bytes:
    features = []
    for row in findings.iter_rows(named=True):
        position = [row.pop("longitude"), row.pop("latitude")]
        point = None if None in position else {"type": "Point", "coordinates": position}
        features.append({"type": "Feature", "geometry": point, "properties": row})
    return json.dumps({"type": "FeatureCollection", "features": features}, default=str).encode()


def _notes(day: date, images: pl.DataFrame) -> list[str]:
    ok = pl.col("status") == "ok"
    remarks = {
        f"taken under {MIN_IRRADIANCE_WM2:.0f} W/m², in which defects may not show": (
            ok & (pl.col("irradiance_wm2") < MIN_IRRADIANCE_WM2)
        ),
        "with degrees but no irradiance, so that severity rests on the rise as measured": (
            ok & (pl.col("scale") == "celsius") & pl.col("irradiance_wm2").is_null()
        ),
        "without GPS, so that a defect seen twice counts twice": (
            ok & pl.col("latitude").is_null() & (pl.col("modules_found") > 1)
        ),
        "too coarse, oblique or blank to judge": pl.col("status") == "unusable",
        "that could not be read": pl.col("status") == "failed",
    }
    return [
        f"On {day}, images {remark}: {len(names)} of {images.height}, such as {names[0]}."
        for remark, which in remarks.items()
        if len(names := images.filter(which)["file"])
    ]
