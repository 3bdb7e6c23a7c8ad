"""False colour turned back into a scale that rises with temperature."""

from functools import cache

import cv2
import numpy as np

# Cameras' palettes by their turning points in RGB, from cold to hot.
_TURNING_POINTS = {
    "iron": "000000 20008c 91009d cc2a7a e85a10 f9a000 ffe030 ffffff",
    "rainbow": "000000 002080 0070d8 30a880 c0d000 ffc010 ff2040 ff8080 ffffff",
    "high contrast": "500050 d000d0 0000a0 00d0d0 006010 d8d800 901008 e05050 ffffff",
    "spectrum": "000000 0000ff 00ffff 00ff00 ffff00 ff0000 ffffff",
    "arctic": "000080 0000f0 30e0f0 606060 f06000 ffe000 ffffff",
    "lava": "000000 2050a0 008888 782878 e02030 ff8000 ffff40 ffffff",
}
_OPENCV_PALETTES = ("JET", "TURBO", "PLASMA", "INFERNO", "HOT", "VIRIDIS")
_LEVELS = 256
_SAMPLES = 3000
# JPEG keeps brightness at full resolution and smears colour, so brightness counts double.
_WEIGHTS = np.array([1.0, 0.5, 0.5], np.float32)
# Distances in those weighted YCrCb levels. A camera's variant of a palette lies within the first;
# once the palette is bent to fit, three quarters of the pixels lie within the second.
_VARIANT_DISTANCE, _FITTED_DISTANCE = 16.0, 9.0
# Photographs of plants and panels are duller than this; palettes are far more vivid.
_VIVID_CHROMA = 50.0
# The dull ends of a palette must match it this well.
_EXACT_DISTANCE = 4.5
_GREY_CHROMA = 2.5
_BENDING_ROUNDS, _BENDING_REACH_LEVELS = 3, 6.0


def is_grey(rgb: np.ndarray) -> bool:
    """True also where a logo or a spot meter adds some colour."""
    return bool(np.percentile(_chroma(_sample(rgb)), 90) <= _GREY_CHROMA)


def to_scale(rgb: np.ndarray) -> np.ndarray | None:
    """Levels from 0 (cold) to 255, or None where the colours follow no palette: a photograph."""
    sample = _sample(rgb)
    misfit, palette = min(
        ((float(_nearest(sample, palette)[1].mean()), palette) for palette in _palettes()),
        key=lambda pair: pair[0],
    )
    vivid = np.percentile(_chroma(sample), 75) >= _VIVID_CHROMA
    if not vivid and misfit > _EXACT_DISTANCE:
        return None
    brightens = np.diff(palette[::16, 0]).min() > 0
    if misfit <= _VARIANT_DISTANCE and not brightens:
        palette = _bend(palette, sample)
        if np.percentile(_nearest(sample, palette)[1], 75) <= _FITTED_DISTANCE:
            return _look_up(rgb, palette)
    if _colour_follows_brightness(sample):
        return cv2.cvtColor(rgb.astype(np.float32), cv2.COLOR_RGB2GRAY)
    return None


def _weighted(rgb: np.ndarray) -> np.ndarray:
    return cv2.cvtColor(rgb.reshape(1, -1, 3), cv2.COLOR_RGB2YCrCb)[0] * _WEIGHTS


def _sample(rgb: np.ndarray) -> np.ndarray:
    pixels = rgb.reshape(-1, 3)
    return _weighted(pixels[np.linspace(0, len(pixels) - 1, _SAMPLES).astype(int)])


def _chroma(colours: np.ndarray) -> np.ndarray:
    return np.linalg.norm(colours[:, 1:] / _WEIGHTS[1:] - 128, axis=1)


@cache
def _palettes() -> list[np.ndarray]:
    ramp = np.arange(_LEVELS, dtype=np.uint8)[None]
    tables = [
        cv2.applyColorMap(ramp, getattr(cv2, f"COLORMAP_{name}"))[0, :, ::-1].copy()
        for name in _OPENCV_PALETTES
    ]
    for points in _TURNING_POINTS.values():
        turns = np.frombuffer(bytes.fromhex(points), np.uint8).reshape(-1, 3)
        at = np.linspace(0, _LEVELS - 1, len(turns))
        tables.append(np.column_stack([np.interp(ramp[0], at, c) for c in turns.T]))
    return [_weighted(table.astype(np.uint8)) for table in tables]


def _nearest(colours: np.ndarray, palette: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each colour's level in the palette, and its distance from it."""
    levels = (colours @ (-2 * palette.T) + (palette**2).sum(axis=1)).argmin(axis=1)
    return levels, np.linalg.norm(colours - palette[levels], axis=1)


def _bend(palette: np.ndarray, sample: np.ndarray) -> np.ndarray:
    """Draw the palette towards the image's own colours, keeping its order."""
    apart = np.subtract.outer(np.arange(_LEVELS), np.arange(_LEVELS)) / _BENDING_REACH_LEVELS
    reach = np.exp(-0.5 * apart**2).astype(np.float32)
    for _ in range(_BENDING_ROUNDS):
        levels = _nearest(sample, palette)[0]
        pull = reach[:, levels]
        palette = palette + pull @ (sample - palette[levels]) / (pull.sum(1, keepdims=True) + 1)
    return palette


def _look_up(rgb: np.ndarray, palette: np.ndarray) -> np.ndarray:
    # Through six bits a channel, so that the work does not grow with the image.
    red, green, blue = np.moveaxis(rgb >> 2, -1, 0).astype(np.int32)
    codes = red << 12 | green << 6 | blue
    present = np.flatnonzero(np.bincount(codes.ravel()))
    colours = np.column_stack([present >> 12, present >> 6 & 63, present & 63]) * 4 + 2
    table = np.zeros(1 << 18, np.float32)
    table[present] = _nearest(_weighted(colours.astype(np.uint8)), palette)[0]
    # Where JPEG blends two colours the blend may lie anywhere on the palette.
    return cv2.medianBlur(table[codes], 3)


def _colour_follows_brightness(sample: np.ndarray) -> bool:
    by_brightness = sample[np.argsort(sample[:, 0], kind="stable"), 1:].reshape(60, -1, 2)
    scatter = by_brightness - np.median(by_brightness, axis=1, keepdims=True)
    return bool(np.percentile(np.linalg.norm(scatter, axis=2), 75) <= _FITTED_DISTANCE)
