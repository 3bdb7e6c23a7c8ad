"""Rows gathered by the hour, so that what is learned does not depend on the logger's step."""

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.sparse import csr_array

from pv_pipeline.manipulation.arrays import Floats, Ints, Mask, divide, group_mean, group_sum
from pv_pipeline.manipulation.conditions import Conditions
from pv_pipeline.manipulation.readings import Readings

MIN_SUN = 0.1  # sine of 6°: below it, shade and the inverter's start-up rule
LONGEST_HOURLY_CELL = 6.0


@dataclass(frozen=True)
class Grid:
    """Which cell each row belongs to: an hour of a day, or the whole day for daily totals."""

    cell: Ints  # of each row, in order
    day: Ints  # of each cell
    days: int

    @classmethod
    def of(cls, readings: Readings) -> "Grid":
        changed = np.diff(readings.day, prepend=-1) > 0
        if not readings.is_daily:
            # A quarter step on, so that neither jitter nor stamps at half past straddle an edge.
            hour = np.floor(readings.unix_s / 3600 + np.minimum(readings.hours, 1) / 4)
            changed[1:] |= np.diff(hour) != 0
        return cls(np.cumsum(changed) - 1, readings.day[changed], readings.days)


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
    starts = np.flatnonzero(np.diff(grid.cell[rows], prepend=-1))
    index = grid.cell[rows[starts]]
    # One sparse product a signal both picks the rows and sums them.
    summing = csr_array(
        (readings.hours[rows], rows, np.append(starts, rows.size)), shape=(starts.size, usable.size)
    )
    total = summing @ np.ones(usable.size)

    def mean(values: Floats) -> Floats:
        return summing @ values / total

    light = mean(light_wm2)
    cells = Cells(
        index=index,
        day=grid.day[index],
        hours=total,
        output=mean(output),
        light_wm2=light,
        clear_wm2=mean(sky.clear_wm2),
        module_c=mean(conditions.temperature.module_c),
        east=mean(sky.east),
        up=mean(sky.up),
        incidence=mean(sky.incidence),
        peak=np.ones(index.size),
        clipped=mean(readings.clipped.astype(float)) > 0,
    )
    if not readings.is_daily:
        return cells
    # Over a day, what matters is how things stood while the light was there.
    scale = np.nan_to_num(divide(np.ones(index.size), light))
    return replace(
        cells,
        module_c=mean(conditions.temperature.module_c * light_wm2) * scale,
        east=mean(sky.east * light_wm2) * scale,
        up=mean(sky.up * light_wm2) * scale,
        incidence=mean(sky.incidence * light_wm2) * scale,
        peak=np.nan_to_num(divide(mean(sky.peak * light_wm2 * light_wm2) * scale, light), nan=1.0),
        clipped=np.zeros(index.size, bool),
    )
