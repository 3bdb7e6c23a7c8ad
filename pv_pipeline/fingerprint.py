"""Short digests that tell whether something changed."""

import hashlib
from collections.abc import Iterable
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import polars as pl

_PACKAGES = ("pv_pipeline", "pv_pipeline.dbt_like_sql", "pv_pipeline.resources")


def digest(*parts: object) -> str:
    """Of values whose `repr` is the same in every process."""
    return hashlib.sha256(repr(parts).encode(errors="backslashreplace")).hexdigest()[:16]


def frame_digest(frame: pl.DataFrame) -> str:
    return hashlib.sha256(frame.hash_rows().to_numpy().tobytes()).hexdigest()[:16]


def files_digest(folder: Path, files: Iterable[Path]) -> str:
    """Of names, sizes and times: reading a fleet's contents would cost more than a quiet night."""
    start = len(str(folder))
    return digest([(str(file)[start:], _stamp(file)) for file in files])


def _stamp(file: Path) -> tuple[int, int, int] | None:
    try:
        stat = file.stat()
    except OSError:
        return None
    # The change time gives away a copy that kept the old size and modification time.
    return stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns


@cache
def code_version() -> str:
    """Of the installed source, weights and SQL: a release number would miss a local edit."""
    hasher = hashlib.sha256()
    seen: set[Path] = set()
    contents = []
    for package in _PACKAGES:
        spec = find_spec(package)
        assert spec is not None and spec.origin is not None
        root = Path(spec.origin).parent
        for file in root.rglob("*"):
            # Dagster's side decides no result, and lies elsewhere in a checkout than in a wheel.
            skipped = {"__pycache__", "assets"} & set(file.relative_to(root).parts)
            if file.is_file() and not skipped and file not in seen:
                seen.add(file)
                contents.append(hashlib.sha256(file.read_bytes()).digest())
    for content in sorted(contents):
        hasher.update(content)
    return hasher.hexdigest()[:16]
