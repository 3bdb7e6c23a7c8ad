"""What remaining life calls for: spares at the warning, new modules at the end."""

from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from pv_pipeline.decision_support.action import Action, Situation
from pv_pipeline.decision_support.defects import module_count
from pv_pipeline.decision_support.faults import ROUTINE
from pv_pipeline.manipulation.arrays import DAYS_PER_YEAR
from pv_pipeline.state_detection.symptoms import Row, only_row
from pv_pipeline.state_detection.wording import counted, interval, listed

# As far ahead as an owner budgets.
PLANNING_YEARS = 5.0
# Nobody buys modules on a forecast whose late end is further off than this.
SURE_YEARS = 15.0
# Work that is further off has no value yet, or it would outrank what is broken now.
VALUED_YEARS = 1.0


def approaching(situation: Situation, threshold: str) -> list[Row]:
    """The subjects forecast to reach the threshold within the planning time, soonest first."""
    rul = situation.tables["rul"]
    if rul.is_empty():
        return []
    years = pl.col("rul_years")
    # A module's power is measured, where a plant's rests on Rd: near its level, it is surely so.
    measured_near = pl.col("module_id").is_not_null() & (years <= VALUED_YEARS)
    sure = (pl.col("rul_high_years") <= SURE_YEARS) | measured_near
    near = rul.filter("selected", years <= PLANNING_YEARS, sure, threshold=threshold)
    return near.sort("rul_years", "module_id").to_dicts()


def life_actions(situation: Situation) -> Iterator[Action]:
    ending, warned = approaching(situation, "end_of_life"), approaching(situation, "warning")
    plant_end = next((row for row in ending if row["module_id"] is None), None)
    plant_warning = next((row for row in warned if row["module_id"] is None), None)
    if plant_end:
        reason = f"Plan to replace the modules. {_forecast('The plant', plant_end)}"
        energy_kwh = _regained_kwh(situation, plant_end)
        yield Action("replace_modules", reason, _due(plant_end), None, energy_kwh, of_ageing=True)
    if plant_warning:
        # Topping up a plant that is soon to be replaced would be money thrown away.
        if not plant_end:
            yield _add_modules(situation, plant_warning)
        reason = f"Check the stock of spare modules. {_forecast('The plant', plant_warning)}"
        yield Action("stock_spares", reason, _due(plant_warning), "module")
    modules_ending = [row for row in ending if row["module_id"] is not None]
    for due_now in (True, False):
        if rows := [r for r in modules_ending if (r["rul_years"] <= VALUED_YEARS) == due_now]:
            count = module_count(situation)
            lost = [_regained_kwh(situation, row) for row in rows]
            energy_kwh = sum(filter(None, lost)) / count if count and any(lost) else None
            yield _for_modules("replace_modules", "Replace", rows, energy_kwh)
    if rows := [row for row in warned if row["module_id"] is not None]:
        yield _for_modules("stock_spares", "Check that there are spares for", rows, None)


def _add_modules(situation: Situation, row: Row) -> Action:
    fit = only_row(situation.tables["degradation"])
    dc_kw = situation.plant.dc_kw or (fit and fit["dc_kw"])
    lost_pct = 100 - min(row["health_pct"], row["threshold_pct"])
    size = f"about {dc_kw * lost_pct / 100:,.1f} kW of modules" if dc_kw else "modules"
    reason = f"Add {size} to make up for ageing. {_forecast('The plant', row)}"
    energy_kwh = _regained_kwh(situation, row)
    return Action("add_modules", reason, _due(row), None, energy_kwh, of_ageing=True)


def _for_modules(action: str, task: str, rows: list[Row], energy_kwh: float | None) -> Action:
    first = _forecast(f"Module {rows[0]['module_id']}", rows[0])
    reason = f"{task} {counted(len(rows), 'tested module')}. {first}"
    names = listed([row["module_id"] for row in rows])
    return Action(action, reason, min(map(_due, rows)), names, energy_kwh)


def _forecast(subject: str, row: Row) -> str:
    level = f"its {row['threshold'].replace('_', '-')} level of {row['threshold_pct']:.0f} %"
    state = f"{subject} is at {row['health_pct']:.1f} % of initial power"
    if row["rul_years"] == 0:
        return f"{state}, past {level}."
    bounds = interval(row["rul_low_years"], row["rul_high_years"], 1)
    return f"{state} and reaches {level} in {row['rul_years']:.1f} years{bounds}."


def _due(row: Row) -> date:
    """The early end of the interval: too early costs less than too late."""
    return row["as_of"] + max(timedelta(row["rul_low_years"] * DAYS_PER_YEAR), ROUTINE)


def _regained_kwh(situation: Situation, row: Row) -> float | None:
    """What the whole plant would gain, were all its modules like this subject and made new."""
    if row["rul_years"] > VALUED_YEARS:
        return None
    is_plant = row["module_id"] is None
    # The typical year is that of the plant as it is now, not as it was new.
    base_pct = max(row["health_pct"], 1) if is_plant else 100
    return situation.energy_of(100 * (100 - row["health_pct"]) / base_pct)
