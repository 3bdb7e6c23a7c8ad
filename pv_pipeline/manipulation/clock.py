"""Find the files whose clock is hours off, or follows daylight saving, and set them right."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from pv_pipeline.manipulation.clock_days import HOUR_S, Days, find_days
from pv_pipeline.manipulation.clock_shifts import (
    FEWEST_DAYS,
    LARGEST_BIAS_S,
    Place,
    Shift,
    find_shifts,
    locate,
)
from pv_pipeline.manipulation.sun import SECONDS_PER_DAY
from pv_pipeline.manipulation.tables import EVENTS
from pv_pipeline.plant import Plant
from pv_pipeline.telemetry import POWER_SIGNALS, Channel, Source

IRRADIANCE_SIGNALS = ("ghi_wm2", "poa_wm2")
# A wrong clock makes files overlap by hours. By more, they are two records of the same days.
LONGEST_OVERLAP_S = SECONDS_PER_DAY / 2
STILL_GOING_S = 3 * SECONDS_PER_DAY
NAMES_SHOWN = 3


@dataclass(frozen=True)
class _File:
    index: int
    source: Source
    first_s: float
    last_s: float


@dataclass(frozen=True)
class _Record:
    """Files with the same signals, one after another: together, short ones show a pattern."""

    files: list[_File]
    power_days: Days
    light_days: Days


def correct_clocks(sources: Sequence[Source], plant: Plant) -> tuple[list[Source], pl.DataFrame]:
    """The sources with true stamps, and a `clock_shift` event for each stretch that was moved."""
    corrected = list(sources)
    records = [
        _Record(files, _days(files, POWER_SIGNALS), _days(files, IRRADIANCE_SIGNALS))
        for files in _consecutive_files(sources)
    ]
    seen = [days for r in records for days in (r.power_days, r.light_days) if len(days)]
    if not seen:
        return corrected, EVENTS.empty()
    place = locate(plant, seen)
    end_s = max(file.last_s for record in records for file in record.files)
    events = []
    for record in records:
        of_power, of_weather = _judge(record, place)
        for file in record.files:
            corrected[file.index] = _corrected(file, of_power, of_weather)
        for shift in dict.fromkeys([*of_power, *of_weather]):
            signal = _signal(record, shift in of_power, shift in of_weather)
            events.append(_event(shift, record.files, signal, place, end_s))
    return corrected, EVENTS.from_rows(events)


def _consecutive_files(sources: Sequence[Source]) -> list[list[_File]]:
    files = []
    for index, source in enumerate(sources):
        stamps = [c.frame["timestamp"].to_physical() for c in source.channels if c.frame.height]
        if stamps:
            first_us, last_us = min(s[0] for s in stamps), max(s[-1] for s in stamps)
            files.append(_File(index, source, first_us / 1e6, last_us / 1e6))
    chains: dict[frozenset[tuple[str, str | None]], list[list[_File]]] = {}
    for file in sorted(files, key=lambda file: (file.first_s, file.source.file)):
        layout = frozenset((channel.signal, channel.device) for channel in file.source.channels)
        alike = chains.setdefault(layout, [])
        for chain in alike:
            if chain[-1].last_s < min(file.first_s + LONGEST_OVERLAP_S, file.last_s):
                chain.append(file)
                break
        else:
            alike.append([file])
    return [chain for alike in chains.values() for chain in alike]


def _days(files: list[_File], signals: tuple[str, ...]) -> Days:
    """From each file, the channel that saw the most light: one inverter or sensor may be dead."""
    witnesses = []
    for file in files:
        channels = [channel for channel in file.source.channels if channel.signal in signals]
        if len(channels) > 1:
            channels = [max(channels, key=lambda channel: (channel.frame["value"] > 0).sum())]
        witnesses += channels
    return find_days(witnesses)


def _judge(record: _Record, place: Place) -> tuple[list[Shift], list[Shift]]:
    """Shifts of the power and of the weather: the same, unless they plainly keep two clocks."""
    starts_s = np.array([file.first_s for file in record.files[1:]])
    power, light = record.power_days, record.light_days
    if not len(power) or not len(light):
        shifts = find_shifts(power if len(power) else light, place, starts_s)
        return shifts, shifts
    apart_s = _from_nearest_s(power, light)
    shifts = find_shifts(_merged(light, power[apart_s > SECONDS_PER_DAY / 2]), place, starts_s)
    differs = (apart_s > LARGEST_BIAS_S) & (apart_s <= SECONDS_PER_DAY / 2)
    if differs.sum() < max(FEWEST_DAYS, 0.05 * len(power)):
        return shifts, shifts
    return find_shifts(power, place, starts_s), shifts


def _from_nearest_s(days: Days, others: Days) -> np.ndarray:
    position = np.interp(days.noon_s, others.noon_s, np.arange(len(others)))
    return np.abs(days.noon_s - others.noon_s[np.round(position).astype(int)])


def _merged(days: Days, others: Days) -> Days:
    both = Days(np.r_[days.noon_s, others.noon_s], np.r_[days.length_s, others.length_s])
    return both[np.argsort(both.noon_s)]


def _touches(shift: Shift, file: _File) -> bool:
    """Where the clock changed with the file, rows that overlap the next keep their own file's."""
    if shift.start.cause == "new_file" and file.first_s < shift.start.at_s:
        return False
    return shift.start.at_s <= file.last_s and file.first_s < shift.end.at_s


def _corrected(file: _File, of_power: list[Shift], of_weather: list[Shift]) -> Source:
    of_power = [shift for shift in of_power if _touches(shift, file)]
    of_weather = [shift for shift in of_weather if _touches(shift, file)]
    if not of_power and not of_weather:
        return file.source
    channels = tuple(
        _moved(channel, of_power if channel.signal in POWER_SIGNALS else of_weather)
        for channel in file.source.channels
    )
    return replace(file.source, channels=channels)


def _moved(channel: Channel, shifts: list[Shift]) -> Channel:
    written = channel.frame["timestamp"]
    written_us = written.to_physical().to_numpy()
    true_us = written_us.copy()
    for shift in shifts:
        end_s = np.inf if shift.end.cause == "new_file" else shift.end.at_s
        first, stop = np.searchsorted(written_us, [shift.start.at_s * 1e6, end_s * 1e6])
        true_us[first:stop] -= shift.ahead_s * 1_000_000
    frame = channel.frame.with_columns(timestamp=pl.Series(true_us).cast(written.dtype))
    if (np.diff(true_us) < 0).any():
        frame = frame[np.argsort(true_us, kind="stable")]
    return replace(channel, frame=frame)


def _signal(record: _Record, power_moved: bool, weather_moved: bool) -> str:
    held = {channel.signal for channel in record.files[0].source.channels}
    moved = POWER_SIGNALS * power_moved + IRRADIANCE_SIGNALS * weather_moved
    return next(signal for signal in moved if signal in held)


def _event(
    shift: Shift, files: list[_File], signal: str, place: Place, end_s: float
) -> dict[str, object]:
    moved = [file for file in files if _touches(shift, file)]
    first_s, last_s = max(shift.start.at_s, moved[0].first_s), min(shift.end.at_s, moved[-1].last_s)
    lasts = shift.end.at_s == np.inf and end_s - last_s < STILL_GOING_S

    def day(written_s: float) -> date:
        return datetime.fromtimestamp(written_s, ZoneInfo(place.zone)).date()

    # Cuts fall near midnight, on either side of it.
    margin_s = SECONDS_PER_DAY / 4
    return {
        "kind": "clock_shift",
        "start_date": day(first_s + margin_s * (first_s == shift.start.at_s)),
        "end_date": None if lasts else day(last_s - margin_s * (last_s == shift.end.at_s)),
        "signal": signal,
        "detail": _detail(shift, [file.source.file for file in moved], place),
    }


def _detail(shift: Shift, names: list[str], place: Place) -> str:
    """One name may stand for a run of files; the event's dates then say which of them."""
    files = "; ".join(names[:NAMES_SHOWN]) + ("; ..." if len(names) > NAMES_SHOWN else "")
    direction = "ahead of" if shift.ahead_s > 0 else "behind"
    reference = "the sun" if place.latitude is not None else "the plant's usual noon"
    error = f"{abs(shift.ahead_s) / HOUR_S:g} h {direction} {reference}, and were corrected."
    if shift.start.at_s == -np.inf and shift.end.at_s == np.inf:
        return (
            f"All stamps of {files} are {error} Check the logger, the timezone and the longitude."
        )
    found = f"On these dates the stamps of {files} are {error}"
    if shift.daylight_saving:
        habit = "follows" if shift.ahead_s > 0 else "ignores"
        return f"{found} The clock {habit} daylight saving, unlike its label."
    return found
