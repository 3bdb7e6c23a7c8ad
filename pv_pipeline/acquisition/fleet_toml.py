"""fleet.toml as settings, or the line that is wrong and why."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from pv_pipeline.acquisition import limits
from pv_pipeline.acquisition.mapping import problem_with
from pv_pipeline.acquisition.reading.containers import read_bytes
from pv_pipeline.acquisition.reading.decoding import to_utf8
from pv_pipeline.acquisition.reading.words import shown, suggestion, tidy
from pv_pipeline.errors import FleetError, InputError
from pv_pipeline.settings import Settings

FILE = "fleet.toml"
_POSITION = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")
_SECTION = re.compile(r"\s*\[+([^\]]*)\]")
_KEY_PART = re.compile(r"\"([^\"]*)\"|'([^']*)'|([^\s.\"']+)")
# What a word processor or a web page makes of quotes and spaces.
_TYPOGRAPHY = str.maketrans({"“": '"', "”": '"', "„": '"', "\xa0": " "})


def read_settings(fleet: Path) -> Settings:
    """The defaults where there is no fleet.toml. Raises FleetError."""
    path = fleet / FILE
    if not path.exists():
        return Settings()
    try:
        text = to_utf8(read_bytes(path, FILE, limits.MAX_SETTINGS_BYTES), FILE)[0].decode()
    except InputError as error:
        raise FleetError(str(error)) from error
    document = _parse(text)
    try:
        settings = Settings.model_validate(document)
    except ValidationError as error:
        raise _explained(error, text) from error
    for section, lines in settings.columns.items():
        for key, value in lines.items():
            if problem := problem_with(section, key, value):
                raise _at(text, ("columns", section, key), problem)
    columns = {tidy(section): lines for section, lines in settings.columns.items()}
    return settings.model_copy(update={"columns": columns})


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        text = re.sub(r"(?m)^```\w*$", "", text.translate(_TYPOGRAPHY))
    except (RecursionError, ValueError) as error:
        raise FleetError(f"{FILE}: not valid TOML: {error}.") from error
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        lines = text.rstrip("\n").split("\n")
        position = _POSITION.search(str(error))
        number = min(int(position[1]), len(lines)) if position and position[1] else len(lines)
        raise FleetError(
            f"{FILE}, line {number}: {_POSITION.sub('', str(error))} in "
            f"{shown(lines[number - 1])}. Text goes in double quotes, a plant's name too if it has "
            "spaces or accents, and numbers take a decimal point."
        ) from error


def _explained(error: ValidationError, text: str) -> FleetError:
    first = error.errors()[0]
    path = tuple(map(str, first["loc"]))
    if first["type"] == "extra_forbidden":
        return _at(text, path, f"{path[-1]} is not a setting.{_nearest_setting(path)}")
    if first["type"] in ("dict_type", "model_type"):
        example = (
            '[columns."*"] or [columns.your-plant]' if path[0] == "columns" else f"[{path[0]}]"
        )
        return _at(text, path, f"{path[-1]} must stand under, or be, a section such as {example}.")
    cause = first["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    value = "" if isinstance(first["input"], dict) else f" is {first['input']!r}, but"
    return _at(text, path, f"{'.'.join(path)}{value or ':'} {cause}.")


def _nearest_setting(path: Sequence[str]) -> str:
    homes: dict[str, str] = dict.fromkeys(Settings.model_fields, "")
    for section, field in Settings.model_fields.items():
        if isinstance(field.default, BaseModel):
            homes |= dict.fromkeys(type(field.default).model_fields, section)
    here = path[0] if len(path) > 1 else ""
    if path[-1] in homes:
        home = homes[path[-1]]
        return f" It belongs under [{home}]." if home else " It belongs above the first section."
    own = [name for name, home in homes.items() if home == here]
    return suggestion(path[-1], own) or suggestion(path[-1], homes) or f" Use {', '.join(own)}."


def _at(text: str, path: Sequence[str], problem: str) -> FleetError:
    """The problem at the line that sets the most of this path, which the parser does not keep."""
    section: list[str] = []
    best, depth = None, 0
    for number, line in enumerate(text.split("\n"), start=1):
        if heading := _SECTION.match(line):
            own = section = _key_parts(heading[1])
        elif "=" in line and not line.lstrip().startswith("#"):
            own = section + _key_parts(line.partition("=")[0])
        else:
            continue
        shared = min(len(own), len(path))
        if shared > depth and own[:shared] == list(path[:shared]):
            best, depth = number, shared
    return FleetError(f"{FILE}, line {best}: {problem}" if best else f"{FILE}: {problem}")


def _key_parts(key: str) -> list[str]:
    return ["".join(groups) for groups in _KEY_PART.findall(key)]
