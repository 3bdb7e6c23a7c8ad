"""First guesses at modules that fill much of the frame, from its long straight lines.

Up close, cells, clamps and the rack show as clearly as the frame, so no edge encloses a module.
"""

from itertools import combinations, islice

import cv2
import numpy as np

from pv_pipeline.state_detection.infrared.outlines import module_shaped, ordered, sides_px

# Of the frame, for a module to count as seen up close.
MIN_SHARE = 0.03
_WORKING_SIDE_PX = 320
_MAX_LINES = 36
_MIN_SEGMENT_PX = 14
_SAME_LINE_PX = 3.0
# Opposite sides converge by up to 25°, and adjacent ones meet at 55° or more.
_OPPOSITE_COSINE, _ADJACENT_COSINE = 0.9, 0.57
_MIN_SIDE_DRAWN = 0.2
_MAX_SEEDS = 60


def find_close_up_seeds(image: np.ndarray) -> np.ndarray:
    """Outlines (n, 4, 2) in an image scaled from 0 to 1, the most fully drawn first."""
    zoom = _WORKING_SIDE_PX / max(image.shape)
    size = (max(round(image.shape[1] * zoom), 1), max(round(image.shape[0] * zoom), 1))
    grey = (cv2.resize(image, size, interpolation=cv2.INTER_AREA) * 230).clip(0, 255)
    found = cv2.createLineSegmentDetector(quant=1.0).detect(grey.astype(np.uint8))[0]
    segments = np.empty((0, 2, 2), np.float32) if found is None else found.reshape(-1, 2, 2)
    lengths = np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1)
    segments = segments[np.argsort(-lengths, kind="stable")[: (lengths >= _MIN_SEGMENT_PX).sum()]]
    corners = _quadrilaterals(_distinct_lines(segments))
    corners = corners[((corners >= 0) & (corners <= np.array(size) - 1)).all(axis=(1, 2))]
    corners = corners[np.prod(sides_px(corners), axis=0) >= MIN_SHARE * grey.size]
    drawn = _drawn_share(corners, segments, grey.shape)
    best = [i for i in np.argsort(-drawn.mean(axis=1)) if drawn[i].min() >= _MIN_SIDE_DRAWN]
    shaped = filter(module_shaped, (ordered(corners[i] / zoom) for i in best))
    return np.array(list(islice(shaped, _MAX_SEEDS)), np.float32).reshape(-1, 4, 2)


def _distinct_lines(segments: np.ndarray) -> np.ndarray:
    """Lines (a, b, c) with a x + b y + c = 0 and a unit normal; collinear segments give one."""
    lines = np.empty((0, 3))
    for ends in np.concatenate([segments, np.ones((len(segments), 2, 1))], axis=2):
        if len(lines) < _MAX_LINES and (np.abs(lines @ ends.T).max(axis=1) > _SAME_LINE_PX).all():
            line = np.cross(*ends)
            lines = np.vstack([lines, line / np.hypot(*line[:2])])
    return lines


def _quadrilaterals(lines: np.ndarray) -> np.ndarray:
    cosine = np.abs(lines[:, :2] @ lines[:, :2].T)
    opposite = [p for p in combinations(range(len(lines)), 2) if cosine[p] > _OPPOSITE_COSINE]
    pairs = np.array(opposite, int).reshape(-1, 2)
    first, second = (pairs[index] for index in np.triu_indices(len(pairs), 1))
    sides = np.column_stack([first[:, 0], second[:, 0], first[:, 1], second[:, 1]])
    sides = sides[(cosine[sides, np.roll(sides, 1, axis=1)] < _ADJACENT_COSINE).all(axis=1)]
    meetings = np.cross(lines[sides], lines[np.roll(sides, 1, axis=1)])
    return meetings[..., :2] / meetings[..., 2:]


def _drawn_share(corners: np.ndarray, segments: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """How much of each side of each quadrilateral lies on a segment."""
    drawn = np.zeros(shape, np.uint8)
    cv2.polylines(drawn, list(np.rint(segments).astype(np.int32)), False, 1, 3)
    steps = np.linspace(0.05, 0.95, 12)[:, None, None, None]
    points = np.rint(corners + steps * (np.roll(corners, 1, axis=1) - corners)).astype(int)
    return drawn[points[..., 1], points[..., 0]].mean(axis=0)
