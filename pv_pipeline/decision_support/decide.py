"""A plant's cleaning plan and its list of actions."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from datetime import date

import numpy as np

from pv_pipeline.decision_support.action import Action, Situation
from pv_pipeline.decision_support.cleaning import CleaningPlan, plan_cleaning
from pv_pipeline.decision_support.defects import defect_actions, voc_actions
from pv_pipeline.decision_support.faults import fault_actions
from pv_pipeline.decision_support.life import VALUED_YEARS, approaching, life_actions
from pv_pipeline.decision_support.tables import CLEANING_PLAN, PLANT_ACTIONS
from pv_pipeline.decision_support.upkeep import cleaning_actions, reliability_actions
from pv_pipeline.decision_support.warranty import warranty_actions
from pv_pipeline.decision_support.yields import round_the_year, typical_day_kwh
from pv_pipeline.plant import Plant
from pv_pipeline.schema import Tables
from pv_pipeline.settings import Settings
from pv_pipeline.state_detection.symptoms import Row, only_row, read_symptoms


def decide(plant: Plant, settings: Settings, tables: Tables) -> Tables:
    """`cleaning_plan` and `plant_actions`, from everything that the earlier layers found."""
    symptoms = read_symptoms(settings, tables)
    if symptoms.as_of is None and not tables["reliability_components"]["excess_failures"].any():
        return {}
    as_of = symptoms.as_of or _last_ticket_day(tables)
    by_month = typical_day_kwh(tables["performance_daily"])
    energy_kwh = None if by_month is None else round_the_year(by_month)
    year_kwh = None if energy_kwh is None else float(energy_kwh.sum())
    situation = Situation(plant, settings, tables, symptoms, as_of, year_kwh)
    plan = plan_cleaning(plant, tables, energy_kwh)
    months_seen = 0 if by_month is None else int(np.isfinite(by_month).sum())
    rows = {
        CLEANING_PLAN: plan.rows,
        PLANT_ACTIONS: [_row(action, plant, months_seen) for action in _actions(situation, plan)],
    }
    return {table.name: table.from_rows(found) for table, found in rows.items() if found}


def _last_ticket_day(tables: Tables) -> date:
    reliability = only_row(tables["reliability"])
    assert reliability, "excess failures come of a plant's tickets"
    return reliability["observed_to"]


def _actions(situation: Situation, plan: CleaningPlan) -> list[Action]:
    ending = approaching(situation, "end_of_life")
    to_replace = {row["module_id"] for row in ending if row["rul_years"] <= VALUED_YEARS}
    actions = [
        *warranty_actions(situation),
        *fault_actions(situation),
        *defect_actions(situation),
        *voc_actions(situation, to_replace),
        *cleaning_actions(situation, plan),
        *life_actions(situation),
        *reliability_actions(situation),
    ]
    return list(_counted_once(actions))


def _counted_once(actions: list[Action]) -> Iterator[Action]:
    """Each action on ageing keeps only the energy that those before it have not claimed."""
    claimed_kwh = 0.0
    for action in actions:
        if action.of_ageing and action.energy_kwh_per_year:
            rest_kwh = max(action.energy_kwh_per_year - claimed_kwh, 0.0)
            claimed_kwh += rest_kwh
            yield replace(action, energy_kwh_per_year=rest_kwh or None)
        else:
            yield action


def _row(action: Action, plant: Plant, months_seen: int) -> Row:
    row, energy_kwh, price = asdict(action), action.energy_kwh_per_year, plant.price_per_kwh
    del row["of_ageing"]
    if action.value_per_year is None and energy_kwh is not None and price is not None:
        row["value_per_year"] = energy_kwh * price
    if energy_kwh is not None and months_seen < 12:
        row["reason"] += f" The year's energy is scaled up from {months_seen} of its 12 months."
    return row
