"""Repeated flash tests of a module whose true power is known at every age."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

import numpy as np
import polars as pl

Shape = Literal["linear", "first_year_drop", "slowing", "accelerating"]
SHAPES: tuple[Shape, ...] = ("linear", "first_year_drop", "slowing", "accelerating")

DAYS_PER_YEAR = 365.25
# A crystalline module's coefficients, for tests made out of doors.
GAMMA_PER_C = -0.004
BETA_VOC_PER_C = -0.0032
VOC_PER_LOG_IRRADIANCE = 0.045


@dataclass(frozen=True)
class SimulatedModule:
    """A module that loses `life_loss_pct` of its power in `life_years`, along `shape`."""

    module_id: str = "M1"
    shape: Shape = "linear"
    life_years: float = 12.0
    life_loss_pct: float = 20.0
    initial_w: float = 100.7
    initial_voc_v: float = 22.84
    voc_loss_share: float = 0.7  # of the relative loss of power
    drop_pct: float = 2.5  # first_year_drop: lost early, on top of a steady decline
    drop_years: float = 0.3
    slowing_rate: float = 1.2  # slowing: e-foldings of the rate of loss over the life
    exponent: float = 1.7  # accelerating: the loss grows as this power of age

    def power_w(self, age_years: np.ndarray) -> np.ndarray:
        """True power at standard conditions."""
        share = np.asarray(age_years, dtype=float) / self.life_years
        if self.shape == "first_year_drop":
            drop = self.drop_pct / self.life_loss_pct
            early = -np.expm1(-share * self.life_years / self.drop_years)
            share = drop * early + (1 - drop) * share
        elif self.shape == "slowing":
            share = np.expm1(-self.slowing_rate * share) / np.expm1(-self.slowing_rate)
        elif self.shape == "accelerating":
            share = share**self.exponent
        return self.initial_w * (1 - self.life_loss_pct / 100 * share)


def simulate_module_tests(
    module: SimulatedModule,
    *,
    start: date,
    years: float,
    seed: int,
    every_days: int = 50,
    noise_w: float = 0.35,
    outdoors: bool = False,
) -> pl.DataFrame:
    """Rows for `module_tests/`, without `plant_id`. Outdoors, light and temperature vary."""
    rng = np.random.default_rng(seed)
    days = np.arange(0, years * DAYS_PER_YEAR + 1, every_days)
    count = len(days)
    power_w = module.power_w(days / DAYS_PER_YEAR)
    voc_v = module.initial_voc_v * (1 - module.voc_loss_share * (1 - power_w / module.initial_w))
    irradiance = rng.uniform(750, 1050, count).round() if outdoors else np.full(count, 1000.0)
    temp_c = rng.uniform(30, 60, count).round(1) if outdoors else np.full(count, 25.0)
    power_w = power_w + rng.normal(0, noise_w, count)
    power_w *= irradiance / 1000 * (1 + GAMMA_PER_C * (temp_c - 25))
    voc_v = voc_v + rng.normal(0, 0.002 * module.initial_voc_v, count)
    voc_v *= 1 + BETA_VOC_PER_C * (temp_c - 25) + VOC_PER_LOG_IRRADIANCE * np.log(irradiance / 1000)
    return pl.DataFrame(
        {
            "module_id": [module.module_id] * count,
            "date": [start + timedelta(days=int(day)) for day in days],
            "pmax_w": power_w.round(2),
            "voc_v": voc_v.round(2),
            "irradiance_wm2": irradiance,
            "module_temp_c": temp_c,
        }
    )
