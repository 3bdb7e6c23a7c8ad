"""What one header says: the quantity, its unit, and how surely it is the plant's own."""

import re
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from pv_pipeline.acquisition.reading.words import squash, tokens
from pv_pipeline.acquisition.signals.measures import MEASURES
from pv_pipeline.acquisition.signals.vocabulary import UNIT_OF, concepts_of

_CONTRACT_NAMES = {squash(key): measure for key, measure in MEASURES.items()}
_POWER_UNITS = ("w", "kw", "mw")
_ENERGY_UNITS = ("wh", "kwh", "mwh")
_PER_AREA = re.compile(r"\b(k?wh?|mj) ?(?:per )?(?:m 2|sqm|qm|m sq|sq m|meter 2)\b")
_SPEEDS = re.compile(r"\b(?:m s|meters second|km h)\b")
_OTHER_UNIT = re.compile(r"[%€$£]|[\[(]\s*(?:k?V|m?A|Hz|h|°|deg|hPa|kg|t)\s*[\])]")
_NUMBERED_INPUT = re.compile(r"\bp?pv \d\d?\b")
_NUMBERED_PHASE = re.compile(r"\b(?:l [123]|phase [abc123]|pac [rst])\b")
_RATE_OF_INTERVAL = re.compile(r"\b\d+ min\b")
_MOST_HEADER_LETTERS = 500


class Rank(IntEnum):
    """How plainly a header names the signal. The highest rank in a file is taken."""

    GRID = 0  # at a home, what is left after consumption
    VAGUE = 1
    PLAIN = 2
    PRODUCED = 3
    SOLAR = 4
    AC = 5
    CONTRACT = 6
    MAPPED = 7


@dataclass(frozen=True)
class Meaning:
    base: str
    unit: str | None
    rank: Rank
    concepts: frozenset[str] = frozenset()
    # The words that are neither vocabulary nor unit: numbers and names of devices.
    identity: tuple[str, ...] = ()
    # Whether some of them are words, and the header does not name an inverter that they could be.
    has_strange_words: bool = False


@lru_cache(maxsize=20_000)
def interpret(header: str) -> Meaning | str:
    """The meaning, or why the column is of no use."""
    if measure := _CONTRACT_NAMES.get(squash(header)):
        return Meaning(measure.base, measure.unit, Rank.CONTRACT)
    phrase = _RATE_OF_INTERVAL.sub("", " ".join(tokens(header[:_MOST_HEADER_LETTERS])))
    phrase = _PER_AREA.sub(r"\1m2", phrase.replace("plane of array", "poa"))
    phrase = _SPEEDS.sub(lambda unit: "kmh" if unit[0] == "km h" else "ms", phrase)
    words = phrase.replace("current power", "power").split()
    concepts = frozenset(concept for word in words for concept in concepts_of(word))
    if "other" in concepts or _OTHER_UNIT.search(header):
        return "not production or weather"
    units = [word if word.endswith("m2") else UNIT_OF.get(word) for word in words]
    stated = [unit for unit in units if unit]
    found = _weather(concepts, stated, words) or _production(concepts, stated, phrase)
    if isinstance(found, str):
        return found
    base, unit, rank = found
    # A lone letter may be a unit or a name: Inverter C, Roof W.
    last = max((at for at, word in enumerate(units) if word and word == unit), default=-1)
    identity = tuple(w for at, w in enumerate(words) if at != last and not concepts_of(w))
    if _NUMBERED_PHASE.search(phrase):
        concepts |= {"phase"}
    elif "phase" in concepts:
        concepts -= {"phase"}
    names_a_device = "inverter" in concepts or {"meter", "produced"} <= concepts
    strange = not names_a_device and any(word.isalpha() and len(word) > 1 for word in identity)
    return Meaning(base, unit, rank, concepts, identity, strange)


def _last(stated: list[str], allowed: tuple[str, ...]) -> str | None:
    return next((unit for unit in reversed(stated) if unit in allowed), None)


def _weather(
    concepts: frozenset[str], stated: list[str], words: list[str]
) -> tuple[str, str | None, Rank] | str | None:
    electric = _last(stated, _POWER_UNITS + _ENERGY_UNITS)
    per_area = _last(stated, ("wm2", "kwm2", "whm2", "kwhm2", "mjm2"))
    if not per_area and (electric or concepts & {"power", "energy"}):
        return None
    degrees = _last(stated, ("c", "f", "k"))
    if not per_area and ("temperature" in concepts or (degrees and concepts & _PLACES)):
        return _temperature(concepts, degrees)
    if "wind" in concepts:
        unit = _last(stated, ("ms", "kmh", "mph"))
        return ("wind", unit, Rank.PLAIN) if unit else "wind with no unit"
    if "rain" in concepts:
        unit = _last(stated, ("mm", "in")) or ("in" if words[-1] == "in" else None)
        return ("rain", unit, Rank.PLAIN) if unit else "rain with no unit"
    if per_area or "irradiance" in concepts:
        return _irradiance(concepts, per_area)
    return None


_PLACES = frozenset({"module", "ambient"})


def _temperature(concepts: frozenset[str], unit: str | None) -> tuple[str, str | None, Rank] | str:
    if concepts & {"inverter", "irradiance"} and "ambient" not in concepts:
        return "the temperature of a device"
    if "module" in concepts and "ambient" not in concepts:
        return "module_temp", unit, Rank.PLAIN
    if "ambient" in concepts and not concepts & {"module", "inverter"}:
        return "ambient_temp", unit, Rank.PLAIN
    return "a temperature, but of the module or of the air?"


def _irradiance(concepts: frozenset[str], unit: str | None) -> tuple[str, str | None, Rank] | str:
    if {"tilted", "horizontal"} <= concepts:
        return "irradiance, but in the array's plane or horizontal?"
    if "tilted" in concepts or ("module" in concepts and "horizontal" not in concepts):
        return "poa", unit, Rank.SOLAR
    if "horizontal" in concepts:
        return "ghi", unit, Rank.SOLAR
    return ("ghi" if "global" in concepts else "poa"), unit, Rank.VAGUE


def _production(
    concepts: frozenset[str], stated: list[str], phrase: str
) -> tuple[str, str | None, Rank] | str:
    unit = _last(stated, _POWER_UNITS + _ENERGY_UNITS)
    if "wind" in concepts or not (unit or concepts & {"power", "energy"}):
        return "not recognised"
    is_energy = unit in _ENERGY_UNITS if unit else "energy" in concepts and "power" not in concepts
    numbered_input = bool(_NUMBERED_INPUT.search(phrase)) and not concepts & {
        "inverter",
        "produced",
    }
    if "ac" not in concepts and ("dc" in concepts or (numbered_input and not is_energy)):
        return "DC energy" if is_energy else ("dc_power", unit, Rank.PLAIN)
    if "dc" in concepts:
        return "both AC and DC"
    return ("ac_energy" if is_energy else "ac_power"), unit, _rank(concepts)


def _rank(concepts: frozenset[str]) -> Rank:
    if "export" in concepts or ("grid" in concepts and not concepts & {"inverter", "solar"}):
        return Rank.GRID
    if "ac" in concepts:
        return Rank.AC
    if "solar" in concepts:
        return Rank.SOLAR
    if concepts & {"produced", "inverter"}:
        return Rank.PRODUCED
    return Rank.PLAIN
