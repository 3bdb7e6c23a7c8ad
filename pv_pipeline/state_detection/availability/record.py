"""A plant's telemetry and model as the arrays that the search for outages works on."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import polars as pl

from pv_pipeline.manipulation.arrays import Floats, Mask
from pv_pipeline.manipulation.quality.daylight import Daylight, learn_daylight
from pv_pipeline.manipulation.quality.flags import sustained_peak
from pv_pipeline.manipulation.quality.readings import (
    BRIDGED,
    DAY_S,
    HOUR_S,
    MISSING,
    OK,
    PARTIAL,
    Indices,
    Readings,
    Spans,
    flag_codes,
    is_valid,
    rows_of,
    run_sums,
    runs,
    zeroed,
)
from pv_pipeline.manipulation.result import Performance
from pv_pipeline.plant import Plant

# Standby draw and meter offsets stay under this share of the peak.
ZERO_SHARE = 0.005


@dataclass(frozen=True)
class Record:
    """Row by row, from the first reading of power on.

    `power_kw` is what the reporting `share` of the plant made, NaN where unknown. `model_kw` is
    the whole plant's unclipped output in measured light, and `clear_kw` its clipped output under
    an assumed clear sky.
    """

    frame: pl.DataFrame
    intervals: pl.DataFrame
    spans: Spans
    first_date: date
    day: Indices
    power_kw: Floats
    share: Floats
    bridged: Mask
    model_kw: Floats
    clear_kw: Floats
    limit_kw: float
    peak_kw: float
    daylight: Daylight
    plant: Plant

    @property
    def days(self) -> int:
        return int(self.day[-1]) + 1

    @cached_property
    def hours(self) -> Floats:
        return self.spans.length / HOUR_S

    @cached_property
    def known(self) -> Mask:
        return np.isfinite(self.power_kw)

    @cached_property
    def lit_s(self) -> Floats:
        return self.daylight.lit_s(self.spans)

    @cached_property
    def day_spans(self) -> Spans:
        """Each of the plant's days, cut to the record at its two ends."""
        noons = pl.Series(self.dates).cast(pl.Datetime("us")) + timedelta(hours=12)
        noons = noons.dt.replace_time_zone(
            self.plant.zone, ambiguous="earliest", non_existent="null"
        )
        midnights = noons.dt.epoch("s").interpolate().to_numpy() - DAY_S / 2
        edges = np.concatenate([self.spans.start[:1], midnights[1:], self.spans.end[-1:]])
        return Spans(edges[:-1], np.diff(edges).clip(0))

    @cached_property
    def day_lit_s(self) -> Floats:
        """Daylight on each day, whether or not the logger wrote rows for it."""
        return np.maximum(self.daylight.lit_s(self.day_spans), self.by_day(self.lit_s))

    @cached_property
    def dates(self) -> np.ndarray:
        return np.datetime64(self.first_date) + np.arange(self.days)

    @cached_property
    def at_limit(self) -> Mask:
        """Rows in which the plant should be clipping, so that lost strings may not show."""
        return self.model_kw >= self.limit_kw

    def due_kw(self, level: Floats) -> Floats:
        """The model at the plant's own daily level, held to its limit."""
        return np.minimum(self.model_kw * level[self.day], self.limit_kw)

    def date_of(self, day: int) -> date:
        return self.first_date + timedelta(days=int(day))

    def by_day(self, values: Floats | Mask, rows: Indices | None = None) -> Floats:
        """Daily sums of the finite `values`, which belong to `rows` if given, else to all."""
        if rows is not None:
            return np.bincount(self.day[rows], values, self.days).astype(np.float64)
        sums = np.zeros(self.days)
        sums[self.day[self.first_rows]] = np.add.reduceat(values, self.first_rows, dtype=np.float64)
        return sums

    @cached_property
    def first_rows(self) -> Indices:
        """The first row of each day that has any."""
        return np.flatnonzero(np.diff(self.day, prepend=-1))

    def rows_on(self, first_day: int, last_day: int) -> Indices:
        first, stop = np.searchsorted(self.day, [first_day, last_day + 1])
        return np.arange(first, stop)

    def measured(self, signal: str) -> Floats:
        """A weather signal's valid values; NaN elsewhere, and throughout if there is none."""
        if signal not in self.frame.columns:
            return np.full(len(self.spans), np.nan)
        valid = is_valid(flag_codes(self.frame[f"{signal}_flag"]))
        return np.where(valid, self.frame[signal].to_numpy(), np.nan)


def read_record(
    frame: pl.DataFrame, performance: Performance, plant: Plant, from_row: int = 0
) -> Record | None:
    """None if there is no reading of power from that row on."""
    flag = flag_codes(frame["ac_power_kw_flag"])
    if (flag[from_row:] == MISSING).all():
        return None
    first = from_row + int((flag[from_row:] != MISSING).argmax())
    frame, intervals, flag = frame[first:], performance.intervals[first:], flag[first:]
    spans, value = Spans.of(frame), frame["ac_power_kw"].to_numpy()
    share = frame["reporting_share"].to_numpy().copy()
    whole_kw = np.where(is_valid(flag) | (flag == PARTIAL), value, np.nan)
    due_kw, limit_kw = _due_kw(intervals), performance.ac_limit_kw or np.inf
    weather_measured = intervals["weather_measured"].fill_null(False).to_numpy()
    model_kw = np.where(weather_measured, due_kw, np.nan)
    peak_kw = sustained_peak(whole_kw)
    course = whole_kw
    # A plant that was down throughout shows neither its size nor its days.
    if peak_kw < 0.1 * (model_peak := float(np.fmax.reduce(model_kw, initial=0.0))):
        course, peak_kw = model_kw, model_peak
    seen = Readings(
        spans, course, np.where(np.isfinite(course), np.uint8(OK), np.uint8(MISSING)), peak_kw
    )
    daylight = learn_daylight([seen], spans.start[0], spans.end[-1], plant.latitude)
    bridged = flag == BRIDGED
    still = _counter_stood_still(bridged, value, spans, daylight, peak_kw)
    whole_kw[still], share[still], bridged[still] = 0.0, 1.0, False
    day = frame["date"].to_physical().to_numpy()
    return Record(
        frame=frame,
        intervals=intervals,
        spans=spans,
        first_date=frame["date"][0],
        day=np.maximum.accumulate(day - day[0]).astype(np.intp),
        power_kw=np.maximum(whole_kw, 0.0) * share,
        share=share,
        bridged=bridged,
        model_kw=model_kw,
        clear_kw=np.where(weather_measured, np.nan, np.minimum(due_kw, limit_kw)),
        limit_kw=limit_kw,
        peak_kw=peak_kw,
        daylight=daylight,
        plant=plant,
    )


def factor(intervals: pl.DataFrame, name: str) -> Floats:
    """One of the model's factors, 1 where it is unknown."""
    values = intervals[name].to_numpy()
    unknown = np.isnan(values)
    return np.where(unknown, 1.0, values) if unknown.any() else values


def _due_kw(intervals: pl.DataFrame) -> Floats:
    """Without the fit's steps, one of which may be an outage; the running level follows them."""
    due = intervals["sunlit_kw"].to_numpy()
    for name in ("temperature_factor", "ageing_factor", "soiling_ratio"):
        due = due * factor(intervals, name)
    return np.maximum(due, 0.0)


def _counter_stood_still(
    bridged: Mask, value: Floats, spans: Spans, daylight: Daylight, peak_kw: float
) -> Indices:
    """Silences over which a running total did not rise: nothing was produced in them."""
    starts, stops = runs(bridged)
    if not len(starts):
        return starts
    made = run_sums(zeroed(value) * spans.length, starts, stops)
    possible = peak_kw * run_sums(daylight.light_in(spans), starts, stops)
    still = made <= ZERO_SHARE * possible
    return rows_of(starts[still], stops[still])
