"""A subject's forecasts, and the rows of `rul` and `rul_forecast` that they make."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np

from pv_pipeline.manipulation.arrays import DAYS_PER_YEAR
from pv_pipeline.prognosis.arima import forecast_arima
from pv_pipeline.prognosis.band import Band, Model, first_crossing
from pv_pipeline.prognosis.blend import forecast_blend
from pv_pipeline.prognosis.gpr import forecast_gpr
from pv_pipeline.prognosis.rvm import forecast_rvm
from pv_pipeline.prognosis.selection import Score

MODELS: dict[str, Model] = {
    "rvm": forecast_rvm,
    "gpr": forecast_gpr,
    "arima": forecast_arima,
    "blend": forecast_blend,
}
MIN_POINTS = 6
GRID_POINTS = 90
CURVE_POINTS = 25

Row = dict[str, Any]


@dataclass(frozen=True)
class Outlook:
    """Years count from `as_of`, and power is in % of initial. A model with no band has no fit."""

    module_id: str | None
    as_of: date | None
    thresholds_pct: Mapping[str, float]
    selected: str
    measured_years: np.ndarray = field(default_factory=lambda: np.empty(0))
    measured_pct: np.ndarray = field(default_factory=lambda: np.empty(0))
    bands: Mapping[str, Band] = field(default_factory=dict)
    scores: Mapping[str, Score] = field(default_factory=dict)
    no_fit: str = ""  # why a model has no band
    notes: tuple[str, ...] = ()


def years_ahead(horizon_years: float) -> np.ndarray:
    """The times at which every model forecasts: close together at first, where it matters."""
    return horizon_years * np.linspace(0, 1, GRID_POINTS) ** 2


def life_years(ahead: np.ndarray, curve: np.ndarray, level: float) -> float:
    """As `first_crossing`, with infinity for never, so that lives can be compared."""
    years = first_crossing(ahead, curve, level)
    return np.inf if years is None else years


def rul_rows(outlook: Outlook, ahead: np.ndarray) -> list[Row]:
    return [
        {
            "module_id": outlook.module_id,
            "threshold": threshold,
            "model": model,
            "selected": model == outlook.selected,
            "as_of": outlook.as_of,
            "mase": outlook.scores[model].mase if model in outlook.scores else None,
            "threshold_pct": level if np.isfinite(level) else None,
            **_life(outlook, model, level, ahead),
        }
        for threshold, level in outlook.thresholds_pct.items()
        for model in dict.fromkeys([*MODELS, *outlook.bands, outlook.selected])
    ]


def _life(outlook: Outlook, model: str, level: float, ahead: np.ndarray) -> Row:
    band, chosen = outlook.bands.get(model), outlook.bands.get(outlook.selected)
    if chosen is not None:
        health, surely_past = float(chosen.centre[0]), chosen.high[0] <= level
    else:
        health = float(outlook.measured_pct[-1]) if len(outlook.measured_pct) else np.nan
        surely_past = health <= level
    life: Row
    if surely_past:
        life = dict.fromkeys(("rul_years", "rul_low_years", "rul_high_years"), 0.0)
    elif band is None:
        life = {}
    else:
        health = float(band.centre[0])
        life = {
            "rul_years": first_crossing(ahead, band.centre, level),
            "rul_low_years": first_crossing(ahead, band.low, level),
            "rul_high_years": first_crossing(ahead, band.high, level),
        }
    if not life:
        reason = outlook.no_fit
    elif life["rul_years"] == 0:
        reason = (
            f"Already past the threshold: {health:.1f} % of initial power against {level:.1f} %."
        )
    elif life["rul_years"] is None:
        reason = f"No crossing within the horizon of {ahead[-1]:g} years."
    elif life["rul_high_years"] is None:
        reason = f"The interval reaches beyond the horizon of {ahead[-1]:g} years."
    else:
        reason = ""
    return life | {
        "health_pct": max(health, 0.0) if np.isfinite(health) else None,
        "reason": " ".join([reason, *outlook.notes]).strip() or None,
    }


def curve_rows(outlook: Outlook, ahead: np.ndarray) -> list[Row]:
    """The measurements, then the selected forecast until its band has passed the end of life."""
    if outlook.as_of is None:
        return []
    by_day: dict[int, Row] = {
        round(years * DAYS_PER_YEAR): {"measured_pct": power}
        for years, power in zip(
            outlook.measured_years.tolist(), outlook.measured_pct.tolist(), strict=True
        )
    }
    if (band := outlook.bands.get(outlook.selected)) is not None:
        level = outlook.thresholds_pct["end_of_life"]
        late, likely = life_years(ahead, band.high, level), life_years(ahead, band.centre, level)
        times = np.linspace(0, min(max(min(1.1 * late, 2 * likely), 1), ahead[-1]), CURVE_POINTS)
        curves = [np.interp(times, ahead, c).clip(0) for c in (band.centre, band.low, band.high)]
        for years, centre, low, high in np.column_stack([times, *curves]).tolist():
            row = by_day.setdefault(round(years * DAYS_PER_YEAR), {})
            row.update(forecast_pct=centre, low_pct=low, high_pct=high)
    shared = {
        "module_id": outlook.module_id,
        "model": outlook.selected,
        **{f"{name}_pct": level for name, level in outlook.thresholds_pct.items()},
    }
    return [shared | row | {"date": outlook.as_of + timedelta(day)} for day, row in by_day.items()]
