"""Where a table lies among titles, export details and rows of units."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from pv_pipeline.acquisition.reading.numbers import looks_like_number
from pv_pipeline.acquisition.reading.sheet import Header
from pv_pipeline.acquisition.reading.stamps import looks_like_stamp
from pv_pipeline.acquisition.reading.words import is_missing

Rows = Sequence[Sequence[str]]

_MOST_HEADER_ROWS = 7
# Export details hold dates and numbers too, but seldom for this many rows on end.
_ROWS_OF_A_BODY = 4
_LOGGER_LINES = ("TOA5", "TOACI1")
_UNIT_CELL = re.compile(
    r"[\[(].*[\])]|[kM]?W[hp]?(/m\^?[2²])?|V|A|°?[CF]|°|deg(rees)?|%.*|.*/(kWh|h|K|°C)|h|years?"
    r"|[€$£]|EUR|USD|text|date|pcs|(yyyy|dd|mm)[-./].*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    """Positions among the first rows of a file."""

    header_rows: tuple[int, ...]
    body_row: int


Locator = Callable[[Rows], Layout | None]


@dataclass(frozen=True)
class _Row:
    stamps: tuple[int, ...]
    numbers: int
    texts: int

    @property
    def is_data(self) -> bool:
        if self.stamps:
            return self.numbers > 0 or self.texts == 0
        return self.numbers >= 2

    @property
    def is_heading(self) -> bool:
        return self.texts >= 2 and not self.stamps and self.numbers < self.texts


def _describe(row: Sequence[str]) -> _Row:
    stamps, numbers, texts = [], 0, 0
    for position, cell in enumerate(row):
        if is_missing(cell):
            continue
        if looks_like_number(cell):
            numbers += 1
        elif looks_like_stamp(cell):
            stamps.append(position)
        else:
            texts += 1
    return _Row(tuple(stamps), numbers, texts)


def locate_series(rows: Rows) -> Layout | None:
    """A time series: its body is the first real run of stamps and numbers, under its headers."""
    kinds: list[_Row] = []
    blocks: list[list[int]] = [[]]
    for index, row in enumerate(rows):
        kinds.append(kind := _describe(row))
        if kind.is_data and not row[0].startswith("#"):
            blocks[-1].append(index)
        elif kind.is_heading and blocks[-1]:
            blocks.append([])
        if len(blocks[-1]) > _ROWS_OF_A_BODY + _MOST_HEADER_ROWS:
            break
    if not any(blocks):
        return _locate_without_numbers(rows, kinds)
    longest = max(reversed(blocks), key=len)
    block = next((block for block in blocks if len(block) >= _ROWS_OF_A_BODY), longest)
    first = _first_body_row(rows, kinds, _earliest_under_same_heading(rows, blocks, block))
    headers = _header_rows(rows, first, kinds[first].stamps[0] if kinds[first].stamps else 0)
    return Layout(headers, first) if headers else None


def _earliest_under_same_heading(
    rows: Rows, blocks: list[list[int]], block: list[int]
) -> list[int]:
    """Exports pasted one after another repeat their header, and the first may be short."""
    return next(
        other
        for other in blocks
        if other is block or (other and other[0] and rows[other[0] - 1] == rows[block[0] - 1])
    )


def _first_body_row(rows: Rows, kinds: list[_Row], block: list[int]) -> int:
    stamped = [index for index in block if kinds[index].stamps]
    first = block[0]
    if 2 * len(stamped) >= len(block):
        # Serial numbers in a header row look like data, but have no stamp.
        column = kinds[stamped[-1]].stamps[0]
        first = next(at for at in block if any(map(str.isdigit, _cell(rows[at], column))))
    # Rows whose values are all blank, as at night.
    while first and (kinds[first - 1].stamps or kinds[first - 1].numbers):
        above, below = kinds[first - 1], kinds[first]
        if above.stamps != below.stamps or (not above.stamps and above.texts > below.texts):
            break
        first -= 1
    return first


def _locate_without_numbers(rows: Rows, kinds: list[_Row]) -> Layout | None:
    """Headers over no rows, or over rows of stamps and words."""
    headings = [index for index, kind in enumerate(kinds) if kind.is_heading]
    if not headings:
        return None
    widest = max(headings, key=lambda index: kinds[index].texts)
    return Layout((widest,), widest + 1)


def _header_rows(rows: Rows, first: int, stamp_column: int) -> tuple[int, ...]:
    last = next((at for at in reversed(range(first)) if any(rows[at])), None)
    if last is None:
        return ()
    found = [last]
    for index in reversed(range(max(0, last + 1 - _MOST_HEADER_ROWS), last)):
        row = rows[index]
        named = any(_cell(rows[at], stamp_column) for at in found)
        if not _is_header_row(row, rows[found[-1]], stamp_column, named):
            break
        found.append(index)
    return tuple(reversed(found))


def _is_header_row(row: Sequence[str], below: Sequence[str], column: int, named: bool) -> bool:
    """A title fills one cell and an export detail two; headers reach across the table."""
    filled = [at for at, cell in enumerate(row) if cell]
    if not filled or row[0] in _LOGGER_LINES or row[0].startswith(("#", "sep=", "```")):
        return False
    if filled[0] > column or is_units_row(below):
        return filled != [0]
    if not named or _cell(row, column) == _cell(below, column):
        return len(filled) > 1
    return len(filled) >= max(3, 0.75 * sum(map(bool, below)))


def _cell(row: Sequence[str], position: int) -> str:
    return row[position] if position < len(row) else ""


def is_units_row(row: Sequence[str]) -> bool:
    return any(row) and all(is_missing(cell) or _UNIT_CELL.fullmatch(cell) for cell in row)


def locate_by_names(is_known: Callable[[str], bool]) -> Locator:
    """A list of records: its header is the first row with the most names that are known."""

    def locate(rows: Rows) -> Layout | None:
        scores = [(len(set(filter(is_known, row))), sum(map(bool, row))) for row in rows]
        scores = [
            (0, 0) if row and row[0].startswith("# ") else own
            for row, own in zip(rows, scores, strict=True)
        ]
        if not any(filled for _, filled in scores):
            return None
        most = max(known for known, _ in scores)
        # With one known name or none, a title or an export detail could hold it: take the widest.
        header = max(
            (at for at, (known, _) in enumerate(scores) if known == most),
            key=lambda at: scores[at][1] if most < 2 else 0,
        )
        if header + 1 < len(rows) and _is_units_under(rows[header + 1], rows[header]):
            return Layout((header, header + 1), header + 2)
        return Layout((header,), header + 1)

    return locate


def _is_units_under(row: Sequence[str], header: Sequence[str]) -> bool:
    """A plant may be called A or V, so the first column, the identifier, must have no unit."""
    first = _cell(row, next(at for at, cell in enumerate(header) if cell))
    return is_units_row(row) and (is_missing(first) or first[0] in "[(" or first == "text")


def headers_of(rows: Rows, layout: Layout) -> tuple[Header, ...]:
    """Each column's cells. A name above several columns, a merged cell, goes to all of them."""
    width = max(len(rows[at]) for at in layout.header_rows)
    lines = [[_cell(rows[at], column) for column in range(width)] for at in layout.header_rows]
    for upper, lower in pairwise(lines):
        names = [cell for cell in lower if cell]
        if len(set(names)) < len(names) and all(lower[1:-1]) and not is_units_row(lower):
            for column in range(2, width):
                upper[column] = upper[column] or (upper[column - 1] if lower[column] else "")
    blanked = [["" if is_missing(cell) else cell for cell in line] for line in lines]
    return tuple(zip(*blanked, strict=True))
