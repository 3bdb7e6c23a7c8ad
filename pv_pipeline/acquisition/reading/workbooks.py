"""Workbooks and Parquet files as frames."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl

from pv_pipeline.acquisition import limits
from pv_pipeline.acquisition.reading.containers import ZIP
from pv_pipeline.acquisition.reading.sheet import numbered
from pv_pipeline.errors import InputError

_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="(?:[A-Z]+\d+:)?([A-Z]+)(\d+)"')
# As text a number has nine decimals, too few for a failure rate; such tables are short.
_SMALL_NUMBER = 1e-3
_SHORT_FILE_ROWS = 10_000
_MOST_ROWS_REREAD = 100_000


def refuse_oversize(file: str, columns: int, rows: int = 1) -> None:
    if columns > limits.MAX_COLUMNS:
        raise InputError(f"{file}: {columns:,} columns; the limit is {limits.MAX_COLUMNS:,}.")
    if columns * rows > limits.MAX_CELLS:
        raise InputError(
            f"{file}: {rows:,} rows of {columns:,} columns; the limit is "
            f"{limits.MAX_CELLS:,} cells. Split it."
        )


@contextmanager
def _reading(file: str, kind: str) -> Iterator[None]:
    """The parsers are native code: damage shows as any exception, or as a panic, which is none."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:
        cause = str(error).strip().partition("\n")[0][:200]
        raise InputError(f"{file}: the {kind} is damaged or locked ({cause}).") from error


def read_workbook(file: str, data: bytes, exact: bool) -> list[tuple[str, pl.DataFrame]]:
    """Each visible sheet's name and cells, as text. `exact` keeps every digit of small numbers."""
    import fastexcel

    sheets = []
    with _reading(file, "workbook"):
        if data.startswith(ZIP):
            _refuse_oversize_sheets(file, data)
        book = fastexcel.read_excel(data)
        for name in book.sheet_names:
            sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            refuse_oversize(file, sheet.width, sheet.height)
            if sheet.visible != "visible" or not sheet.width:
                continue
            frame = numbered(sheet.to_polars())
            if exact and len(frame) <= _MOST_ROWS_REREAD:
                floats = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="float")
                frame = pl.DataFrame(list(map(_with_small_numbers, frame, floats.to_polars())))
            sheets.append((name, frame))
    return sheets


def _with_small_numbers(text: pl.Series, floats: pl.Series) -> pl.Series:
    small = ((floats != 0) & (floats.abs() < _SMALL_NUMBER)).fill_null(False)
    return text.zip_with(~small, floats.cast(pl.String))


def _refuse_oversize_sheets(file: str, data: bytes) -> None:
    """The parser allocates a sheet's whole rectangle, so its stated size is checked first."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            if not (name.startswith("xl/worksheets/") and name.endswith(".xml")):
                continue
            with archive.open(name) as sheet:
                stated = _DIMENSION.search(sheet.read(4096))
            if stated:
                letters = reversed(stated[1])
                columns = sum((letter - 64) * 26**place for place, letter in enumerate(letters))
                refuse_oversize(file, columns, int(stated[2]))


def read_parquet(file: str, data: bytes) -> pl.DataFrame:
    with _reading(file, "Parquet file"):
        scan = pl.scan_parquet(io.BytesIO(data))
        refuse_oversize(file, len(scan.collect_schema()))
        # Each query costs, so a short file is read at once; a long one is measured first.
        frame = scan.head(_SHORT_FILE_ROWS).collect()
        if len(frame) < _SHORT_FILE_ROWS:
            return frame
        refuse_oversize(file, frame.width, scan.select(pl.len()).collect().item())
        return scan.collect()
