"""From each day's apparent noon to the stretches in which a clock was whole hours off."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cache
from itertools import pairwise
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
from scipy.ndimage import median_filter

from pv_pipeline.manipulation.arrays import Floats
from pv_pipeline.manipulation.clock_days import HOUR_S, Days, phase, wrap
from pv_pipeline.manipulation.sun import SECONDS_PER_DAY
from pv_pipeline.plant import Plant

SMOOTHING_DAYS = 5
FEWEST_DAYS = 3
FEWEST_DAYS_UNLOCATED = 10  # with no sunrise to go by, a spell of snow could pass for a shift
LONG_RUN_DAYS = 30
JUMP_DAYS = 10
LARGEST_SEASONAL_JUMP_S = 30 * 60  # shade and hourly rounding move noon less within those days
SMALLEST_JUMP_S = 45 * 60  # stamping the middle of an hour instead of its start jumps by 30
# Stamps in the middle of an hourly interval, or a horizon, move noon by up to this much.
LARGEST_BIAS_S = 40 * 60
HOUR_TOLERANCE_S = 20 * 60
NIGHT_LIGHT_S = 15 * 60  # twilight reaches a sensor this far outside sunrise and sunset
NIGHT_LIGHT_SHARE = 0.2  # of a stretch's days: dull ones are too short to show it
WIDEST_ZONE_S = 3.5 * HOUR_S  # no place's noon is further from its zone's
COMMON_SHARE = 0.25  # of the days: a noon this frequent may be the plant's true one
SOME_DAYS_SHARE = 0.1  # fewer days than this at one level are noise
CHANGE_REACH_S = 2 * SECONDS_PER_DAY
# A logger that follows daylight saving against a fixed label most likely keeps one of these.
SUMMER_TIME_ZONES = ("America/New_York", "Europe/Berlin", "Australia/Sydney")


@dataclass(frozen=True)
class Place:
    """Where noon is judged from. With no latitude, nothing is known of sunrise."""

    longitude: float
    latitude: float | None
    zone: str


@dataclass(frozen=True)
class Cut:
    """The stamp, as written, at which a clock changed. Infinite at the ends of a record."""

    at_s: float
    cause: Literal["daylight_saving", "new_file"] | None = None


@dataclass(frozen=True)
class Shift:
    """Stamps from one cut up to the next are `ahead_s` ahead of the true time."""

    ahead_s: int
    start: Cut
    end: Cut

    @property
    def daylight_saving(self) -> bool:
        causes = (self.start.cause, self.end.cause)
        return abs(self.ahead_s) == HOUR_S and "daylight_saving" in causes


@dataclass(frozen=True)
class _Run:
    ahead_s: int
    first: int
    last: int


def locate(plant: Plant, records: Sequence[Days]) -> Place:
    """The plant's place, or else the longitude on which most of its standard-time days agree."""
    if plant.longitude is not None:
        return Place(plant.longitude, plant.latitude, plant.zone)
    days = Days(
        np.concatenate([record.noon_s for record in records]),
        np.concatenate([record.length_s for record in records]),
    )
    standard_s = _standard_offset_s(plant.zone, _year(days.noon_s[0]))
    summer = _in_summer_time(plant.zone, days.noon_s)
    meridian = 360 * standard_s / SECONDS_PER_DAY
    offsets_s = (days if summer.all() else days[~summer]).offsets_s(meridian)
    bias_s = phase(offsets_s, HOUR_S)
    hours, counts = np.unique(np.round((offsets_s - bias_s) / HOUR_S), return_counts=True)
    common_s = bias_s + HOUR_S * hours[counts >= min(COMMON_SHARE * counts.sum(), counts.max())]
    noon_s = common_s[np.argmin(np.abs(common_s))]
    if plant.timezone not in (None, "UTC") and abs(noon_s) > WIDEST_ZONE_S:
        noon_s = bias_s
    return Place(meridian - 360 * noon_s / SECONDS_PER_DAY, None, plant.zone)


def find_shifts(days: Days, place: Place, file_starts_s: Floats) -> list[Shift]:
    """The stretches of one logger's record in which its clock was wrong."""
    if len(days) < FEWEST_DAYS:
        return []
    runs = _runs(days, place)
    if not any(run.ahead_s for run in runs):
        return []
    cuts = [_cut(days, *pair, place.zone, file_starts_s) for pair in pairwise(runs)]
    spans = pairwise([Cut(-np.inf), *cuts, Cut(np.inf)])
    return [Shift(run.ahead_s, *span) for run, span in zip(runs, spans, strict=True) if run.ahead_s]


def _runs(days: Days, place: Place) -> list[_Run]:
    offsets_s = days.offsets_s(place.longitude)
    smooth_s = median_filter(offsets_s, SMOOTHING_DAYS, mode="mirror")
    bias_s = _bias_s(smooth_s)
    hours = np.round((smooth_s - bias_s) / HOUR_S)
    edges = np.r_[0, np.flatnonzero(np.diff(hours)) + 1, len(days)]
    on_time = hours == 0
    right_s = float(np.median(offsets_s[on_time])) if on_time.mean() >= SOME_DAYS_SHARE else 0.0
    fewest = FEWEST_DAYS if place.latitude is not None else FEWEST_DAYS_UNLOCATED
    runs: list[_Run] = []
    for first, stop in pairwise(edges):
        run = _Run(int(hours[first]) * HOUR_S, first, stop - 1)
        long = stop - first >= LONG_RUN_DAYS
        if not long and (stop - first < fewest or _jump_s(run, offsets_s) < SMALLEST_JUMP_S):
            continue
        measured_s = float(np.median(offsets_s[first:stop]))
        whole_hours = abs(measured_s - bias_s - run.ahead_s) <= HOUR_TOLERANCE_S
        distinct = abs(measured_s - right_s) > SMALLEST_JUMP_S
        proven = not run.ahead_s or (distinct and _is_proven(run, days, offsets_s, place))
        if not (whole_hours and proven):
            if not long:
                continue
            run = replace(run, ahead_s=0)
        run = _to_zone_offset(run, measured_s, days, place.zone)
        if runs and runs[-1].ahead_s == run.ahead_s:
            run = replace(run, first=runs.pop().first)
        runs.append(run)
    return runs


def _bias_s(offsets_s: Floats) -> float:
    """What the offsets share beyond whole hours. Near half an hour, a right clock is presumed."""
    bias_s = phase(offsets_s, HOUR_S)
    other_s = bias_s - np.sign(bias_s) * HOUR_S
    seldom_right = np.mean(np.abs(offsets_s - bias_s) < HOUR_S / 2) < SOME_DAYS_SHARE
    sometimes_right = np.mean(np.abs(offsets_s - other_s) < HOUR_S / 2) >= SOME_DAYS_SHARE
    return other_s if seldom_right and sometimes_right and abs(other_s) < LARGEST_BIAS_S else bias_s


def _is_proven(run: _Run, days: Days, offsets_s: Floats, place: Place) -> bool:
    """Shade can shorten a day, but only a clock puts light in the night or moves noon at once."""
    rows = slice(run.first, run.last + 1)
    if place.latitude is None:
        return _jump_s(run, offsets_s) > LARGEST_SEASONAL_JUMP_S
    in_night_s = np.abs(offsets_s[rows]) - days[rows].slack_s(place.latitude)
    return bool(np.mean(in_night_s > NIGHT_LIGHT_S) >= NIGHT_LIGHT_SHARE)


def _jump_s(run: _Run, offsets_s: Floats) -> float:
    """How far noon jumps at a run's ends, on average. One that fills the record needs no jump."""
    inside_s = offsets_s[run.first : run.last + 1]
    ends = (
        (inside_s[:JUMP_DAYS], offsets_s[: run.first][-JUMP_DAYS:]),
        (inside_s[-JUMP_DAYS:], offsets_s[run.last + 1 :][:JUMP_DAYS]),
    )
    jumps_s = [np.median(near) - np.median(beyond) for near, beyond in ends if beyond.size]
    return float(np.abs(jumps_s).mean()) if jumps_s else np.inf


def _to_zone_offset(run: _Run, measured_s: float, days: Days, zone: str) -> _Run:
    """UTC taken for local time, or the reverse, is not whole hours off in a zone like India's."""
    zone_s = int(np.sign(measured_s)) * abs(_standard_offset_s(zone, _year(days.noon_s[run.first])))
    if run.ahead_s and zone_s % HOUR_S and abs(measured_s - zone_s) < HOUR_TOLERANCE_S:
        return replace(run, ahead_s=zone_s)
    return run


def _cut(days: Days, before: _Run, after: _Run, zone: str, file_starts_s: Floats) -> Cut:
    """Between two runs: at a change of daylight saving or of file if one is near, else midway."""
    last_s, first_s = days.noon_s[before.last], days.noon_s[after.first]
    middle_s = (last_s + first_s) / 2

    def in_the_night(instant_s: float) -> float:
        """The stamped midnight nearest to an instant, so that no day is torn in two."""
        midnight_s = first_s - SECONDS_PER_DAY / 2
        return float(instant_s + wrap(midnight_s - instant_s, SECONDS_PER_DAY))

    cuts = [Cut(float(start_s), "new_file") for start_s in file_starts_s]
    cuts = [cut for cut in cuts if last_s < cut.at_s < first_s]
    if abs(after.ahead_s - before.ahead_s) == HOUR_S:
        year = _year(middle_s)
        zones = (zone,) if _changes_s(zone, year).size else SUMMER_TIME_ZONES
        changes = [
            Cut(in_the_night(change_s), "daylight_saving")
            for name in zones
            for change_s in _changes_s(name, year)
            if last_s - CHANGE_REACH_S < change_s < first_s + CHANGE_REACH_S
        ]
        cuts = [cut for cut in changes if last_s < cut.at_s < first_s] or cuts or changes
    return min(cuts, key=lambda cut: abs(cut.at_s - middle_s), default=Cut(in_the_night(middle_s)))


def _year(unix_s: float) -> int:
    return datetime.fromtimestamp(unix_s, UTC).year


@cache
def _daily_offsets_s(zone: str, year: int) -> tuple[Floats, Floats]:
    """Each local noon of a year, in Unix seconds, and the zone's offset from UTC then."""
    first_s = datetime(year, 1, 1, 12, tzinfo=ZoneInfo(zone)).timestamp()
    noons_s = first_s + SECONDS_PER_DAY * np.arange(366.0)
    offsets = [datetime.fromtimestamp(noon_s, ZoneInfo(zone)).utcoffset() for noon_s in noons_s]
    return noons_s, np.array([offset.total_seconds() if offset else 0.0 for offset in offsets])


def _standard_offset_s(zone: str, year: int) -> int:
    return int(_daily_offsets_s(zone, year)[1].min())


def _changes_s(zone: str, year: int) -> Floats:
    """The nights in which the zone's clocks change."""
    noons_s, offsets_s = _daily_offsets_s(zone, year)
    return noons_s[np.flatnonzero(np.diff(offsets_s))] + SECONDS_PER_DAY / 2


def _in_summer_time(zone: str, instants_s: Floats) -> np.ndarray:
    years = range(_year(instants_s.min()), _year(instants_s.max()) + 1)
    tables = [_daily_offsets_s(zone, year) for year in years]
    noons_s = np.concatenate([noons_s[:365] for noons_s, _ in tables])
    summer = np.concatenate([offsets_s[:365] > offsets_s.min() for _, offsets_s in tables])
    return np.interp(instants_s, noons_s, summer) > 0.5
