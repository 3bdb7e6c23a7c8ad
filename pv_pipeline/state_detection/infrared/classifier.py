"""The twelve-class network for one module's picture, run in OpenCV."""

from functools import cache
from pathlib import Path

import cv2
import numpy as np

from pv_pipeline.state_detection.infrared.classes import CLASSES

WEIGHTS = Path(__file__).with_name("classifier.onnx")
CROP_HEIGHT_PX, CROP_WIDTH_PX = 40, 24
# The usual grey level of a module in the training set, and its spread between crops.
TYPICAL_GREY, GREY_SPREAD = 160.0, 40.0
# Grey levels: contrast is linear below this and logarithmic above.
_KNEE_GREY = 8.0
# Keeps the noise of an even module from being stretched into a pattern.
_MIN_SPREAD_GREY = 3.0
_BATCH = 32
# Mirror images are only worth their time where the first look leaves any doubt.
_SURELY_HEALTHY = 0.9


def features(crops: np.ndarray) -> np.ndarray:
    """Grey crops (n, 40, 24) as the network's channels: level, contrast and bare pattern."""
    grey = crops.astype(np.float32)
    contrast = grey - np.median(grey, axis=(1, 2), keepdims=True)
    spread = contrast.std(axis=(1, 2), keepdims=True) + _MIN_SPREAD_GREY
    level = (grey - TYPICAL_GREY) / GREY_SPREAD
    return np.stack([level, np.arcsinh(contrast / _KNEE_GREY), contrast / spread], axis=1)


def classify(crops: np.ndarray, weights: Path = WEIGHTS) -> np.ndarray:
    """The probability of each of CLASSES, for upright grey crops (n, 40, 24) from 0 to 255."""
    probabilities = _forward(crops, weights)
    doubtful = probabilities[:, 0] < _SURELY_HEALTHY
    again = crops[doubtful]
    for mirrored in (again[:, ::-1], again[:, :, ::-1], again[:, ::-1, ::-1]):
        probabilities[doubtful] += _forward(mirrored, weights)
    return probabilities / probabilities.sum(axis=1, keepdims=True)


def _forward(crops: np.ndarray, weights: Path) -> np.ndarray:
    probabilities = np.empty((len(crops), len(CLASSES)))
    for start in range(0, len(crops), _BATCH):
        network = _network(weights)
        network.setInput(features(crops[start : start + _BATCH]))
        probabilities[start : start + _BATCH] = network.forward()
    return probabilities


@cache
def _network(weights: Path) -> cv2.dnn.Net:
    return cv2.dnn.readNetFromONNX(np.frombuffer(weights.read_bytes(), np.uint8))
