"""From a table's headers and the user's mapping to the columns worth loading."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pv_pipeline.acquisition.mapping import as_list, column_names, find_column, mapping_line
from pv_pipeline.acquisition.reading.numbers import looks_like_number
from pv_pipeline.acquisition.reading.sheet import DoubtError, NoTableError, Sheet, header_text
from pv_pipeline.acquisition.reading.words import listed, quoted, squash, tokens
from pv_pipeline.acquisition.signals.meaning import Meaning, Rank, interpret
from pv_pipeline.acquisition.signals.measures import AC, DC, MEASURES, SIGNAL_OF
from pv_pipeline.acquisition.signals.time_columns import TimeColumns, find_time
from pv_pipeline.acquisition.signals.vocabulary import DEVICE_HEADERS, PLANT_HEADERS

NOT_WANTED = "not production or weather"
_UNIT_IN_CELL = re.compile(r"^[-\d.,\s]*\d\s?([km]?wh?)$", re.IGNORECASE)
_INVERTER_NAME = re.compile(
    r"(?<![a-z])(?:inverter|inv|wr|wechselrichter|onduleur|inversor|omvormer)"
    r"(?:[-_ #.]*\d{1,3}(?:\.\d{1,2})?|[-_ ][a-z])(?![\da-z])|(?<![a-z])SN:? ?[a-z]*\d\w{5,}",
    re.IGNORECASE,
)


class NothingRecognisedError(NoTableError, DoubtError):
    """A table with no column that is surely production or weather."""


@dataclass(frozen=True)
class Column:
    position: int
    name: str
    unit: str | None
    device: str | None


@dataclass(frozen=True)
class Candidate:
    """Columns that together may be a signal: one for the plant, or one for each device."""

    base: str
    rank: Rank
    columns: tuple[Column, ...]
    concepts: frozenset[str] = frozenset()
    strange: bool = False  # the headers have words that we do not know

    @property
    def signal(self) -> str:
        return SIGNAL_OF[self.base]

    @property
    def is_declared(self) -> bool:
        return self.rank >= Rank.CONTRACT

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def shown(self) -> str:
        return listed(map(quoted, self.names), 3)

    def line(self, key: str) -> str:
        return mapping_line(key, self.names)

    def with_columns(self, columns: tuple[Column, ...]) -> "Candidate":
        """With the units that the cells carry, which may show a power to be an energy."""
        if self.signal != AC or columns == self.columns:
            fits = all(not c.unit or f"{self.base}_{c.unit}" in MEASURES for c in columns)
            return replace(self, columns=columns) if fits else self
        amounts = {column.unit is not None and column.unit.endswith("h") for column in columns}
        if len(amounts) > 1:
            return self
        energy = "ac_energy" if self.base == "ac_power" else self.base
        return replace(self, base=energy if amounts.pop() else "ac_power", columns=columns)


@dataclass(frozen=True)
class Selection:
    time: TimeColumns
    device: int | None
    plant: int | None
    candidates: tuple[Candidate, ...]
    names: tuple[str, ...]
    ignored: Mapping[str, str] = field(compare=False)  # why, by name

    @property
    def positions(self) -> list[int]:
        return sorted({c.position for candidate in self.candidates for c in candidate.columns})


def inverter_named_in(text: str) -> str | None:
    found = _INVERTER_NAME.search(text)
    return found[0] if found else None


def select(sheet: Sheet, options: Mapping[str, Any]) -> Selection:
    names = column_names(sheet.headers)
    time = find_time(sheet, names, options)
    if time is None:
        raise NothingRecognisedError(
            f"{sheet.file}: no column of dates and times was found among "
            f"{listed(map(quoted, names))}.",
            ['timestamp = "the column\'s name"', ignore_line(sheet.file)],
        )
    left_out = [at for name in as_list(options.get("ignore")) for at in _find(name, sheet, names)]
    ignored = {names[at]: "ignored in fleet.toml" for at in left_out}
    mapped = _mapped(sheet, names, options)
    used = {*time.positions, *left_out, *(c.position for own in mapped for c in own.columns)}
    stated = _find(options["inverter_id"], sheet, names) if "inverter_id" in options else []
    device = stated[0] if stated else _by_header(sheet, DEVICE_HEADERS, used)
    plant = _by_header(sheet, PLANT_HEADERS, {*used, device})
    free = [at for at in range(len(names)) if at not in {*used, device, plant}]
    meanings = {}
    for position, found in _interpret_all(sheet, free).items():
        if isinstance(found, str):
            ignored[names[position]] = found
        else:
            meanings[position] = found
    candidates = _worth_loading([*mapped, *_families(sheet, names, meanings)], ignored)
    if not candidates:
        _refuse_unless_other(sheet, names, ignored, meanings)
    return Selection(time, device, plant, tuple(candidates), tuple(names), ignored)


def ignore_line(file: str) -> str:
    name = file.rsplit("/", 1)[-1].split(" [")[0]
    return f"ignore_files = [{quoted(name)}]"


def example_lines(names: Sequence[str]) -> list[str]:
    """The ways to map a column as the plant's output, where nothing says which it is."""
    name = names[0] if len(names) == 1 else "the column with the plant's output"
    keys = ("ac_power_kw", "ac_power_w", "ac_energy_kwh", "ac_energy_wh")
    return [mapping_line(key, [name]) for key in keys] if names else []


def _find(name: str, sheet: Sheet, names: Sequence[str]) -> list[int]:
    return find_column(name, sheet.headers, names)


def _by_header(sheet: Sheet, known: Sequence[str], used: set[int | None] | set[int]) -> int | None:
    headers = {squash(header_text(h)): at for at, h in enumerate(sheet.headers) if at not in used}
    return next((headers[name] for name in known if name in headers), None)


def _mapped(sheet: Sheet, names: Sequence[str], options: Mapping[str, Any]) -> list[Candidate]:
    """Later lines, a plant's own, take a column from earlier ones, those for every plant."""
    candidates: list[Candidate] = []
    taken: set[int] = set()
    for key in reversed([key for key in options if key in MEASURES]):
        measure, wanted = MEASURES[key], as_list(options[key])
        found = dict.fromkeys(at for name in wanted for at in _find(name, sheet, names))
        positions = [at for at in found if at not in taken]
        several = len(wanted) > 1 or len(positions) > 1
        columns = tuple(
            Column(at, names[at], measure.unit, names[at] if several else None) for at in positions
        )
        if columns:
            candidates.append(Candidate(measure.base, Rank.MAPPED, columns))
            taken.update(positions)
    return candidates


def _interpret_all(sheet: Sheet, positions: Sequence[int]) -> dict[int, Meaning | str]:
    """A name over every column, the project's or the inverter's, says nothing of any one."""
    rows = list(
        zip(*(sheet.headers[at] for at in positions if any(sheet.headers[at])), strict=True)
    )
    silent = {
        at
        for at, row in enumerate(rows[:-1])
        if len(row) > 1
        and len(set(row)) == 1
        and len(tokens(row[0])) > 1
        and isinstance(interpret(row[0]), str)
    }
    found = {}
    for position in positions:
        parts = [p for at, p in enumerate(sheet.headers[position]) if p and at not in silent]
        units = (_UNIT_IN_CELL.search(row[position]) for row in sheet.sample)
        if parts and (unit := next(filter(None, units), None)):
            parts[-1] += f" ({unit[1]})"
        found[position] = _interpret(parts)
    return found


def _interpret(parts: Sequence[str]) -> Meaning | str:
    own = [found for found in map(interpret, parts) if isinstance(found, Meaning)]
    if named := next((found for found in own if found.rank == Rank.CONTRACT), None):
        # Under an inverter's name, the rows above tell the columns apart.
        return replace(named, identity=tokens(" ".join(parts))) if len(parts) > 1 else named
    meaning = interpret(header_text(tuple(parts)))
    if isinstance(meaning, str) or len(parts) < 3:
        return meaning
    # Among device, quantity and unit, only the quantity's own row can have words to worry about.
    return replace(meaning, has_strange_words=any(found.has_strange_words for found in own))


def _families(
    sheet: Sheet, names: Sequence[str], meanings: Mapping[int, Meaning]
) -> list[Candidate]:
    """Headers that differ only by a device's number or name are one candidate."""
    families: dict[object, list[int]] = {}
    for position, meaning in meanings.items():
        families.setdefault(_family(sheet, position, meaning), []).append(position)
    candidates = []
    for positions in families.values():
        distinct = len({meanings[at].identity for at in positions}) == len(positions)
        for members in [positions] if distinct else [[at] for at in positions]:
            first = meanings[members[0]]
            devices = _device_names(sheet, members)
            columns = tuple(
                Column(at, names[at], meanings[at].unit, device)
                for at, device in zip(members, devices, strict=True)
            )
            strange = first.has_strange_words
            candidates.append(Candidate(first.base, first.rank, columns, first.concepts, strange))
    return candidates


def _family(sheet: Sheet, position: int, meaning: Meaning) -> object:
    header = sheet.headers[position]
    numbered = any(word.isdigit() or len(word) == 1 for word in meaning.identity)
    # A main and a check meter measure the same thing; so may a sum and its numbered parts.
    if "meter" in meaning.concepts and not meaning.concepts & {"inverter", "irradiance"}:
        return position
    if "inverter" in meaning.concepts or (numbered and sum(map(bool, header)) > 2):
        words: tuple[str, ...] = ()
    else:
        words = tuple(word for word in meaning.identity if word.isalpha() and len(word) > 1)
    kind = meaning.unit and MEASURES[f"{meaning.base}_{meaning.unit}"].is_amount
    return meaning.base, kind, meaning.rank, meaning.concepts, words, bool(meaning.identity)


def _device_names(sheet: Sheet, positions: Sequence[int]) -> list[str | None]:
    """What tells the headers apart: a row of their own, or their text less its common end."""
    headers = [sheet.headers[at] for at in positions]
    if len(headers) == 1:
        return [inverter_named_in(header_text(headers[0]))]
    rows = [row for row in zip(*headers, strict=True) if len(set(row)) == len(row) and all(row)]
    texts = list(rows[0]) if rows else [header_text(header) for header in headers]
    ending = os.path.commonprefix([text[::-1] for text in texts])[::-1]  # noqa: RUF071
    cut = re.search(r"[\s_/,:|(\[-].*|(?<=\d)[^\W\d].*", ending)
    return [text.removesuffix(cut[0]) if cut else text for text in texts]


def _worth_loading(candidates: list[Candidate], ignored: dict[str, str]) -> list[Candidate]:
    """For production, lesser candidates stay: a counter fills gaps, and inverters add detail."""
    kept = []
    for candidate in candidates:
        rivals = [other for other in candidates if other.signal == candidate.signal]
        best = max(other.rank for other in rivals)
        if best >= Rank.CONTRACT and candidate.rank < best:
            reason = "another column is named or mapped as this signal"
        elif candidate.rank == Rank.GRID:
            reason = "exchange with the grid, which may not be all that was produced"
        elif candidate.signal not in (AC, DC) and candidate.rank < best:
            reason = "another column names this signal more plainly"
        elif _is_vague(candidate) and not _is_last_resort(candidate, rivals):
            reason = "not recognised"
        else:
            kept.append(candidate)
            continue
        ignored.update(dict.fromkeys(candidate.names, reason))
    return kept


def _is_vague(candidate: Candidate) -> bool:
    """Such as `Bathroom [W]`: a unit of power, and no sign that it is production."""
    return candidate.signal == AC and candidate.rank == Rank.PLAIN and candidate.strange


def _is_last_resort(candidate: Candidate, rivals: Sequence[Candidate]) -> bool:
    alone = all(_is_vague(other) or other.rank == Rank.GRID for other in rivals)
    return alone and bool(candidate.concepts & {"power", "energy"})


def _refuse_unless_other(
    sheet: Sheet, names: Sequence[str], ignored: Mapping[str, str], meanings: Mapping[int, Meaning]
) -> None:
    """A file that plainly holds something else, such as consumption, is no cause to stop."""
    unknown = [
        name for name, why in ignored.items() if why not in (NOT_WANTED, "ignored in fleet.toml")
    ]
    if not unknown:
        return
    guesses = [
        mapping_line(f"{meaning.base}_{meaning.unit}", [names[at]])
        for at, meaning in meanings.items()
        if meaning.unit
    ]
    numeric = [
        name
        for at, name in enumerate(names)
        if name in unknown and any(looks_like_number(row[at]) for row in sheet.sample)
    ]
    examples = example_lines(numeric)
    raise NothingRecognisedError(
        f"{sheet.file}: no column is surely production or weather among "
        f"{listed(map(quoted, ignored))}.",
        [*(guesses[:4] or examples), ignore_line(sheet.file)],
    )
