"""What each search for outages returns."""

from dataclasses import dataclass

from pv_pipeline.manipulation.arrays import Floats
from pv_pipeline.manipulation.quality.readings import Indices


@dataclass(frozen=True)
class Outage:
    """Rows of the record in which `size` of the plant was down, and the power lost in each."""

    rows: Indices
    lost_kw: Floats
    size: float
    ongoing: bool
    source: str  # of the lost energy: siblings, model or typical_days
    inverter_id: str | None = None

    @property
    def kind(self) -> str:
        return "outage" if self.size >= 1 else "partial_outage"
