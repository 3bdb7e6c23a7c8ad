"""Tuning for the processes that are ours: the command's and its workers'."""

import atexit
import gc
import os

# The cores are shared out by plant; threads within a process would only fight the other processes.
SINGLE_THREADED = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "POLARS_MAX_THREADS",
        "OPENCV_FOR_THREADS_NUM",
    ),
    "1",
)


def leave_the_cores_to_the_workers() -> None:
    """To be called before numpy or polars is imported."""
    for name, value in SINGLE_THREADED.items():
        os.environ.setdefault(name, value)


def collect_garbage_seldom() -> None:
    """The stack's imports make a million lasting objects, which each collection walks again."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
