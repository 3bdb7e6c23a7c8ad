"""The shapes that a plant's telemetry takes on its way from files to analyses.

Throughout, `timestamp` is Datetime("us", "UTC") and starts its interval, `interval_s` (Int32) is
that interval's length, and a value is the mean over it (`rain_mm`: the sum), as Float64.
"""

from dataclasses import dataclass, field

import polars as pl

POWER_SIGNALS = ("ac_power_kw", "dc_power_kw")
WEATHER_SIGNALS = ("poa_wm2", "ghi_wm2", "module_temp_c", "ambient_temp_c", "wind_ms", "rain_mm")
SIGNALS = POWER_SIGNALS + WEATHER_SIGNALS

FLAG = pl.Enum(
    [
        "ok",
        "night",
        "clipped",
        "missing",
        "missing_code",
        "out_of_range",
        "stuck",
        "interpolated",
        "spike",
        "partial",  # some inverters are silent: the value is the others', scaled to the plant
        "bridged",  # part of a longer total: the energy is known, its timing is not
    ]
)
# Under these flags the value is a true measurement.
VALID_FLAGS = ("ok", "night", "clipped")

# Loggers write these for "no value". Readers pass them on unconverted so that they are flagged.
MISSING_CODES = (-99.0, -99.9, -999.0, -999.9, -7999.0, -9999.0, -9999.9, -99999.0, -32768.0)


@dataclass(frozen=True)
class Channel:
    """One signal of one device in one file: `timestamp`, `interval_s`, `value`, sorted by time.

    `device` is the inverter or sensor, None where there is only the plant's own figure. A rise of
    a running total across a silence is one long interval: the energy is known, its timing is not.
    """

    signal: str
    device: str | None
    frame: pl.DataFrame


@dataclass(frozen=True)
class Source:
    """One file in the pipeline's units. Repeated stamps are still there."""

    file: str  # relative to the fleet folder
    channels: tuple[Channel, ...]
    notes: tuple[str, ...] = ()  # what the user should know of how it was read
    counts: tuple["QualityCount", ...] = ()


@dataclass(frozen=True)
class QualityCount:
    """One check's tally. It passes while the flagged share stays within the tolerance."""

    check_name: str
    signal: str
    rows_checked: int
    rows_flagged: int
    tolerance_pct: float


@dataclass(frozen=True)
class CleanTelemetry:
    """A plant's flagged telemetry, on the intervals of its power.

    `frame` is sorted and has `timestamp`, `interval_s`, `date` (the plant's own), and for each
    signal that the plant has, its value and `<signal>_flag`. Power is the whole plant's. Flagged
    values are kept; `valid` blanks them. Where only weather was logged, power is `missing`.

    `inverters` has `timestamp`, `interval_s`, `date`, `inverter_id`, `ac_power_kw` and
    `ac_power_kw_flag`; it is empty where the files do not tell inverters apart.
    """

    frame: pl.DataFrame
    inverters: pl.DataFrame = field(default_factory=pl.DataFrame)
    counts: tuple[QualityCount, ...] = ()
    notes: tuple[str, ...] = ()


def valid(signal: str) -> pl.Expr:
    """The signal where it is a true measurement, NULL elsewhere."""
    return pl.when(pl.col(f"{signal}_flag").is_in(VALID_FLAGS)).then(pl.col(signal)).alias(signal)
