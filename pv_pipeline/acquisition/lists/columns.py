"""A list's columns by their field's name, as text, numbers or dates."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pv_pipeline.acquisition.mapping import as_list, column_names, find_column, mapping_line
from pv_pipeline.acquisition.reading import date_order
from pv_pipeline.acquisition.reading.layout import locate_by_names
from pv_pipeline.acquisition.reading.numbers import Numbers, read_numbers
from pv_pipeline.acquisition.reading.reader import Reader
from pv_pipeline.acquisition.reading.sheet import Cells, DoubtError, Sheet, as_text, header_text
from pv_pipeline.acquisition.reading.stamps import Floats, Stamps, parse_stamps, with_times
from pv_pipeline.acquisition.reading.words import listed, quoted, squash, tidy

_FOOTER = re.compile(r"(?:grand )?totals?:?|sum|summe|gesamt|```|#\s.*", re.IGNORECASE)
_UNIT = re.compile(r"\s*[\[(]([^\[(]*)[\])]\s*$")
_WHOLE_NUMBER = re.compile(r"\d+\.0")
# Those that could be no one's name.
_BLANK_WORDS = frozenset({"", "-", "--", "–", "—", "n/a", "#n/a", "null", "nan"})


@dataclass(frozen=True)
class Form:
    """A kind of list: the other names that each of its fields goes by, most telling first."""

    synonyms: Mapping[str, str]
    required: tuple[str, ...]

    def spellings(self, field: str) -> list[str]:
        return [squash(name) for name in (field, *self.synonyms[field].split())]


@dataclass(frozen=True)
class Listing:
    """The rows of one sheet that hold anything. `positions` has the columns of each field found."""

    sheet: Sheet
    cells: Cells
    names: Sequence[str]
    positions: Mapping[str, Sequence[int]]
    options: Mapping[str, Any]

    def __len__(self) -> int:
        return len(self.cells.lines)

    @property
    def ignored(self) -> list[str]:
        used = {at for own in self.positions.values() for at in own}
        pairs = enumerate(zip(self.names, self.sheet.headers, strict=True))
        return [name for at, (name, header) in pairs if at not in used and any(header)]

    def header(self, field: str) -> str:
        return header_text(self.sheet.headers[self.positions[field][0]])

    def text(self, field: str) -> pl.Series:
        """Tidied, NULL where blank or where the list has no such column."""
        if field not in self.positions:
            return pl.Series(field, dtype=pl.String).extend_constant(None, len(self))
        return tidied(self.cells.column(self.positions[field][0])).alias(field)

    def numbers(self, fields: Sequence[str]) -> dict[str, Numbers]:
        found = {field: self.positions[field][0] for field in fields if field in self.positions}
        decimal = self.options.get("decimal")
        numbers = read_numbers(self.sheet, self.cells, list(found.values()), decimal)
        blank = Numbers(np.full(len(self), np.nan))
        return {field: numbers[found[field]] if field in found else blank for field in fields}

    def stamps(self, field: str) -> Stamps:
        if field not in self.positions:
            return Stamps({"": np.full(len(self), np.nan)})
        day, *time = (self.cells.column(at) for at in self.positions[field])
        stamps = parse_stamps(day)
        return _with_times_where_given(stamps, time[0]) if time else stamps


def _with_times_where_given(days: Stamps, times: pl.Series) -> Stamps:
    timed = with_times(days, times)
    given = np.logical_or.reduce([~np.isnan(wall) for wall in timed.readings.values()])
    readings = {o: np.where(given, timed.readings[o], wall) for o, wall in days.readings.items()}
    return Stamps(readings, timed.offset_s, given | days.timed, days.by_convention, days.dotted)


def tidied(column: pl.Series) -> pl.Series:
    text = as_text(column)
    written = text.drop_nulls().unique()
    tidy_cells = [None if (cell := tidy(own)).lower() in _BLANK_WORDS else cell for own in written]
    if tidy_cells == written.to_list():
        return text
    return text.replace_strict(written, tidy_cells, default=None, return_dtype=pl.String)


def open_lists(path: Path, name: str, form: Form, options: Mapping[str, Any]) -> list[Listing]:
    """Each sheet of the file that has the form's required columns. An empty file has none."""
    known = {spelling for field in form.synonyms for spelling in form.spellings(field)}
    known |= {squash(name) for field in form.synonyms for name in as_list(options.get(field))}
    locate = locate_by_names(lambda cell: not known.isdisjoint(_spellings((cell,))))
    listings = []
    for book in Reader(locate, options.get("encoding"), exact=True).read(path, name):
        found = [(sheet, _find_fields(sheet, form, options)) for sheet in book]
        complete = [pair for pair in found if pair[1].keys() >= set(form.required)]
        if not complete:
            raise _lacking(*max(found, key=lambda pair: len(pair[1])), form)
        listings += [_listing(sheet, positions, options) for sheet, positions in complete]
    return listings


def _spellings(header: Sequence[str]) -> list[str]:
    """As written, and less a unit in brackets or in a row of its own."""
    parts = [part for part in header if part][:1]
    whole = header_text(tuple(header))
    return [squash(text) for text in (whole, *parts, _UNIT.sub("", whole)) if squash(text)]


def _find_fields(sheet: Sheet, form: Form, options: Mapping[str, Any]) -> dict[str, list[int]]:
    names = column_names(sheet.headers)
    positions = {}
    for field in form.synonyms:
        found = [find_column(name, sheet.headers, names) for name in as_list(options.get(field))]
        if found and all(found):
            positions[field] = [columns[0] for columns in found]
    spellings = [_spellings(header) for header in sheet.headers]
    # Every field's own name is served before any synonym.
    wishes = sorted(
        (rank, field, spelling)
        for field in form.synonyms
        for rank, spelling in enumerate(form.spellings(field))
    )
    for _, field, spelling in wishes:
        used = {at for own in positions.values() for at in own}
        matches = [at for at, own in enumerate(spellings) if spelling in own and at not in used]
        if field not in positions and matches:
            _refuse_twins(sheet, names, field, matches)
            positions[field] = matches[:1]
    return positions


def _refuse_twins(sheet: Sheet, names: Sequence[str], field: str, matches: Sequence[int]) -> None:
    if len({tuple(row[at] for row in sheet.sample) for at in matches}) > 1:
        raise DoubtError(
            f"{sheet.file}: {listed(quoted(names[at]) for at in matches)} are each {field}, with "
            "different values.",
            [mapping_line(field, [names[at]]) for at in matches],
        )


def _lacking(sheet: Sheet, positions: Mapping[str, list[int]], form: Form) -> DoubtError:
    missing = [field for field in form.required if field not in positions]
    line = max(sheet.first_line - 1, 1)
    return DoubtError(
        f"{sheet.file}, line {line}: no column is {' or '.join(missing)}. The columns are "
        f"{listed(map(quoted, column_names(sheet.headers)), 12)}.",
        ["\n".join(mapping_line(field, ["the column's name"]) for field in missing)],
    )


def _listing(
    sheet: Sheet, positions: Mapping[str, list[int]], options: Mapping[str, Any]
) -> Listing:
    """Without empty rows, repeats of the header and a row of totals."""
    wanted = sorted({0, *(at for own in positions.values() for at in own)})
    cells = sheet.load(range(len(sheet.headers)))
    texts = [tidied(cells.column(at)) for at in wanted]
    kept = np.logical_or.reduce([text.is_not_null().to_numpy() for text in texts])
    repeats = [text.is_in(list(sheet.headers[at])) for at, text in zip(wanted, texts, strict=True)]
    kept &= ~np.logical_and.reduce([same.fill_null(True).to_numpy() for same in repeats])
    kept &= ~texts[0].str.contains(r"^#(?:\s|$)").fill_null(False).to_numpy()
    for row in np.flatnonzero(kept)[::-1]:
        first = next(cell for text in texts if (cell := text[int(row)]))
        if not _FOOTER.fullmatch(first):
            break
        kept[row] = False
    frame = cells.frame.filter(pl.Series(kept))
    rows = Cells(frame, cells.lines[kept], cells.files, np.array([0, len(frame)]))
    return Listing(sheet, rows, column_names(sheet.headers), positions, options)


def unit_of(listing: Listing, field: str) -> str:
    """What the header has in brackets or in its row of units, in lower case."""
    if field not in listing.positions:
        return ""
    header = listing.sheet.headers[listing.positions[field][0]]
    bracketed = _UNIT.search(header_text(header))
    return (bracketed[1] if bracketed else " ".join(header[1:])).strip().lower()


def wall_clocks(listing: Listing, fields: Sequence[str]) -> list[tuple[Stamps, Floats]]:
    """Each field's stamps and their one reading. Columns of one list share their date order."""
    columns = [listing.stamps(field) for field in fields]
    proven = {order for stamps in columns if (order := date_order.proven_order(stamps))}
    found = []
    for field, stamps in zip(fields, columns, strict=True):
        _refuse_mixed_orders(listing, stamps)
        orders = date_order.possible_orders(stamps)
        if len(orders) > 1:
            stated = listing.options.get("date_order") or date_order.stated_order(
                listing.header(field)
            )
            shown = [order for order in orders if order in ({stated} if stated else proven)]
            orders = shown if len(shown) == 1 else [_by_evidence(listing, stamps, orders)]
            proven = proven or set(orders)
        found.append(
            (stamps, date_order.undo_spreadsheet_swap(stamps, stamps.readings[orders[0]])[0])
        )
    return found


def _refuse_mixed_orders(listing: Listing, stamps: Stamps) -> None:
    """If rows prove both orders, then no row that could be either can be trusted."""
    if not {"dmy", "mdy"} <= stamps.readings.keys() or "date_order" in listing.options:
        return
    day_first, month_first = (~np.isnan(stamps.readings[order]) for order in ("dmy", "mdy"))
    only_day, only_month = day_first & ~month_first, month_first & ~day_first
    rarer = min(only_day, only_month, key=np.count_nonzero)
    if rarer.sum() > 0.1 * (only_day.sum() + only_month.sum()):
        raise DoubtError(
            f"{listing.cells.place(int(np.argmax(only_day)))} has the day first, but line "
            f"{listing.cells.lines[np.argmax(only_month)]} the month. Write all dates one way."
        )


def _by_evidence(listing: Listing, stamps: Stamps, orders: list[str]) -> str:
    orders = date_order.by_convention(orders, stamps.dotted)
    orders = date_order.by_sequence({order: stamps.readings[order] for order in orders})
    if len(orders) == 1:
        return orders[0]
    row, readings, choices = date_order.doubt({order: stamps.readings[order] for order in orders})
    raise DoubtError(
        f"{listing.cells.place(row)}: the date may be {readings}. Write it that way, year first.",
        choices,
    )


def matched_ids(ids: pl.Series, known: Mapping[str, str | None]) -> pl.Series:
    """Plants as plants.csv spells them, given their names by id. Others stay as they are written.

    An id is also found in another case, by the plant's name, and after a spreadsheet has dropped
    its leading zeros or added `.0`, wherever that leaves no doubt.
    """
    strangers = [cell for cell in ids.drop_nulls().unique() if cell not in known]
    if not strangers:
        return ids
    owners: dict[str, set[str]] = {}
    for plant_id, name in known.items():
        for spelling in filter(None, (plant_id, name)):
            owners.setdefault(_loosely(spelling), set()).add(plant_id)
    found = {cell: owners.get(_loosely(cell), set()) for cell in strangers}
    return ids.replace({cell: next(iter(own)) for cell, own in found.items() if len(own) == 1})


def _loosely(name: str) -> str:
    if _WHOLE_NUMBER.fullmatch(name):
        name = name.removesuffix(".0")
    return name.lstrip("0") if name.isdigit() else " ".join(name.casefold().split())
