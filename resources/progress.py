"""Progress of long work, for whoever listens: the command line draws it, the daemon does not."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")
Listener = Callable[[str, int, int], None]  # what, how many done, of how many

_listeners: list[Listener] = []


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def report(what: str, done: int, total: int) -> None:
    for listener in _listeners:
        listener(what, done, total)


def tracked(what: str, items: Iterable[Item], total: int) -> Iterator[Item]:
    report(what, 0, total)
    for done, item in enumerate(items, start=1):
        report(what, done, total)
        yield item


@contextmanager
def during(what: str) -> Iterator[None]:
    """For work that comes in one piece."""
    report(what, 0, 1)
    yield
    report(what, 1, 1)
