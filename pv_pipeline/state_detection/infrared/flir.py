"""Temperatures from the FFF block of a FLIR radiometric JPEG, in either byte order."""

import io
import struct
from collections.abc import Sequence

import numpy as np
from PIL import Image

from pv_pipeline.errors import InputError

ZERO_C_K = 273.15
_SIGNATURE = b"FLIR\0"
_SEGMENT_HEADER_BYTES = 8
_ENTRY_BYTES = _RAW_HEADER_BYTES = 32
_RAW_RECORD, _CAMERA_RECORD = 0x01, 0x20
# The float fields of the camera record, by offset.
_FIELDS = {
    "emissivity": 0x20,
    "distance_m": 0x24,
    "reflected_k": 0x28,
    "air_k": 0x2C,
    "window_k": 0x30,
    "window_transmission": 0x34,
    "humidity": 0x3C,
    "r1": 0x58,
    "b": 0x5C,
    "f": 0x60,
    "alpha1": 0x70,
    "alpha2": 0x74,
    "beta1": 0x78,
    "beta2": 0x7C,
    "x": 0x80,
    "r2": 0x30C,
}
_PLANCK_OFFSET_FIELD = 0x308
# The log of saturated air's water content in g/m³, as a cubic in °C.
_LOG_WATER = (6.8455e-7, -2.7816e-4, 6.939e-2, 1.5587)


def read_celsius(segments: Sequence[bytes], emissivity: float | None) -> np.ndarray | None:
    """Degrees from a JPEG's APP1 segments, or None if they hold no radiometric data.

    `emissivity` replaces the file's. Pixels outside the calibration are NaN.
    """
    block = b"".join(s[_SEGMENT_HEADER_BYTES:] for s in segments if s.startswith(_SIGNATURE))
    if not block:
        return None
    try:
        records = _records(block)
        if not {_RAW_RECORD, _CAMERA_RECORD} <= records.keys():
            return None
        counts, camera = _counts(records[_RAW_RECORD]), _camera(records[_CAMERA_RECORD])
    except (struct.error, ValueError, OSError) as error:
        raise InputError("its FLIR temperature data are cut short or damaged") from error
    if emissivity is not None:
        camera["emissivity"] = emissivity
    with np.errstate(all="ignore"):
        return _celsius(counts, camera).astype(np.float32)


def _records(block: bytes) -> dict[int, bytes]:
    # The format's version is 100 to 199 when read in the right order.
    order = ">" if 100 <= struct.unpack_from(">I", block, 0x14)[0] < 200 else "<"
    directory, entries = struct.unpack_from(f"{order}II", block, 0x18)
    records: dict[int, bytes] = {}
    for entry in range(directory, directory + entries * _ENTRY_BYTES, _ENTRY_BYTES):
        kind, start, length = struct.unpack_from(f"{order}H10xII", block, entry)
        if kind in (_RAW_RECORD, _CAMERA_RECORD) and kind not in records:
            records[kind] = block[start : start + length]
    return records


def _byte_order(record: bytes) -> str:
    """Each record opens with the number 2, in an order of its own."""
    return "<" if record[:2] == b"\x02\x00" else ">"


def _counts(record: bytes) -> np.ndarray:
    order = _byte_order(record)
    width, height = struct.unpack_from(f"{order}HH", record, 2)
    pixels = record[_RAW_HEADER_BYTES:]
    if not pixels.startswith(b"\x89PNG"):
        return np.frombuffer(pixels, f"{order}u2", width * height).reshape(height, width)
    with Image.open(io.BytesIO(pixels), formats=["PNG"]) as picture:
        if picture.size != (width, height):
            raise ValueError("the sizes disagree")
        counts = np.asarray(picture).astype(np.uint16)
    # Most cameras put the low byte first, against the PNG standard. The right order is smooth.
    return min(counts, counts.byteswap(), key=lambda c: np.abs(np.diff(c.astype(int))).sum())


def _camera(record: bytes) -> dict[str, float]:
    order = _byte_order(record)
    camera = {
        name: np.float64(struct.unpack_from(f"{order}f", record, offset)[0])
        for name, offset in _FIELDS.items()
    }
    return {**camera, "o": struct.unpack_from(f"{order}i", record, _PLANCK_OFFSET_FIELD)[0]}


def _celsius(counts: np.ndarray, camera: dict[str, float]) -> np.ndarray:
    """Take off what air, window and reflection add, from the lens outwards; invert Planck's law."""
    r1, r2, b, f, o = (camera[name] for name in ("r1", "r2", "b", "f", "o"))
    air = (_half_path_transmission(camera), camera["air_k"])
    window = (camera["window_transmission"] or 1.0, camera["window_k"])
    signal = counts.astype(np.float64)
    for passed, kelvin in (air, window, air, (camera["emissivity"], camera["reflected_k"])):
        glow = r1 / (r2 * (np.exp(b / kelvin) - f)) - o
        signal = (signal - (1 - passed) * glow) / passed
    return b / np.log(r1 / (r2 * (signal + o)) + f) - ZERO_C_K


def _half_path_transmission(camera: dict[str, float]) -> float:
    # Some cameras store a percentage.
    humidity = camera["humidity"] / 100 if camera["humidity"] > 2 else camera["humidity"]
    water = np.sqrt(humidity * np.exp(np.polyval(_LOG_WATER, camera["air_k"] - ZERO_C_K)))
    path = np.sqrt(camera["distance_m"] / 2)
    first = np.exp(-path * (camera["alpha1"] + camera["beta1"] * water))
    second = np.exp(-path * (camera["alpha2"] + camera["beta2"] * water))
    return camera["x"] * first + (1 - camera["x"]) * second
