"""The data of each chart, for static/*_charts.js. None where there is nothing to draw."""

import math
from collections.abc import Sequence
from typing import Any

from pv_pipeline.presentation import formats
from pv_pipeline.presentation.queries import Row
from pv_pipeline.presentation.wording import word
from pv_pipeline.settings import Settings
from pv_pipeline.tables import LOSS_CAUSES

Chart = dict[str, Any]

# More plants than this are drawn as a histogram: their names would fill several screens.
NAMED_PLANTS = 30
_METRES_PER_DEGREE = 111_320
# A camera farther off than any plant is wide has a wrong position, and would shrink the plan.
_PLAN_REACH_M = 10_000


def columns(rows: Sequence[Row], *names: str) -> Chart:
    return {name: [_short(getattr(row, name)) for row in rows] for name in names}


def _short(value: object) -> object:
    return float(f"{value:.5g}") if isinstance(value, float) else value


def fleet_ageing(rated: Sequence[Row], settings: Settings) -> Chart | None:
    if not rated:
        return None
    threshold = {"threshold": settings.degradation.threshold_pct_per_year}
    if len(rated) > NAMED_PLANTS:
        return threshold | columns(rated, "rd_pct_per_year")
    fastest = sorted(rated, key=lambda plant: -plant.rd_pct_per_year)
    rates = columns(fastest, "rd_pct_per_year", "rd_low_pct_per_year", "rd_high_pct_per_year")
    return threshold | rates | {"names": [plant.name or plant.plant_id for plant in fastest]}


def waterfall(energy: Row | None, losses: Sequence[Row], currency: str) -> Chart | None:
    """Bars from `start` to `end`, in % of the energy that the sunlight allowed."""
    if energy is None or not energy.sunlit_kwh or energy.sunlit_kwh < 0:
        return None
    scale = 100 / energy.sunlit_kwh

    def total(name: str, kwh: float) -> Chart:
        label = f"{formats.percent(kwh * scale)} · {formats.energy(kwh)}"
        return {"name": name, "kind": "total", "start": 0, "end": kwh * scale, "label": label}

    bars, level = [total("Sunlight allowed", energy.sunlit_kwh)], 100.0
    for loss in sorted(losses, key=lambda row: LOSS_CAUSES.index(row.cause)):
        share = (loss.energy_kwh or 0.0) * scale
        name = word(loss.cause, "loss") + "*" * loss.partial
        bar = {"name": name, "kind": "gain" if share < 0 else "loss"}
        label = _loss_label(loss, share, currency)
        bars.append(bar | {"start": level, "end": level - share, "label": label})
        level -= share
    bars.append(total("Delivered", energy.delivered_kwh))
    return {"bars": bars, "partial": any(loss.partial for loss in losses)}


def _loss_label(loss: Row, share_pct: float, currency: str) -> str:
    if loss.energy_kwh is None:
        return "not known"
    if round(loss.energy_kwh, 3) == 0:
        return "none"
    if round(share_pct, 1) == 0:
        return f"under 0.1 % · {formats.energy(abs(loss.energy_kwh))}"
    sign = "+" if share_pct < 0 else "−"
    parts = [sign + formats.percent(abs(share_pct)), formats.energy(abs(loss.energy_kwh))]
    if loss.money is not None:
        parts.append(formats.money(abs(loss.money), currency))
    return " · ".join(parts)


def performance(daily: Row | None, events: Sequence[Row]) -> Chart | None:
    """The ratio, or the energy where no day has a ratio."""
    if daily is None or not (daily.cpr_days or daily.energy_days):
        return None
    series = ("cpr_permille", "trend_per_10k") if daily.cpr_days else ("energy_wh",)
    marked = [event for event in events if event.module_id is None]
    return {
        **_days(daily, *series),
        "events": columns(marked, "kind", "start_date", "end_date", "inverter_id"),
        "names": {event.kind: word(event.kind, "event") for event in marked},
    }


def dirt(daily: Row | None, events: Sequence[Row]) -> Chart | None:
    if daily is None or not daily.dirt_days:
        return None
    cleanings = [event for event in events if event.kind == "cleaning"]
    return _days(daily, "dirt_permille") | columns(cleanings, "start_date", "ticketed")


def _days(daily: Row, *names: str) -> Chart:
    return {name: getattr(daily, name) for name in ("first_day", "steps", *names)}


def life(curve: Sequence[Row]) -> Chart | None:
    if not curve:
        return None
    return {
        **columns(curve, "date", "measured_pct", "forecast_pct", "low_pct", "high_pct"),
        "warning_pct": curve[0].warning_pct,
        "end_of_life_pct": curve[0].end_of_life_pct,
    }


def failures(components: Sequence[Row]) -> Chart | None:
    counted = [row for row in components if row.failures is not None]
    if not any(row.failures or row.expected_failures for row in counted):
        return None
    names = [word(row.component, "component") for row in counted]
    return {"names": names} | columns(counted, "failures", "expected_failures")


def survival(curves: Sequence[Row]) -> Chart | None:
    lines = [
        {
            "name": word(curve.component, "component") or "Whole plant",
            "years": curve.years,
            "reliability": curve.reliability,
        }
        for curve in curves
    ]
    return {"lines": lines} if lines else None


def site_plan(findings: Sequence[Row], images: Sequence[Row]) -> Chart | None:
    """Positions in metres from the first finding, with the camera's for orientation."""

    def placed(rows: Sequence[Row]) -> list[Row]:
        return [row for row in rows if row.latitude is not None and row.longitude is not None]

    if not (defects := placed(findings)):
        return None
    origin = defects[0]
    east_m_per_degree = _METRES_PER_DEGREE * math.cos(math.radians(origin.latitude))

    def metres(rows: Sequence[Row], reach_m: float = math.inf) -> Chart:
        offsets = [
            (
                ((row.longitude - origin.longitude + 180) % 360 - 180) * east_m_per_degree,
                (row.latitude - origin.latitude) * _METRES_PER_DEGREE,
            )
            for row in rows
        ]
        near = [offset for offset in offsets if math.hypot(*offset) <= reach_m]
        return {
            "east_m": [round(east, 1) for east, _ in near],
            "north_m": [round(north, 1) for _, north in near],
        }

    return {
        **metres(defects),
        **columns(defects, "number", "finding_id", "verdict", "severity"),
        "camera": metres(placed(images), _PLAN_REACH_M),
    }
