"""Flags that need the time of day or a second signal. They are written into the readings."""

import numpy as np

from pv_pipeline.manipulation.arrays import Mask
from pv_pipeline.manipulation.quality.flags import DARK_SHARE, DEAD_WM2
from pv_pipeline.manipulation.quality.readings import (
    COARSE_S,
    DAY_S,
    HOUR_S,
    NIGHT,
    OK,
    SPIKE,
    STUCK,
    Readings,
    rows_of,
    runs,
)

# Inverters start at about this irradiance.
DARK_WM2 = 20.0
# No plant makes this share of its peak in the dark.
PRODUCING_SHARE = 0.1


def flag_night(readings: Readings, dark: Mask, level: float) -> None:
    """Readings under `level` in the dark are night, including those next to a dead spell."""
    flag = readings.flag
    flag[dark & (readings.value <= level) & ((flag == OK) | (flag == STUCK))] = NIGHT


def flag_lone_night_values(readings: Readings, lit: Mask) -> None:
    """A single row of daytime size between dark ones, when the sun is down, is a spike."""
    value, dark = readings.value, DARK_SHARE * readings.peak
    rows = np.flatnonzero((~lit & (value > PRODUCING_SHARE * readings.peak))[1:-1]) + 1
    lone = (value[rows - 1] <= dark) & (value[rows + 1] <= dark) & (readings.flag[rows] == OK)
    readings.flag[rows[lone]] = SPIKE
    if readings.energy_kwh is not None:
        readings.energy_kwh[rows[lone]] = 0.0


def clear_cloud_edges(power: Readings, irradiance: Readings) -> None:
    """A spike that power and irradiance both show is a cloud's edge, and true."""
    rows = np.flatnonzero((power.flag == SPIKE) | (irradiance.flag == SPIKE))
    for own in (power, irradiance):
        rows = rows[(own.value[rows] > own.peak) & np.isin(own.flag[rows], (OK, SPIKE))]
    power.flag[rows] = irradiance.flag[rows] = OK
    if power.energy_kwh is not None:
        power.energy_kwh[rows] = power.value[rows] * power.spans.length[rows] / HOUR_S


def flag_blind_sensor(sensor: Readings, power: Readings) -> None:
    """A sensor that sees no light while the plant produces is dead or covered."""
    producing = power.valid & (power.value > PRODUCING_SHARE * power.peak) & (power.peak > 0)
    blind = sensor.value <= np.where(sensor.spans.length > COARSE_S, 0.0, DEAD_WM2)
    sensor.flag[producing & blind & (sensor.flag == OK)] = STUCK


def flag_frozen_logger(power: Readings, irradiance: Readings, lit: Mask) -> None:
    """Power and irradiance that stay at their night values together are a logger's filler."""
    spans = power.spans
    both = (irradiance.flag == STUCK) & (power.value <= DARK_SHARE * power.peak)
    both &= irradiance.value <= DARK_WM2
    starts, stops = runs(both)
    # If the sensor was dead already, the plant's silence is its own.
    earlier = spans.row_at(spans.start[starts] - DAY_S)
    together = (irradiance.flag[earlier] != STUCK) | (earlier == starts)
    rows = rows_of(starts[together], stops[together])
    rows = rows[lit[rows]]
    power.flag[rows] = STUCK
    if power.energy_kwh is not None:
        power.energy_kwh[rows] = np.nan
