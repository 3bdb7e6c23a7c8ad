"""The [columns] sections of fleet.toml: their keys, and how their names find a file's headers."""

import codecs
import re
from collections.abc import Callable, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

from pv_pipeline.acquisition.reading.layout import is_units_row
from pv_pipeline.acquisition.reading.sheet import DoubtError, Header, header_text
from pv_pipeline.acquisition.reading.words import fold, quoted, squash, suggestion, tokens
from pv_pipeline.acquisition.signals.measures import MEASURES
from pv_pipeline.acquisition.tables import TICKET_TYPES
from pv_pipeline.acquisition.zones import zone_named
from pv_pipeline.errors import InputError

RECORD_FIELDS = {
    "maintenance": ("plant_id", "start", "end", "type", "component", "inverter_id", "description"),
    "module_tests": (
        *("plant_id", "module_id", "date", "pmax_w", "voc_v", "isc_a", "irradiance_wm2"),
        *("module_temp_c", "warning_w", "end_of_life_w"),
    ),
}
_CHOICES = {
    "stamp": ("start", "end"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
    "inverter_from": ("file", "folder", "none"),
}
_FILE_OPTIONS = ("date_order", "decimal", "encoding", "ignore_files")
_TELEMETRY_KEYS = (
    *MEASURES,
    *("timestamp", "inverter_id", "stamp", "timezone", "inverter_from", "ignore"),
    *_FILE_OPTIONS,
)
_TAKE_TWO = ("timestamp", "start", "end")
_TAKE_ANY_NUMBER = (*MEASURES, "ignore", "ignore_files")
_BRACKETED_END = re.compile(r"\s*[\[(][^\[(]*[\])]$")


def problem_with(section: str, key: str, value: Any) -> str | None:
    """What is wrong with one line of a [columns] section, if anything."""
    known = (
        (*RECORD_FIELDS[section], *_FILE_OPTIONS) if section in RECORD_FIELDS else _TELEMETRY_KEYS
    )
    if section == "maintenance" and key in ("types", "components"):
        return _problem_with_words(key, value)
    if key not in known:
        return f"{key} is not a key of a column mapping.{suggestion(key, known)}"
    names = as_list(value)
    if not all(isinstance(name, str) and name.strip() for name in names) or not names:
        return f"{key} must be text in quotes, and not empty."
    takes_many = key in _TAKE_ANY_NUMBER and (section not in RECORD_FIELDS or key not in MEASURES)
    if isinstance(value, list) and not (takes_many or (key in _TAKE_TWO and len(value) <= 2)):
        return f"{key} takes one value" + (", or a date and a time." if key in _TAKE_TWO else ".")
    if len(set(names)) < len(names):
        return f"{key} names a column twice."
    return _problem_with_option(key, value)


def _problem_with_option(key: str, value: Any) -> str | None:
    if key in _CHOICES and value not in _CHOICES[key]:
        return f"{key} must be {' or '.join(map(quoted, _CHOICES[key]))}."
    if key == "timezone" and zone_named(value) is None:
        return f"{quoted(value)} is not a time zone. Use a name such as Europe/Berlin or UTC."
    if key == "encoding":
        try:
            b"a".decode(codecs.lookup(value).name, errors="replace")
        except (LookupError, ValueError):
            return f"{quoted(value)} is not an encoding. Use a name such as cp1250."
    return None


def _problem_with_words(key: str, value: Any) -> str | None:
    if not isinstance(value, dict) or not all(isinstance(word, str) for word in value.values()):
        return f'{key} must be a table of words, such as {{ "Our word" = "your word" }}.'
    for word in value.values() if key == "types" else ():
        if word not in TICKET_TYPES:
            return f"{quoted(word)} is not one of {', '.join(TICKET_TYPES)}."
    return None


def as_list(value: Any) -> list[Any]:
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


def column_names(headers: Sequence[Header]) -> list[str]:
    """A name for each column that `find_column` finds again, and no other column by."""
    whole = [header_text(header) for header in headers]
    rows = [list(row) for row in zip(*headers, strict=True)]
    telling = [row for row in rows if all(row) and len(set(row)) == len(row)]
    telling = [row for row in telling if not is_units_row(row)]
    names = max(telling, key=lambda row: sum(map(len, row))) if telling else whole
    seen: dict[str, int] = {}
    unique = []
    for position, name in enumerate(names):
        seen[name] = seen.get(name, 0) + 1
        repeated = name if seen[name] == 1 else f"{name} #{seen[name]}"
        unique.append(repeated if name else f"column {position + 1}")
    return unique


def find_column(name: str, headers: Sequence[Header], names: Sequence[str]) -> list[int]:
    """The columns that a mapping's name means, by the strictest comparison that finds any."""
    if name in names:
        return [names.index(name)]
    spellings = [
        (shown, header_text(header), *filter(None, header))
        for shown, header in zip(names, headers, strict=True)
    ]
    comparisons: tuple[Callable[[str], object], ...] = (str, _same_words, squash)
    for compared in comparisons:
        wanted = compared(name)
        found = [at for at, own in enumerate(spellings) if wanted in map(compared, own)]
        if found and wanted:
            return found
    return [
        at
        for at, own in enumerate(spellings)
        if squash(name) and squash(name) in (squash(_BRACKETED_END.sub("", part)) for part in own)
    ]


def _same_words(text: str) -> tuple[str, ...]:
    return tokens(fold(text))


def mapping_line(key: str, names: Sequence[str]) -> str:
    listed = ", ".join(map(quoted, names))
    return f"{key} = {listed}" if len(names) == 1 else f"{key} = [{listed}]"


def section_line(section: str) -> str:
    bare = re.fullmatch(r"[A-Za-z0-9_-]+", section)
    return f"[columns.{section if bare else quoted(section)}]"


def with_remedy(error: DoubtError, section: str) -> InputError:
    """The doubt, and the lines of fleet.toml that settle it."""
    if not error.choices:
        return InputError(str(error))
    which = "this" if len(error.choices) == 1 else "the line that is true"
    lines = "\n".join((section_line(section), "\n# or\n".join(error.choices)))
    return InputError(f"{error} Put {which} in fleet.toml:\n{lines}")


def is_left_out(name: str, options: Mapping[str, Any]) -> bool:
    """Whether `ignore_files` names this file, by its name or the end of its path."""
    return any(
        name.endswith("/" + pattern) or fnmatchcase(fold(name), "*/" + fold(pattern))
        for pattern in as_list(options.get("ignore_files"))
    )
