"""Columns of dates and times as seconds, with every reading that their spelling allows."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pv_pipeline.acquisition.reading.spellings import (
    DAY_S,
    ORDERS,
    parse_day,
    parse_offset,
    parse_time,
)
from pv_pipeline.acquisition.reading.words import tidy

Floats = NDArray[np.float64]
Parsed = TypeVar("Parsed")

_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T])\d\d:\d\d(:\d\d)?")
_TIME_START = (
    r"(?:[AaPp][Mm] ?|上午|下午)?\d\d?"
    r"(?::\d\d|[.h]\d\d(?:$|[^.\d]|\.\d\d(?:$|\D))|\s?[AaPp][Mm]|\d{3,5}Z)"
)
_DATE_THEN_TIME = rf"^(?<day>.*?\d.*?)[\sT_,-]+(?<time>{_TIME_START}.*|\d{{6}})$"
# Brought to date, then time: the year last as in C's ctime, the time first, and digits alone.
_REARRANGED = (
    (r"^(.*\d) (\d\d?:\d\d(?::\d\d)?) (\d{4})$", "$1 $3 $2"),
    (r"^(\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?),? (.*\d\d)$", "$2 $1"),
    (r"^(\d{8})[ :_T](\d\d)(\d\d)$", "$1 $2:$3"),
)
_SPLIT = re.compile(_DATE_THEN_TIME.replace("?<", "?P<"))
_NUMERIC = re.compile(r"\d+(?:[.,]\d*)?(?:[eE]\+?\d+)?")
_STARTS_AS_DATE = re.compile(r"\d{3}|\d\d?\.\d\d?\.\d\d(?! ?[AaPp][Mm])")
_RUN_PROBE_ROWS = 100
_LONGEST_STAMP = 70
# Day 0 of spreadsheets, in days from 1970, and the serial numbers of 1954 to 2119.
_SERIAL_EPOCH = -25_569
_SERIALS = (20_000, 80_000)
_EPOCH_SECONDS = (3e8, 4.2e9)
# One zone has two offsets, a moved logger a few; more are the ends of periods, as in 08:00-08:15.
_MOST_OFFSETS = 4


@dataclass(frozen=True)
class Stamps:
    """Seconds from 1970 on the clock as written, NaN where a cell is no date.

    `readings` has one entry, under "", unless the order of day and month is left to convention.
    """

    readings: Mapping[str, Floats]
    offset_s: Floats | None = None  # from UTC, NaN in rows that state none
    timed: NDArray[np.bool_] | bool = True  # which rows have a time of day
    by_convention: NDArray[np.bool_] | None = None
    dotted: bool = False
    has_hour_24: bool = False


def looks_like_stamp(cell: str) -> bool:
    if len(cell) > _LONGEST_STAMP or not any(map(str.isdigit, cell)):
        return False
    if _ISO.match(cell) or looks_like_time(cell):
        return True
    for pattern, replacement in _REARRANGED:
        cell = re.sub(pattern, replacement.replace("$", "\\"), cell)
    return looks_like_date(split[1] if (split := _SPLIT.match(cell)) else cell)


def looks_like_date(cell: str) -> bool:
    return not all(map(math.isnan, parse_day(cell).readings))


def looks_like_time(cell: str) -> bool:
    """A time of day alone. Spreadsheets put it on their day 0."""
    if cell.startswith(("1899-12-3", "1900-01-01 00:00")):
        return True
    if _NUMERIC.fullmatch(cell) or _STARTS_AS_DATE.match(cell):
        return False
    return not math.isnan(parse_time(cell)[0])


def parse_stamps(column: pl.Series) -> Stamps:
    if isinstance(column.dtype, pl.Datetime):
        return _from_datetimes(column)
    if column.dtype == pl.Date:
        return Stamps({"": _seconds(column.cast(pl.Datetime("ms")))}, timed=False)
    if column.dtype.is_numeric():
        return _from_numbers(column.cast(pl.Float64).to_numpy())
    text = column.cast(pl.String)
    first = next((cell for cell in text.head(50) if cell), "")
    if (iso := _ISO.match(first)) and (stamps := _from_iso(text, iso, first)):
        return stamps
    return _from_text(text)


def _seconds(datetimes: pl.Series) -> Floats:
    per_second = {"ms": 1e3, "us": 1e6, "ns": 1e9}[datetimes.dtype.time_unit]  # type: ignore[attr-defined]
    return np.rint(datetimes.to_physical().to_numpy() / per_second)


def _from_datetimes(column: pl.Series) -> Stamps:
    instants = _seconds(column)
    zone = getattr(column.dtype, "time_zone", None)
    if zone is None:
        return Stamps({"": instants})
    wall = instants if zone == "UTC" else _seconds(column.dt.replace_time_zone(None))
    return Stamps({"": wall}, wall - instants)


def _from_iso(text: pl.Series, iso: re.Match[str], first: str) -> Stamps | None:
    """The fast path: one layout throughout, which the library parses. None if that is not so."""
    layout = f"%Y-%m-%d{iso[1]}%H:%M" + (":%S" if iso[2] else "")
    tail = first[iso.end() :]
    # One offset throughout is part of the layout.
    is_uniform = "%" not in tail and (not tail or text.str.ends_with(tail).all())
    heads, layout = (text, layout + tail) if is_uniform else (text.str.slice(0, iso.end()), layout)
    parsed = heads.str.to_datetime(layout, time_unit="ms", strict=False, cache=False)
    if parsed.null_count() > text.null_count():
        failed = text.filter(parsed.is_null()).drop_nulls()
        if failed.str.contains(r"\d").any():
            return None
    wall = _seconds(parsed)
    if not tail:
        return Stamps({"": wall})
    # After noon's 12:00:00, a tail may add a fraction or an offset. AM or anything else shows.
    written = pl.Series([tail]) if is_uniform else text.str.slice(iso.end())
    tails, codes = _distinct(written, lambda cell: parse_time(f"12:00:00{cell}"))
    if is_uniform:
        codes = np.zeros(len(text), np.intp)
    fractions, offsets = np.array(tails).T
    fractions -= DAY_S / 2
    if not np.all((fractions >= 0) & (fractions < 1)) or first.upper().endswith("PM"):
        return None
    return Stamps({"": wall + np.rint(fractions)[codes]}, _offsets(offsets, codes))


def _distinct(
    text: pl.Series, parse: Callable[[str], Parsed]
) -> tuple[list[Parsed], NDArray[np.intp]]:
    """Each distinct cell parsed once, and each row's position among them."""
    filled = text.fill_null("")
    if len(filled) > _RUN_PROBE_ROWS and filled.head(_RUN_PROBE_ROWS).n_unique() < 10:
        # Dates and offsets come in long runs, which are cheaper to find than to hash.
        runs = filled.rle().struct.unnest()
        if len(runs) < len(filled):
            parsed, codes = _distinct(runs["value"], parse)
            return parsed, np.repeat(codes, runs["len"].to_numpy())
    cells = filled.unique(maintain_order=True)
    codes = filled.cast(pl.Enum(cells)).to_physical().to_numpy().astype(np.intp)
    return [parse(cell) for cell in cells], codes


def _offsets(offsets: Floats, codes: NDArray[np.intp]) -> Floats | None:
    stated = np.unique(offsets[~np.isnan(offsets)])
    return offsets[codes] if 0 < len(stated) <= _MOST_OFFSETS else None


def _from_text(text: pl.Series) -> Stamps:
    """Dates and times repeat, so the two halves are parsed apart, each distinct one once."""
    halves = text.str.splitn(" ", 2).struct.rename_fields(["day", "time"]).struct.unnest()
    stamps = _from_halves(halves)
    failed = np.logical_and.reduce([np.isnan(wall) for wall in stamps.readings.values()])
    if not text.filter(pl.Series(failed)).str.contains(r"\d").any():
        return stamps
    cleaned = text.str.replace_all(r"\x1b\[[0-9;]*m|[\x00\u200b\u200e\u200f\ufeff]", "")
    cleaned = cleaned.str.normalize("NFKC").str.strip_chars(" \t\n'\"=")
    for pattern, replacement in _REARRANGED:
        cleaned = cleaned.str.replace(pattern, replacement)
    split = cleaned.str.extract_groups(_DATE_THEN_TIME).struct.unnest()
    stamps = _from_halves(split.with_columns(pl.col("day").fill_null(cleaned)))
    numbers = cleaned.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    if numbers.null_count() == len(numbers):
        return stamps
    return _filled_from(stamps, _from_numbers(numbers.to_numpy()), ~numbers.is_null().to_numpy())


def _from_halves(halves: pl.DataFrame) -> Stamps:
    cells = halves["day"]
    numeric = cells.head(50).str.contains(f"^{_NUMERIC.pattern}$").any()
    if numeric:
        # Serial numbers are all distinct, and are left to `_from_numbers`.
        cells = cells.set(cells.str.contains(r"^(?:\d{5}[.,]\d*|\d{9,}.*)$").fill_null(False), None)
    days, day_codes = _distinct(cells, parse_day)
    times, time_codes = _distinct(halves["time"], _time_or_midnight)
    seconds, offsets, timed = np.array(times).reshape(-1, 3).T
    of_day = np.rint(seconds)[time_codes]
    midnights = np.array([day.readings for day in days]).reshape(-1, 3)
    conventional = np.array([day.by_convention for day in days], dtype=bool)
    orders = [at for at in range(3) if not np.isnan(midnights[conventional, at]).all()]
    readings = {ORDERS[at]: midnights[day_codes, at] + of_day for at in orders}
    return Stamps(
        readings or {"": midnights[day_codes, 0] + of_day},
        _offsets(offsets, time_codes),
        timed.astype(bool)[time_codes],
        conventional[day_codes] if orders else None,
        dotted=bool(cells.head(50).str.contains(r"\d\.\s?\d+\.").any()),
        has_hour_24=bool(np.any(seconds == DAY_S)),
    )


def _time_or_midnight(text: str) -> tuple[float, float, bool]:
    if not text.strip():
        return 0.0, math.nan, False
    if not math.isnan(offset := parse_offset(text)):
        return 0.0, offset, False
    return *parse_time(text), True


def _filled_from(stamps: Stamps, other: Stamps, rows: NDArray[np.bool_]) -> Stamps:
    """Spreadsheets leave some cells of a column as numbers and others as text."""
    readings = {
        order: np.where(rows, other.readings[""], wall) for order, wall in stamps.readings.items()
    }
    offset_s = stamps.offset_s if other.offset_s is None else other.offset_s
    timed = np.where(rows, other.timed, stamps.timed)
    return replace(stamps, readings=readings, offset_s=offset_s, timed=timed)


def _from_numbers(numbers: Floats) -> Stamps:
    """Serial days, digits run together as in 202401311200, or the Unix epoch at any scale."""
    numbers = np.where(np.abs(numbers) < _EPOCH_SECONDS[1] * 1e9, numbers, np.nan)
    known = numbers[~np.isnan(numbers)]
    typical = float(np.median(known)) if len(known) else 0.0
    nothing = np.full(len(numbers), np.nan)
    if _SERIALS[0] < typical < _SERIALS[1]:
        wall = np.rint((numbers + _SERIAL_EPOCH) * DAY_S)
        return Stamps({"": wall}, timed=bool(np.any(known % 1)))
    digits = len(f"{typical:.0f}")
    if digits in (8, 10, 12, 14) and f"{typical:.0f}".startswith(("19", "20")):
        padded = (
            pl.Series(numbers).cast(pl.Int64, strict=False).cast(pl.String).str.pad_end(14, "0")
        )
        wall = _seconds(padded.str.to_datetime("%Y%m%d%H%M%S", time_unit="ms", strict=False))
        if np.count_nonzero(~np.isnan(wall)) > 0.9 * len(known):
            return Stamps({"": wall}, timed=digits > 8)
    for scale in (1, 1e3, 1e6, 1e9):
        if _EPOCH_SECONDS[0] < typical / scale < _EPOCH_SECONDS[1]:
            return Stamps({"": np.rint(numbers / scale)}, np.where(np.isnan(numbers), np.nan, 0.0))
    return Stamps({"": nothing})


def with_times(days: Stamps, column: pl.Series) -> Stamps:
    """Dates from one column with the times of day from another."""
    if column.dtype == pl.Duration:
        column = column.dt.total_seconds() / DAY_S
    text = column.cast(pl.String)
    numbers = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    if 2 * numbers.count() > text.count():
        seconds, offset_s = _numeric_times(numbers.to_numpy()), None
    else:
        times, codes = _distinct(text, _time_of_day)
        distinct, offsets = np.array(times).reshape(-1, 2).T
        seconds, offset_s = distinct[codes], _offsets(offsets, codes)
    readings = {
        order: wall // DAY_S * DAY_S + np.rint(seconds) for order, wall in days.readings.items()
    }
    has_hour_24 = bool(np.any(seconds == DAY_S))
    return replace(days, readings=readings, offset_s=offset_s, timed=True, has_hour_24=has_hour_24)


def _time_of_day(cell: str) -> tuple[float, float]:
    text = tidy(cell)
    if text.startswith("1900-01-01 00:00"):
        return float(DAY_S), math.nan
    return parse_time(text[11:] if _ISO.match(text) else text)


def _numeric_times(numbers: Floats) -> Floats:
    """Fractions of a day, hours, or hours and minutes run together as in 1230."""
    known = numbers[~np.isnan(numbers)]
    if known.max() <= 1 and np.any(known % 1):
        return numbers * DAY_S
    if known.max() > 24:
        return np.where(numbers % 100 < 60, numbers // 100 * 3600 + numbers % 100 * 60, np.nan)
    minutes = np.rint(numbers % 1 * 100)
    # 12.15, 12.30 and 12.45 are minutes; 12.25, 12.5 and 12.75 are hours.
    if np.nanmax(minutes) < 60 and not set(np.unique(minutes[minutes > 0])) <= {25, 50}:
        return numbers // 1 * 3600 + minutes * 60
    return numbers * 3600
