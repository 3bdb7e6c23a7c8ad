"""Delimited text, already UTF-8 with plain line ends: its separator, and its cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pv_pipeline.acquisition.reading.words import tidy
from pv_pipeline.errors import InputError

# In order of preference where two fit equally: a comma may be a decimal mark.
SEPARATORS = ("\t", ";", "|", ",")
SEPARATOR_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_DECLARED = re.compile(r'^"?sep=(.)', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_SPACED_NUMBERS = re.compile(r"(?:\d:\d\d|\d{4}|^) +-?\d[\d.]*(?: |$)")
_QUOTED_LINE = re.compile(rb'^"((?:[^"\n]|"")*)"$', re.MULTILINE)
_SNIFFED_LINES = 60
_COUNTED_BYTES = 1 << 22


@dataclass(frozen=True)
class Shape:
    """How wide the table is, and the positions of the columns to parse."""

    separator: str
    width: int
    texts: Sequence[int]
    numbers: Sequence[int]

    @property
    def positions(self) -> list[int]:
        return sorted({*self.texts, *self.numbers})


def find_separator(data: bytes) -> str:
    """The mark that splits most lines, the header included, into the same number of cells."""
    text = b"".join(islice(io.BytesIO(data), _SNIFFED_LINES)).decode(errors="replace")
    declared = _DECLARED.match(text)
    lines = _QUOTED.sub("", text).split("\n")[bool(declared) :]
    # A spreadsheet keeps the `sep=` line when it saves with another separator.
    if declared and 2 * sum(declared[1] in line for line in lines) >= sum(map(bool, lines)):
        return declared[1]
    best = max(SEPARATORS, key=lambda mark: _evenness(lines, mark))
    if _evenness(lines, best) >= len(lines) / 2:
        return best
    if sum(bool(_SPACED_NUMBERS.search(line)) for line in lines) > max(2, len(lines) / 2):
        return " "
    return best if _evenness(lines, best) else ","


def is_unsplit(cells: Sequence[str]) -> bool:
    """Whether cells are whole lines, as left by a spreadsheet that expects another separator."""
    lines = [_QUOTED.sub("", cell) for cell in cells if cell]
    counts = ({line.count(mark) for line in lines} for mark in SEPARATORS)
    return len(lines) > 1 and any(len(own) == 1 and own != {0} for own in counts)


def without_line_quotes(data: bytes) -> bytes:
    """Saved as text again, each such line is one quoted cell."""
    if not _QUOTED_LINE.match(data):
        return data
    rows, _ = head(data, ",", _SNIFFED_LINES)
    if any(len(row) > 1 for row in rows) or not is_unsplit([row[0] for row in rows if row]):
        return data
    return _QUOTED_LINE.sub(lambda line: line[1].replace(b'""', b'"'), data)


def _evenness(lines: list[str], mark: str) -> float:
    counts = Counter(line.strip(" ").count(mark) for line in lines)
    counts.pop(0, None)
    if not counts:
        return 0.0
    score = max(counts.values()) + counts.total()
    # Commas also stand in numbers and prose, so they must be clearly more regular to win.
    return score * 0.7 if mark == "," else score


def head(data: bytes, separator: str, rows: int) -> tuple[list[list[str]], list[int]]:
    """The first rows, and how many lines lie above each and above the row after the last."""
    lines = [line.decode(errors="replace") for line in islice(io.BytesIO(data), rows)]
    records = list(_records(lines, separator))
    cells = [[tidy(cell) for cell in row] for _, row in records]
    return cells, [above for above, _ in records] + [len(lines)]


def offset_of_line(data: bytes, lines_above: int) -> int:
    return sum(map(len, islice(io.BytesIO(data), lines_above)))


def count_lines(data: bytes) -> int:
    codes = np.frombuffer(data, np.uint8)
    starts = range(0, len(codes), _COUNTED_BYTES)
    return sum(int(np.count_nonzero(codes[at : at + _COUNTED_BYTES] == 10)) for at in starts)


def parse_regular(data: bytes, shape: Shape, lines: int) -> pl.DataFrame | None:
    """The fast path. None unless every line is one row and no row is wider than the header."""
    has_quotes = b'"' in data
    padded = shape.separator == " " or (has_quotes and f'{shape.separator} "'.encode() in data)
    if padded or not shape.separator.isascii():
        return None
    # With other separators 1.234 may be a thousand and more, so the text must be looked at.
    plain = set(shape.numbers) - set(shape.texts) if shape.separator == "," else set()
    spare = str(shape.width)
    for floats in [plain, set()] if plain else [plain]:
        schema = {str(at): pl.Float64 if at in floats else pl.String for at in range(shape.width)}
        try:
            frame = pl.read_csv(
                data,
                has_header=False,
                separator=shape.separator,
                quote_char='"' if has_quotes else None,
                schema={**schema, spare: pl.String},
                columns=[*shape.positions, shape.width],
                truncate_ragged_lines=True,
                missing_columns="insert",
                extra_columns="ignore",
                raise_if_empty=False,
            )
        except pl.exceptions.PolarsError:
            continue
        beyond = frame.drop_in_place(spare)
        fits = beyond.null_count() == len(beyond) or not beyond.str.contains(r"\S").any()
        return frame if fits and len(frame) == lines else None
    return None


def parse_irregular(
    data: bytes, shape: Shape, file: str, first_line: int
) -> tuple[pl.DataFrame, NDArray[np.int64]]:
    """The slow path, for cells of several lines and stray quotes: the rows, and their lines."""
    positions = shape.positions
    rows, lines = [], []
    text = [line.decode(errors="replace") for line in io.BytesIO(data)]
    for above, row in _records(text, shape.separator):
        if _overflows(row, shape):
            raise InputError(
                f"{file}, line {first_line + above}: {len(row)} cells, but the header has "
                f"{shape.width}. A cell that holds the separator must be in double quotes."
            )
        rows.append([row[at] or None if at < len(row) else None for at in positions])
        lines.append(first_line + above)
    schema = {str(at): pl.String for at in positions}
    return pl.DataFrame(rows, schema=schema, orient="row"), np.array(lines, dtype=np.int64)


def _overflows(row: list[str], shape: Shape) -> bool:
    """Whether cells have slipped out of their columns. A footer's prose may be of any width."""
    if not any(map(tidy, row[shape.width :])) or row[0].startswith("#"):
        return False
    return not shape.numbers or any(cell.strip()[:1].isdigit() for cell in row)


def _records(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row, and the number of lines above it. A stray quote never swallows later lines."""
    done = 0
    while done < len(lines):
        start = done
        rest = (lines[at] for at in range(start, len(lines)))
        reader = csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=True)
        try:
            for row in reader:
                yield done, row
                done = start + reader.line_num
        except csv.Error:
            yield done, _split_leniently(lines[done].rstrip("\n"), separator)
            done += 1


def _split_leniently(line: str, separator: str) -> list[str]:
    if line.count('"') % 2 == 0:
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            pass
    return [cell.strip('" ') for cell in line.split(separator)]
