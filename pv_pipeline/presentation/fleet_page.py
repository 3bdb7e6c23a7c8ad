"""What the fleet's page shows."""

from statistics import median
from typing import Any

from pv_pipeline.presentation import charts
from pv_pipeline.presentation.queries import Row, Rows
from pv_pipeline.settings import Settings


def fleet_context(rows: Rows, settings: Settings) -> dict[str, Any]:
    plants, (stakes,), (energy,) = rows["plants"], rows["stakes"], rows["energy"]
    rated = [plant for plant in plants if plant.rd_pct_per_year is not None]
    sized = [plant.dc_kw for plant in plants if plant.dc_kw is not None]
    return {
        **rows,
        "stakes": stakes,
        "energy": energy,
        "failed": [plant for plant in plants if plant.status == "failed"],
        "sized": len(sized),
        "dc_kw": sum(sized),
        "last_day": max((plant.period_end for plant in plants if plant.period_end), default=None),
        "rated": len(rated),
        "ageing_fast": sum(bool(plant.above_threshold) for plant in rated),
        "median_rd": median(plant.rd_pct_per_year for plant in rated) if rated else None,
        "availability_pct": _availability_pct(plants),
        "below_guarantee": sum(plant.meets_guarantee is False for plant in plants),
        "any_reliability": any(p.mttf_observed_h or p.mttf_predicted_h for p in plants),
        "ageing_chart": charts.fleet_ageing(rated, settings),
        "loss_chart": charts.waterfall(energy, rows["losses"], settings.currency),
    }


def _availability_pct(plants: list[Row]) -> float | None:
    known = [p for p in plants if p.produced_kwh is not None and p.lost_kwh is not None]
    possible_kwh = sum(plant.produced_kwh + plant.lost_kwh for plant in known)
    return 100 * sum(p.produced_kwh for p in known) / possible_kwh if possible_kwh > 0 else None
