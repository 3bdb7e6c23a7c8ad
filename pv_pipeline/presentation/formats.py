"""Figures as people read them: rounded, with their unit, and a dash for unknown."""

import math
from datetime import date

UNKNOWN = "–"
_NO_BREAK = "\u00a0"
# Not strftime's, which follow the machine's locale.
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_SIGNIFICANT_DIGITS = 3
_MOST_DECIMALS = 3


def fixed(value: float | None, digits: int = 0, unit: str = "") -> str:
    if value is None:
        return UNKNOWN
    figure = f"{value:z,.{digits}f}".replace("-", "−")
    return f"{figure}{_NO_BREAK}{unit}" if unit else figure


def percent(value: float | None, digits: int = 1) -> str:
    return fixed(value, digits, "%")


def rounded(value: float | None, unit: str = "") -> str:
    """To three significant digits, since no estimate here is better than that."""
    if not value:
        return fixed(value, 0, unit)
    value = float(f"{value:.{_SIGNIFICANT_DIGITS}g}")
    digits = _SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(abs(value)))
    return fixed(value, min(max(digits, 0), _MOST_DECIMALS), unit)


def energy(kwh: float | None) -> str:
    return _prefixed(kwh, "Wh")


def power(kw: float | None) -> str:
    return _prefixed(kw, "W")


def _prefixed(kilo: float | None, unit: str) -> str:
    if kilo is None:
        return UNKNOWN
    for prefix, scale in (("T", 1e9), ("G", 1e6), ("M", 1e3)):
        if abs(kilo) >= scale:
            return rounded(kilo / scale, prefix + unit)
    return rounded(kilo, f"k{unit}")


def money(amount: float | None, currency: str) -> str:
    size = abs(amount or 0)
    if amount is not None and size >= 1e6:
        return rounded(amount / 1e6, f"M{_NO_BREAK}{currency}".strip())
    if 0 < size < 100:
        return fixed(amount, 2 if size < 10 else 0, currency)
    return rounded(amount, currency)


def years(value: float | None) -> str:
    """Without its unit. Tenths mean something only in the next ten years."""
    return fixed(value, 1 if value and value < 10 else 0)


def day(value: date | None) -> str:
    if value is None:
        return UNKNOWN
    return _NO_BREAK.join((str(value.day), MONTHS[value.month - 1], str(value.year)))


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
