"""Measuring each module of a thermogram: its hot patches, their heat, and its likely class."""

from dataclasses import dataclass

import cv2
import numpy as np

from pv_pipeline.state_detection.infrared import masks
from pv_pipeline.state_detection.infrared.classes import CLASSES
from pv_pipeline.state_detection.infrared.classifier import (
    CROP_HEIGHT_PX,
    CROP_WIDTH_PX,
    TYPICAL_GREY,
    classify,
)
from pv_pipeline.state_detection.infrared.outlines import Pyramid
from pv_pipeline.state_detection.infrared.reading import Scale
from pv_pipeline.state_detection.infrared.verdicts import WARM_MODULE_K, Evidence
from pv_pipeline.state_detection.infrared.warm_modules import whole_module_rise

_CROP = (CROP_WIDTH_PX, CROP_HEIGHT_PX)
# Enough to see past the frame, onto the next module's glass.
_SURROUND_PX = 4
# Without degrees, limits are shares of the frame's contrast, which is some 20 K on a sunny day.
_SPOT_SHARE, _MODULE_SHARE, _TABLE_SHARE = 0.055, 0.125, 0.3
# A little under the 2 K that count, since blur rounds off a patch's edges.
_SPOT_K, _TABLE_K = 1.5, 3.0
# The hot threshold is shown to the classifier as this many grey levels: a faint defect's contrast.
_THRESHOLD_GREY = 12.0
_INTENSE_THRESHOLDS = 2.5
# A crop on its own is stretched at its camera's whim; this many grey levels are always visible.
_CROP_SPOT_GREY = 16.0
# Of a patch's peak, per pixel. Cells and substrings end within three pixels; glint fades slowly.
_SOFT_SLOPE = 0.3
_SHADED_SHARE = 0.2
_JUNCTION_BOX_SHARE, _JUNCTION_BOX_THRESHOLDS = 0.05, 4.0
# Of a module's length, for a stripe to be a substring; and of its area, for it to be two.
_STRIPE_LENGTH, _TWO_STRIPES_SHARE = 0.85, 0.52
# How much darker than its middle the outer pixels of a sound training crop are.
_RIM_GREY = (14.0, 5.0)


@dataclass(frozen=True)
class _Heat:
    mask: np.ndarray
    peak: float
    dismissed: str | None


def measure_frame(
    values: np.ndarray, scale: Scale | None, outlines: np.ndarray, kind: str
) -> list[Evidence]:
    """Evidence for each outline, with the filter named by `kind`."""
    contrast = float(np.ptp(np.percentile(values[::2, ::2], [1, 99])))
    spot, module, table = (
        (_SPOT_K, WARM_MODULE_K, _TABLE_K)
        if scale == "celsius"
        else (_SPOT_SHARE * contrast, _MODULE_SHARE * contrast, _TABLE_SHARE * contrast)
    )
    pyramid = Pyramid(values)
    wide = np.stack([pyramid.rectify(outline, _CROP, _SURROUND_PX) for outline in outlines])
    crops = wide[:, _SURROUND_PX:-_SURROUND_PX, _SURROUND_PX:-_SURROUND_PX]
    compared = masks.compare(crops, outlines.mean(axis=1), kind)
    thresholds = np.maximum(masks.HOT_SIGMAS * compared.sigma, spot)
    warmth = whole_module_rise(compared.level, outlines, module, table)
    probabilities = _opinions(compared.rise / thresholds[:, None, None])
    found = []
    for i, threshold in enumerate(thresholds):
        heat = _heat(compared.rise[i], compared.sharp[i], threshold, wide[i] - compared.level[i])
        area, shape_class, peak = heat.mask.mean(), _stripe_class(heat.mask), heat.peak
        if warmth[i] and heat.dismissed != "sun glint" and not shape_class:
            shape_class = None if area else "offline_module"
            area, peak = 1.0, warmth[i] + (peak if area else 0)
        found.append(
            Evidence(
                probabilities[i],
                hot_area_pct=100 * float(area),
                cold_area_pct=float(compared.cold_area_pct[i]),
                delta_t_k=float(peak) if scale == "celsius" else None,
                intense=bool(area and peak >= _INTENSE_THRESHOLDS * threshold),
                shape_class=shape_class,
                dismissed=heat.dismissed,
            )
        )
    return found


def measure_crop(values: np.ndarray, scale: Scale | None, kind: str) -> Evidence:
    """Evidence for an image that is one module, either way up."""
    upright = values.T if values.shape[1] > values.shape[0] else values
    crop = cv2.resize(upright, _CROP, interpolation=cv2.INTER_AREA)[None]
    compared = masks.compare(crop, np.zeros((1, 2)), kind)
    threshold = masks.HOT_SIGMAS * float(compared.sigma[0])
    if scale in ("grey", "false_colour"):
        threshold, grey = max(threshold, _CROP_SPOT_GREY), crop
    else:
        threshold = max(threshold, _SPOT_K if scale == "celsius" else 1e-3 * np.ptp(crop), 1e-6)
        grey = TYPICAL_GREY + (crop - compared.level[0]) * _THRESHOLD_GREY / threshold
    heat = _heat(compared.rise[0], compared.sharp[0], threshold, None)
    return Evidence(
        classify(grey.clip(0, 255))[0],
        hot_area_pct=100 * float(heat.mask.mean()),
        cold_area_pct=float(compared.cold_area_pct[0]),
        delta_t_k=heat.peak if scale == "celsius" else None,
        intense=bool(heat.mask.any() and heat.peak >= _INTENSE_THRESHOLDS * threshold),
        alone=True,
        dismissed=heat.dismissed,
    )


def _opinions(rise: np.ndarray) -> np.ndarray:
    """Class probabilities from rises in thresholds. Featureless modules share one look."""
    marked = (rise > 1).any(axis=(1, 2)) | ((rise < -1).mean(axis=(1, 2)) > _SHADED_SHARE)
    seen = classify(_as_trained(np.concatenate([np.zeros_like(rise[:1]), rise[marked]])))
    # One picture cannot show that a module is off; in a frame the comparison of levels does.
    offline = CLASSES.index("offline_module")
    seen[:, 0] += seen[:, offline]
    seen[:, offline] = 0
    return seen[np.cumsum(marked) * marked]


def _as_trained(rise: np.ndarray) -> np.ndarray:
    """Rises, in thresholds, on a plain module: what the site and the camera add is left out."""
    rim = masks.RIM_PX
    grey = np.pad(rise * _THRESHOLD_GREY, ((0, 0), (rim, rim), (rim, rim)), mode="edge")
    for depth, darker in enumerate(_RIM_GREY):
        grey[:, [depth, -1 - depth]] -= darker
        grey[:, :, [depth, -1 - depth]] -= darker
    return (TYPICAL_GREY + grey).clip(0, 255)


def _heat(
    rise: np.ndarray, sharp: np.ndarray, threshold: float, surround: np.ndarray | None
) -> _Heat:
    mask, dismissed = np.zeros(rise.shape, bool), None
    for patch in masks.hot_patches(rise, threshold):
        if surround is not None and _is_glint(patch, rise, surround):
            dismissed = "sun glint"
        elif _is_junction_box(patch, rise[patch].max() / threshold):
            dismissed = dismissed or "junction box"
        else:
            mask |= patch
    # Unsmoothed, or a single cell would read too cool; a percentile, or noise would add to it.
    peak = np.percentile(sharp[mask], 90) if mask.any() else rise.max()
    return _Heat(mask, float(peak), dismissed)


def _is_glint(patch: np.ndarray, rise: np.ndarray, surround: np.ndarray) -> bool:
    """A defect ends sharply, and at the frame. A reflection fades, and carries on next door."""
    slope = np.hypot(*np.gradient(rise))
    if np.percentile(slope[patch], 90) > _SOFT_SLOPE * rise[patch].max():
        return False
    inset = _SURROUND_PX + masks.RIM_PX
    for turn in range(4):
        reaches, inside = np.rot90(patch, turn)[:2].any(axis=0), np.rot90(rise, turn)[0]
        beyond = np.rot90(surround, turn)[0, inset:-inset]
        if reaches.any() and beyond[reaches].mean() > 0.3 * inside[reaches].mean():
            return True
    return False


def _is_junction_box(patch: np.ndarray, thresholds: float) -> bool:
    """Small, mild, and in the middle of a short side."""
    rows, columns = np.nonzero(patch)
    along = abs((rows.mean() + 0.5) / patch.shape[0] - 0.5)
    across = abs((columns.mean() + 0.5) / patch.shape[1] - 0.5)
    mild = patch.mean() <= _JUNCTION_BOX_SHARE and thresholds < _JUNCTION_BOX_THRESHOLDS
    return bool(mild and along > 0.36 and across < 0.15)


def _stripe_class(mask: np.ndarray) -> str | None:
    """Warm from end to end, and nowhere else: a bypassed substring."""
    stripes = mask.mean(axis=0) >= _STRIPE_LENGTH
    if stripes.sum() < 3 or mask[:, stripes].sum() < 0.7 * mask.sum():
        return None
    return "diode_multi" if mask.mean() > _TWO_STRIPES_SHARE else "diode"
