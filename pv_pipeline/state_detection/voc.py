"""The alarm on a module's open-circuit voltage drifting from its first measurement."""

from typing import Any

import numpy as np
import polars as pl

from pv_pipeline.manipulation.tables import EVENTS
from pv_pipeline.plant import Plant
from pv_pipeline.schema import Tables
from pv_pipeline.settings import Settings
from pv_pipeline.state_detection.module_tests import ModuleRecord, module_records

# The RMS of a long record is slow to notice a sudden fault, so a drift of this many thresholds
# alarms by itself. A steady drift trips the RMS first, at 1.7 thresholds.
SUDDEN_THRESHOLDS = 2.0
# The RMS is as slow to forget, so the alarm ends when the drift is back under this many.
RECOVERED_THRESHOLDS = 0.5
# Beyond these multiples of the module's median, a reading is a slip of the decimal point.
PLAUSIBLE_RATIO = (0.2, 2.0)


def voc_alarms(plant: Plant, settings: Settings, tables: Tables) -> pl.DataFrame:
    """An `events` row for each spell in which a module's Voc was in alarm."""
    threshold_v = settings.prognosis.voc_alarm_v
    records = module_records(plant, tables)
    return EVENTS.from_rows(row for record in records for row in _spells(record, threshold_v))


def _spells(record: ModuleRecord, threshold_v: float) -> list[dict[str, Any]]:
    dates, voc_v = _readings(record, threshold_v)
    if len(voc_v) < 2:
        return []
    drift_v = voc_v - voc_v[0]
    rms_v = np.sqrt(np.cumsum(drift_v**2) / np.arange(1, len(voc_v) + 1))
    thresholds = np.abs(drift_v) / threshold_v
    alarmed = (rms_v >= threshold_v) & (thresholds >= RECOVERED_THRESHOLDS)
    alarmed |= thresholds >= SUDDEN_THRESHOLDS
    edges = np.flatnonzero(np.diff(alarmed, prepend=False, append=False))
    return [
        {
            "kind": "voc_alarm",
            "start_date": dates[first].item(),
            "end_date": dates[last].item() if last < len(dates) - 1 else None,
            "module_id": record.module_id,
            "size_pct": -100 * drift_v[last] / voc_v[0],
            "detail": (
                f"Module {record.module_id}'s Voc went from {voc_v[0]:.2f} V on {dates[0]} to "
                f"{voc_v[last]:.2f} V on {dates[last]}: {rms_v[last]:.2f} V RMS, against an "
                f"alarm level of {threshold_v:g} V."
            ),
        }
        for first, last in zip(edges[::2], edges[1::2] - 1, strict=True)
    ]


def _readings(record: ModuleRecord, threshold_v: float) -> tuple[np.ndarray, np.ndarray]:
    """The readings, less those that the tests either side contradict."""
    known = np.isfinite(record.voc_v)
    dates, voc_v = record.dates[known], record.voc_v[known]
    if len(voc_v) < 3:
        return dates, voc_v
    ratio = voc_v / np.median(voc_v)
    keep = (ratio > PLAUSIBLE_RATIO[0]) & (ratio < PLAUSIBLE_RATIO[1])
    middle = np.median([voc_v[:-2], voc_v[1:-1], voc_v[2:]], axis=0)
    keep[1:-1] &= np.abs(voc_v[1:-1] - middle) < threshold_v
    return dates[keep], voc_v[keep]
