"""The tallies that the quality suite judges, taken from each channel at its own step."""

from collections.abc import Sequence

import numpy as np

from pv_pipeline.manipulation.quality.daylight import Daylight
from pv_pipeline.manipulation.quality.readings import COARSE_S, FLAG_NAMES, MISSING, Readings, Spans
from pv_pipeline.telemetry import POWER_SIGNALS, QualityCount

# Share of rows that a check may flag and still pass. Clipping is a tally, not a fault.
TOLERANCES_PCT = {
    "missing_code": 5.0,
    "out_of_range": 1.0,
    "stuck": 2.0,
    "interpolated": 2.0,
    "spike": 0.5,
    "clipped": 100.0,
}
GAP_TOLERANCE_PCT = 10.0
_CHECKS = {
    "wind_ms": ("missing_code", "out_of_range", "stuck"),
    "rain_mm": ("missing_code", "out_of_range", "stuck"),
    **dict.fromkeys(POWER_SIGNALS, tuple(TOLERANCES_PCT)),
}
_USUAL_CHECKS = tuple(name for name in TOLERANCES_PCT if name != "clipped")


def count_flags(signal: str, devices: Sequence[Readings], daylight: Daylight) -> list[QualityCount]:
    by_name = {
        name: sum(int(np.count_nonzero(device.flag == code)) for device in devices)
        for code, name in enumerate(FLAG_NAMES)
    }
    rows = sum(by_name.values()) - by_name["missing"]
    counts = [
        QualityCount(name, signal, rows, by_name[name], TOLERANCES_PCT[name])
        for name in _CHECKS.get(signal, _USUAL_CHECKS)
    ]
    due, absent = np.sum([_gaps(device, daylight) for device in devices], axis=0)
    return [*counts, QualityCount("gap", signal, int(due), int(absent), GAP_TOLERANCE_PCT)]


def _gaps(device: Readings, daylight: Daylight) -> tuple[int, int]:
    """Daylight rows due between the channel's first and last, and those absent or blank.

    Night does not count: many loggers sleep through it.
    """
    spans = device.spans
    whole = Spans(spans.start[:1], spans.end[-1:] - spans.start[:1])
    blank = spans[np.flatnonzero(device.flag == MISSING)]
    due_s = daylight.lit_s(whole)[0]
    absent_s = min(daylight.lit_s(spans.holes).sum() + daylight.lit_s(blank).sum(), due_s)
    # A daily row holds a night as well as its daylight.
    row_s = spans.step_s * (due_s / whole.length[0] if spans.step_s > COARSE_S else 1.0)
    return (round(due_s / row_s), round(absent_s / row_s)) if row_s else (0, 0)
