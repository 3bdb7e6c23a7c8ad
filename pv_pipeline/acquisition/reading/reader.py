"""Any input file as sheets. What a file is, is told by its content and never by its name."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import polars as pl

from pv_pipeline.acquisition.reading import containers, delimited, documents, workbooks
from pv_pipeline.acquisition.reading.decoding import to_utf8
from pv_pipeline.acquisition.reading.layout import Locator, Rows, headers_of
from pv_pipeline.acquisition.reading.sheet import NoTableError, Sheet, numbered, text_rows
from pv_pipeline.acquisition.reading.words import shown, tidy
from pv_pipeline.errors import InputError

# The header is looked for within this many rows from the top.
HEAD_ROWS = 200
_SHORT_LOOK_ROWS = 30
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_JSON_START = re.compile(rb'\s*(?:(?://|```)[^\n]*\s*)*(?:\{\s*["}]|\[\s*[{\]])')
_MARKUP_START = re.compile(rb"\s*<(?:\?xml|!doctype|html|table|head|meta|body|div|style)", re.I)
_CONTENT = re.compile(rb"\S")
_STARTS_WITH_DIGIT = re.compile(rb'"?\d')
_FIRST_CELL = re.compile(rb"[^,;\t|\n]{0,40}")
_DIGITS = re.compile(rb"\d+")
# Past this size a file is parsed alone: joining would only copy it.
_MOST_BATCHED_BYTES = 2_000_000


class Reader:
    """Reads files one after another, and spares itself the search for a header it has just seen."""

    def __init__(self, locate: Locator, encoding: str | None = None, exact: bool = False) -> None:
        self._locate = locate
        self._encoding = encoding
        self._exact = exact
        self._last: tuple[bytes, Sheet] | None = None

    def read(self, path: Path, name: str) -> list[list[Sheet]]:
        """The sheets of a file, or of each file in an archive. An empty file has no entry."""
        members = containers.unpack(name, containers.read_bytes(path, name))
        found = [self._sheets(member) for member in members]
        return [sheets for sheets in found if sheets]

    def _sheets(self, member: containers.Member) -> list[Sheet]:
        sheets = self._by_content(member.name, member.data)
        if not member.packing:
            return sheets
        packing = " in ".join(reversed(member.packing))
        return [replace(sheet, format=f"{sheet.format}, in {packing}") for sheet in sheets]

    def _by_content(self, name: str, data: bytes) -> list[Sheet]:
        if data.startswith(b"PAR1"):
            frame = workbooks.read_parquet(name, data)
            headers = tuple((tidy(column),) for column in frame.columns)
            return [Sheet(name, "Parquet", headers, numbered(frame))]
        if data.startswith((containers.ZIP, _COMPOUND_FILE)):
            grids = workbooks.read_workbook(name, data, self._exact)
            return self._from_grids(name, "workbook", grids)
        if data.startswith(b"%PDF"):
            raise InputError(f"{name}: a PDF, not a table. Export CSV or a workbook instead.")
        text, encoding = to_utf8(data, name, self._encoding)
        if not _CONTENT.search(text):
            return []
        if _JSON_START.match(text):
            return documents.read_json(name, text)
        if _MARKUP_START.match(text):
            return self._from_grids(name, "HTML or XML table", documents.read_markup(name, text))
        return [self._from_text(name, delimited.without_line_quotes(text), encoding)]

    def _from_grids(
        self, name: str, kind: str, grids: Sequence[tuple[str, pl.DataFrame]]
    ) -> list[Sheet]:
        sheets = []
        for title, grid in grids:
            rows = text_rows(grid.head(HEAD_ROWS))
            if grid.width == 1 and delimited.is_unsplit([row[0] for row in rows]):
                text = "".join(f"{line or ''}\n" for line in grid.to_series())
                sheets.append(self._from_text(name, text.encode(), f"in one column of a {kind}"))
            elif layout := self._locate(rows):
                sheets.append(
                    Sheet(
                        f"{name} [{title}]" if len(grids) > 1 else name,
                        kind,
                        headers_of(rows, layout),
                        grid.slice(layout.body_row),
                        first_line=layout.body_row + 1,
                        preamble=_preamble(rows[: layout.header_rows[0]]),
                    )
                )
        if grids and not sheets:
            raise _no_table(name, text_rows(grids[0][1].head(HEAD_ROWS)))
        return sheets

    def _from_text(self, name: str, text: bytes, encoding: str) -> Sheet:
        if self._last:
            top, sheet = self._last
            if text.startswith(top) and _STARTS_WITH_DIGIT.match(text, len(top)):
                return replace(sheet, file=name, body=text[len(top) :])
        separator = delimited.find_separator(text)
        # Most tables begin at once, and reach the end of a short look with their header's width.
        for depth in (_SHORT_LOOK_ROWS, HEAD_ROWS):
            rows, lines_above = delimited.head(text, separator, depth)
            workbooks.refuse_oversize(name, max(map(len, rows)))
            layout = self._locate(rows)
            if (
                layout
                and layout.body_row == 1
                and 1 < len(rows[0]) == len(rows[-1])
                and all(rows[-1])
            ):
                break
        if not layout:
            raise _no_table(name, rows)
        start = delimited.offset_of_line(text, lines_above[layout.body_row])
        marks = delimited.SEPARATOR_NAMES.get(separator, shown(separator))
        sheet = Sheet(
            name,
            f"text, {encoding}, {marks}",
            headers_of(rows, layout),
            text[start:],
            first_line=lines_above[layout.body_row] + 1,
            separator=separator,
            preamble=_preamble(rows[: layout.header_rows[0]]),
        )
        self._last = (text[:start], replace(sheet, body=b""))
        return sheet


def _preamble(rows: Rows) -> tuple[str, ...]:
    return tuple(" ".join(filter(None, row)) for row in rows if any(row))


def _no_table(name: str, rows: Rows) -> NoTableError:
    start = next(iter(_preamble(rows)), "")
    return NoTableError(
        f"{name}: no row of column names over rows of data was found. It begins {shown(start)}."
    )


def batched(sheets: Sequence[Sheet]) -> Iterator[Sheet]:
    """Neighbouring small sheets of one layout, as one each."""
    for _, run in groupby(sheets, key=_layout_key):
        members = list(run)
        yield members[0].with_batch(members)


def _layout_key(sheet: Sheet) -> object:
    if isinstance(sheet.body, bytes):
        if len(sheet.body) > _MOST_BATCHED_BYTES:
            return sheet
        first_cell = _FIRST_CELL.match(sheet.body)
        shape: object = _DIGITS.sub(b"0", first_cell[0] if first_cell else b"")
    elif sheet.format.startswith("Parquet"):
        shape = sheet.body.dtypes
    else:
        return sheet
    return sheet.format, sheet.headers, sheet.preamble, shape
