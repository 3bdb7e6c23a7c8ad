"""Measuring each module of a thermogram: its hot patches, their heat, and its likely class."""

import cv2
import numpy as np

from pv_pipeline.state_detection.infrared import masks
from pv_pipeline.state_detection.infrared.classes import CLASSES, HEALTHY_CLASS
from pv_pipeline.state_detection.infrared.classifier import (
    CROP_HEIGHT_PX,
    CROP_WIDTH_PX,
    TYPICAL_GREY,
    classify,
)
from pv_pipeline.state_detection.infrared.outlines import Pyramid
from pv_pipeline.state_detection.infrared.patches import (
    SURROUND_PX,
    find_glint,
    find_heat,
    shape_class,
)
from pv_pipeline.state_detection.infrared.reading import Scale
from pv_pipeline.state_detection.infrared.verdicts import WARM_MODULE_K, Evidence
from pv_pipeline.state_detection.infrared.warm_modules import adjacency, whole_module_rise

_CROP = (CROP_WIDTH_PX, CROP_HEIGHT_PX)
# Without degrees, limits are shares of the frame's contrast, which is some 20 K on a sunny day.
_SPOT_SHARE, _MODULE_SHARE, _TABLE_SHARE = 0.055, 0.125, 0.3
# A little under the 2 K that count, since blur rounds off a patch's edges.
_SPOT_K, _TABLE_K = 1.5, 3.0
# The hot threshold is shown to the classifier as this many grey levels: a faint defect's contrast.
_THRESHOLD_GREY, _MAX_CONTRAST_GREY = 12.0, 55.0
# A crop on its own is stretched at its camera's whim; this many grey levels are always visible.
_CROP_SPOT_GREY = 16.0
# A module with this much of it far below its neighbours is shown to the classifier too.
_SHADED_SHARE = 0.2
# In a frame, the comparison of levels tells whether a module is off. And a cell that is hot under
# dirt looks like a damaged one, whose remedy covers both.
_NOT_FROM_PATTERN = {"offline_module": HEALTHY_CLASS, "soiling": "cell"}
# How much darker than its middle the outer pixels of a sound training crop are.
_RIM_GREY = (14.0, 5.0)


def measure_frame(
    values: np.ndarray, scale: Scale | None, outlines: np.ndarray, kind: str
) -> list[Evidence]:
    """Evidence for each outline, with the filter named by `kind`."""
    spot, module, table = _least_rises(values, scale)
    pyramid = Pyramid(values)
    wide = np.stack([pyramid.rectify(outline, _CROP, SURROUND_PX) for outline in outlines])
    crops = wide[:, SURROUND_PX:-SURROUND_PX, SURROUND_PX:-SURROUND_PX]
    compared = masks.compare(crops, outlines.mean(axis=1), kind)
    thresholds = np.maximum(masks.HOT_SIGMAS * compared.sigma, spot)
    adjacent = adjacency(outlines)
    warmth = whole_module_rise(compared.level, adjacent, module, table)
    probabilities = _opinions(compared.rise / thresholds[:, None, None])
    glint = find_glint(compared, thresholds, wide, adjacent)
    found = []
    for i, threshold in enumerate(thresholds):
        heat = find_heat(compared.rise[i], compared.sharp[i], threshold, glint=glint[i])
        area, named, peak = heat.area_pct, shape_class(heat.mask), heat.peak
        if warmth[i] and not glint[i] and not named:
            named = None if area else "offline_module"
            area, peak = 100.0, warmth[i] + (peak if area else 0)
        found.append(
            Evidence(
                probabilities[i],
                hot_area_pct=area,
                cold_area_pct=float(compared.cold_area_pct[i]),
                delta_t_k=float(peak) if scale == "celsius" else None,
                intense=heat.intense,
                shape_class=named,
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
        threshold = max(
            threshold, _SPOT_K if scale == "celsius" else 1e-3 * float(np.ptp(crop)), 1e-6
        )
        grey = TYPICAL_GREY + (crop - compared.level[0]) * _THRESHOLD_GREY / threshold
    heat = find_heat(compared.rise[0], compared.sharp[0], threshold, glint=False)
    return Evidence(
        classify(grey.clip(0, 255))[0],
        hot_area_pct=heat.area_pct,
        cold_area_pct=float(compared.cold_area_pct[0]),
        delta_t_k=heat.peak if scale == "celsius" else None,
        intense=heat.intense,
        alone=True,
        dismissed=heat.dismissed,
    )


def _least_rises(values: np.ndarray, scale: Scale | None) -> tuple[float, float, float]:
    """The smallest rise that counts, of a spot, a whole module and a whole table."""
    if scale == "celsius":
        return _SPOT_K, WARM_MODULE_K, _TABLE_K
    contrast = float(np.ptp(np.percentile(values[::2, ::2], [1, 99])))
    return _SPOT_SHARE * contrast, _MODULE_SHARE * contrast, _TABLE_SHARE * contrast


def _opinions(rise: np.ndarray) -> np.ndarray:
    """Class probabilities from rises in thresholds. Featureless modules share one look."""
    marked = (rise > 1).any(axis=(1, 2)) | ((rise < -1).mean(axis=(1, 2)) > _SHADED_SHARE)
    seen = classify(_as_trained(np.concatenate([np.zeros_like(rise[:1]), rise[marked]])))
    for untold, instead in _NOT_FROM_PATTERN.items():
        seen[:, CLASSES.index(instead)] += seen[:, CLASSES.index(untold)]
        seen[:, CLASSES.index(untold)] = 0
    return seen[np.cumsum(marked) * marked]


def _as_trained(rise: np.ndarray) -> np.ndarray:
    """Rises, in thresholds, on a plain module: what the site and the camera add is left out."""
    rim = masks.RIM_PX
    # Cameras compress their hottest levels, so the training crops have few extremes.
    contrast = _MAX_CONTRAST_GREY * np.tanh(rise * _THRESHOLD_GREY / _MAX_CONTRAST_GREY)
    grey = np.pad(contrast, ((0, 0), (rim, rim), (rim, rim)), mode="edge")
    for depth, darker in enumerate(_RIM_GREY):
        grey[:, [depth, -1 - depth]] -= darker
        grey[:, :, [depth, -1 - depth]] -= darker
    return (TYPICAL_GREY + grey).clip(0, 255)
