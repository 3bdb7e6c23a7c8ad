"""Four-sided outlines in an image: arrays (4, 2) of x and y, clockwise, a short side first."""

import math
from functools import lru_cache

import cv2
import numpy as np

_NEXT = [1, 2, 3, 0]
# Modules are 1.5 to 2.2 times as long as wide; a slanted view stretches that either way.
_MIN_ASPECT, _MAX_ASPECT = 1.1, 3.6
_MAX_TAPER = 0.35
_MAX_SKEW_COSINE = 0.55
_NEAR_SIDES = 2.4


def ordered(corners: np.ndarray) -> np.ndarray:
    outline = corners.reshape(4, 2).astype(np.float32)
    across, along = axes_of(outline)
    if (along * across.conjugate()).imag < 0:
        outline = outline[::-1]
    return outline[_NEXT] if abs(across) > abs(along) else outline.copy()


def axes_of(outline: np.ndarray) -> tuple[complex, complex]:
    """The mean vectors across and along one outline; ten times as fast as `axes` for one."""
    a, b, c, d = (complex(x, y) for x, y in outline.tolist())
    return (b - a + c - d) / 2, (d - a + c - b) / 2


def axes(outlines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean vectors across and along each of many outlines, as complex numbers."""
    a, b, c, d = (outlines[..., 0] + 1j * outlines[..., 1]).T
    return (b - a + c - d) / 2, (d - a + c - b) / 2


def sides_px(outlines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    across, along = axes(outlines)
    return np.abs(across), np.abs(along)


def module_shaped(outline: np.ndarray) -> bool:
    across, along = axes_of(outline)
    width, length = abs(across), abs(along)
    twist = 2 * abs(complex(*(outline[1] - outline[0]).tolist()) - across)
    return (
        0 < _MIN_ASPECT * width <= length <= _MAX_ASPECT * width
        and twist <= _MAX_TAPER * width
        and abs((along * across.conjugate()).real) <= _MAX_SKEW_COSINE * width * length
    )


def alike_nearby(outlines: np.ndarray, tolerance: float) -> np.ndarray:
    """Which pairs lie side by side, not on each other, with the same size and direction."""
    centres = outlines.mean(axis=1) @ np.array([1, 1j], np.complex64)
    across, along = axes(outlines)
    apart = np.abs(centres[:, None] - centres)
    first, second = np.nonzero(apart < _NEAR_SIDES * np.sqrt(np.abs(across * along))[:, None])
    alike = apart[first, second] > 0.7 * np.abs(across[first])
    for axis in (across, along):
        differ = np.minimum(np.abs(axis[first] - axis[second]), np.abs(axis[first] + axis[second]))
        alike &= differ < tolerance * np.abs(axis[first])
    pairs = np.zeros(apart.shape, bool)
    pairs[first[alike], second[alike]] = True
    return pairs


@lru_cache(maxsize=16)
def box(width: float, height: float, margin: float = 0.0) -> np.ndarray:
    """The outline of an upright patch of pixels, `margin` from the top left of its image."""
    corners = np.array([[0, 0], [width, 0], [width, height], [0, height]], np.float32)
    corners += margin - 0.5
    corners.flags.writeable = False
    return corners


class Pyramid:
    """An image at halving resolutions, so that a module of any size is sampled without aliasing."""

    _LEVELS = 4

    def __init__(self, image: np.ndarray) -> None:
        self.levels = [image]
        for _ in range(self._LEVELS - 1):
            self.levels.append(cv2.pyrDown(self.levels[-1]))

    def rectify(self, outline: np.ndarray, size: tuple[int, int], margin: int = 0) -> np.ndarray:
        """The outline's inside as an upright patch (width, height), with `margin` pixels around."""
        shrink = math.sqrt(cv2.contourArea(outline) / (size[0] * size[1]))
        level = min(int(math.log2(max(shrink, 1.0)) + 0.4), self._LEVELS - 1)
        return cv2.warpPerspective(
            self.levels[level],
            cv2.getPerspectiveTransform(box(*size, margin), outline / 2**level),
            (size[0] + 2 * margin, size[1] + 2 * margin),
            flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_REPLICATE,
        )
