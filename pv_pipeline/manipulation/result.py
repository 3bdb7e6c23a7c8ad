"""What the performance analysis hands to the layers after it."""

from dataclasses import dataclass

import polars as pl

from pv_pipeline.schema import Tables

INTERVAL_SCHEMA = pl.Schema(
    {
        "sunlit_kw": pl.Float64(),
        "temperature_factor": pl.Float64(),
        "ageing_factor": pl.Float64(),
        "soiling_ratio": pl.Float64(),
        "fault_factor": pl.Float64(),
        "expected_kw": pl.Float64(),
        "weather_measured": pl.Boolean(),
    }
)


@dataclass(frozen=True)
class Performance:
    """A plant's tables, and its model on the rows of its telemetry. Any value may be NULL.

    In `intervals`, `sunlit_kw` is what the plant would make in that light when new, clean, at
    25 °C and unclipped. Times the four factors, and then clipped, it is what the plant should be
    delivering. `expected_kw` is sunlit × temperature × ageing, clipped at `ac_limit_kw`.
    `weather_measured` is false where the light is only a clear-sky guess: an upper bound.
    """

    tables: Tables
    intervals: pl.DataFrame
    notes: tuple[str, ...] = ()  # what was estimated or defaulted
    ac_limit_kw: float | None = None  # where output is seen to clip, else the plant's ac_kw
