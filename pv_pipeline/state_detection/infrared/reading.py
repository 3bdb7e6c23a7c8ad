"""An image file as a thermogram: an array that rises with temperature, and what it measures."""

import re
import struct
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import cv2
import numpy as np
from PIL import ExifTags, Image, UnidentifiedImageError

from pv_pipeline.acquisition.limits import MAX_IMAGE_PIXELS
from pv_pipeline.errors import InputError
from pv_pipeline.settings import InfraredSettings
from pv_pipeline.state_detection.infrared import flir, palette
from pv_pipeline.state_detection.infrared.camera import Camera, read_camera, read_xmp

Scale = Literal["celsius", "counts", "grey", "false_colour"]

_FORMATS = ["JPEG", "PNG", "TIFF", "BMP", "WEBP"]
_DJI_SENSORS = ((512, 640), (1024, 1280), (256, 320), (120, 160))
# DJI names the twins of a thermal image _V (visible), _W (wide) and _Z (zoom).
_VISIBLE_NAME = re.compile(r"^DJI_[\d_]+_[VWZ](_|$)", re.IGNORECASE)
_VISIBLE_SOURCES = ("WideCamera", "ZoomCamera")
# Twice the largest thermal sensor that drones carry; their visible cameras start at 8 million.
_MAX_THERMAL_PIXELS = 2560 * 2048
# Where the median of a scene outdoors can lie.
_PLAUSIBLE_C = (-50.0, 100.0)
# Floats below this are a scale from 0 to 1, or no-data markers such as -9999.
_MIN_PEAK_C, _MIN_VALID = 1.001, -flir.ZERO_C_K


@dataclass(frozen=True)
class Thermogram:
    """`values` is None for a visible-light photograph. It may be coarser than the file's `size`."""

    values: np.ndarray | None
    scale: Scale | None
    size: tuple[int, int]
    camera: Camera


def read_thermogram(path: Path, settings: InfraredSettings) -> Thermogram:
    """Raises InputError with the cause; the caller names the file."""
    try:
        # Pillow warns of odd tags and of large images, both of which are dealt with here.
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(path, formats=_FORMATS) as picture,
        ):
            if picture.width * picture.height > MAX_IMAGE_PIXELS:
                raise Image.DecompressionBombError
            camera = read_camera(picture)
            values, scale = _decode(picture, path.stem, settings)
            return Thermogram(values, scale, picture.size, camera)
    except InputError:
        raise
    except Image.DecompressionBombError as error:
        raise InputError(f"it has more than {MAX_IMAGE_PIXELS:,} pixels") from error
    except UnidentifiedImageError as error:
        raise InputError("it is not a JPEG, PNG or TIFF image that can be read") from error
    except (OSError, ValueError, SyntaxError, TypeError, struct.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"it is damaged or unreadable ({cause})") from error


def _decode(
    picture: Image.Image, name: str, settings: InfraredSettings
) -> tuple[np.ndarray | None, Scale | None]:
    segments: dict[str, list[bytes]] = {}
    for marker, data in getattr(picture, "applist", []):
        segments.setdefault(marker, []).append(data)
    celsius = flir.read_celsius(segments.get("APP1", []), settings.emissivity or None)
    if celsius is not None:
        return _filled(celsius), "celsius"
    if (counts := _dji_counts(segments)) is not None:
        return counts, "counts"
    if picture.mode == "F" or picture.mode.startswith("I"):
        return _measured(np.asarray(picture), settings)
    if _VISIBLE_NAME.match(name) or read_xmp(picture).get("ImageSource") in _VISIBLE_SOURCES:
        return None, None
    return _rendered(picture)


def _dji_counts(segments: dict[str, list[bytes]]) -> np.ndarray | None:
    for marker in ("APP3", "APP4"):
        raw = b"".join(segments.get(marker, []))
        for shape in _DJI_SENSORS:
            if len(raw) == 2 * shape[0] * shape[1]:
                return np.frombuffer(raw, "<u2").reshape(shape).astype(np.float32)
    return None


def _measured(pixels: np.ndarray, settings: InfraredSettings) -> tuple[np.ndarray, Scale]:
    """Floats are °C or K by their size. Integers have a scale only if the user gives it."""
    values = _filled(pixels.astype(np.float32))
    if pixels.dtype.kind == "f":
        readings = [values - flir.ZERO_C_K, values] if values.max() > _MIN_PEAK_C else []
    else:
        readings = [values * settings.kelvin_per_count - flir.ZERO_C_K]
    for celsius in readings:
        if _PLAUSIBLE_C[0] <= np.median(celsius) <= _PLAUSIBLE_C[1]:
            return celsius, "celsius"
    return values, "counts"


def _filled(values: np.ndarray) -> np.ndarray:
    """Pixels without a reading take the coldest one, which can never pass for a defect."""
    valid = np.abs(values) < 2**32
    valid &= values > _MIN_VALID
    if not valid.any():
        raise InputError("none of its pixels holds a valid reading")
    return np.where(valid, values, values[valid].min())


def _rendered(picture: Image.Image) -> tuple[np.ndarray | None, Scale | None]:
    if picture.mode != "L" and picture.width * picture.height > _MAX_THERMAL_PIXELS:
        return None, None
    rgb = np.asarray(picture.convert("RGB"))
    if not palette.is_grey(rgb):
        levels = palette.to_scale(rgb)
        return levels, None if levels is None else "false_colour"
    grey = cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY).astype(np.float32)
    black_hot = "BlackHot" in str(picture.getexif().get(ExifTags.Base.ImageDescription))
    return 255 - grey if black_hot else grey, "grey"
