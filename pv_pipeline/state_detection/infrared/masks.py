"""Hot and cold masks of a frame's modules, each against its healthy neighbours.

The rule is: hot above μ + 5σ, cold below μ − σ. A module's own μ and σ would hide any large defect,
since at most 1/26 of any values lie 5σ above their mean, so both come from the modules around it.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

HOT_SIGMAS, COLD_SIGMAS = 5.0, 1.0
# The frame and what shows beside it.
RIM_PX = 2
FACE = (..., slice(RIM_PX, -RIM_PX), slice(RIM_PX, -RIM_PX))
_MAD_TO_SIGMA = 1.4826
_NEAREST, _MOST_ALIKE = 12, 5
# A median of fewer would copy one neighbour's defect onto the others.
_MIN_NEIGHBOURS = 3
# Cycles per pixel of a crop: one cell, 4 pixels wide, passes and finer noise does not.
_CUT_OFF = 0.25
_SHADING_PX = 15


@dataclass(frozen=True)
class Comparison:
    """Per module. `rise` (n, height, width) is over the module's own healthy part, on its face.

    `sharp` is the same without the filter.
    """

    level: np.ndarray
    rise: np.ndarray
    sharp: np.ndarray
    sigma: np.ndarray
    cold_area_pct: np.ndarray


def smooth(crops: np.ndarray, kind: str) -> np.ndarray:
    """Low-pass crops (n, height, width) in the Fourier domain: gaussian, average or ideal."""
    pad = 4
    padded = np.pad(crops, ((0, 0), (pad, pad), (pad, pad)), mode="symmetric")
    k_y = np.fft.fftfreq(padded.shape[1])[:, None] / _CUT_OFF
    k_x = np.fft.rfftfreq(padded.shape[2]) / _CUT_OFF
    response = {
        "gaussian": np.exp(-(k_x**2 + k_y**2) / 2),
        "average": np.sinc(k_x / 2) * np.sinc(k_y / 2),
        "ideal": (np.abs(k_x) < 1) & (np.abs(k_y) < 1),
    }[kind].astype(np.float32)
    return np.fft.irfft2(np.fft.rfft2(padded) * response, padded.shape[1:])[:, pad:-pad, pad:-pad]


def compare(crops: np.ndarray, centres: np.ndarray, kind: str) -> Comparison:
    """Take from each crop what its neighbours share: junction boxes, rails, cooler edges."""
    faces = smooth(crops[FACE], kind)
    level = np.median(faces, axis=(1, 2))
    rise = faces - level[:, None, None]
    apart = np.linalg.norm(centres[:, None] - centres, axis=2)
    nearest = np.argsort(apart, axis=1, kind="stable")[:, 1 : _NEAREST + 1]
    if nearest.shape[1] >= _MIN_NEIGHBOURS:
        rise = _without_shared_pattern(rise, nearest)
        # With two warm substrings the median is warm, and the neighbours tell which part is sound.
        coolest = np.percentile(rise, 20, axis=(1, 2))
        sound = np.clip(np.median(level[nearest], axis=1) - level, np.minimum(coolest, 0), 0)
        sigma = np.median(_spread(rise)[nearest], axis=1)
        rise = rise - np.where(-sound > HOT_SIGMAS * sigma, sound, 0)[:, None, None]
    else:
        rise, sigma = _without_shading(rise)
    cold = crops < (level - COLD_SIGMAS * _spread(crops))[:, None, None]
    return Comparison(level, rise, rise + crops[FACE] - faces, sigma, 100 * cold.mean(axis=(1, 2)))


def hot_patches(rise: np.ndarray, threshold: float) -> list[np.ndarray]:
    """A mask for each patch above the threshold, out to half its own heat: its true size."""
    # A sliver one pixel wide is a slip of the outline.
    above = (rise > threshold).astype(np.uint8)
    if not above.any():
        return []
    count, labels = cv2.connectedComponents(above)
    solid = cv2.erode(above, np.ones((2, 2), np.uint8), borderValue=0).astype(bool)
    patches = [labels == label for label in range(1, count) if solid[labels == label].any()]
    return [patch & (rise > np.percentile(rise[patch], 90) / 2) for patch in patches]


def _without_shared_pattern(rise: np.ndarray, nearest: np.ndarray) -> np.ndarray:
    left = np.empty_like(rise)
    noise = np.median(np.abs(np.diff(rise, axis=1)))
    for module, around in enumerate(nearest):
        # The rows of a table differ, and are often mounted head to head: take the most alike.
        unlike = np.abs(rise[around] - rise[module]).mean(axis=(1, 2))
        shared = np.sort(rise[around[np.argsort(unlike)[:_MOST_ALIKE]]], axis=0)
        usual = shared[len(shared) // 2]
        # Outlines are a pixel off at times: a warm feature next to that place is as good.
        slipped = np.minimum(cv2.dilate(usual, np.ones((3, 3), np.uint8)), rise[module])
        allowed = np.where(slipped > HOT_SIGMAS * noise, slipped, np.minimum(rise[module], 0))
        # Nor may a neighbour's cold edge make this module's ordinary one look hot.
        left[module] = rise[module] - np.maximum(usual, allowed)
    return left


def _without_shading(rise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For want of neighbours: rises without what wind and view add over several cells, and σ."""
    substrings = np.median(rise, axis=1, keepdims=True)
    reach = _SHADING_PX // 2
    padded = np.pad(rise - substrings, ((0, 0), (reach, reach), (reach, reach)), mode="edge")
    windows = sliding_window_view(padded, (_SHADING_PX, _SHADING_PX), axis=(1, 2))
    even = rise - np.median(windows[..., ::2, ::2], axis=(3, 4))
    return even, np.full(len(rise), _spread(even - substrings).min())


def _spread(crops: np.ndarray) -> np.ndarray:
    centred = crops - np.median(crops, axis=(1, 2), keepdims=True)
    return _MAD_TO_SIGMA * np.median(np.abs(centred), axis=(1, 2))
