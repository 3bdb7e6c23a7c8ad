"""Figures and lists as they stand in a sentence."""

from collections.abc import Sequence

MAX_NAMED = 5


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], separator: str = ", ") -> str:
    rest = len(names) - MAX_NAMED
    return separator.join(names[:MAX_NAMED]) + (f" and {rest} more" if rest > 0 else "")


def interval(low: float | None, high: float | None, digits: int) -> str:
    """To follow a figure; nothing where an end is unknown."""
    if low is None or high is None:
        return ""
    return f" (95 %: {low:.{digits}f} to {high:.{digits}f})"


def sentences(*parts: str | None) -> str:
    return " ".join(part for part in parts if part)
