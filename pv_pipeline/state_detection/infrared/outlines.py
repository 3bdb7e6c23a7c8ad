"""Four-sided outlines in an image: arrays (4, 2) of x and y, clockwise, a short side first."""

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
    if cv2.contourArea(outline, oriented=True) < 0:
        outline = outline[::-1]
    width, length = sides_px(outline)
    return outline[_NEXT] if width > length else outline.copy()


def axes(outlines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean vectors across and along one outline, or each of many."""
    a, b, c, d = (outlines[..., corner, :] for corner in range(4))
    return (b - a + c - d) / 2, (d - a + c - b) / 2


def sides_px(outlines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    across, along = axes(outlines)
    return np.hypot(across[..., 0], across[..., 1]), np.hypot(along[..., 0], along[..., 1])


def module_shaped(outlines: np.ndarray) -> np.ndarray:
    across, along = axes(outlines)
    width, length = sides_px(outlines)
    twist = np.array([1, -1, 1, -1]) @ outlines
    return (
        (length >= _MIN_ASPECT * width)
        & (length <= _MAX_ASPECT * width)
        & (np.linalg.norm(twist, axis=-1) <= _MAX_TAPER * width)
        & (np.abs((across * along).sum(axis=-1)) <= _MAX_SKEW_COSINE * width * length)
    )


def alike_nearby(outlines: np.ndarray, tolerance: float) -> np.ndarray:
    """Which pairs lie side by side, not on each other, with the same size and direction."""
    centres = outlines.mean(axis=1) @ np.array([1, 1j], np.complex64)
    across, along = (axis @ np.array([1, 1j], np.complex64) for axis in axes(outlines))
    apart = np.abs(centres[:, None] - centres)
    first, second = np.nonzero(apart < _NEAR_SIDES * np.sqrt(np.abs(across * along))[:, None])
    alike = apart[first, second] > 0.7 * np.abs(across[first])
    for axis in (across, along):
        differ = np.minimum(np.abs(axis[first] - axis[second]), np.abs(axis[first] + axis[second]))
        alike &= differ < tolerance * np.abs(axis[first])
    pairs = np.zeros(apart.shape, bool)
    pairs[first[alike], second[alike]] = True
    return pairs


def box(width: float, height: float, margin: float = 0.0) -> np.ndarray:
    """The outline of an upright patch of pixels, `margin` from the top left of its image."""
    corners = np.array([[0, 0], [width, 0], [width, height], [0, height]], np.float32)
    return corners + np.float32(margin - 0.5)


class Pyramid:
    """An image at halving resolutions, so that a module of any size is sampled without aliasing."""

    _LEVELS = 4

    def __init__(self, image: np.ndarray) -> None:
        self.levels = [image]
        for _ in range(self._LEVELS - 1):
            self.levels.append(cv2.pyrDown(self.levels[-1]))

    def rectify(self, outline: np.ndarray, size: tuple[int, int], margin: int = 0) -> np.ndarray:
        """The outline's inside as an upright patch (width, height), with `margin` pixels around."""
        shrink = np.sqrt(cv2.contourArea(outline) / (size[0] * size[1]))
        level = min(int(np.log2(max(shrink, 1.0)) + 0.4), self._LEVELS - 1)
        return cv2.warpPerspective(
            self.levels[level],
            cv2.getPerspectiveTransform(box(*size, margin), outline / 2**level),
            (size[0] + 2 * margin, size[1] + 2 * margin),
            flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_REPLICATE,
        )
