"""A plant's record cut at each repowering, and each era fitted on its own."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import polars as pl

from pv_pipeline.manipulation.arrays import Floats, group_sum
from pv_pipeline.manipulation.drift import Drift, measure_drift, steps_explained_by, witness
from pv_pipeline.manipulation.fit.joint import Fit, fit_jointly
from pv_pipeline.manipulation.fit.model import SHORT_RECORD_DAYS, remaining, with_best_wander
from pv_pipeline.manipulation.fit.series import DailyIndex, Diary
from pv_pipeline.manipulation.readings import Readings


@dataclass(frozen=True)
class Witnesses:
    """The sensors' own records, each as the level that it adds to the light."""

    irradiance: tuple[str, DailyIndex] | None = None
    temperature: tuple[str, DailyIndex] | None = None


@dataclass(frozen=True)
class Era:
    start: int
    stop: int
    repowered: bool  # whether a repowering began it
    is_last: bool
    fit: Fit | None  # on the era's own days, with a certain drift taken out
    drift: Drift | None = None
    sensor_steps: dict[int, str] = field(default_factory=dict)  # the signal behind each

    @property
    def days(self) -> slice:
        return slice(self.start, self.stop)

    @property
    def drift_level(self) -> Floats:
        """What the sensor's drift added to the level."""
        if self.fit and self.drift and self.drift.is_certain:
            return -np.log(remaining(self.drift.rate, self.fit.model.years))
        return np.zeros(self.stop - self.start)


def keep_diary(readings: Readings, tickets: pl.DataFrame) -> Diary:
    diary = Diary.blank(readings.days)
    diary.washed[_ticket_days(readings, tickets, ("cleaning",), ends_only=True)] = True
    diary.worked_on[
        _ticket_days(readings, tickets, ("corrective", "preventive", "monitoring", "other"))
    ] = True
    if "rain_mm" not in readings.signals:
        return diary
    return replace(
        diary, rain_mm=group_sum(readings.day, readings.signals["rain_mm"], readings.days)
    )


def _ticket_days(
    readings: Readings, tickets: pl.DataFrame, kinds: tuple[str, ...], ends_only: bool = False
) -> list[int]:
    """The days within the record on which such work began or ended."""
    if tickets.is_empty():
        return []
    work = tickets.filter(pl.col("type").is_in(kinds) & pl.col("start").is_not_null())
    # A ticket that ends at midnight ended with the day before.
    end = pl.max_horizontal("start", pl.col("end") - pl.duration(seconds=1))
    moments = work.select(end).to_series().to_list() + (
        [] if ends_only else work["start"].to_list()
    )
    days = {readings.day_of(moment.date()) for moment in moments}
    return sorted(day for day in days if 0 <= day < readings.days)


def fit_eras(
    readings: Readings, tickets: pl.DataFrame, index: DailyIndex, diary: Diary, sensors: Witnesses
) -> list[Era]:
    with_power = np.flatnonzero(np.isfinite(readings.daily_total(readings.power_kw)))
    first, stop = (
        (int(with_power[0]), int(with_power[-1]) + 1) if with_power.size else (0, readings.days)
    )
    restarts = _ticket_days(readings, tickets, ("repowering",), ends_only=True)
    edges = [first, *(day for day in restarts if first < day < stop), stop]
    eras = []
    for start, end in pairwise(edges):
        fit = fit_jointly(index[start:end], diary[start:end])
        era = Era(start, end, repowered=start != first, is_last=end == stop, fit=fit)
        eras.append(_questioned(era, sensors))
    return eras


def _questioned(era: Era, sensors: Witnesses) -> Era:
    """The era with the sensors' share of its steps and of its trend laid on them."""
    if era.fit is None:
        return era
    model = era.fit.model
    sizes, blamed, drift = model.coefficients("steps"), {}, None
    if model.steps and sensors.temperature and (heat := witness(sensors.temperature[1][era.days])):
        blamed = dict.fromkeys(steps_explained_by(heat, model.steps, sizes), sensors.temperature[0])
    if sensors.irradiance and (light := witness(sensors.irradiance[1][era.days])):
        mirrored = steps_explained_by(light, model.steps, sizes)
        blamed |= dict.fromkeys(mirrored, sensors.irradiance[0])
        if mirrored:
            light = with_best_wander(replace(light, steps=mirrored))
        if era.stop - era.start > SHORT_RECORD_DAYS:
            drift = measure_drift(light, model.rate)
    era = replace(era, drift=drift, sensor_steps=blamed)
    if not (drift and drift.is_certain and era.fit):
        return era
    corrected = replace(
        model, level=model.level - era.drift_level, rate_guess=model.rate + drift.rate
    )
    return replace(era, fit=replace(era.fit, model=corrected))
