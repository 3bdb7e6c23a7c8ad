"""Text compared as people mean it: whatever its case, accents, spacing and punctuation."""

import difflib
import json
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_TERMINAL_CODES = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\u2060\ufeff]")
_ACCENTS = re.compile("[\u0300-\u036f]")
# Units whose capitals would otherwise be taken for the start of a word.
_UNIT_CAPITALS = re.compile(r"[kKM]W(?:H(?![a-z]))?|(?<![^\W_])[kKmM][ _][Ww][Hh]?(?![^\W\d_])")
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_TOKEN = re.compile(r"[^\W\d_]+|\d+")

MISSING_WORDS = frozenset(
    {"", "-", "--", "---", "----", "–", "—", "−", "?", ".", "/", "*", "na", "n/a", "n.a.", "n.a"}
    | {"nan", "-nan", "nat", "null", "(null)", "none", "nil", "missing", "no data", "nodata"}
    | {"<na>", "\\n", "n/d", "n.d.", "k.a.", "n.v.", "n.v.t.", "undefined", "(blank)", "unknown"}
    | {"inf", "-inf", "+inf", "infinity", "-infinity", "∞", "not available", "tbd"}
    | {"#n/a", "#nv", "#div/0!", "#value!", "#wert!", "#ref!", "#num!", "#name?", "#null!"}
)


def tidy(cell: str | None) -> str:
    """A cell without surrounding space and invisible characters, its accents composed."""
    if not cell:
        return ""
    if cell.isascii() and cell.isprintable():
        return cell.strip()
    visible = _INVISIBLE.sub("", _TERMINAL_CODES.sub("", cell))
    return unicodedata.normalize("NFC", visible).replace("\xa0", " ").strip()


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING_WORDS


def fold(text: str) -> str:
    """Lower case, without accents, full-width forms and superscripts."""
    return _unaccented(text).casefold()


def _unaccented(text: str) -> str:
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _ACCENTS.sub("", unicodedata.normalize("NFKD", text)))


@lru_cache(maxsize=20_000)
def squash(text: str) -> str:
    """Letters and digits only: `AC Power (kW)` and `ac_power_kw` are the same."""
    return "".join(_TOKEN.findall(fold(text)))


@lru_cache(maxsize=20_000)
def tokens(text: str) -> tuple[str, ...]:
    """The words and numbers of a header: `Sys1POAIrrad_kWh` gives sys, 1, poa, irrad, kwh."""
    spaced = _UNIT_CAPITALS.sub(_as_one_word, _unaccented(text))
    return tuple(_TOKEN.findall(_WORD_START.sub(" ", spaced).casefold()))


def _as_one_word(unit: re.Match[str]) -> str:
    return " " + unit[0].lower().replace(" ", "").replace("_", "")


def suggestion(word: str, known: Iterable[str], likeness: float = 0.6) -> str:
    """A sentence that offers the nearest known word, or nothing if none is near."""
    by_fold = {fold(name): name for name in known}
    nearest = difflib.get_close_matches(fold(word), list(by_fold), n=1, cutoff=likeness)
    return f" Did you mean {by_fold[nearest[0]]}?" if nearest else ""


def quoted(text: str) -> str:
    """In double quotes, escaped so that it is also a TOML string."""
    return json.dumps(text, ensure_ascii=False)


def shown(cell: object, longest: int = 60) -> str:
    """A cell as a message quotes it."""
    text = str(cell)
    return quoted(text if len(text) <= longest else text[:longest] + "…")


def listed(items: Iterable[str], most: int = 8) -> str:
    names = list(items)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
