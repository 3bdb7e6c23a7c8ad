"""First guesses at modules: four-sided patches that Laplacian edges enclose."""

from collections.abc import Iterator
from functools import cache, reduce

import cv2
import numpy as np

from pv_pipeline.state_detection.infrared.outlines import (
    Pyramid,
    alike_nearby,
    axes_of,
    module_shaped,
    ordered,
)

_SCALES = 3
_DIRECTIONS = 8
# The Laplacian is taken across a line and averaged along it, which ground texture does not survive.
_ACROSS_PX, _ALONG_PX, _KERNEL_RADIUS_PX = 1.0, 2.6, 5
# Edge thresholds, as multiples of the response in the image's quiet parts.
_THRESHOLDS = (1.2, 2.2, 4.0, 8.0, 18.0)
_MIN_QUIET_RESPONSE = 5e-4
_MIN_AREA_PX = 64
_MIN_FILL = 0.84
# The edge's own half width, which the patch inside it lacks.
_EDGE_PX = 1.7
_MAX_SEEDS = 900
_ALIKE = 0.16
# At a coarser scale a whole table of small modules looks like one module.
_COARSER_WEIGHT = 0.35


def find_seeds(pyramid: Pyramid) -> np.ndarray:
    """Outlines (n, 4, 2), the best supported first. Many overlap, and many are no module."""
    guesses: dict[tuple[int, ...], np.ndarray] = {}
    votes: dict[tuple[int, ...], int] = {}
    for level, image in enumerate(pyramid.levels[:_SCALES]):
        for sign, contour, area in _patches(image):
            key = _place(contour, level, sign)
            if key in guesses:
                votes[key] += 1
            elif (outline := _outline(contour, area)) is not None:
                guesses[key], votes[key] = outline * 2**level, 1
    keys = sorted(guesses, key=lambda key: -votes[key])[:_MAX_SEEDS]
    if not keys:
        return np.empty((0, 4, 2), np.float32)
    outlines = np.stack([guesses[key] for key in keys])
    passes = np.array([key[0] * (key[1] + 1) for key in keys])
    support = _support(outlines, passes, np.array([votes[key] for key in keys], np.float32))
    support *= _COARSER_WEIGHT ** np.abs(passes)
    return outlines[np.argsort(-support, kind="stable")]


@cache
def _kernels() -> list[np.ndarray]:
    y, x = np.mgrid[
        -_KERNEL_RADIUS_PX : _KERNEL_RADIUS_PX + 1, -_KERNEL_RADIUS_PX : _KERNEL_RADIUS_PX + 1
    ]
    kernels = []
    for angle in np.arange(_DIRECTIONS) * np.pi / _DIRECTIONS:
        across = (x * np.cos(angle) + y * np.sin(angle)) / _ACROSS_PX
        along = (y * np.cos(angle) - x * np.sin(angle)) / _ALONG_PX
        bell = np.exp(-(across**2 + along**2) / 2)
        bell /= bell.sum()
        kernels.append((bell * (across**2 - (bell * across**2).sum())).astype(np.float32))
    return kernels


def _patches(image: np.ndarray) -> Iterator[tuple[int, np.ndarray, float]]:
    """Contours of what lies between cold lines, and between warm ones, at several thresholds."""
    responses = [cv2.filter2D(image, -1, kernel) for kernel in _kernels()]
    cold, warm = reduce(np.maximum, responses), -reduce(np.minimum, responses)
    response = np.maximum(cold[::3, ::3], warm[::3, ::3])
    # A clipped or blank area is not quiet but silent.
    heard = response[response > _MIN_QUIET_RESPONSE / 10]
    quiet = max(np.percentile(heard, 12) if heard.size else 0.0, _MIN_QUIET_RESPONSE)
    # A dot, such as the gap between four cells, answers in every direction and is no edge.
    for sign, edges in ((1, cold + np.minimum(warm, 0)), (-1, warm + np.minimum(cold, 0))):
        for threshold in _THRESHOLDS:
            calm = (edges < threshold * quiet).view(np.uint8)
            inside = cv2.morphologyEx(calm, cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
            for contour in cv2.findContours(inside, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]:
                # Holes run the other way round, and so come out negative.
                if (area := -cv2.contourArea(contour, oriented=True)) >= _MIN_AREA_PX:
                    yield sign, contour, area


def _place(contour: np.ndarray, level: int, sign: int) -> tuple[int, ...]:
    """A key that the same patch usually keeps from one threshold to the next."""
    x, y, width, height = cv2.boundingRect(contour)
    return (sign, level, (2 * x + width) // 8, (2 * y + height) // 8, (width + height) // 8)


def _outline(contour: np.ndarray, area: float) -> np.ndarray | None:
    hull = cv2.convexHull(contour)
    if len(hull) < 4 or area < _MIN_FILL * cv2.contourArea(hull):
        return None
    corners = cv2.approxPolyN(hull.astype(np.float32), 4).reshape(-1, 2)
    if len(corners) != 4 or area < _MIN_FILL * cv2.contourArea(corners):
        return None
    outline = ordered(corners)
    if not module_shaped(outline):
        return None
    across, along = (axis * _EDGE_PX / abs(axis) for axis in axes_of(outline))
    outwards = np.array([-across - along, across - along, across + along, along - across])
    return outline + outwards.astype(np.complex64).view(np.float32).reshape(4, 2)


def _support(outlines: np.ndarray, passes: np.ndarray, votes: np.ndarray) -> np.ndarray:
    """Modules repeat: a guess is as good as it and its like neighbours are steady."""
    neighbours = alike_nearby(outlines, _ALIKE) & (passes[:, None] == passes)
    return np.sqrt(votes) * (1 + neighbours @ votes)
