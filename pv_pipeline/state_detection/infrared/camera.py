"""Where and when an image was taken, from its EXIF and XMP tags, and where its pixels lie."""

import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
from PIL import ExifTags, Image

from pv_pipeline.state_detection.infrared.places import METRES_PER_DEGREE

_FULL_FRAME_DIAGONAL_MM = 43.27
# The pixel pitch of FLIR's Tau cores, in the Zenmuse XT and XT2, whose files give no sensor size.
_TAU_PITCH_MM = 0.017
_TAU_MODELS = ("FLIR", "XT", "XT2", "XT S")
# A ray flatter than about 10° meets the ground too far off to trust.
_MIN_DESCENT = 0.17


@dataclass(frozen=True)
class Camera:
    """None is a tag that is absent or unusable. `taken` is naive where the file names no zone."""

    latitude: float | None = None
    longitude: float | None = None
    altitude_m: float | None = None
    yaw_deg: float | None = None
    pitch_deg: float | None = None
    roll_deg: float | None = None
    focal_diagonals: float | None = None
    taken: datetime | None = None

    def locate(self, pixels: np.ndarray, size: tuple[int, int]) -> np.ndarray | None:
        """Latitude and longitude of pixels (n, 2), on level ground at take-off height.

        None without the tags for it, and NaN for a pixel near or above the horizon.
        """
        if self.latitude is None or self.longitude is None:
            return None
        if self.yaw_deg is None or self.pitch_deg is None:
            return None
        if not self.focal_diagonals or not self.altitude_m or self.altitude_m < 0:
            return None
        yaw, pitch, roll = np.radians([self.yaw_deg, self.pitch_deg, self.roll_deg or 0.0])
        x, y = ((pixels - np.array(size) / 2) / (self.focal_diagonals * math.hypot(*size))).T
        right, down = x * np.cos(roll) - y * np.sin(roll), x * np.sin(roll) + y * np.cos(roll)
        ahead, descent = np.cos(pitch) + down * np.sin(pitch), down * np.cos(pitch) - np.sin(pitch)
        reach = self.altitude_m / np.where(descent > _MIN_DESCENT, descent, np.nan)
        north = reach * (ahead * np.cos(yaw) - right * np.sin(yaw)) / METRES_PER_DEGREE
        east = reach * (ahead * np.sin(yaw) + right * np.cos(yaw)) / METRES_PER_DEGREE
        east /= math.cos(math.radians(self.latitude))
        return np.column_stack([self.latitude + north, self.longitude + east])


def read_camera(picture: Image.Image) -> Camera:
    exif = picture.getexif()
    details, gps = exif.get_ifd(ExifTags.IFD.Exif), exif.get_ifd(ExifTags.IFD.GPSInfo)
    xmp = read_xmp(picture)
    latitude, longitude = _position(gps, xmp)
    return Camera(
        latitude=latitude,
        longitude=longitude,
        altitude_m=_number(xmp.get("RelativeAltitude")),
        yaw_deg=_number(xmp.get("GimbalYawDegree")),
        pitch_deg=_number(xmp.get("GimbalPitchDegree")),
        roll_deg=_number(xmp.get("GimbalRollDegree")),
        focal_diagonals=_focal_diagonals(details, str(exif.get(ExifTags.Base.Model)), picture.size),
        taken=_taken(details, xmp),
    )


def read_xmp(picture: Image.Image) -> dict[str, str]:
    """Simple XMP values by local name, whether written as attributes or as elements."""
    packet = picture.info.get("xmp", b"")
    text = packet.decode(errors="replace") if isinstance(packet, bytes) else str(packet)
    return dict(re.findall(r""":(\w{1,40})(?:=["']|>)([^"'<>\s]{1,40})""", text))


def _number(value: Any) -> float | None:
    try:
        number = float(value)
    except (TypeError, ValueError, ZeroDivisionError):
        return None
    return number if math.isfinite(number) else None


def _position(gps: dict[int, Any], xmp: dict[str, str]) -> tuple[float | None, float | None]:
    tags = ExifTags.GPS
    from_exif = (
        _degrees(gps.get(tags.GPSLatitude), gps.get(tags.GPSLatitudeRef)),
        _degrees(gps.get(tags.GPSLongitude), gps.get(tags.GPSLongitudeRef)),
    )
    from_xmp = _number(xmp.get("GpsLatitude")), _number(xmp.get("GpsLongitude"))
    for latitude, longitude in (from_exif, from_xmp):
        if latitude is None or longitude is None:
            continue
        # A camera without a fix writes zeros.
        if abs(latitude) < 90 and abs(longitude) <= 180 and (latitude or longitude):
            return latitude, longitude
    return None, None


def _degrees(parts: Any, hemisphere: Any) -> float | None:
    total = 0.0
    for place, part in enumerate(parts if isinstance(parts, tuple) else (parts,)):
        if (number := _number(part)) is None:
            return None
        total += number / 60**place
    return -total if str(hemisphere).upper().startswith(("S", "W")) else total


def _focal_diagonals(details: dict[int, Any], model: str, size: tuple[int, int]) -> float | None:
    if equivalent_mm := _number(details.get(ExifTags.Base.FocalLengthIn35mmFilm)):
        return equivalent_mm / _FULL_FRAME_DIAGONAL_MM
    focal_mm = _number(details.get(ExifTags.Base.FocalLength))
    if focal_mm and model.strip("\0 ") in _TAU_MODELS:
        return focal_mm / (_TAU_PITCH_MM * math.hypot(*size))
    return None


def _taken(details: dict[int, Any], xmp: dict[str, str]) -> datetime | None:
    original = str(details.get(ExifTags.Base.DateTimeOriginal, "")).strip("\0 ")
    original = re.sub(r"^(\d{4}):(\d\d):", r"\1-\2-", original)
    offset = str(details.get(ExifTags.Base.OffsetTimeOriginal, "")).strip("\0 ")
    utc = xmp.get("UTCAtExposure", "") + "Z"
    for text in (utc, original + offset, original, xmp.get("CreateDate", "")):
        try:
            stamp = datetime.fromisoformat(text)
            return stamp.astimezone(UTC) if stamp.tzinfo else stamp
        except (ValueError, OverflowError):
            continue
    return None
