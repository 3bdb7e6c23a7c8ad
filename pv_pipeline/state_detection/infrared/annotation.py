"""The picture that a crew takes along: modules outlined, and the defective ones named."""

from collections.abc import Sequence

import cv2
import numpy as np

_LONG_SIDE_PX, _CROP_LONG_SIDE_PX = 960, 240
# In OpenCV's order: blue, green, red.
_COLOURS = {
    None: (200, 200, 200),
    "healthy": (90, 170, 60),
    "watch": (0, 190, 255),
    "faulty": (40, 40, 240),
}
_FONT = cv2.FONT_HERSHEY_SIMPLEX
# Readable with the picture shrunk to a phone's width.
_FONT_SCALE, _CROP_FONT_SCALE = 0.85, 0.45
_JPEG_QUALITY = 82


def annotate(
    values: np.ndarray,
    outlines: np.ndarray,
    verdicts: Sequence[str | None],
    labels: Sequence[str],
) -> bytes:
    """A JPEG of the thermogram, white for hot."""
    side = max(values.shape)
    zoom = (_LONG_SIDE_PX if side > _CROP_LONG_SIDE_PX else _CROP_LONG_SIDE_PX) / side
    low, high = np.percentile(values[::2, ::2], [0.5, 99.95])
    grey = ((values - low) * (255 / max(high - low, 1e-6))).clip(0, 255).astype(np.uint8)
    size = (max(round(values.shape[1] * zoom), 1), max(round(values.shape[0] * zoom), 1))
    picture = cv2.cvtColor(cv2.resize(grey, size), cv2.COLOR_GRAY2BGR)
    corners = np.rint((outlines + 0.5) * zoom).astype(np.int32)
    for verdict, colour in _COLOURS.items():
        chosen = [outline for outline, v in zip(corners, verdicts, strict=True) if v == verdict]
        thickness = 2 if verdict in ("watch", "faulty") else 1
        cv2.polylines(picture, chosen, True, colour, thickness, cv2.LINE_AA)
    for outline, verdict, label in zip(corners, verdicts, labels, strict=True):
        if label:
            _write(picture, label, outline.min(axis=0), _COLOURS[verdict])
    return cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])[1].tobytes()


def _write(picture: np.ndarray, label: str, at: np.ndarray, colour: tuple[int, int, int]) -> None:
    scale = _FONT_SCALE if max(picture.shape) > _CROP_LONG_SIDE_PX else _CROP_FONT_SCALE
    (width, height), below = cv2.getTextSize(label, _FONT, scale, 1)
    x = max(min(int(at[0]), picture.shape[1] - width), 0)
    y = max(int(at[1]) - below - 2, height)
    cv2.rectangle(picture, (x, y - height), (x + width, y + below), (0, 0, 0), cv2.FILLED)
    cv2.putText(picture, label, (x, y), _FONT, scale, colour, 1, cv2.LINE_AA)
