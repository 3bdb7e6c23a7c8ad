"""Raptor Maps' labelled crops, without repeats, split the same way on every machine."""

import csv
import zipfile
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from pv_pipeline.state_detection.infrared.classes import CLASSES

SEED = 62446
HELD_OUT_SHARE = 0.1


@dataclass(frozen=True)
class Crops:
    grey: np.ndarray
    labels: np.ndarray


def read_splits(folder: Path) -> dict[str, Crops]:
    """`train`, `validation` and `test`, from a folder with images.zip and labels.csv."""
    crops = _read_distinct(folder)
    rng = np.random.default_rng(SEED)
    members: dict[str, list[int]] = {"validation": [], "test": [], "train": []}
    for label in range(len(CLASSES)):
        shuffled = rng.permutation(np.flatnonzero(crops.labels == label))
        held = round(HELD_OUT_SHARE * len(shuffled))
        for name, part in zip(members, np.split(shuffled, [held, 2 * held]), strict=True):
            members[name].extend(part)
    return {name: Crops(crops.grey[rows], crops.labels[rows]) for name, rows in members.items()}


def _read_distinct(folder: Path) -> Crops:
    """A repeated picture counts once, and not at all if its labels disagree."""
    pictures: dict[bytes, tuple[np.ndarray, set[int]]] = {}
    with zipfile.ZipFile(folder / "images.zip") as archive, (folder / "labels.csv").open() as file:
        for row in csv.DictReader(file):
            encoded = np.frombuffer(archive.read(row["file"]), np.uint8)
            grey = np.asarray(cv2.imdecode(encoded, cv2.IMREAD_GRAYSCALE))
            label = CLASSES.index(row["anomaly_class"].lower().replace("-", "_"))
            pictures.setdefault(grey.tobytes(), (grey, set()))[1].add(label)
    agreed = [(grey, min(labels)) for grey, labels in pictures.values() if len(labels) == 1]
    return Crops(np.stack([grey for grey, _ in agreed]), np.array([label for _, label in agreed]))
