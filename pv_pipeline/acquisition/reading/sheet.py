"""A table found in a file, before anything is known of what its columns mean."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pv_pipeline.acquisition.reading import delimited
from pv_pipeline.acquisition.reading.words import tidy
from pv_pipeline.errors import InputError

SAMPLE_ROWS = 40

# A column's cells in the header rows, from the top: device, name, unit. Some may be empty.
Header = tuple[str, ...]


class NoTableError(InputError):
    """Nothing of the kind asked for is here, which is normal for one sheet among several."""


class DoubtError(InputError):
    """The file can be read in several ways. Each of `choices` is a mapping line that settles it."""

    def __init__(self, message: str, choices: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.choices = tuple(choices)


@dataclass(frozen=True)
class Cells:
    """Columns of a sheet, named by their position, and where each row came from."""

    frame: pl.DataFrame
    lines: NDArray[np.int64]
    files: tuple[str, ...]
    # Where each file's rows begin, and the end of the last.
    bounds: NDArray[np.int64]

    def column(self, position: int) -> pl.Series:
        return self.frame.get_column(str(position))

    def place(self, row: int) -> str:
        file = self.files[int(np.searchsorted(self.bounds, row, side="right")) - 1]
        return f"{file}, line {self.lines[row]}"


@dataclass(frozen=True, eq=False)
class Sheet:
    """`body` is what lies under the headers: text not yet parsed, or a frame."""

    file: str  # with the member of an archive and the name of a workbook's sheet
    format: str
    headers: tuple[Header, ...]
    body: bytes | pl.DataFrame
    first_line: int = 1
    separator: str | None = None
    preamble: tuple[str, ...] = ()  # the rows above the headers, their cells joined by spaces
    # Files of the same layout that are parsed as one, because each call to the parser costs.
    batch: tuple["Sheet", ...] = ()

    @cached_property
    def sample(self) -> list[list[str]]:
        """The first rows that hold anything, as text, each as wide as the headers."""
        if isinstance(self.body, bytes):
            rows = delimited.head(self.body, self.separator or ",", SAMPLE_ROWS)[0]
        else:
            rows = text_rows(self.body.head(SAMPLE_ROWS))
        width = len(self.headers)
        return [(row + [""] * width)[:width] for row in rows if any(row)]

    def with_batch(self, sheets: Sequence["Sheet"]) -> "Sheet":
        return replace(self, batch=tuple(sheets)) if len(sheets) > 1 else self

    def load(self, texts: Sequence[int], numbers: Sequence[int] = ()) -> Cells:
        """The columns asked for. `numbers` come as floats where the text is plain, else as text."""
        members = self.batch or (self,)
        if isinstance(self.body, bytes):
            frame, heights, lines = self._parse(members, texts, numbers)
        else:
            frames = [member.body for member in members if not isinstance(member.body, bytes)]
            names = [str(position) for position in sorted({*texts, *numbers})]
            frame, lines = pl.concat(frames)[names].rechunk(), None
            heights = [len(body) for body in frames]
        bounds = np.concatenate([[0], np.cumsum(heights)])
        if lines is None:
            first_lines = np.array([member.first_line for member in members])
            lines = np.arange(bounds[-1]) + np.repeat(first_lines - bounds[:-1], heights)
        return Cells(frame, lines, tuple(member.file for member in members), bounds)

    def _parse(
        self, members: Sequence["Sheet"], texts: Sequence[int], numbers: Sequence[int]
    ) -> tuple[pl.DataFrame, list[int], NDArray[np.int64] | None]:
        bodies = [member.body for member in members if isinstance(member.body, bytes)]
        shape = delimited.Shape(self.separator or ",", len(self.headers), texts, numbers)
        heights = [delimited.count_lines(body) for body in bodies]
        frame = delimited.parse_regular(b"".join(bodies), shape, sum(heights))
        if frame is not None:
            return frame, heights, None
        parsed = [
            delimited.parse_irregular(body, shape, member.file, member.first_line)
            for body, member in zip(bodies, members, strict=True)
        ]
        frames, lines = zip(*parsed, strict=True)
        return pl.concat(frames), [len(part) for part in frames], np.concatenate(lines)


def text_rows(frame: pl.DataFrame) -> list[list[str]]:
    columns = [as_text(column).to_list() for column in frame]
    return [[tidy(cell) for cell in row] for row in zip(*columns, strict=True)]


def as_text(column: pl.Series) -> pl.Series:
    """A typed column as it would stand in a text file; whole floats lose their `.0`."""
    if column.dtype == pl.String:
        return column
    if column.dtype.is_float():
        return column.cast(pl.String).str.strip_suffix(".0")
    if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Object, pl.Duration):
        return pl.Series(column.name, dtype=pl.String).extend_constant(None, len(column))
    return column.cast(pl.String)


def numbered(frame: pl.DataFrame) -> pl.DataFrame:
    """The frame with its columns named by position, as a sheet's body has them."""
    renamed = frame.clone()
    renamed.columns = [str(position) for position in range(frame.width)]
    return renamed


def header_text(header: Header) -> str:
    return " ".join(dict.fromkeys(part for part in header if part))
