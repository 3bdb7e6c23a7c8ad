"""Predicted failure rates: the built-in ones, and a plant's groups of like components."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from pv_pipeline.plant import Plant
from pv_pipeline.telemetry import QualityCount

# Failures of one unit per operating hour, by component and variant; docs/reliability.md has the
# source.
FAILURE_RATES_PER_H: dict[str, dict[str | None, float]] = {
    "module": {"poly-si": 3.1e-7, "mono-si": 1.5e-8, "thin-film": 2.4e-10},
    "connector": {None: 5.6e-9},
    "fuse": {None: 1.8e-6},
    "diode": {None: 1.2e-9},
    "dc_breaker": {None: 3.8e-7},
    "inverter": {"central": 1.3e-4, "string": 1.3e-5},
    "ac_breaker": {None: 8.5e-6},
    "grid_interface": {None: 3.4e-6},
    "main_ac_breaker": {None: 3.8e-7},
}
LARGEST_STRING_INVERTER_KW = 300.0
# A failure every eight days of operation. A higher rate is one per year or per million hours.
HIGHEST_RATE_PER_H = 0.01
# With nothing to go by: the variants that fail most among modules, and are most sold among
# inverters.
DEFAULT_VARIANTS = {"module": "poly-si", "inverter": "string"}


@dataclass(frozen=True)
class Group:
    """Like components in series. With no rate it takes no part in the prediction."""

    component: str
    variant: str | None
    count: int
    rate_per_h: float | None

    @property
    def total_rate_per_h(self) -> float | None:
        return None if self.rate_per_h is None else self.count * self.rate_per_h


@dataclass(frozen=True)
class Bill:
    """`is_whole`: no row was unusable, so the groups stand for the plant."""

    groups: list[Group]
    notes: list[str]
    counts: list[QualityCount]
    is_whole: bool = True


def read_bill(plant: Plant, components: pl.DataFrame) -> Bill:
    """The plant's groups, what had to be assumed, and the tallies of flawed rows.

    Rows of the same component and variant add up, at their mean rate. An unusable row takes the
    others of its component with it, since they would understate it.
    """
    if components.is_empty():
        return Bill([], [], [])
    rows = components.to_dicts()
    flawed = [(row, flaw) for row in rows if (flaw := _flaw(row))]
    spoilt = {row["component"] for row, _ in flawed}
    usable = [
        (row["component"], row["variant"], row["count"], row["failure_rate_per_h"])
        for row in rows
        if row["component"] not in spoilt
    ]
    inverters = sum(count for component, _, count, _ in usable if component == "inverter")
    alike: dict[tuple[str, str | None], list[Group]] = {}
    notes = [f"No prediction: {row['file']}, line {row['line']}: {flaw}." for row, flaw in flawed]
    for component, variant, count, rate in usable:
        if rate is None and variant is None and component in DEFAULT_VARIANTS:
            variant, known = _variant(plant, component, inverters)
            if not known:
                notes.append(f"No {component} variant is given: {variant} is assumed.")
        if rate is None:
            built_in = FAILURE_RATES_PER_H.get(component, {})
            rate = built_in.get(variant, built_in.get(None))
        if rate is None:
            name = f"{component} ({variant})" if variant else component
            notes.append(f"{name} has no failure_rate_per_h and is left out of the prediction.")
        alike.setdefault((component, variant), []).append(Group(component, variant, count, rate))
    unrated = sum(group.rate_per_h is None for groups in alike.values() for group in groups)
    counts = [
        QualityCount("component_without_rate", "components", len(rows), unrated, 0.0),
        QualityCount("component_unusable", "components", len(rows), len(flawed), 0.0),
    ]
    return Bill([_merged(groups) for groups in alike.values()], notes, counts, not flawed)


def _flaw(row: dict[str, Any]) -> str | None:
    name, count, rate = row["component"], row["count"], row["failure_rate_per_h"]
    if not name:
        return "no component is named"
    if count is None or count < 0:
        return f"the count of {name} is not a whole number of zero or more"
    if written := row["unreadable_rate"]:
        return f'the failure_rate_per_h of {name}, "{written}", is not a number per hour'
    if rate is not None and not 0 <= rate <= HIGHEST_RATE_PER_H:
        return (
            f"the failure_rate_per_h of {name} is {rate:g}, but failures of one unit per "
            f"operating hour lie between 0 and {HIGHEST_RATE_PER_H:g}"
        )
    return None


def _variant(plant: Plant, component: str, inverters: int) -> tuple[str, bool]:
    """A blank variant, and whether plants.csv states it."""
    if component == "module" and plant.technology:
        return plant.technology, True
    size_kw = plant.ac_kw or plant.dc_kw or 0.0
    if component == "inverter" and size_kw > LARGEST_STRING_INVERTER_KW * max(inverters, 1):
        return "central", False
    return DEFAULT_VARIANTS[component], False


def _merged(groups: list[Group]) -> Group:
    if len(groups) == 1:
        return groups[0]
    rated = [group for group in groups if group.rate_per_h is not None]
    units = sum(group.count for group in rated)
    rate = sum(group.total_rate_per_h or 0.0 for group in rated) / units if units else None
    return Group(groups[0].component, groups[0].variant, sum(g.count for g in groups), rate)
