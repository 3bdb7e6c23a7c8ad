"""One date or one time of day, however it is spelled."""

import math
import re
from datetime import date
from typing import NamedTuple

from pv_pipeline.acquisition.reading.words import fold

ORDERS = ("dmy", "mdy", "ymd")
DAY_S = 86_400
_EPOCH = date(1970, 1, 1).toordinal()
# Two-digit years from here on are in the last century.
_PIVOT_YEAR = 80
# The starts of the months' names in English, German, French, Spanish, Italian, Dutch, Portuguese.
_MONTH_STARTS = (
    "jan ene gen",
    "feb fev",
    "mar mrz maer mrt maa",
    "apr avr abr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez dic",
)
_MONTHS = [tuple(starts.split()) for starts in _MONTH_STARTS]
_FILLERS = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:de|of|at|um|t)\b|[年月日년월일]|(?<=\d)t$")
_PLAIN_DATE = re.compile(r"([0-9]{1,4})[-./]([0-9]{1,2})[-./]([0-9]{1,4})")
_DATE_TOKEN = re.compile(r"\d+|[^\W\d_]+")
_TIME = re.compile(
    r"(?P<before>[ap]m|上午|下午)?\s*(?P<h>\d\d?)(?:[:.h]?(?P<m>\d\d)(?:[:.]?(?P<s>\d\d(?:[.,]\d+)?))?)?"
    r"\s*(?P<half>[ap]\.?\s?m\b\.?)?\s*(?P<zone>.*)"
)
_OFFSET = re.compile(r"(?:[a-z]{1,5}\s?)?([-+−])(\d\d?):?(\d\d)?(?:\s?[\[(a-z].*)?")
_UNTIL = re.compile(r"(?:-|–|~|to|bis)\s*\d.*|\(?[a-z/_ ]{0,40}\)?")
# Only abbreviations with one meaning. Others (CST, IST, BST, DST) leave the plant's own clock.
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eest": 3}
_ZONE_HOURS |= {"edt": -4, "cdt": -5, "mdt": -6, "pdt": -7, "aest": 10, "aedt": 11, "jst": 9}
_NOWHERE = (math.nan, math.nan, math.nan)
_MOST_OFFSET_HOURS = 14


class Day(NamedTuple):
    """Seconds from 1970 to a date's midnight in each of ORDERS; NaN where it is no date."""

    readings: tuple[float, float, float]
    # Whether the spelling leaves the order of day and month to convention.
    by_convention: bool = False


def parse_day(text: str) -> Day:
    if plain := _PLAIN_DATE.fullmatch(text):
        return _in_each_order(*plain.groups())
    parts = _DATE_TOKEN.findall(_FILLERS.sub(" ", fold(text)))
    digits = [part for part in parts if part.isdecimal()]
    if any(len(part) > 8 for part in digits):
        return Day(_NOWHERE)
    if len(parts) == 1 and len(digits) == 1 and len(digits[0]) == 8:
        digits = [digits[0][:4], digits[0][4:6], digits[0][6:]]
    if len(digits) == 2:
        # The last name that fits: a weekday, such as mardi, comes before the month.
        months = [month for part in parts if (month := _month(part))]
        day, year = reversed(digits) if len(digits[0]) == 4 else digits
        return Day((_midnight(year, months[-1], day),) * 3 if months else _NOWHERE)
    if len(digits) != 3 or len(parts) > 4:
        return Day(_NOWHERE)
    return _in_each_order(*digits)


def _in_each_order(first: str, second: str, third: str) -> Day:
    if len(first) == 4:
        return Day((_midnight(first, second, third),) * 3)
    year_first = _midnight(first, second, third) if len(third) <= 2 else math.nan
    return Day((_midnight(third, second, first), _midnight(third, first, second), year_first), True)


def _month(word: str) -> int | None:
    return next((at for at, starts in enumerate(_MONTHS, 1) if word.startswith(starts)), None)


def _midnight(year: str, month: int | str, day: str) -> float:
    if len(year) not in (2, 4):
        return math.nan
    number = int(year)
    if len(year) == 2:
        number += 1900 if number >= _PIVOT_YEAR else 2000
    try:
        return float((date(number, int(month), int(day)).toordinal() - _EPOCH) * DAY_S)
    except ValueError:
        return math.nan


def parse_time(text: str) -> tuple[float, float]:
    """Seconds since midnight, and the offset from UTC in seconds. NaN for either where absent."""
    found = _TIME.fullmatch(fold(text).strip())
    if not found or not (found["m"] or found["half"]):
        return math.nan, math.nan
    hour, minute = int(found["h"]), int(found["m"] or 0)
    second = float((found["s"] or "0").replace(",", "."))
    if half := found["half"] or found["before"]:
        hour = hour if hour > 12 else hour % 12 + 12 * half.startswith(("p", "下"))
    seconds = hour * 3600 + minute * 60 + second
    offset = parse_offset(found["zone"])
    if minute > 59 or second >= 61 or seconds > DAY_S:
        return math.nan, math.nan
    if math.isnan(offset) and not _UNTIL.fullmatch(found["zone"]):
        return math.nan, math.nan
    return seconds, offset


def parse_offset(text: str) -> float:
    zone = text.strip(" ()").lower()
    if found := _OFFSET.fullmatch(zone):
        size = int(found[2]) * 3600 + int(found[3] or 0) * 60
        if size <= _MOST_OFFSET_HOURS * 3600:
            return float(size if found[1] == "+" else -size)
    return _ZONE_HOURS.get(zone, math.nan) * 3600
