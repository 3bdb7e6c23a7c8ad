"""Whether, and from when, a record shows a plant in service."""

import numpy as np
import polars as pl

from pv_pipeline.manipulation.arrays import Floats
from pv_pipeline.manipulation.quality.readings import COARSE_S, IRRADIANCE_SIGNALS
from pv_pipeline.plant import Plant
from pv_pipeline.state_detection.availability.record import Record
from pv_pipeline.telemetry import valid

# Standby and twilight stay under this share of what a plant can make.
PRODUCING_SHARE = 0.02
TWILIGHT_WM2 = 50.0
# Output on no more days than this before commissioning is a trial run.
TRIAL_DAYS = 14


def first_row_in_service(frame: pl.DataFrame, sunlit_kw: pl.Series, plant: Plant) -> int:
    """That of `commissioned`, or of the first output if the plant was at work before that day."""
    if plant.commissioned is None or frame["date"][0] >= plant.commissioned:
        return 0
    before = int((frame["date"] < plant.commissioned).sum())
    power_kw = frame.select(valid("ac_power_kw")).to_series().to_numpy()
    size_kw = max(_highest(power_kw), _highest(sunlit_kw.to_numpy()))
    producing = power_kw > PRODUCING_SHARE * size_kw
    early = frame["date"].gather(np.flatnonzero(producing[:before]))
    if early.is_empty() or (early.n_unique() <= TRIAL_DAYS and producing[before:].any()):
        return before
    return int((frame["date"] < early[0]).sum())


def shows_no_day(record: Record) -> bool:
    """Whether neither the light nor the output ever rises above twilight."""
    sensors = [name for name in IRRADIANCE_SIGNALS if name in record.frame.columns]
    rating_kw = record.plant.dc_kw or record.plant.ac_kw
    if rating_kw and record.peak_kw > PRODUCING_SHARE * rating_kw:
        return False
    if any(_highest(record.frame[name].to_numpy()) > TWILIGHT_WM2 for name in sensors):
        return False
    if sensors and rating_kw:
        return True
    # The scale is unknown, or one inverter's of many: but a day's output lasts for hours.
    output_s = record.by_day(
        record.spans.length * (record.power_kw > PRODUCING_SHARE * record.peak_kw)
    )
    return record.days > 1 and bool(output_s.max() < COARSE_S)


def _highest(values: Floats) -> float:
    return float(np.fmax.reduce(values, initial=0.0))
