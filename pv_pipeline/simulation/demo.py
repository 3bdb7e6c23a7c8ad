"""A small fleet with every kind of input, and one story for each plant."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pv_pipeline.acquisition.tables import TICKETS
from pv_pipeline.plant import Plant
from pv_pipeline.simulation.export import write_plants, write_table, write_telemetry, write_tickets
from pv_pipeline.simulation.modules import SimulatedModule, simulate_module_tests
from pv_pipeline.simulation.scenario import (
    GHI_STATION,
    POWER_ONLY,
    ClockFault,
    Outage,
    Scenario,
    Soiling,
    Span,
    Step,
)
from pv_pipeline.simulation.simulate import SimulatedPlant, simulate
from pv_pipeline.simulation.thermal import Defect, write_flight

START, END = date(2021, 10, 1), date(2025, 9, 30)
DAYS = (END - START).days + 1
MODULE_KW = 0.4
MODULES_PER_STRING = 20

_FLEET_TOML = """currency = "USD"

# This plant's logger has its own headers and units.
[columns.fast-ageing]
ac_power_w = "Pac"
poa_wm2 = "G module plane"
module_temp_f = "Tmod"
"""


def _story(plant_id: str, name: str, terms: dict[str, Any] | None = None, **life: Any) -> Scenario:
    dc_kw = life.get("dc_kw", Scenario.dc_kw)
    declared = {"name": name, "tariff_per_kwh": 0.14, "cleaning_cost": 100 + 1.5 * dc_kw}
    usual = Scenario(plant_id, start=START, years=4, step_minutes=30, rd_pct_per_year=0.5)
    return replace(usual, declared=declared | (terms or {}), **life)


STORIES = (
    _story("healthy", "Meadow tracker field", dc_kw=1200, dc_ac_ratio=1.3, tracking="single_axis"),
    _story(
        "fast-ageing",
        "Warehouse roof",
        {"warranty_years": 25, "warranty_end_pct": 80},
        dc_kw=400,
        rd_pct_per_year=2.2,
        signals=("poa_wm2", "module_temp_c"),
    ),
    _story(
        "dusty",
        "Quarry array",
        dc_kw=800,
        soiling=Soiling(0.15, "dry_season", wash_every_days=400, washes_logged=True),
    ),
    _story(
        "lost-string",
        "School roof",
        dc_kw=96,
        inverters=3,
        steps=(Step(DAYS - 300, size_pct=25, inverter=1),),
    ),
    _story(
        "dead-inverter",
        "Airport car park",
        {"availability_guarantee_pct": 99.0},
        dc_kw=600,
        inverters=4,
        outages=(
            Outage(230.4, 9, ticketed=True),
            Outage(610.5, 14, inverter=0),
            Outage(DAYS - 45.6, inverter=2),
        ),
        logger_gaps=(Span(900, 20),),
    ),
    _story("drifting-sensor", "Waterworks", dc_kw=250, drift_pct_per_year=2.0, bad_values=True),
    _story("power-only", "Farmhouse", dc_kw=12, signals=POWER_ONLY),
    _story(
        "wrong-clock",
        "Town hall",
        dc_kw=60,
        signals=GHI_STATION,
        clock=ClockFault(0, daylight_saving=True, power_only=True),
    ),
    _story("too-young", "New depot", dc_kw=150, start=date(2024, 10, 1), years=1),
    _story("hot-spots", "Hillside field", dc_kw=300),
    _story(
        "blown-fuses",
        "Dairy barn",
        {"observed_from": START, "observed_to": END, "availability_guarantee_pct": 97.0},
        dc_kw=200,
    ),
)

_TEST_BENCH = Plant("module-tests", name="Module test bench", beta_voc_pct_per_c=-0.32)
_TESTED_MODULES = (
    SimulatedModule("M-01", "linear", life_years=32, initial_w=400, initial_voc_v=41.0),
    SimulatedModule("M-02", "first_year_drop", life_years=28, initial_w=402, initial_voc_v=41.2),
    SimulatedModule("M-03", "accelerating", life_years=6, initial_w=399, initial_voc_v=40.9),
)

# By the second flight one cell is hotter, one module is mended and one has newly failed.
_FLIGHTS = {
    datetime(2024, 6, 12, 12, 30): (
        Defect(0, 7, "diode", 5.0),
        Defect(1, 13, "cell", 18.0),
        Defect(2, 10, "offline_module", 4.0),
    ),
    datetime(2025, 6, 18, 12, 30): (
        Defect(0, 7, "diode", 5.0),
        Defect(1, 13, "cell", 45.0),
        Defect(3, 17, "cell_multi", 12.0),
    ),
}


def write_demo(folder: Path) -> None:
    """Write the fleet. The same files come out every time."""
    plants = []
    for seed, scenario in enumerate(STORIES):
        simulated = simulate(scenario, seed)
        _write_plant(folder, simulated)
        plants.append(simulated.plant)
    write_plants(folder, [*plants, _TEST_BENCH])
    write_table(folder / "components.csv", pl.concat(map(_components, STORIES)))
    write_table(folder / "module_tests" / "flash-tests.csv", _module_tests())
    (folder / "fleet.toml").write_text(_FLEET_TOML, encoding="utf-8")


def _write_plant(folder: Path, simulated: SimulatedPlant) -> None:
    plant = simulated.plant
    if plant.plant_id == "fast-ageing":
        simulated = _with_own_headers(simulated)
    if plant.plant_id == "hot-spots":
        _write_flights(folder / "images" / plant.plant_id, simulated)
    write_telemetry(folder, simulated, "parquet" if plant.plant_id == "healthy" else "csv")
    tickets = _fuse_tickets() if plant.plant_id == "blown-fuses" else simulated.tickets
    write_tickets(folder, plant.plant_id, tickets)


def _with_own_headers(simulated: SimulatedPlant) -> SimulatedPlant:
    export = simulated.files["telemetry"].select(
        "timestamp",
        (pl.col("ac_power_kw") * 1000).round().alias("Pac"),
        pl.col("poa_wm2").alias("G module plane"),
        (pl.col("module_temp_c") * 1.8 + 32).round(1).alias("Tmod"),
    )
    return replace(simulated, files={"logger-export": export})


def _write_flights(folder: Path, simulated: SimulatedPlant) -> None:
    """Each flight waits for the sunniest day of the fortnight, as a pilot would."""
    plant, daily = simulated.plant, simulated.truth.daily
    assert plant.latitude is not None and plant.longitude is not None
    for seed, (planned, defects) in enumerate(_FLIGHTS.items()):
        fortnight = daily.filter(pl.col("date") >= planned.date()).head(14)
        day = fortnight.sort("insolation_kwh_m2")["date"][-1]
        write_flight(
            folder / day.isoformat(),
            taken=datetime.combine(day, planned.time()),
            latitude=plant.latitude,
            longitude=plant.longitude,
            defects=defects,
            seed=seed,
        )


def _fuse_tickets() -> pl.DataFrame:
    """Fuses blow about nine times as often as predicted, among a little ordinary work."""
    rng = np.random.default_rng(0)
    work = [
        *[("corrective", "fuse", "String fuse replaced")] * 14,
        ("corrective", "inverter", "Inverter fan replaced"),
        *[("preventive", None, "Routine inspection")] * 4,
    ]
    rows = []
    for kind, component, description in work:
        days, hours = int(rng.integers(DAYS - 2)), int(rng.integers(2, 30))
        start = datetime(START.year, START.month, START.day, 9) + timedelta(days=days)
        rows.append(
            {"start": start, "end": start + timedelta(hours=hours), "type": kind}
            | {"component": component, "description": description}
        )
    return TICKETS.from_rows(rows).sort("start")


def _components(scenario: Scenario) -> pl.DataFrame:
    modules = round(scenario.dc_kw / MODULE_KW)
    strings = max(1, round(modules / MODULES_PER_STRING))
    central = scenario.dc_kw / scenario.inverters > 300
    parts = [
        ("module", "mono-si", modules),
        ("connector", None, 2 * modules),
        ("fuse", None, 2 * strings),
        ("diode", None, strings),
        ("dc_breaker", None, scenario.inverters),
        ("inverter", "central" if central else "string", scenario.inverters),
        ("ac_breaker", None, scenario.inverters),
        ("grid_interface", None, 1),
        ("main_ac_breaker", None, 1),
    ]
    rows = [(scenario.plant_id, *part) for part in parts]
    return pl.DataFrame(rows, schema=["plant_id", "component", "variant", "count"], orient="row")


def _module_tests() -> pl.DataFrame:
    tests = pl.concat(
        simulate_module_tests(module, start=START, years=4, seed=seed, noise_w=1.0, outdoors=True)
        for seed, module in enumerate(_TESTED_MODULES)
    )
    return tests.insert_column(0, pl.lit(_TEST_BENCH.plant_id).alias("plant_id"))
