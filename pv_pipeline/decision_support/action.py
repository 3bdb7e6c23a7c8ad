"""An action, and what is known of the plant when one is drawn up."""

from dataclasses import dataclass
from datetime import date

from pv_pipeline.plant import Plant
from pv_pipeline.schema import Tables
from pv_pipeline.settings import Settings
from pv_pipeline.state_detection.symptoms import Symptoms


@dataclass(frozen=True)
class Action:
    action: str
    reason: str
    due: date | None
    location: str | None = None
    energy_kwh_per_year: float | None = None
    value_per_year: float | None = None  # left out, it is the energy at the plant's price
    safety: bool = False
    of_ageing: bool = False  # its energy is the plant's loss to ageing, which others may claim too


@dataclass(frozen=True)
class Situation:
    plant: Plant
    settings: Settings
    tables: Tables
    symptoms: Symptoms
    as_of: date
    year_kwh: float | None  # a typical year's output, clean and with nothing down

    def energy_of(self, loss_pct: float | None) -> float | None:
        if loss_pct is None or self.year_kwh is None or loss_pct <= 0:
            return None
        return self.year_kwh * min(loss_pct, 100) / 100

    def money(self, amount: float) -> str:
        return f"{amount:,.0f} {self.settings.currency}".strip()
