"""Time- and energy-based availability, by month and overall."""

from typing import Any

import numpy as np
import polars as pl

from pv_pipeline.manipulation.arrays import Floats
from pv_pipeline.manipulation.quality.readings import zeroed
from pv_pipeline.state_detection.availability.record import Record
from pv_pipeline.state_detection.availability.tables import AVAILABILITY_MONTHLY


def daily_totals(record: Record, lost_kw: Floats, down: Floats) -> Floats:
    """For each day: daylight, known and down seconds, then energy produced and lost."""
    return np.array(
        [
            record.day_lit_s,
            record.by_day(record.lit_s * record.share),
            record.by_day(record.lit_s * np.minimum(down, record.share)),
            record.by_day(zeroed(record.power_kw) * record.hours),
            record.by_day(lost_kw * record.hours).clip(0),
        ]
    )


def figures(totals: Floats, guarantee_pct: float | None) -> dict[str, Any]:
    """Unknown time is in neither the numerator nor the denominator."""
    lit_s, known_s, down_s, produced_kwh, lost_kwh = totals.tolist()
    unknown = {"unknown_time_pct": 100 * max(1 - known_s / lit_s, 0.0) if lit_s else None}
    if not known_s or not produced_kwh + lost_kwh:
        return unknown
    time_pct = 100 * (1 - down_s / known_s)
    energy_pct = 100 * (produced_kwh / (produced_kwh + lost_kwh))
    meets = None if guarantee_pct is None else min(time_pct, energy_pct) >= guarantee_pct
    return {
        **unknown,
        "time_availability_pct": time_pct,
        "energy_availability_pct": energy_pct,
        "lost_kwh": lost_kwh,
        "produced_kwh": produced_kwh,
        "meets_guarantee": meets,
    }


def monthly(record: Record, totals: Floats) -> pl.DataFrame:
    months, firsts = np.unique(record.dates.astype("datetime64[M]"), return_index=True)
    sums = np.add.reduceat(totals, firsts, axis=1)
    return AVAILABILITY_MONTHLY.from_rows(
        {"month": month, **figures(own, record.plant.availability_guarantee_pct)}
        for month, own in zip(months.tolist(), sums.T, strict=True)
    )
