"""The same telemetry, logged in other ways. None of them should move Rd."""

from collections.abc import Callable
from datetime import timedelta

import numpy as np
import polars as pl

STAMP = pl.col("timestamp")
JITTER_S = 40


def _jittered(frame: pl.DataFrame) -> pl.DataFrame:
    jitter_s = np.random.default_rng(0).integers(-JITTER_S, JITTER_S + 1, frame.height)
    return frame.with_columns(STAMP + pl.Series(jitter_s * 10**6).cast(pl.Duration("us")))


def _hourly(frame: pl.DataFrame, past: timedelta = timedelta()) -> pl.DataFrame:
    readings = [
        pl.col(name).sum() if name == "rain_mm" else pl.col(name).mean()
        for name in frame.columns
        if name != "timestamp"
    ]
    hour = (STAMP - past).dt.truncate("1h") + past
    return frame.group_by(hour).agg(readings).sort("timestamp")


def _hourly_then_fine(frame: pl.DataFrame) -> pl.DataFrame:
    early = STAMP.lt(STAMP.median().dt.truncate("1d"))
    return pl.concat([_hourly(frame.filter(early)), frame.filter(~early)])


def _without_third_year(frame: pl.DataFrame) -> pl.DataFrame:
    days = (STAMP - STAMP.min()).dt.total_days()
    return frame.filter(~days.is_between(2 * 365, 3 * 365))


RESHAPINGS: dict[str, Callable[[pl.DataFrame], pl.DataFrame]] = {
    "rows reversed": lambda frame: frame.reverse(),
    "stamps jittered": _jittered,
    "stamps repeated": lambda frame: pl.concat([frame, frame.gather_every(3)]).sort("timestamp"),
    "nights left out": lambda frame: frame.filter(pl.col("poa_wm2") > 0),
    "hourly at half past": lambda frame: _hourly(frame, timedelta(minutes=30)),
    "step changes midway": _hourly_then_fine,
    "a year missing": _without_third_year,
}
