"""Tables inside JSON, and inside the HTML or XML that some portals save under the name .xls."""

import json
import re
from collections.abc import Iterator
from html.parser import HTMLParser
from typing import Any

import polars as pl

from pv_pipeline.acquisition import limits
from pv_pipeline.acquisition.reading.sheet import Header, Sheet
from pv_pipeline.acquisition.reading.workbooks import refuse_oversize
from pv_pipeline.errors import InputError

# Strings come first in the pattern so that nothing inside them is touched.
_JSON_EXTRAS = re.compile(r'("(?:[^"\\]|\\.)*")|//[^\n]*|,(?=\s*[\]}])|^```\w*$', re.MULTILINE)
# Keys beside a list that say what its values are, and the keys that such values go by.
_DESCRIBING_KEYS = ("type", "name", "serialnumber", "unit", "units")
_VALUE_KEYS = frozenset({"value", "values", "v", "y", "val"})


def _refuse_large(file: str, data: bytes) -> None:
    if len(data) > limits.MAX_DOCUMENT_BYTES:
        raise InputError(
            f"{file}: over the limit of {limits.MAX_DOCUMENT_BYTES / limits.MEGABYTE:,.0f} MB "
            "for JSON and HTML. Split it, or export CSV."
        )


def read_json(file: str, data: bytes) -> list[Sheet]:
    """A sheet for each list of objects, and for each object of equally long lists."""
    _refuse_large(file, data)
    try:
        found = list(_tables(_parse_json(file, data.decode()), ()))
    except RecursionError as error:
        raise InputError(f"{file}: the JSON is nested too deeply to be a table.") from error
    sheets = []
    for context, columns in found:
        refuse_oversize(file, len(columns))
        name = f"{file} [{' '.join(context)}]" if len(found) > 1 else file
        headers = tuple(_json_header(key, context) for key in columns)
        body = _frame([list(map(_json_text, values)) for values in columns.values()])
        sheets.append(Sheet(name, "JSON", headers, body))
    return sheets


def _parse_json(file: str, text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        text = _JSON_EXTRAS.sub(lambda match: match[1] or "", text)
    try:
        return json.loads(text)
    except ValueError as error:
        try:
            return [json.loads(line) for line in text.split("\n") if line.strip()]
        except ValueError:
            raise InputError(f"{file}: not valid JSON: {error}.") from error


def _tables(
    node: Any, context: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], dict[str, list[Any]]]]:
    if isinstance(node, list):
        objects = [item for item in node if isinstance(item, dict)]
        nested = [table for item in objects for table in _tables(item, context)]
        if nested:
            yield from nested
        elif objects:
            rows = [dict(_flatten(item, "")) for item in objects]
            keys = dict.fromkeys(key for row in rows for key in row)
            yield context, {key: [row.get(key) for row in rows] for key in keys}
    elif isinstance(node, dict):
        texts = {key.lower(): value for key, value in node.items() if isinstance(value, str)}
        context += tuple(texts[key] for key in _DESCRIBING_KEYS if key in texts)
        lists = {key: value for key, value in node.items() if _is_plain_list(value)}
        if len(lists) > 1 and len({len(values) for values in lists.values()}) == 1:
            yield context, lists
        for key, value in node.items():
            if isinstance(value, dict | list) and key not in lists:
                yield from _tables(value, context if key in _VALUE_KEYS else (*context, key))


def _is_plain_list(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and not isinstance(value[0], dict | list)


def _flatten(item: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in item.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            yield prefix + key, value


def _json_header(key: str, context: tuple[str, ...]) -> Header:
    described = " ".join(context) if key.lower() in _VALUE_KEYS else ""
    return (_storable(described), _storable(key))


def _json_text(value: Any) -> str | None:
    return None if value is None else _storable(str(value))


def _storable(text: str) -> str:
    """JSON can spell half a surrogate pair, which is not text."""
    return text if text.isascii() else text.encode(errors="replace").decode()


def _frame(columns: list[list[str | None]]) -> pl.DataFrame:
    return pl.DataFrame([pl.Series(str(at), cells, pl.String) for at, cells in enumerate(columns)])


class _MarkupTables(HTMLParser):
    """HTML's tr and td, and their twins Row and Cell in Excel 2003 XML."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[list[list[str]]] = []
        self.cell: int | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.removeprefix("ss:")
        if tag == "table":
            self.tables.append([])
        elif tag in ("tr", "row") and self.tables:
            self.tables[-1].append([])
        elif tag in ("td", "th", "cell") and self.tables and self.tables[-1]:
            row = self.tables[-1][-1]
            sizes = {
                name: min(int(value), limits.MAX_COLUMNS)
                for name, value in attrs
                if value and value.isdecimal() and len(value) < 10
            }
            self.cell = max(len(row), sizes.get("ss:index", 0) - 1)
            span = max(sizes.get("colspan", 1), sizes.get("ss:mergeacross", 0) + 1)
            row.extend([""] * (self.cell + span - len(row)))
            return
        else:
            return
        self.cell = None

    def handle_endtag(self, tag: str) -> None:
        if tag.removeprefix("ss:") in ("td", "th", "cell"):
            self.cell = None

    def handle_data(self, data: str) -> None:
        if self.cell is not None:
            self.tables[-1][-1][self.cell] += data


def read_markup(file: str, data: bytes) -> list[tuple[str, pl.DataFrame]]:
    _refuse_large(file, data)
    parser = _MarkupTables()
    parser.feed(data.decode())
    frames = []
    for number, rows in enumerate((rows for rows in parser.tables if any(rows)), start=1):
        width = max(map(len, rows))
        refuse_oversize(file, width, len(rows))
        cells = [
            [row[at] or None if at < len(row) else None for row in rows] for at in range(width)
        ]
        frames.append((f"table {number}", _frame(cells)))
    if not frames:
        raise InputError(f"{file}: a web page or XML with no table in it. Did the download fail?")
    return frames
