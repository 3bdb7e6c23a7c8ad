"""Each day's energy, from what the light allowed down to what was delivered."""

import numpy as np
import polars as pl

from pv_pipeline.manipulation.arrays import Floats
from pv_pipeline.manipulation.quality.readings import COARSE_S, zeroed
from pv_pipeline.state_detection.availability.record import Record, factor
from pv_pipeline.state_detection.availability.tables import ENERGY_DAILY

FACTORS = ("temperature_factor", "ageing_factor", "soiling_ratio", "fault_factor")
_CAUSES = ("temperature_kwh", "ageing_kwh", "soiling_kwh", "fault_kwh")


def energy_daily(record: Record, lost_kw: Floats, not_faults: Floats) -> pl.DataFrame:
    """Each cause takes its share of what the ones before it left.

    `not_faults` is, row by row, the part of the fit's fault factor that was an outage after all.
    """
    delivered = record.frame["energy_kwh"].to_numpy()
    counted = np.isfinite(delivered) | record.known
    rows = np.flatnonzero((delivered > 0) | (lost_kw != 0) | (record.known & (record.model_kw > 0)))
    hours, share = record.hours[rows], record.share[rows]
    delivered, outage = zeroed(delivered[rows]), lost_kw[rows] * hours
    factors = [factor(record.intervals, name)[rows] for name in FACTORS]
    factors[-1] = np.maximum(factors[-1], np.minimum(factors[-1] / not_faults[rows], 1.0))
    measured = record.known[rows] & np.isfinite(record.model_kw[rows])
    left = np.where(
        measured,
        record.intervals["sunlit_kw"].to_numpy()[rows].clip(0) * share * hours,
        (delivered + outage) / np.prod(factors, axis=0).clip(1e-3),
    )
    columns = {"sunlit_kwh": left}
    for cause, own in zip(_CAUSES, factors, strict=True):
        columns[cause], left = left * (1 - own), left * own
    over_limit = (left - record.limit_kw * np.where(measured, share, 1.0) * hours).clip(0)
    columns |= {
        "clipping_kwh": over_limit * measured,
        "outage_kwh": outage,
        "delivered_kwh": delivered,
    }
    daily = {name: record.by_day(values, rows) for name, values in columns.items()}
    daily["outage_kwh"] = daily["outage_kwh"].clip(0)
    for cause, name in zip(_CAUSES, FACTORS, strict=True):
        if record.intervals[name].null_count() == record.intervals.height:
            daily[cause][:] = np.nan
    if not (measured & (record.spans.length[rows] <= COARSE_S)).any():
        daily["clipping_kwh"][:] = np.nan  # it shows only against measured light, within the day
    frame = pl.DataFrame({"date": record.dates, **daily}).filter(record.by_day(counted) > 0)
    return ENERGY_DAILY.conform(frame)
