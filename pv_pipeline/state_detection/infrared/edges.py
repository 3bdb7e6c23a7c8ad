"""Snapping a guessed outline to the module's edges, and measuring how real those are."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from pv_pipeline.state_detection.infrared.outlines import Pyramid, axes_of, box

# Every outline is examined as a patch of this size, so that near and far modules are alike.
_WIDTH, _LENGTH, _MARGIN = 30, 54, 12
_SEGMENTS = 6
# Half the span of the second difference: about a frame's width.
_SPAN = 2
# A side may move by a fifth of the width, short of the third at which a warm substring ends.
_OFFSETS = np.arange(-6, 7)
_TILTS = np.arange(-3, 4)
_ALONG = np.linspace(-1, 1, _SEGMENTS)
# For each tilt, offset and segment of a side: where the line crosses that segment's profile.
_CROSSINGS = (
    _MARGIN - _SPAN + _OFFSETS[:, None] + np.rint(_TILTS[:, None, None] * _ALONG).astype(int)
) + np.arange(_SEGMENTS) * (2 * (_MARGIN - _SPAN) + 1)
# Of two lines that are about as clear, the nearer to the guess wins.
_PRIOR = np.exp(-((_OFFSETS / 7.0) ** 2) - (_TILTS[:, None] / 6.0) ** 2)
_TRUSTING_PRIOR = np.exp(-((_OFFSETS / 4.0) ** 2) - (_TILTS[:, None] / 2.5) ** 2)
_TYPICAL_SEGMENTS = np.array([0, 1, 1, 1, 0, 0], np.float32) / 3
_INSET = 5
# Where two modules meet, if the outline holds two end to end.
_MIDDLE = np.s_[_MARGIN + _LENGTH // 2 - 6 : _MARGIN + _LENGTH // 2 + 6, _MARGIN + 2 : -_MARGIN - 2]
_CELLS_SHOW_PX = 60
# In shares of the frame's contrast: below this a surface counts as perfectly even.
_MIN_ROUGHNESS, _MIN_ROUGHNESS_CLOSE_UP = 0.002, 0.008


@dataclass(frozen=True)
class Fit:
    """`edges` holds the contrast of the top, right, bottom and left sides.

    `inner_line` is that of the clearest line inside, `middle_line` of one across the middle.
    `level` is the median inside and `floor` that of the lowest strip along it, both times the sign.
    """

    outline: np.ndarray
    edges: np.ndarray
    inner_line: float
    middle_line: float
    roughness: float
    level: float
    floor: float

    @property
    def clarity(self) -> float:
        """The two weakest sides against the unevenness of what they enclose."""
        weakest, next_weakest = sorted(self.edges.tolist())[:2]
        return math.sqrt(max(weakest, 0) * max(next_weakest, 0)) / self.roughness


def fit_outline(pyramid: Pyramid, guess: np.ndarray, sign: int, *, trusted: bool = False) -> Fit:
    """`sign` is 1 where the lines between modules are colder than the glass, else -1.

    A `trusted` guess, such as one made from a neighbour, takes more to move.
    """
    patch = pyramid.rectify(guess, (_WIDTH, _LENGTH), _MARGIN)
    close_up = abs(axes_of(guess)[0]) > _CELLS_SHOW_PX
    down, across = (_profiles(sign * view, close_up) for view in (patch.T, patch))
    depth = 2 * _MARGIN + 1
    # Each side's profiles run from the outside inwards.
    sides = np.array([p[:, :depth] for p in (down, across[:, ::-1], down[:, ::-1], across)])
    contrast = _laplacian(sides)
    if close_up:
        # The frame is then a wide step down from the glass, more than a line.
        step = sides[..., 2 * _SPAN + 1 :] - sides[..., 1 : -2 * _SPAN]
        contrast[..., :-1] = np.maximum(contrast[..., :-1], step)
    scores = _line_score(contrast.reshape(4, -1).take(_CROSSINGS, axis=1))
    start = _MARGIN - _SPAN + _INSET
    inside = np.hstack([_laplacian(profiles[:, start:-start]) for profiles in (down, across)])
    roughness = _middle(np.abs(inside)) + (_MIN_ROUGHNESS_CLOSE_UP if close_up else _MIN_ROUGHNESS)
    # Where no line stands out from the roughness, the guess stays.
    prior = _TRUSTING_PRIOR if trusted else _PRIOR
    best = (np.maximum(scores + 2 * roughness, roughness) * prior).reshape(4, -1).argmax(axis=1)
    tilt, offset = np.divmod(best, len(_OFFSETS))
    face = patch[_MARGIN + _INSET : -_MARGIN - _INSET, _MARGIN + _INSET : -_MARGIN - _INSET]
    return Fit(
        outline=_moved(guess, _OFFSETS[offset], _TILTS[tilt]),
        edges=scores[np.arange(4), tilt, offset],
        inner_line=float(_line_score(inside.T).max()),
        middle_line=float(_laplacian(sign * patch[_MIDDLE].sum(axis=1)).max()) / (_WIDTH - 4),
        roughness=roughness,
        level=_middle(face) * sign,
        floor=float(np.sort(across[:, _MARGIN + 3 : -_MARGIN - 3], axis=0)[-2].min()),
    )


def _profiles(patch: np.ndarray, close_up: bool) -> np.ndarray:
    """The patch's rows, merged by segment. Up close a median drops the dots between cells."""
    segments = patch[_MARGIN:-_MARGIN].reshape(_SEGMENTS, -1, patch.shape[1])
    return (
        np.sort(segments, axis=1)[:, segments.shape[1] // 2]
        if close_up
        else segments.sum(axis=1) / segments.shape[1]
    )


def _laplacian(profiles: np.ndarray) -> np.ndarray:
    return (
        profiles[..., : -2 * _SPAN] + profiles[..., 2 * _SPAN :] - 2 * profiles[..., _SPAN:-_SPAN]
    )


def _line_score(segments: np.ndarray) -> np.ndarray:
    """A line must show along its length: its two best segments do not count, nor its worst."""
    return np.sort(segments) @ _TYPICAL_SEGMENTS


def _middle(values: np.ndarray) -> float:
    return float(np.partition(values, values.size // 2, axis=None)[values.size // 2])


def _moved(guess: np.ndarray, offsets: np.ndarray, tilts: np.ndarray) -> np.ndarray:
    top, right, bottom, left = (
        (0.5 + offset - tilt, 0.5 + offset + tilt)
        for offset, tilt in zip(offsets.tolist(), tilts.tolist(), strict=True)
    )
    inwards = [
        [left[0], top[0]],
        [-right[0], top[1]],
        [-right[1], -bottom[1]],
        [left[1], -bottom[0]],
    ]
    upright = box(_WIDTH, _LENGTH)
    to_image = cv2.getPerspectiveTransform(upright, guess)
    return cv2.perspectiveTransform((upright + np.array(inwards, np.float32))[None], to_image)[0]
