"""A plant's cleaned telemetry as plain arrays, with NaN for whatever is not a true measurement."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pv_pipeline.manipulation.arrays import Floats, Ints, Mask, group_sum
from pv_pipeline.manipulation.sun import midpoints_s
from pv_pipeline.telemetry import FLAG, SIGNALS, VALID_FLAGS

# A row longer than this is a day's total, or part of one, rather than a moment of it.
LONG_ROW_HOURS = 3.0
# With some inverters silent, the rest scaled up still stand for the plant down to this share.
MIN_REPORTING_SHARE = 0.5
_FLAGS = FLAG.categories.to_list()
_IS_VALID = np.isin(_FLAGS, VALID_FLAGS)
IRRADIANCE = ("poa_wm2", "ghi_wm2")


@dataclass(frozen=True)
class Readings:
    first_date: date
    days: int
    day: Ints  # since first_date, in order
    unix_s: Floats  # the middle of the row
    hours: Floats
    energy_kwh: Floats  # whatever its flag
    clipped: Mask
    is_daily: bool  # so much of the record is daily totals that all of it is read by the day
    signals: dict[str, Floats]  # only those with a valid value
    raw: dict[str, Floats]  # the irradiance, flagged values included

    def at(self, rows: Ints) -> "Readings":
        """Some of the rows, without their flagged values."""
        arrays = ("day", "unix_s", "hours", "energy_kwh", "clipped")
        return replace(
            self,
            signals={name: values[rows] for name, values in self.signals.items()},
            raw={},
            **{name: getattr(self, name)[rows] for name in arrays},
        )

    @cached_property
    def long(self) -> Mask:
        return self.hours > LONG_ROW_HOURS

    @property
    def power_kw(self) -> Floats:
        return self.signal("ac_power_kw")

    def signal(self, name: str) -> Floats:
        return self.signals[name] if name in self.signals else np.full(self.day.size, np.nan)

    def daily_total(self, values: Floats) -> Floats:
        """Each day's integral over hours."""
        return group_sum(self.day, values * self.hours, self.days)

    def date_of(self, day: int) -> date:
        return self.first_date + timedelta(days=int(day))

    def day_of(self, when: date) -> int:
        return (when - self.first_date).days

    @cached_property
    def dates(self) -> NDArray[np.datetime64]:
        return np.datetime64(self.first_date) + np.arange(self.days)


def read(frame: pl.DataFrame) -> Readings:
    """From a CleanTelemetry frame with at least one row."""
    names = [name for name in SIGNALS if name in frame.columns and name != "dc_power_kw"]
    # One query for all: each call into polars costs more than its work here.
    codes = frame.select(
        pl.col(f"{name}_flag").to_physical().fill_null(_FLAGS.index("missing")) for name in names
    )
    flags = {name: column.to_numpy() for name, column in zip(names, codes, strict=True)}
    raw = {name: frame[name].to_numpy() for name in names}
    true = {name: _IS_VALID.take(flags[name]) for name in names}
    if (partial := flags["ac_power_kw"] == _FLAGS.index("partial")).any():
        true["ac_power_kw"] |= partial & (
            frame["reporting_share"].to_numpy() >= MIN_REPORTING_SHARE
        )
    signals = {name: np.where(true[name], raw[name], np.nan) for name in names if true[name].any()}
    # Where the clocks go back at midnight, a date can recur.
    epoch_days = np.maximum.accumulate(frame["date"].to_physical().to_numpy().astype(np.int64))
    hours = frame["interval_s"].to_numpy() / 3600
    return Readings(
        first_date=date(1970, 1, 1) + timedelta(days=int(epoch_days[0])),
        days=int(epoch_days[-1] - epoch_days[0]) + 1,
        day=epoch_days - epoch_days[0],
        unix_s=midpoints_s(frame),
        hours=hours,
        is_daily=bool(hours[hours > LONG_ROW_HOURS].sum() > hours.sum() / 4),
        energy_kwh=frame["energy_kwh"].to_numpy(),
        clipped=flags["ac_power_kw"] == _FLAGS.index("clipped"),
        signals=signals,
        raw={name: raw[name] for name in IRRADIANCE if name in signals},
    )
