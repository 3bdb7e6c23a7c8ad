"""Time zones: their names, and wall clocks to and from UTC. Times are seconds from 1970."""

import re
import zoneinfo
from functools import cache
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pv_pipeline.acquisition.reading.spellings import DAY_S

Seconds = NDArray[np.int64]

_FIXED = re.compile(r"(?:utc|gmt)?\s*([-+−])\s*(\d\d?)(?::?00)?")


@cache
def zone_names() -> dict[str, str]:
    """The IANA names, by their lower case."""
    return {
        name.lower(): name for name in zoneinfo.available_timezones() - {"localtime", "Factory"}
    }


@cache
def zone_named(text: str) -> str | None:
    """The IANA name of `europe/berlin`, `America/New York` or `UTC+1`; None if there is none."""
    lower = text.strip().lower()
    if fixed := _FIXED.fullmatch(lower):
        # IANA's signs are the other way round.
        lower = f"etc/gmt{'-' if fixed[1] == '+' else '+'}{int(fixed[2])}"
    name = zone_names().get(lower.replace(" ", "_"))
    try:
        return name if name and len(_offsets_at(np.zeros(1, np.int64), name)) else None
    except pl.exceptions.PolarsError:
        return None


def _datetimes(seconds: Seconds) -> pl.Series:
    return pl.Series(seconds * 1000).cast(pl.Datetime("ms"))


def _offsets_at(utc: Seconds, zone: str) -> Seconds:
    local = _datetimes(utc).dt.convert_time_zone(zone).dt.replace_time_zone(None)
    return local.to_physical().to_numpy() // 1000 - utc


def to_wall(utc: Seconds, zone: str) -> Seconds:
    return utc + _offsets_at(utc, zone)


def to_utc(wall: Seconds, zone: str) -> tuple[Seconds, NDArray[np.intp], NDArray[np.intp], Seconds]:
    """The instants; the rows in an hour that the clocks skip; those in one that they repeat.

    A skipped time is read as if the clocks had not changed yet, and a repeated one as its first
    pass. The last array holds the second pass of each repeated row.
    """
    nothing = np.empty(0, np.intp)
    if zone == "UTC" or not len(wall):
        return wall, nothing, nothing, wall[:0]
    # Only the days around a change are looked up row by row: that is ten times faster.
    first = int(wall.min()) // DAY_S - 1
    offsets = _offsets_at(np.arange(first, int(wall.max()) // DAY_S + 3) * DAY_S, zone)
    day = wall // DAY_S - first - 1
    before = offsets[day]
    utc = wall - before
    near = np.flatnonzero((offsets[:-3] != offsets[3:])[day])
    if not len(near):
        return utc, nothing, nothing, wall[:0]
    early, late = _localised(wall[near], zone, "earliest"), _localised(wall[near], zone, "latest")
    skipped = np.isnan(early)
    utc[near[~skipped]] = early[~skipped]
    repeated = late > early
    return utc, near[skipped], near[repeated], late[repeated].astype(np.int64)


def _localised(
    wall: Seconds, zone: str, ambiguous: Literal["earliest", "latest"]
) -> NDArray[np.float64]:
    local = _datetimes(wall).dt.replace_time_zone(zone, ambiguous=ambiguous, non_existent="null")
    return local.to_physical().to_numpy() / 1000


def standard_offset_s(wall: Seconds, zone: str) -> int:
    """The zone's offset without daylight saving, around the first of these times."""
    year = int(wall.min()) + np.arange(0, 365, 30) * DAY_S
    return int(_offsets_at(year, zone).min())
