"""Which columns of a table tell the time, and what the file says of its clock."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pv_pipeline.acquisition.mapping import as_list, find_column
from pv_pipeline.acquisition.reading.date_order import stated_order
from pv_pipeline.acquisition.reading.numbers import looks_like_number
from pv_pipeline.acquisition.reading.sheet import Sheet, header_text
from pv_pipeline.acquisition.reading.spellings import parse_offset
from pv_pipeline.acquisition.reading.stamps import looks_like_stamp, looks_like_time
from pv_pipeline.acquisition.reading.words import is_missing, squash, tokens
from pv_pipeline.acquisition.signals.meaning import Meaning, interpret
from pv_pipeline.acquisition.signals.vocabulary import CALENDAR_PARTS, END_WORDS, TIME_WORDS
from pv_pipeline.acquisition.zones import zone_named

# Campbell loggers stamp an interval when it closes. So does SMA, unless it is a whole day.
_CAMPBELL = re.compile(r"^TOA5|^TOACI1")
_SMA = re.compile(r"^Version CSV\d|^Local export date", re.MULTILINE)
_ZONE_LINE = re.compile(r"(?:time\s?zone|zeitzone)\W*([A-Za-z_]+/[\w/+-]+|UTC$)", re.I | re.M)
_ZONE_IN_HEADER = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z])(\s?[-+]\s?\d\d?(?::?\d\d)?)?", re.I)
_CLOCK = re.compile(r"\d[:h]\d\d|\d\.\d\d ?[AaPp][Mm]|[ T]\d\d?\.\d\d$|^\d{9,}|^\d{5}[.,]\d")
_MIDNIGHT = re.compile(r"[ T]00?:00(?::00(?:\.0+)?)?$")
_HOUR_HEADERS = (*CALENDAR_PARTS["hour"], "time", "hhmm", "uhrzeit", "zeit", "tijd")
_SAMPLED_ROWS = 12


@dataclass(frozen=True)
class TimeColumns:
    """`stamp` holds the date, and the time unless `time` does. Or `calendar`: year, month, ..."""

    stamp: int | None = None
    time: int | None = None
    calendar: tuple[int, ...] = ()
    date_order: str | None = None
    zone: str | None = None
    offset_s: float | None = None
    at_end: bool = False
    days_at_end: bool = False

    @property
    def positions(self) -> list[int]:
        return [at for at in (self.stamp, self.time, *self.calendar) if at is not None]


def find_time(sheet: Sheet, names: Sequence[str], options: Mapping[str, Any]) -> TimeColumns | None:
    kinds = [_kind(sheet, position) for position in range(len(names))]
    mapped = [find_column(name, sheet.headers, names) for name in as_list(options.get("timestamp"))]
    stamp = time = None
    calendar: tuple[int, ...] = ()
    if mapped and all(mapped):
        stamp, time = mapped[0][0], mapped[1][0] if len(mapped) > 1 else None
        if time is None and kinds[stamp] == "time":
            stamp, time = _best(sheet, kinds, ("date",)), stamp
    else:
        stamp = _best(sheet, kinds, ("stamp", "date", "number"))
    if stamp is None:
        calendar = _calendar(sheet)
    if time is None and len(calendar) <= 3 and (stamp is None or kinds[stamp] != "stamp"):
        time = _best(sheet, kinds, ("time",))
        if time is None and stamp is not None:
            time = _hours(sheet, stamp)
    if stamp is None and time is None and not calendar:
        return None
    texts = [header_text(sheet.headers[at]) for at in (stamp, time, *calendar) if at is not None]
    return _with_clock(sheet, " ".join(texts), options, stamp, time, calendar)


def has_time_header(sheet: Sheet) -> bool:
    return any(any(header) and _named_as_time(sheet, at) for at, header in enumerate(sheet.headers))


def _kind(sheet: Sheet, position: int) -> str | None:
    """By its first cells: stamp, date, time, or a number whose header says that it is a time."""
    cells = [row[position] for row in sheet.sample[:_SAMPLED_ROWS] if not is_missing(row[position])]
    numbers = [cell for cell in cells if looks_like_number(cell)]
    if 2 * len(numbers) > len(cells):
        large = all(re.match(r"\d{5}", cell) for cell in numbers)
        return "number" if large and _named_as_time(sheet, position) else None
    stamps = [cell for cell in cells if looks_like_stamp(cell)]
    if 2 * len(stamps) < max(len(cells), 1):
        return None
    if all(map(looks_like_time, stamps)):
        return "time"
    return "stamp" if any(_CLOCK.search(_MIDNIGHT.sub("", cell)) for cell in stamps) else "date"


def _named_as_time(sheet: Sheet, position: int) -> bool:
    text = header_text(sheet.headers[position])
    if not text:
        return position == 0
    named = squash(text) in TIME_WORDS or any(word in TIME_WORDS for word in tokens(text))
    return (named or bool(stated_order(text))) and not isinstance(interpret(text), Meaning)


def _best(sheet: Sheet, kinds: Sequence[str | None], wanted: Sequence[str]) -> int | None:
    """Of several: one that changes from row to row, by its own name, in UTC, at the start."""

    def merit(position: int) -> tuple[bool, ...]:
        text = header_text(sheet.headers[position])
        cells = {row[position] for row in sheet.sample}
        return (
            squash(text) == "timestamp",
            len(cells) > 1,
            kinds[position] == "stamp",
            bool(_ZONE_IN_HEADER.search(text)),
            not _names_an_end(text),
        )

    found = [position for position, kind in enumerate(kinds) if kind in wanted]
    return max(found, key=merit, default=None)


def _names_an_end(text: str) -> bool:
    words = tokens(text)
    return any(word in END_WORDS for word in words) and not {"start", "from", "von"} & set(words)


def _hours(sheet: Sheet, stamp: int) -> int | None:
    """A column of plain numbers that is named as the time of day."""
    for position, header in enumerate(sheet.headers):
        cells = [row[position] for row in sheet.sample[:1]]
        named = position != stamp and squash(header_text(header)) in _HOUR_HEADERS
        if named and all(map(looks_like_number, cells)):
            return position
    return None


def _calendar(sheet: Sheet) -> tuple[int, ...]:
    names = [squash(header_text(header)) for header in sheet.headers]
    found = []
    for words in CALENDAR_PARTS.values():
        position = next((at for at, name in enumerate(names) if name in words), None)
        if position is None:
            break
        found.append(position)
    return tuple(found) if len(found) >= 3 else ()


def _with_clock(
    sheet: Sheet,
    header: str,
    options: Mapping[str, Any],
    stamp: int | None,
    time: int | None,
    calendar: tuple[int, ...],
) -> TimeColumns:
    preamble = "\n".join(sheet.preamble)
    zone, offset_s = None, None
    if "timezone" in options:
        zone = zone_named(options["timezone"])
    elif in_header := _ZONE_IN_HEADER.search(header):
        offset_s = parse_offset((in_header[1] or "utc").replace(" ", ""))
    elif in_preamble := _ZONE_LINE.search(preamble):
        zone = zone_named(in_preamble[1])
    days_at_end = bool(_CAMPBELL.match(preamble)) or _names_an_end(header)
    at_end = days_at_end or bool(_SMA.search(preamble))
    if "stamp" in options:
        at_end = days_at_end = options["stamp"] == "end"
    order = options.get("date_order") or stated_order(header)
    return TimeColumns(stamp, time, calendar, order, zone, offset_s, at_end, days_at_end)
