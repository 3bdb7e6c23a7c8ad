"""One image file to its modules and their verdicts. Needs nothing from any other image."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from pv_pipeline.errors import InputError
from pv_pipeline.settings import InfraredSettings
from pv_pipeline.state_detection.infrared.annotation import annotate
from pv_pipeline.state_detection.infrared.camera import Camera
from pv_pipeline.state_detection.infrared.evidence import measure_crop, measure_frame
from pv_pipeline.state_detection.infrared.modules import find_modules
from pv_pipeline.state_detection.infrared.outlines import box, sides_px
from pv_pipeline.state_detection.infrared.reading import Thermogram, read_thermogram
from pv_pipeline.state_detection.infrared.verdicts import Evidence, judge

# Six cells across, and more than two pixels for each.
MIN_MODULE_WIDTH_PX = 14
# Glass seen from flatter than this mirrors the sky, even on a tilted table.
MIN_LOOK_DOWN_DEG = 20.0
# Modules this much wider in front than at the back are seen from about as flat.
_MAX_PERSPECTIVE = 1.6
_MIN_CROP_SIDE_PX = 8
# The smallest sensors have 80 by 60 pixels, and none is more than 4 to 3.
_CROP_SIDE_PX, _LONG_CROP_SIDE_PX, _LARGE_CROP_SIDE_PX, _CROP_ASPECT = 64, 128, 320, 1.45
# Gives the scale where the tags do not: modules have 1.6 to 2.6 m².
_MODULE_AREA_M2 = 1.9
_NADIR_PITCH_DEG = -70.0
_BOX = ("x_px", "y_px", "width_px", "height_px")

Row = dict[str, Any]


@dataclass(frozen=True)
class ImageResult:
    """Rows for ir_images and ir_modules, with what is needed to place the modules."""

    image: Row
    modules: list[Row] = field(default_factory=list)
    picture: bytes | None = None


def analyse_image(path: Path, settings: InfraredSettings) -> ImageResult:
    try:
        thermogram = read_thermogram(path, settings)
    except InputError as error:
        return ImageResult({"status": "failed", "reason": str(error)})
    image, values = _describe(thermogram), thermogram.values
    if values is None:
        return ImageResult({**image, "status": "not_thermal", "reason": "a visible-light image"})
    if min(values.shape) < _MIN_CROP_SIDE_PX or values.min() == values.max():
        return ImageResult({**image, "status": "unusable", "reason": "blank, or only a few pixels"})
    outlines, evidence, obstacle = _examine(values, thermogram, settings)
    # Raw data may be coarser than the picture that a viewer shows; boxes are in the picture's.
    shown = (outlines + 0.5) * np.divide(thermogram.size, values.shape[::-1])
    places = _places(shown, thermogram)
    modules = [
        {"module_number": i + 1, **places[i], **_judged(evidence[i], obstacle, settings)}
        for i in range(len(outlines))
    ]
    image |= {
        "status": "unusable" if obstacle else "ok",
        "reason": obstacle or (None if modules else "no whole module was found"),
        "modules_found": len(modules),
    }
    verdicts, labels = [row.get("verdict") for row in modules], [_label(row) for row in modules]
    return ImageResult(image, modules, annotate(values, outlines, verdicts, labels))


def _describe(thermogram: Thermogram) -> Row:
    camera, values = thermogram.camera, thermogram.values
    image = {
        "scale": thermogram.scale,
        "latitude": camera.latitude,
        "longitude": camera.longitude,
        "altitude_m": camera.altitude_m,
        "taken": camera.taken.isoformat() if camera.taken else None,
    }
    if values is not None and thermogram.scale == "celsius":
        return {**image, "min_temp_c": float(values.min()), "max_temp_c": float(values.max())}
    return image


def _examine(
    values: np.ndarray, thermogram: Thermogram, settings: InfraredSettings
) -> tuple[np.ndarray, list[Evidence | None], str | None]:
    """Outlines, the evidence on those that can be judged, and why the frame cannot be."""
    short, long = sorted(values.shape)
    oblong = long >= _CROP_ASPECT * short
    small = long <= (_LONG_CROP_SIDE_PX if oblong else _CROP_SIDE_PX)
    outlines = np.empty((0, 4, 2)) if small else find_modules(values)
    if small or (oblong and long <= _LARGE_CROP_SIDE_PX and not len(outlines)):
        crop = measure_crop(values, thermogram.scale, settings.filter)
        return box(*values.shape[::-1])[None], [crop], None
    obstacle = _obstacle(outlines, thermogram.camera)
    evidence: list[Evidence | None] = [None] * len(outlines)
    sharp = np.flatnonzero(sides_px(outlines)[0] >= MIN_MODULE_WIDTH_PX)
    if sharp.size and not obstacle:
        measured = measure_frame(values, thermogram.scale, outlines[sharp], settings.filter)
        for index, found in zip(sharp, measured, strict=True):
            evidence[index] = found
    return outlines, evidence, obstacle


def _obstacle(outlines: np.ndarray, camera: Camera) -> str | None:
    if not len(outlines):
        return None
    far, usual, near = np.percentile(sides_px(outlines)[0], [3, 50, 97])
    # Exactly 0 is what a camera without a gimbal writes.
    flat = camera.pitch_deg and abs(camera.pitch_deg) < MIN_LOOK_DOWN_DEG
    if flat or (near > _MAX_PERSPECTIVE * far and far < MIN_MODULE_WIDTH_PX):
        return "too oblique: point the camera more steeply down"
    if usual < MIN_MODULE_WIDTH_PX:
        return (
            f"too coarse: modules are {usual:.1f} pixels wide and need {MIN_MODULE_WIDTH_PX}; "
            "fly lower"
        )
    return None


def _judged(evidence: Evidence | None, obstacle: str | None, settings: InfraredSettings) -> Row:
    if evidence is None:
        return {"reason": (obstacle or "too coarse").partition(":")[0]}
    verdict, defect_class, reason = judge(evidence, settings)
    return {
        "hot_area_pct": evidence.hot_area_pct,
        "cold_area_pct": evidence.cold_area_pct,
        "delta_t_k": evidence.delta_t_k,
        "anomaly_probability": evidence.anomaly_probability,
        "defect_class": defect_class,
        "verdict": verdict,
        "reason": reason,
    }


def _places(outlines: np.ndarray, thermogram: Thermogram) -> list[Row]:
    """Each module's box, its offset in metres from the middle of the image, and its position."""
    if not len(outlines):
        return []
    size = np.array(thermogram.size)
    low, high = (np.rint(ends).clip(0, size) for ends in (outlines.min(1), outlines.max(1)))
    centres = outlines.mean(axis=1)
    metres_per_px = math.sqrt(_MODULE_AREA_M2 / np.median(np.prod(sides_px(outlines), axis=0)))
    camera = _completed(thermogram.camera, metres_per_px * math.hypot(*size))
    located = camera.locate(centres, thermogram.size)
    view = dict(zip(("half_right_m", "half_down_m"), size / 2 * metres_per_px, strict=True))
    places: list[Row] = [
        dict(zip(_BOX, corner, strict=True), right_m=right, down_m=down, **view)
        for corner, (right, down) in zip(
            np.hstack([low, high - low]).astype(int).tolist(),
            ((centres - size / 2) * metres_per_px).tolist(),
            strict=True,
        )
    ]
    if located is not None and np.isfinite(located).all():
        for place, (latitude, longitude) in zip(places, located.tolist(), strict=True):
            place.update(latitude=latitude, longitude=longitude)
    return places


def _completed(camera: Camera, diagonal_m: float) -> Camera:
    """Looking down, the modules' own size stands in for a missing height or focal length."""
    has_scale = camera.focal_diagonals and (camera.altitude_m or 0) > 0
    if has_scale or camera.pitch_deg is None or camera.pitch_deg > _NADIR_PITCH_DEG:
        return camera
    focal = camera.focal_diagonals or 1.0
    return replace(camera, focal_diagonals=focal, altitude_m=diagonal_m * focal)


def _label(module: Row) -> str:
    if module.get("verdict") in (None, "healthy"):
        return ""
    rise = "" if module["delta_t_k"] is None else f" {module['delta_t_k']:+.0f} K"
    return f"{module['module_number']} {module['defect_class'].replace('_', ' ')}{rise}"
