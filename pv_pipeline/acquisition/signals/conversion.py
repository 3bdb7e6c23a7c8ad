"""A run's columns as tracks in the pipeline's units, one for each device."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pv_pipeline.acquisition.reading.spellings import DAY_S
from pv_pipeline.acquisition.signals import counters
from pv_pipeline.acquisition.signals.measures import Measure
from pv_pipeline.acquisition.signals.runs import Run
from pv_pipeline.acquisition.signals.timeline import Timeline, intervals, snapped, typical_step_s
from pv_pipeline.acquisition.tracks import Floats, Track, is_code, without_repeats
from pv_pipeline.acquisition.zones import Seconds, to_utc, to_wall

_HOUR_S = 3600
# In a long table, the rows of the plant as a whole.
_WHOLE_PLANT = re.compile(r"^$|^(?:total|sum|all|plant|site|system|gesamt|summe)$|meter", re.I)


@dataclass(frozen=True)
class DeviceRows:
    """One device's rows of a run, in order of time."""

    run: Run
    device: str | None
    rows: NDArray[np.intp] | slice
    times: Seconds
    step_s: int
    zone: str

    def values(self, position: int) -> Floats:
        return self.run.values[position][self.rows]

    @cached_property
    def timeline(self) -> Timeline:
        if self.step_s != DAY_S:
            return intervals(self.times, self.step_s, self.run.at_end)
        # The date as written is the day meant, whatever zone or time of day goes with it.
        wall = self.run.wall[self.rows]
        if not (wall % DAY_S == 0).all() and np.array_equal(wall, self.times):
            wall = to_wall(self.times, self.zone)
        time = self.run.selection.time
        if self.run.at_end and self.run.timed and (time.days_at_end or not time.at_end):
            wall = wall - 1
        return self.days(wall)

    def days(self, wall: Seconds) -> Timeline:
        midnights = wall // DAY_S * DAY_S
        start = to_utc(midnights, self.zone)[0]
        return Timeline(start, to_utc(midnights + DAY_S, self.zone)[0] - start)

    @cached_property
    def midnights(self) -> Seconds:
        """The start of each row's day on the clock as written, in UTC."""
        wall = self.run.wall[self.rows]
        offsets = wall - self.run.utc[self.rows]
        if self.zone != "UTC" and not offsets.any():
            offsets = to_wall(self.times, self.zone) - self.times
        days = (self.times + offsets) // DAY_S
        firsts = np.maximum.accumulate(np.arange(len(days)) * (np.diff(days, prepend=0) != 0))
        return (days * DAY_S - offsets)[firsts]


def by_device(run: Run, step_s: int, zone: str) -> list[DeviceRows]:
    times = run.utc if step_s >= DAY_S else snapped(run.utc, step_s)
    if run.devices is None:
        ordered = (np.diff(times) >= 0).all()
        rows = slice(None) if ordered else np.argsort(times, kind="stable")
        return [DeviceRows(run, None, rows, times[rows], step_s, zone)]
    order = np.lexsort((times, run.devices))
    found = []
    for own in np.split(order, np.flatnonzero(np.diff(run.devices[order])) + 1):
        name = run.device_names[run.devices[own[0]]]
        step = step_s
        if step_s < DAY_S and len(own) > 20:
            step = min(typical_step_s(times[own]) or step_s, DAY_S)
        device = None if _WHOLE_PLANT.search(name) else name
        found.append(DeviceRows(run, device, own, times[own], step, zone))
    return found


def convert(
    rows: DeviceRows, position: int, measure: Measure, is_counter: bool
) -> tuple[Track, int]:
    """The column as the mean over each interval, and how many of a counter's rises were refused."""
    values = rows.values(position)
    refused = 0
    if is_counter:
        track, refused = _rises(rows, values)
    else:
        track = _on_own_step(rows, values)
    scale: float | Floats = measure.scale
    if measure.is_amount:
        scale = measure.scale * _HOUR_S / track.length
    elif measure.scale == 1 and not measure.shift:
        return track, refused
    converted = track.value * scale + measure.shift
    codes = is_code(track.value)
    converted[codes] = track.value[codes]
    return Track(track.start, track.length, converted), refused


def _rises(rows: DeviceRows, values: Floats) -> tuple[Track, int]:
    at_midnight = rows.step_s == DAY_S and not (rows.run.wall[rows.rows] % DAY_S).any()
    times = rows.days(rows.run.wall[rows.rows]).start if at_midnight else rows.times
    # The lengths carry each reading's midnight through the removal of repeats.
    readings, _ = without_repeats(Track(times, rows.midnights, values))
    return counters.rises(readings.start, readings.value, readings.length, rows.step_s)


def _on_own_step(rows: DeviceRows, values: Floats) -> Track:
    """A column that is filled on every third row has a step three times the table's."""
    filled = ~np.isnan(values)
    if rows.step_s < DAY_S and 3 <= np.count_nonzero(filled) <= 0.55 * len(values):
        times = rows.times[filled]
        step = typical_step_s(times) or 0
        if rows.step_s < step <= DAY_S and np.mean(np.diff(times) == step) > 0.8:
            own = intervals(times, step, rows.run.at_end)
            return Track(own.start, own.length, values[filled])
    return Track(rows.timeline.start, rows.timeline.length, values)


def mean_of(tracks: Sequence[Track]) -> Track:
    """A long table repeats the weather in each inverter's rows."""
    start, length, value = (
        np.concatenate([getattr(t, n) for t in tracks]) for n in Track.__match_args__
    )
    times, firsts, groups = np.unique(start, return_index=True, return_inverse=True)
    known = ~np.isnan(value) & ~is_code(value)
    counts = np.bincount(groups, known)
    sums = np.bincount(groups, np.where(known, value, 0))
    means = np.where(counts > 0, sums / np.maximum(counts, 1), value[firsts])
    waits = np.append(np.diff(times), length[firsts][-1:])
    return Track(times, np.minimum(length[firsts], waits), means)
