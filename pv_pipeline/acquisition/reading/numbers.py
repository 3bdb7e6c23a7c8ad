"""Numbers however they are written: either decimal mark, groups of thousands, signs and units."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pv_pipeline.acquisition.reading.sheet import Cells, DoubtError, Sheet, as_text
from pv_pipeline.acquisition.reading.words import MISSING_WORDS, shown

Floats = NDArray[np.float64]

_UNITS = (
    r"(?i:[km]?w[hp]?|w/?m[2²]|°\s?[cf]?|deg|c|%|pct|v|a|mm|m/s|km/h|h|years?"
    r"|[€$£]|eur|usd|gbp|chf)"
)
_NUMBER = re.compile(
    rf"[-+−(]?[.,]?\d+(?:[.,'’\s]\d{{3}})*(?:[.,]\d*)?(?:[eE][-+]?\d+)?[-)]?\s?(?:{_UNITS})?"
)
_PARTS = (
    r"^(?<sign>[-+−–(]?)\s?[€$£]?\s?(?<digits>[.,]?\d[\d.,'’\s]*?)(?<exponent>[eE][-+]?\d+)?"
    rf"(?<after>[-)]?)\s?(?<unit>{_UNITS})?$"
)
_NAMES = {",": "comma", ".": "point"}
_OTHER = {",": ".", ".": ","}
# 1,234 is either; 0,234 and 1,23 and 1234,567 are decimals; 1,234,567 is not.
_EITHER = {mark: rf"^[1-9]\d{{0,2}}[{mark}]\d{{3}}$" for mark in _OTHER}
_DECIMAL = {
    mark: rf"^(?:\d*|\d{{1,3}}(?:[{other}]\d{{2,3}})*[{other}]\d{{3}})[{mark}]\d*$"
    for mark, other in _OTHER.items()
}
_GROUPED = {mark: rf"^[1-9]\d{{0,2}}(?:[{mark}]\d{{2,3}})+[{mark}]\d{{3}}$" for mark in _OTHER}
# Loggers write the largest float for no value.
_AS_GOOD_AS_INFINITE = 1e30
_PREFIXES = {"w": 1.0, "k": 1e3, "m": 1e6}
# Were these decimals with their trailing zeros cut, some would have fewer than three places.
_CELLS_THAT_PROVE_GROUPS = 8
_STATED_MARK = re.compile(r"decimal\s?(?:point|separator|mark)?\W{1,3}(comma|dot|point)", re.I)
_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d{4}")
_TWELVE_HOURS = re.compile(r"\d\s?[AP]M$")


@dataclass(frozen=True)
class Numbers:
    """A column as floats, NaN where blank. `unreadable` are rows that hold something else.

    Cells that carry a unit of power or energy are in its base, which `unit` names: w or wh.
    """

    values: Floats
    unreadable: NDArray[np.intp] = field(default_factory=lambda: np.empty(0, np.intp))
    unit: str | None = None


def looks_like_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def read_numbers(
    sheet: Sheet, cells: Cells, positions: Sequence[int], decimal: str | None = None
) -> dict[int, Numbers]:
    """The columns as numbers. What one shows of the decimal mark holds for the others."""
    numbers, written = {}, {}
    known: set[str] = set()
    for position in positions:
        column = cells.column(position)
        plain = _plain(column, trusted=decimal == ".")
        if plain is not None:
            if sheet.separator and _has_fractions(plain):
                known.add(".")
        elif decimal != "." and (plain := _plain_with_commas(column)) is not None:
            known.add(",")
        if plain is None:
            written[position] = _take_apart(as_text(column))
        else:
            numbers[position] = Numbers(plain)
    if written:
        digits = {position: parts["digits"] for position, parts in written.items()}
        for position, parts in written.items():
            marks = _decimal_marks(sheet, cells, position, digits, decimal, known)
            numbers[position] = _assemble(parts, marks)
    return numbers


def _plain(column: pl.Series, trusted: bool) -> Floats | None:
    """The column if every cell is a plain float, and none could be a group of thousands."""
    if not (column.dtype.is_numeric() or column.dtype in (pl.String, pl.Null)):
        return None
    floats = column.cast(pl.Float64, strict=False)
    if floats.null_count() > column.null_count():
        words = column.filter(floats.is_null()).drop_nulls()
        if words.head(20).str.contains(r"^-?\d").any():
            return None
        words = words.unique()
        if not words.str.strip_chars().str.to_lowercase().is_in(MISSING_WORDS).all():
            return None
    values = floats.to_numpy()
    if column.dtype == pl.String and not trusted:
        pointed = column.filter(column.str.contains(".", literal=True))
        if len(pointed) and pointed.str.contains(r"^[-+]?[1-9]\d{0,2}\.\d{3}$").all():
            return None
    return _finite(values)


def _finite(values: Floats) -> Floats:
    endless = (values > _AS_GOOD_AS_INFINITE) | (values < -_AS_GOOD_AS_INFINITE)
    return np.where(endless, np.nan, values) if endless.any() else values


def _has_fractions(values: Floats) -> bool:
    return bool(np.nansum(values[:: max(1, len(values) // 997)] % 1))


def _plain_with_commas(column: pl.Series) -> Floats | None:
    """The column if it is plain but for a comma that some cell proves to be the decimal mark."""
    if column.dtype != pl.String or column.str.contains(".", literal=True).any():
        return None
    if not column.str.contains(r",\d\d?$|,\d{4,}$|^-?0,\d").any():
        return None
    return _plain(column.str.replace(",", ".", literal=True), trusted=True)


def _take_apart(column: pl.Series) -> pl.DataFrame:
    """Sign, digits, exponent and unit of each cell; and `blank`, where no number is meant."""
    text = (
        column.str.replace_all(r"\x1b\[[0-9;]*m|[\x00\u200b\u200e\ufeff]", "")
        .str.normalize("NFKC")
        .str.strip_chars(" \t\n'\"=")
    )
    parts = text.str.extract_groups(_PARTS).struct.unnest()
    return parts.select(
        "exponent",
        "unit",
        digits=pl.col("digits").str.replace_all(r"['’\s](\d{3})", "$1"),
        negative=pl.col("sign").is_in(["-", "−", "–", "("]) | (pl.col("after") == "-"),
        blank=text.str.to_lowercase().is_in(MISSING_WORDS).fill_null(True),
    )


def _shown_marks(columns: Iterable[pl.Series]) -> set[str]:
    """The decimal marks that cells prove, by a decimal of their own or by the other's groups."""
    found = set()
    for digits in columns:
        certain = digits.filter(~digits.str.contains(r"^[1-9]\d{0,2}[.,]\d{3}$"))
        for mark, other in _OTHER.items():
            if certain.str.contains(f"{_DECIMAL[mark]}|{_GROUPED[other]}").any():
                found.add(mark)
    return found


def _decimal_marks(
    sheet: Sheet,
    cells: Cells,
    position: int,
    digits: Mapping[int, pl.Series],
    stated: str | None,
    known: set[str],
) -> set[str]:
    """Which marks are decimal in the cells, such as 1,234, that do not show it themselves."""
    own = digits[position]
    doubtful = [mark for mark in _OTHER if own.str.contains(_EITHER[mark]).any()]
    if not doubtful:
        return set()
    if stated:
        # A workbook's true numbers come with a point, whatever its text cells have.
        return {stated} if sheet.separator or _has_padding(own) else {stated, "."}
    if marks := _shown_marks([own]):
        return marks
    marks = _shown_marks(digits.values()) | known or _marks_of_sheet(sheet)
    could_be_native = not sheet.separator and "." in doubtful and not _has_padding(own)
    if marks and not (could_be_native and marks == {","}):
        return marks | {"."} if could_be_native else marks
    if could_be_native and not marks:
        doubtful.remove(".")
    verdicts = {mark: None if marks else _is_decimal(own, mark, sheet) for mark in doubtful}
    for mark, verdict in verdicts.items():
        # A comma inside a comma-separated file's quotes separates thousands.
        if verdict is None and sheet.separator != ",":
            row = int(own.str.contains(_EITHER[mark]).arg_true()[0])
            raise DoubtError(
                f"{cells.place(row)}: the {_NAMES[mark]} in {shown(own[row])} may be a decimal "
                "mark or may separate thousands.",
                ['decimal = ","', 'decimal = "."'],
            )
    return {mark for mark in _OTHER if verdicts.get(mark, True)}


def _has_padding(digits: pl.Series) -> bool:
    """Whether a cell is like 1.200, as a workbook's true numbers never are."""
    return digits.str.contains(r"\.\d\d0$").any()


def _marks_of_sheet(sheet: Sheet) -> set[str]:
    if stated := _STATED_MARK.search(" ".join(sheet.preamble)):
        return {"," if stated[1].lower() == "comma" else "."}
    sample = [cell.lstrip("-") for row in sheet.sample for cell in row if looks_like_number(cell)]
    return _shown_marks([pl.Series(sample, dtype=pl.String)])


def _is_decimal(digits: pl.Series, mark: str, sheet: Sheet) -> bool | None:
    """From the column's shape, else from the conventions that go with the file's dates."""
    bare = digits.cast(pl.Int64, strict=False).drop_nulls()
    if (bare >= 1000).any():
        return True
    marked = digits.filter(digits.str.contains(_EITHER[mark])).n_unique()
    if (bare > 0).any() and marked >= _CELLS_THAT_PROVE_GROUPS:
        return False
    cells = [cell for row in sheet.sample[:1] for cell in row]
    if sheet.separator != "," and any(map(_DOTTED_DATE.match, cells)):
        return mark == "," or not (bare >= 100).any()
    if mark == ".":
        return True
    return False if any(map(_TWELVE_HOURS.search, cells)) else None


def _assemble(parts: pl.DataFrame, decimal_marks: set[str]) -> Numbers:
    digits = pl.col("digits")
    number: Any = pl.when(~digits.str.contains("[.,]")).then(digits)
    for mark, other in _OTHER.items():
        groups = _GROUPED[mark] if mark in decimal_marks else f"{_GROUPED[mark]}|{_EITHER[mark]}"
        as_decimal = digits.str.replace_all(other, "", literal=True).str.replace(",", ".")
        number = (
            number.when(digits.str.contains(groups))
            .then(digits.str.replace_all(mark, "", literal=True))
            .when(digits.str.contains(_DECIMAL[mark]))
            .then(as_decimal)
        )
    text = number + pl.col("exponent").fill_null("")
    size = text.cast(pl.Float64, strict=False)
    values = parts.select(pl.when("negative").then(-size).otherwise(size)).to_series().to_numpy()
    values, unit = _in_base_unit(_finite(values), parts["unit"])
    return Numbers(values, np.flatnonzero(np.isnan(values) & ~parts["blank"].to_numpy()), unit)


def _in_base_unit(values: Floats, units: pl.Series) -> tuple[Floats, str | None]:
    """Portals switch between 950 W and 1.2 kW from row to row."""
    units = units.str.to_lowercase()
    written = [unit for unit in units.drop_nulls().unique() if re.fullmatch("[km]?w[hp]?", unit)]
    if not written:
        return values, None
    scales = {unit: _PREFIXES[unit[0]] for unit in written}
    scale = units.replace_strict(scales, default=None, return_dtype=pl.Float64).to_numpy()
    base = "wh" if any(unit.endswith("h") for unit in written) else "w"
    if np.any(np.isnan(scale) & (np.nan_to_num(values) != 0)):
        # Bare numbers are in the header's unit, so the cells' own must all be the same one.
        return (values if len(written) == 1 else np.where(np.isnan(scale), values, np.nan)), None
    return np.where(values == 0, 0.0, values * scale), base
