"""One channel for each signal and device, in which repeats and overlaps count once.

The rule: a value beats a blank; then the finer step wins; then the file that reaches later, which
is the newer export; then the later file by name, and the later row.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import polars as pl

from pv_pipeline.acquisition.tracks import Track, differ, joined, overlay, without_repeats
from pv_pipeline.telemetry import Channel, QualityCount, Source

# Overlapping downloads are normal, so repeats never fail; two values for one time are a fault.
_REPEAT_TOLERANCE_PCT = 100.0
_CONFLICT_TOLERANCE_PCT = 1.0


def combine(sources: Sequence[Source]) -> tuple[list[Channel], list[QualityCount]]:
    groups: dict[tuple[str, str | None], list[Channel]] = {}
    for source in sorted(sources, key=lambda source: source.file):
        for channel in source.channels:
            if channel.frame.height:
                groups.setdefault((channel.signal, channel.device), []).append(channel)
    channels = []
    rows, repeats, conflicts = Counter[str](), Counter[str](), Counter[str]()
    for (signal, device), own in groups.items():
        rows[signal] += sum(channel.frame.height for channel in own)
        if len(own) == 1 and _is_in_sequence(own[0].frame):
            channels.append(own[0])
            continue
        tracks = [Track.of(channel.frame) for channel in own]
        track, repeated, conflicting = _merge(tracks, is_sum=signal == "rain_mm")
        channels.append(Channel(signal, device, track.to_frame()))
        repeats[signal] += repeated
        conflicts[signal] += conflicting
    counts = [count for source in sources for count in source.counts]
    for signal, checked in rows.items():
        counts += [
            QualityCount(
                "repeated_timestamp", signal, checked, repeats[signal], _REPEAT_TOLERANCE_PCT
            ),
            QualityCount(
                "conflicting_repeat", signal, checked, conflicts[signal], _CONFLICT_TOLERANCE_PCT
            ),
        ]
    return channels, counts


def _is_in_sequence(frame: pl.DataFrame) -> bool:
    waits_us = np.diff(frame["timestamp"].to_physical().to_numpy())
    return bool((waits_us >= frame["interval_s"].to_numpy()[:-1] * np.int64(1_000_000)).all())


def _merge(tracks: list[Track], is_sum: bool) -> tuple[Track, int, int]:
    repeats = conflicts = 0
    singles = []
    for track in tracks:
        single, conflicting = without_repeats(track)
        repeats += len(track) - len(single)
        conflicts += conflicting
        singles.append(_without_overhang(single))
    if len(singles) == 1:
        return singles[0], repeats, conflicts
    by_time = sorted(singles, key=lambda track: track.start[0])
    if all(a.end[-1] <= b.start[0] for a, b in pairwise(by_time)):
        return joined(by_time), repeats, conflicts
    ranked = sorted(singles, key=lambda track: (-np.median(track.length), track.end[-1]))
    merged, *others = reversed(ranked)
    for lower in others:
        # Only the stretch that the two share is worked on, or many files would cost their square.
        first = int(np.searchsorted(merged.end, lower.start[0], side="right"))
        last = int(np.searchsorted(merged.start, lower.end[-1]))
        conflicts += _conflicts(merged[first:last], lower)
        middle, gave_way = overlay(merged[first:last], lower, is_sum)
        merged = joined([merged[:first], middle, merged[last:]])
        repeats += gave_way
    return merged, repeats, conflicts


def _without_overhang(track: Track) -> Track:
    """A clock that was set back leaves intervals that reach into the next."""
    waits = np.diff(track.start)
    if (waits >= track.length[:-1]).all():
        return track
    return Track(
        track.start, np.minimum(track.length, np.append(waits, track.length[-1])), track.value
    )


def _conflicts(upper: Track, lower: Track) -> int:
    upper, lower = upper.measured, lower.measured
    _, above, below = np.intersect1d(upper.start, lower.start, True, return_indices=True)
    same_interval = upper.length[above] == lower.length[below]
    return int(np.count_nonzero(same_interval & differ(upper.value[above], lower.value[below])))
