"""Spells in which a sensor cannot be believed."""

from dataclasses import dataclass

import numpy as np

from pv_pipeline.manipulation.arrays import Floats, Mask, runs

MIN_FAULT_DAYS = 5


@dataclass(frozen=True)
class SensorFault:
    signal: str
    start: int
    stop: int | None  # the day after its last; None while it lasts
    detail: str
    size_pct: float | None = None

    @property
    def days(self) -> slice:
        return slice(self.start, self.stop)


def spells(
    suspect: Mask, judged: Mask, min_days: int = MIN_FAULT_DAYS
) -> list[tuple[int, int | None]]:
    """Lasting runs of suspect days, across short lulls and the days that could not be judged."""
    days = np.flatnonzero(judged)
    marked = suspect[days]
    joined = marked.copy()
    for start, stop in runs(~marked):
        joined[start:stop] = start > 0 and stop < days.size and stop - start < min_days
    return [
        (int(days[start]), None if stop == days.size else int(days[stop - 1]) + 1)
        for start, stop in runs(joined)
        if marked[start:stop].sum() >= max(min_days, (stop - start) / 2)
    ]


def faulty_days(faults: list[SensorFault], days: int) -> Mask:
    marked = np.zeros(days, bool)
    for fault in faults:
        marked[fault.days] = True
    return marked


def silences(signal: str, working_share: Floats, instead: str) -> list[SensorFault]:
    """Spells in which the plant reported and this sensor, for most of each day, did not."""
    detail = f"{signal} was stuck, absent or out of range while the plant ran; {instead}."
    return [
        SensorFault(signal, start, stop, detail)
        for start, stop in spells(working_share < 0.25, np.isfinite(working_share))
    ]
