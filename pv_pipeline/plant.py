"""What is known of a plant before any measurement: one row of plants.csv."""

import hashlib
import re
from dataclasses import dataclass
from datetime import date
from typing import Literal


@dataclass(frozen=True)
class Plant:
    """None is a blank cell. Each analysis estimates or defaults what it needs, and says so."""

    plant_id: str
    name: str | None = None
    dc_kw: float | None = None
    ac_kw: float | None = None
    timezone: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    tilt_deg: float | None = None
    azimuth_deg: float | None = None
    tracking: Literal["fixed", "single_axis"] | None = None
    gamma_pct_per_c: float | None = None
    technology: Literal["poly-si", "mono-si", "thin-film"] | None = None
    commissioned: date | None = None
    tariff_per_kwh: float | None = None
    incentive_per_kwh: float | None = None
    cleaning_cost: float | None = None
    availability_guarantee_pct: float | None = None
    warranty_years: float | None = None
    warranty_end_pct: float | None = None
    beta_voc_pct_per_c: float | None = None
    soiling_reference: str | None = None
    observed_from: date | None = None
    observed_to: date | None = None

    @property
    def zone(self) -> str:
        """The zone of the plant's own dates."""
        return self.timezone or "UTC"

    @property
    def price_per_kwh(self) -> float | None:
        """What a kilowatt-hour earns, tariff and incentive together."""
        if self.tariff_per_kwh is None and self.incentive_per_kwh is None:
            return None
        return (self.tariff_per_kwh or 0.0) + (self.incentive_per_kwh or 0.0)


def file_key(name: str) -> str:
    """A file name for a user's text: safe in any path or URL, and distinct whatever the case."""
    readable = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:40]
    return f"{readable}-{hashlib.sha256(name.encode()).hexdigest()[:8]}".lstrip("-")
