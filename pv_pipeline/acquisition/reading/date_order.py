"""Day first or month first: settled by evidence, never by the machine's locale."""

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from pv_pipeline.acquisition.reading.spellings import DAY_S
from pv_pipeline.acquisition.reading.stamps import Floats, Stamps

ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_STATED = {
    "ymd": re.compile(r"\byy(yy)?\W?mm?\W?dd?\b", re.IGNORECASE),
    "dmy": re.compile(r"\b(dd?|tt|jj)\W?mm?\W?(yy|jj|aa)", re.IGNORECASE),
    "mdy": re.compile(r"\bmm?\W?dd?\W?yy", re.IGNORECASE),
}
_ISO_DAY = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_. ]?(0[1-9]|1[0-2])(?:[-_. ]?([0-3]\d))?(?!\d)")
# Dates enough that a pattern in them is no accident.
_TELLING_DAYS = 5


def stated_order(header: str) -> str | None:
    """The order in a header such as `dd.MM.yyyy HH:mm`."""
    return next((order for order, pattern in _STATED.items() if pattern.search(header)), None)


def possible_orders(stamps: Stamps) -> list[str]:
    """The orders that make dates of the most rows. One only, where all give the same dates."""
    readable = {order: int(np.sum(~np.isnan(wall))) for order, wall in stamps.readings.items()}
    most = max(readable.values())
    orders = [order for order, count in readable.items() if count == most]
    first = stamps.readings[orders[0]]
    same = (np.array_equal(first, stamps.readings[order], equal_nan=True) for order in orders[1:])
    return orders[:1] if all(same) else orders


def proven_order(stamps: Stamps) -> str | None:
    """The order that these dates show, and that a neighbouring file or column may borrow."""
    orders = possible_orders(stamps)
    if len(orders) > 1 or not orders[0]:
        return None
    chosen = stamps.readings[orders[0]]
    others = (wall for order, wall in stamps.readings.items() if order != orders[0])
    return None if any(np.array_equal(chosen, w, equal_nan=True) for w in others) else orders[0]


def days_of(wall: Floats) -> NDArray[np.int64]:
    """The distinct days, sorted."""
    days = (wall[~np.isnan(wall)] // DAY_S).astype(np.int64)
    return np.unique(days[np.flatnonzero(np.diff(days, prepend=days[:1] - 1))])


def _followed(days: NDArray[np.int64]) -> int:
    return int(np.count_nonzero(np.diff(days) == 1))


def by_continuity(readings: Mapping[str, Floats], timed: bool) -> list[str]:
    """The orders in which most days follow one another, as a logger's do."""
    days = {order: days_of(wall) for order, wall in readings.items()}
    # 01/01, 01/02, 01/03 with no time of day may as well be monthly totals.
    if not timed and any(_are_month_starts(distinct) for distinct in days.values()):
        return list(readings)
    followed = {order: _followed(distinct) for order, distinct in days.items()}
    return [order for order, count in followed.items() if 2 * count >= max(followed.values())]


def _are_month_starts(days: NDArray[np.int64]) -> bool:
    dates = days.astype("datetime64[D]")
    return bool(np.all(dates.astype("datetime64[M]") == dates))


def by_convention(orders: Sequence[str], dotted: bool) -> list[str]:
    """Nobody writes the month first with dots, and few put a year of two digits first."""
    if dotted and "dmy" in orders:
        return ["dmy"]
    return [order for order in orders if order != "ymd"] or list(orders)


def periods_named(texts: Iterable[str]) -> list[np.datetime64]:
    """The days and months that a file's name or title spells with the year first."""
    periods = []
    for year, month, day in (found for text in texts for found in _ISO_DAY.findall(text)):
        try:
            periods.append(np.datetime64("-".join(filter(None, (year, month, day)))))
        except ValueError:
            continue
    return periods


def by_name(readings: Mapping[str, Floats], texts: Iterable[str]) -> list[str]:
    """The orders that give a day which the file's name or title mentions."""
    periods = periods_named(texts)
    named = [
        order
        for order, wall in readings.items()
        if any(p in days_of(wall).astype("datetime64[D]").astype(p.dtype) for p in periods)
    ]
    return named or list(readings)


def by_sequence(readings: Mapping[str, Floats]) -> list[str]:
    """The orders in which a list is sorted by date, if it is long enough for that to tell."""
    ordered = []
    for order, wall in readings.items():
        steps = np.diff(wall[~np.isnan(wall)] // DAY_S)
        if np.count_nonzero(steps) >= _TELLING_DAYS and (np.all(steps >= 0) or np.all(steps <= 0)):
            ordered.append(order)
    return ordered or list(readings)


def undo_spreadsheet_swap(stamps: Stamps, wall: Floats) -> tuple[Floats, int]:
    """The dates, and how many rows had their day and month put back.

    A spreadsheet of the other convention converts the dates that it can, wrongly, and leaves those
    after the 12th as text. So every text date is after the 12th and no converted one is.
    """
    if stamps.by_convention is None:
        return wall, 0
    converted = ~stamps.by_convention & ~np.isnan(wall)
    if not converted.any():
        return wall, 0
    text_days, converted_days = days_of(wall[stamps.by_convention]), days_of(wall[converted])
    if _day_of_month(converted_days).max() > 12 or np.any(_day_of_month(text_days) <= 12):
        return wall, 0
    mended = wall.copy()
    days = (wall[converted] // DAY_S).astype(np.int64)
    mended[converted] += (_swapped(days) - days) * DAY_S
    gain = _followed(days_of(mended)) - _followed(days_of(wall))
    telling = min(len(text_days), len(converted_days)) >= _TELLING_DAYS
    if gain > 0 or (gain == 0 and telling):
        return mended, int(np.count_nonzero(mended[converted] != wall[converted]))
    return wall, 0


def _day_of_month(days: NDArray[np.int64]) -> NDArray[np.int64]:
    dates = days.astype("datetime64[D]")
    return (dates - dates.astype("datetime64[M]")).astype(np.int64) + 1


def _swapped(days: NDArray[np.int64]) -> NDArray[np.int64]:
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    new_months = months // 12 * 12 + _day_of_month(days) - 1
    return new_months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) + months % 12


def spelled(wall_s: float) -> str:
    return str(np.datetime64(int(wall_s // DAY_S), "D"))


def doubt(readings: Mapping[str, Floats]) -> tuple[int, str, list[str]]:
    """The first row whose date is in doubt, its readings in words, and the lines that settle it."""
    first, second, *_ = readings.values()
    row = int(np.argmax((first != second) & ~np.isnan(first) & ~np.isnan(second)))
    options = [f"{spelled(wall[row])} ({ORDER_NAMES[order]})" for order, wall in readings.items()]
    return row, " or ".join(options), [f'date_order = "{order}"' for order in readings]
