"""Ageing, dirt, snow and faults, each as the share of power that it leaves."""

from dataclasses import dataclass

import numpy as np

from pv_pipeline.simulation.noise import wander
from pv_pipeline.simulation.scenario import DAYS_PER_YEAR, Scenario, Soiling

REPOWERING_GAIN = 1.05
WORST_SOILING_LOSS = 0.35  # dirt settles on dirt, so the loss levels off
DRIZZLE_MM = 1.0  # less than this washes nothing
RINSE_MM = 3.0  # each of these leaves 1/e of the dirt
LEFT_BY_WASH = 0.02
UNDER_SNOW = 0.03
CLEANING_EVENT_PCT = 0.5  # a smaller recovery is not listed as a cleaning


@dataclass(frozen=True)
class Dirt:
    daily_ratio: np.ndarray
    wash_days: tuple[int, ...] = ()

    @property
    def cleaning_days(self) -> np.ndarray:
        """Days that start markedly cleaner than the one before, by rain or by washing."""
        return np.flatnonzero(np.diff(self.daily_ratio) > CLEANING_EVENT_PCT / 100) + 1


def ageing(scenario: Scenario) -> np.ndarray:
    day = np.arange(scenario.days * scenario.steps_per_day) / scenario.steps_per_day
    rate = scenario.rd_pct_per_year / 100 / DAYS_PER_YEAR
    if (renewed := scenario.repowering_day) is None:
        return 1 - rate * day
    return np.where(day < renewed, 1 - rate * day, REPOWERING_GAIN * (1 - rate * (day - renewed)))


def gather_dirt(soiling: Soiling | None, rain_mm: np.ndarray, rng: np.random.Generator) -> Dirt:
    """Rain and washes both come before dawn, so they show on their own date."""
    days = rain_mm.size
    if soiling is None:
        return Dirt(np.ones(days))
    unevenness = 0.35
    dust = np.exp(unevenness * wander(rng, days, 25) - unevenness**2 / 2)
    dust *= soiling.rate_pct_per_day / 100
    left = np.exp(-np.maximum(rain_mm - DRIZZLE_MM, 0) / RINSE_MM)
    washes = _wash_days(soiling, days, rng)
    left[list(washes)] = LEFT_BY_WASH
    loss = np.zeros(days)
    for day in range(1, days):
        settled = dust[day] * (1 - loss[day - 1] / WORST_SOILING_LOSS)
        loss[day] = (loss[day - 1] + settled) * left[day]
    return Dirt(1 - loss, washes)


def uncovered(scenario: Scenario) -> np.ndarray:
    """Snow covers the modules and leaves the irradiance sensor clear."""
    share = np.ones(scenario.days * scenario.steps_per_day)
    for span in scenario.snow:
        share[scenario.rows(span)] = UNDER_SNOW
    return share


def connected(scenario: Scenario, inverter: int) -> np.ndarray:
    """What lasting steps leave of one inverter's DC power."""
    share = np.ones(scenario.days * scenario.steps_per_day)
    for step in scenario.steps:
        if step.inverter in (None, inverter):
            share[scenario.rows(step)] *= 1 - step.size_pct / 100
    return share


def running(scenario: Scenario, inverter: int) -> np.ndarray:
    """What outages leave of one inverter's AC power."""
    share = np.ones(scenario.days * scenario.steps_per_day)
    for outage in scenario.outages:
        if outage.inverter in (None, inverter):
            rows = scenario.rows(outage)
            share[rows] = np.minimum(share[rows], 1 - outage.share)
    return share


def _wash_days(soiling: Soiling, days: int, rng: np.random.Generator) -> tuple[int, ...]:
    if soiling.wash_every_days is None:
        return ()
    waits = soiling.wash_every_days * rng.uniform(0.6, 1.4, days)
    return tuple(int(day) for day in np.cumsum(waits) if day < days)
