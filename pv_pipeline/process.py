"""Tuning for the processes that are ours: the command's and its workers'."""

import atexit
import gc


def collect_garbage_seldom() -> None:
    """The stack's imports make a million lasting objects, which each collection walks again."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
