"""Each image is analysed once: its result is kept until the file, a setting or the code changes."""

import hashlib
import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from pv_pipeline.atomic import write_bytes
from pv_pipeline.settings import InfraredSettings


@dataclass(frozen=True)
class Task:
    """An image, and where its result and its annotated picture go."""

    source: Path
    result: Path
    picture: Path
    settings: InfraredSettings


def result_name(source: Path, name: str, settings: InfraredSettings) -> str:
    try:
        status = source.stat()
        state = [status.st_size, status.st_mtime_ns]
    except OSError:
        state = []
    key = json.dumps([name, state, settings.model_dump(), _code_version()])
    return f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.json"


def run_task(task: Task) -> None:
    """May run on any worker that sees the same folders."""
    # Here, so that a plant whose images are all known never pays for importing OpenCV.
    import cv2

    from pv_pipeline.state_detection.infrared.image import analyse_image

    # There is a worker for each core already.
    cv2.setNumThreads(1)
    result = analyse_image(task.source, task.settings)
    if result.picture:
        write_bytes(task.picture, result.picture)
    stored = {"image": result.image, "modules": result.modules, "drawn": bool(result.picture)}
    write_bytes(task.result, json.dumps(stored).encode())


def read_result(task: Task) -> dict[str, Any]:
    return json.loads(task.result.read_bytes())


def is_done(task: Task) -> bool:
    """A failure is tried again: its cause, such as a permission, may not show in the key."""
    try:
        stored = read_result(task)
    except (OSError, ValueError):
        return False
    return stored["image"]["status"] != "failed" and task.picture.exists() >= stored["drawn"]


def prune(folder: Path, keep: set[Path]) -> None:
    """Remove all else below a folder that is ours alone."""
    for path in sorted(folder.rglob("*"), reverse=True):
        if not path.is_dir():
            if path not in keep:
                path.unlink(missing_ok=True)
        elif not any(path.iterdir()):
            path.rmdir()


@cache
def _code_version() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.glob("*.*")):
        digest.update(path.read_bytes())
    return digest.hexdigest()
