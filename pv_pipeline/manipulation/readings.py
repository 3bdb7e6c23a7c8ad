"""A plant's cleaned telemetry as plain arrays, with NaN for whatever is not a true measurement."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import polars as pl

from pv_pipeline.manipulation.arrays import Floats, Ints, Mask, group_sum
from pv_pipeline.manipulation.sun import midpoints_s
from pv_pipeline.telemetry import SIGNALS, valid

# A row longer than this is a day's total, or part of one, rather than a moment of it.
LONG_ROW_HOURS = 3.0
# With some inverters silent, the rest scaled up still stand for the plant down to this share.
MIN_REPORTING_SHARE = 0.5


@dataclass(frozen=True)
class Readings:
    first_date: date
    day: Ints  # since first_date
    unix_s: Floats  # the middle of the row
    hours: Floats
    energy_kwh: Floats  # whatever its flag
    clipped: Mask
    signals: dict[str, Floats]  # only those with a valid value
    raw: dict[str, Floats]  # the same signals, flagged values included

    @cached_property
    def days(self) -> int:
        return int(self.day.max()) + 1

    @cached_property
    def long(self) -> Mask:
        return self.hours > LONG_ROW_HOURS

    @cached_property
    def is_daily(self) -> bool:
        """Whether so much of the record is daily totals that all of it is best read by the day."""
        return bool(self.hours[self.long].sum() > self.hours.sum() / 4)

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
    def dates(self) -> pl.Series:
        return pl.date_range(self.first_date, self.date_of(self.days - 1), eager=True)


def read(frame: pl.DataFrame) -> Readings:
    """From a CleanTelemetry frame with at least one row."""
    names = [name for name in SIGNALS if name in frame.columns and name != "dc_power_kw"]
    checked = frame.select(valid(name) for name in names)
    signals = {name: checked[name].to_numpy() for name in names}
    flags = frame["ac_power_kw_flag"]
    if (partial := (flags == "partial") & (frame["reporting_share"] >= MIN_REPORTING_SHARE)).any():
        scaled_up = frame["ac_power_kw"].to_numpy()
        signals["ac_power_kw"] = np.where(
            partial.fill_null(False).to_numpy(), scaled_up, signals["ac_power_kw"]
        )
    signals = {name: values for name, values in signals.items() if np.isfinite(values).any()}
    epoch_days = frame["date"].to_physical().to_numpy().astype(np.int64)
    return Readings(
        first_date=date(1970, 1, 1) + timedelta(days=int(epoch_days.min())),
        day=epoch_days - epoch_days.min(),
        unix_s=midpoints_s(frame),
        hours=frame["interval_s"].to_numpy() / 3600,
        energy_kwh=frame["energy_kwh"].to_numpy(),
        clipped=(flags == "clipped").fill_null(False).to_numpy(),
        signals=signals,
        raw={name: frame[name].to_numpy() for name in signals},
    )
