"""Accuracy, speed and memory of infrared inspections: `python -m benchmarks.infrared DATA`.

DATA holds ir-modules/ (labelled crops) and ir-frames/ (whole frames, with labels.csv).
"""

import argparse
import csv
import multiprocessing
import tempfile
import time
from datetime import datetime
from pathlib import Path

import cv2
import numpy as np

from pv_pipeline.plant import Plant
from pv_pipeline.settings import InfraredSettings, Settings
from pv_pipeline.simulation.thermal import write_flight
from pv_pipeline.state_detection.infrared.classes import CLASSES
from pv_pipeline.state_detection.infrared.evidence import measure_crop
from pv_pipeline.state_detection.infrared.image import Row, analyse_image
from pv_pipeline.state_detection.infrared.inspection import analyse_inspections
from pv_pipeline.state_detection.infrared.verdicts import judge
from training.infrared_crops import read_splits

PARTS = ("crops", "frames", "memory")
SETTINGS = InfraredSettings()


def crops(folder: Path, split: str) -> None:
    """Scores what a user gets for each crop: the verdict and the class, after all rules."""
    from sklearn.metrics import confusion_matrix, f1_score

    held = read_splits(folder)[split]
    evidence = [
        measure_crop(grey.astype(np.float32), "grey", SETTINGS.filter) for grey in held.grey
    ]
    verdicts, names, _ = np.array([judge(found, SETTINGS) for found in evidence]).T
    classes = np.array([CLASSES.index(name) for name in names])
    anomalous, flagged = held.labels > 0, verdicts != "healthy"
    print(f"{len(classes)} {split} crops, with 95 % intervals")
    for name, hits in {
        "faulty or not": flagged == anomalous,
        "twelve classes": classes == held.labels,
        "healthy called faulty": verdicts[~anomalous] == "faulty",
        "healthy called watch": verdicts[~anomalous] == "watch",
        "others called watch or faulty": flagged[anomalous],
        "others called faulty": verdicts[anomalous] == "faulty",
    }.items():
        margin = 1.96 * hits.std() / np.sqrt(len(hits))
        print(f"  {name:30} {100 * hits.mean():5.1f} ± {100 * margin:.1f} %")
    print(f"  {'macro F1':30} {f1_score(held.labels, classes, average='macro'):.3f}")
    for name, row in zip(CLASSES, confusion_matrix(held.labels, classes), strict=True):
        print(f"  {name:15}", *(f"{count:4}" for count in row))


def frames(folder: Path) -> None:
    with (folder / "labels.csv").open() as file:
        labels = list(csv.DictReader(file))
    paths = sorted(folder.glob("*/*"))
    # Loads the network, as a worker does once.
    analyse_image(paths[0], SETTINGS)
    print(f"{'frame':48} {'status':9} modules flagged CPU s  labelled")
    seconds = []
    for path in paths:
        name, start = path.relative_to(folder).as_posix(), time.process_time()
        result = analyse_image(path, SETTINGS)
        spent = time.process_time() - start
        seconds.append(spent)
        flagged = sum(row.get("verdict") in ("watch", "faulty") for row in result.modules)
        outcomes = [_outcome(label, result.modules) for label in labels if label["file"] == name]
        print(
            f"{name:48} {result.image['status']:9} {len(result.modules):7} {flagged:7}",
            f"{spent:5.2f} ",
            "; ".join(outcomes),
        )
    print(f"CPU s a frame: median {np.median(seconds):.2f}, slowest {max(seconds):.2f}")


def _modules_at(modules: list[Row], x_px: int, y_px: int) -> list[Row]:
    return [
        row
        for row in modules
        if 0 <= x_px - row["x_px"] <= row["width_px"]
        and 0 <= y_px - row["y_px"] <= row["height_px"]
    ]


def _outcome(label: dict[str, str], modules: list[Row]) -> str:
    there = _modules_at(modules, int(label["x_px"]), int(label["y_px"]))
    count = f"{label['whole_modules_about']} modules, " if label["whole_modules_about"] else ""
    verdicts = "/".join(str(row.get("verdict")) for row in there) or "no module"
    return f"{count}{label['what'].split(';')[0]} -> {verdicts}"


def memory() -> None:
    print("frames  peak MB  CPU s a frame  CPU s for the unchanged folder", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        flight = write_flight(Path(scratch), taken=datetime(2025, 6, 1, 12), frames=5)
        for count in (100, 1000):
            # A fresh process each, for a peak of its own.
            process = multiprocessing.get_context("spawn").Process(
                target=_inspect, args=(Path(scratch) / str(count), flight, count)
            )
            process.start()
            process.join()


def _inspect(root: Path, flight: list[Path], count: int) -> None:
    files = [root / "images" / "2025-06-01" / f"{number:04}.tif" for number in range(count)]
    files[0].parent.mkdir(parents=True)
    for number, file in enumerate(files):
        file.hardlink_to(flight[number % len(flight)])
    seconds = []
    for _ in range(2):
        start = time.process_time()
        analyse_inspections(
            root / "images", files, Plant("a"), Settings(), cache=root / "c", output=root / "o"
        )
        seconds.append(time.process_time() - start)
    # Linux only. The portable ru_maxrss would include the peak of the parent process.
    peak_kb = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    print(f"{count:6} {peak_kb / 1024:8.0f} {seconds[0] / count:14.2f} {seconds[1]:6.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", choices=PARTS)
    parser.add_argument("--split", choices=("test", "validation"), default="test")
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    if arguments.only in (None, "crops"):
        crops(arguments.data / "ir-modules", arguments.split)
    if arguments.only in (None, "frames"):
        frames(arguments.data / "ir-frames")
    if arguments.only in (None, "memory"):
        memory()


if __name__ == "__main__":
    main()
