"""Rows gathered by the hour, so that what is learned does not depend on the logger's step."""

from dataclasses import dataclass, fields, replace

import numpy as np

from pv_pipeline.manipulation.arrays import Floats, Ints, Mask, divide, group_mean, group_sum
from pv_pipeline.manipulation.conditions import Conditions

MIN_SUN = 0.1  # sine of 6°: below it, shade and the inverter's start-up rule
LONGEST_HOURLY_CELL = 6.0


@dataclass(frozen=True)
class Grid:
    """Which cell each row belongs to: an hour of a day, or the whole day for daily totals."""

    cell: Ints
    per_day: int
    days: int

    @property
    def size(self) -> int:
        return self.per_day * self.days

    @classmethod
    def of(cls, conditions: Conditions) -> "Grid":
        readings = conditions.readings
        if readings.is_daily:
            return cls(readings.day, 1, readings.days)
        # A quarter of a step on, so that neither jitter nor stamps at half past straddle an edge.
        hour = (readings.unix_s / 3600 + np.minimum(readings.hours, 1) / 4).astype(np.int64) % 24
        return cls(readings.day * 24 + hour, 24, readings.days)


@dataclass(frozen=True)
class Cells:
    """Means over the rows of each cell in which both the output and its light are known."""

    index: Ints  # in the grid
    day: Ints
    hours: Floats
    output: Floats
    light_wm2: Floats
    clear_wm2: Floats
    module_c: Floats
    east: Floats
    up: Floats
    incidence: Floats
    peak: Floats
    clipped: Mask

    def __getitem__(self, chosen: Mask | Ints) -> "Cells":
        return Cells(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @property
    def are_days(self) -> bool:
        return bool(self.hours.max(initial=0) > LONGEST_HOURLY_CELL)

    @property
    def clearness(self) -> Floats:
        return np.nan_to_num(divide(self.light_wm2, self.clear_wm2), nan=1.0).clip(0, 1.2)

    @property
    def exposure(self) -> Floats:
        return self.light_wm2 * self.hours

    def daily_mean(self, values: Floats, weights: Floats, days: int) -> Floats:
        return group_mean(self.day, values, weights, days)

    def daily_sum(self, values: Floats, days: int) -> Floats:
        return group_sum(self.day, values, days)

    def of_the_sensor(self) -> "Cells":
        """The irradiance sensor as if it were a plant under a modelled sky."""
        never = np.zeros(self.day.size, bool)
        return replace(self, output=self.light_wm2, light_wm2=self.clear_wm2, clipped=never)


def gather(conditions: Conditions, grid: Grid, output: Floats, light_wm2: Floats) -> Cells:
    readings, sky = conditions.readings, conditions.sky
    usable = np.isfinite(output + light_wm2)
    if not readings.is_daily:
        usable &= (sky.up > 0) & ~readings.long
    rows = np.flatnonzero(usable)
    cell, hours = grid.cell[rows], readings.hours[rows]
    total = np.bincount(cell, hours, grid.size)
    index = np.flatnonzero(total)

    def mean(values: Floats, weights: Floats = hours) -> Floats:
        return np.bincount(cell, values[rows] * weights, grid.size)[index] / total[index]

    light = mean(light_wm2)
    cells = Cells(
        index=index,
        day=index // grid.per_day,
        hours=total[index],
        output=mean(output),
        light_wm2=light,
        clear_wm2=mean(sky.clear_wm2),
        module_c=mean(conditions.temperature.module_c),
        east=mean(sky.east),
        up=mean(sky.up),
        incidence=mean(sky.incidence),
        peak=np.ones(index.size),
        clipped=mean(readings.clipped) > 0,
    )
    if not readings.is_daily:
        return cells
    # Over a day, what matters is how things stood while the light was there.
    lit = light_wm2[rows] * hours
    scale = np.nan_to_num(divide(np.ones(index.size), light))
    return replace(
        cells,
        module_c=mean(conditions.temperature.module_c, lit) * scale,
        east=mean(sky.east, lit) * scale,
        up=mean(sky.up, lit) * scale,
        incidence=mean(sky.incidence, lit) * scale,
        peak=np.nan_to_num(divide(mean(sky.peak * light_wm2, lit) * scale, light), nan=1.0),
        clipped=np.zeros(index.size, bool),
    )
