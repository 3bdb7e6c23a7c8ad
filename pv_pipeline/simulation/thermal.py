"""Thermal drone frames of a small simulated plant, in degrees, with GPS and planted defects."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from PIL import ExifTags, Image
from PIL.TiffImagePlugin import IFDRational

from pv_pipeline.atomic import write_bytes
from pv_pipeline.state_detection.infrared.places import METRES_PER_DEGREE

FRAME_PX = (640, 512)
ALTITUDE_M = 24.0
# Tables run west to east, each with two rows of upright modules of 6 by 10 cells.
ROWS, COLUMNS = 4, 40
_WIDTH_PX, _LENGTH_PX, _CELL_PX, _FRAME_PX = 64, 104, 10, 2
_TABLE_PITCH_PX = 400
_MAP_PX_PER_M = 62.0
_MAP_MARGIN_PX = 900
_FOCAL_35MM = 58
_FULL_FRAME_DIAGONAL_MM = 43.27
_STEP_M = 4.0
_FIRST_STATION_M = 8.0
# The cells that each kind of defect warms, as rows and columns.
_WARM_CELLS: dict[str, Any] = {
    "cell": np.s_[6:7, 1:2],
    "cell_multi": ([1, 2, 4, 4, 7, 8], [0, 3, 1, 4, 2, 5]),
    "diode": np.s_[:, 0:2],
    "diode_multi": np.s_[:, 0:4],
    "offline_module": np.s_[:, :],
}


@dataclass(frozen=True)
class Defect:
    """`row` counts from the north and `column` from the west. `kind` is a defect class."""

    row: int
    column: int
    kind: str
    rise_k: float


DEFECTS = (
    Defect(0, 7, "diode", 5.0),
    Defect(1, 13, "cell", 22.0),
    Defect(2, 10, "offline_module", 4.0),
    Defect(3, 17, "cell_multi", 12.0),
)


def write_flight(
    folder: Path,
    *,
    taken: datetime,
    latitude: float = 40.0,
    longitude: float = -4.0,
    defects: Sequence[Defect] = DEFECTS,
    frames: int = 3,
    seed: int = 0,
) -> list[Path]:
    """Write overlapping float TIFFs, flown eastwards from the plant's north-west corner.

    `taken` is the plant's wall clock. Three frames cover columns 2 to 21, and each further frame
    four more, up to seven frames. Flights with the same corner show the same modules.
    """
    rng = np.random.default_rng(seed)
    scene = draw_plant(defects, rng)
    paths = []
    for frame in range(frames):
        east_m, south_m = _FIRST_STATION_M + frame * _STEP_M, 4.9
        yaw_deg = rng.normal(0, 3)
        celsius = photograph(scene, east_m, south_m, yaw_deg, rng)
        error_m = rng.normal(0, 0.3, 2)
        position = _position(east_m + error_m[0], south_m + error_m[1], latitude, longitude)
        paths.append(folder / f"DJI_{frame + 1:04d}_T.tif")
        when = taken + timedelta(seconds=2 * frame)
        write_bytes(paths[-1], _tiff(celsius, position, yaw_deg, when))
    return paths


def module_position(
    row: int, column: int, latitude: float = 40.0, longitude: float = -4.0
) -> tuple[float, float]:
    """Where a module's centre truly is, given the plant's north-west corner."""
    top, left = _corner_px(row, column)
    east_px, south_px = left + _WIDTH_PX / 2, top + _LENGTH_PX / 2
    east_m, south_m = ((px - _MAP_MARGIN_PX) / _MAP_PX_PER_M for px in (east_px, south_px))
    return _position(east_m, south_m, latitude, longitude)


def draw_plant(
    defects: Sequence[Defect], rng: np.random.Generator, ground_c: float = 30.0
) -> np.ndarray:
    """A map in °C: modules near 44, with cold frames and warm junction boxes, on rough ground."""
    bottom, right = _corner_px(ROWS - 1, COLUMNS)
    shape = (bottom + _LENGTH_PX + _MAP_MARGIN_PX, right + _MAP_MARGIN_PX)
    scene = ground_c + _texture(shape, 6, rng) + 1.5 * _texture(shape, 60, rng)
    wind = 0.4 * _texture(shape, 250, rng)
    for row in range(ROWS):
        for column in range(COLUMNS):
            cells = 44 + rng.normal(0, 0.15) + rng.normal(0, 0.1, (10, 6))
            for defect in defects:
                if (defect.row, defect.column) == (row, column):
                    cells[_WARM_CELLS[defect.kind]] += defect.rise_k
            glass = np.kron(cells, np.ones((_CELL_PX, _CELL_PX)))
            glass[3:11, 25:35] += 2.0
            top, left = _corner_px(row, column)
            area = np.s_[top : top + _LENGTH_PX, left : left + _WIDTH_PX]
            scene[area] = np.pad(glass, _FRAME_PX, constant_values=37.0) + wind[area]
    return scene


def photograph(
    scene: np.ndarray,
    east_m: float,
    south_m: float,
    yaw_deg: float,
    rng: np.random.Generator,
    altitude_m: float = ALTITUDE_M,
) -> np.ndarray:
    """The view straight down, with barrel distortion, blur, dark corners and sensor noise."""
    diagonal_px = math.hypot(*FRAME_PX)
    x, y = np.meshgrid(*(np.arange(side, dtype=np.float32) - (side - 1) / 2 for side in FRAME_PX))
    off_axis = (x**2 + y**2) / (diagonal_px / 2) ** 2
    focal_px = _FOCAL_35MM / _FULL_FRAME_DIAGONAL_MM * diagonal_px
    reach = altitude_m / focal_px * _MAP_PX_PER_M * (1 + 0.03 * off_axis)
    cos, sin = math.cos(math.radians(yaw_deg)), math.sin(math.radians(yaw_deg))
    map_x = _MAP_MARGIN_PX + east_m * _MAP_PX_PER_M + reach * (x * cos - y * sin)
    map_y = _MAP_MARGIN_PX + south_m * _MAP_PX_PER_M + reach * (x * sin + y * cos)
    blurred = cv2.GaussianBlur(scene, (0, 0), 0.7 * float(reach.min()))
    view = cv2.remap(blurred, map_x, map_y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)
    return (view - 0.6 * off_axis + rng.normal(0, 0.06, view.shape)).astype(np.float32)


def _corner_px(row: int, column: int) -> tuple[int, int]:
    top = row // 2 * _TABLE_PITCH_PX + row % 2 * _LENGTH_PX
    return _MAP_MARGIN_PX + top, _MAP_MARGIN_PX + column * _WIDTH_PX


def _texture(shape: tuple[int, int], grain_px: int, rng: np.random.Generator) -> np.ndarray:
    coarse = rng.standard_normal([side // grain_px + 2 for side in shape], np.float32)
    return cv2.resize(coarse, shape[::-1], interpolation=cv2.INTER_CUBIC)


def _position(
    east_m: float, south_m: float, latitude: float, longitude: float
) -> tuple[float, float]:
    east_deg = east_m / METRES_PER_DEGREE / math.cos(math.radians(latitude))
    return latitude - south_m / METRES_PER_DEGREE, longitude + east_deg


def _tiff(
    celsius: np.ndarray, position: tuple[float, float], yaw_deg: float, taken: datetime
) -> bytes:
    gps, base = ExifTags.GPS, ExifTags.Base
    latitude, longitude = position
    exif = Image.Exif()
    exif[ExifTags.IFD.GPSInfo] = {
        gps.GPSLatitudeRef: "N" if latitude >= 0 else "S",
        gps.GPSLatitude: _sexagesimal(latitude),
        gps.GPSLongitudeRef: "E" if longitude >= 0 else "W",
        gps.GPSLongitude: _sexagesimal(longitude),
    }
    exif[ExifTags.IFD.Exif] = {
        base.DateTimeOriginal: f"{taken:%Y:%m:%d %H:%M:%S}",
        base.FocalLengthIn35mmFilm: _FOCAL_35MM,
    }
    exif[base.XMLPacket] = (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        '<rdf:Description xmlns:drone-dji="http://www.dji.com/drone-dji/1.0/" '
        f'drone-dji:RelativeAltitude="{ALTITUDE_M}" drone-dji:GimbalYawDegree="{yaw_deg:.1f}" '
        'drone-dji:GimbalPitchDegree="-90"/></rdf:RDF></x:xmpmeta>'
    ).encode()
    file = io.BytesIO()
    Image.fromarray(celsius).save(file, "TIFF", exif=exif.tobytes())
    return file.getvalue()


def _sexagesimal(degrees: float) -> tuple[IFDRational, ...]:
    minutes, microseconds = divmod(round(abs(degrees) * 3600e6), 60_000_000)
    return (*map(IFDRational, divmod(minutes, 60)), IFDRational(microseconds, 1_000_000))
