"""Writes that leave either the old file or the new one, whenever the process dies."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path

import polars as pl


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        yield scratch
        sync(scratch)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_bytes(path: Path, data: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(data)


def write_parquet(path: Path, frame: pl.DataFrame) -> None:
    # Through memory, so that a full disk is an OSError with its number, not a polars error.
    buffer = BytesIO()
    frame.write_parquet(buffer, compression="snappy", statistics=False)
    write_bytes(path, buffer.getvalue())


def remove_scratch(folder: Path) -> None:
    """Delete the scratch files of writers that were killed."""
    for scratch in folder.glob(".*.tmp"):
        scratch.unlink(missing_ok=True)


def sync(path: Path) -> None:
    """Put a file on disk before a rename points to it, so that a power cut cannot empty it."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
