"""Diagnosis of simulated plants with one planted cause: python -m benchmarks.diagnosis"""

import argparse
import time
from typing import Any

import numpy as np
import polars as pl

from pv_pipeline.decision_support.decide import decide
from pv_pipeline.diagnosis.diagnose import diagnose
from pv_pipeline.plant import Plant
from pv_pipeline.prognosis.forecast import forecast
from pv_pipeline.schema import Tables
from pv_pipeline.settings import Settings
from pv_pipeline.simulation.export import to_sources
from pv_pipeline.simulation.kinds import simulate_kind
from pv_pipeline.simulation.scenario import POWER_ONLY
from pv_pipeline.simulation.simulate import SimulatedPlant
from pv_pipeline.stages.catalogue import STORED_TABLES
from pv_pipeline.stages.telemetry import analyse_sources
from pv_pipeline.state_detection.alerts import raise_alerts

PRICES = {"tariff_per_kwh": 0.12, "cleaning_cost": 400.0}
# The row's name, the simulator's kind, changes to it, and the cause that should rank first.
CASES: tuple[tuple[str, str, dict[str, Any], str | None], ...] = (
    ("fast ageing", "fast_ageing", {}, "accelerated_ageing"),
    ("soiling, rain", "soiling_rain", {}, "soiling"),
    ("soiling, unlogged washes", "soiling_washed", {}, "soiling"),
    ("lost string, by inverter", "lost_string", {}, "capacity_loss"),
    ("lost string, plant meter", "step", {}, "capacity_loss"),
    ("dead inverter", "dead_inverter", {}, "inverter_fault"),
    ("drifting sensor", "drift", {}, "sensor_fault"),
    ("healthy", "healthy", {}, None),
    ("healthy, four inverters", "healthy", {"inverters": 4}, None),
    ("healthy, power only", "healthy", {"signals": POWER_ONLY}, None),
    ("healthy, bad values", "bad_values", {}, None),
    ("past outages", "outages", {}, None),
    ("repaired", "repaired", {}, None),
)


def surveyed(simulated: SimulatedPlant, settings: Settings) -> Tables:
    """Every table as it stands after the telemetry has been analysed."""
    _, found = analyse_sources(to_sources(simulated), simulated.plant, settings, simulated.tickets)
    found["tickets"] = simulated.tickets
    return {
        name: table.conform(found[name]) if name in found else table.empty()
        for name, table in STORED_TABLES.items()
    }


def advised(plant: Plant, settings: Settings, tables: Tables) -> tuple[Tables, dict[str, float]]:
    """The tables with alerts, diagnoses, remaining life and actions, and each step's CPU time."""
    seconds = {}
    for step in (raise_alerts, diagnose, forecast, decide):
        started = time.process_time()
        tables = tables | step(plant, settings, tables)
        seconds[step.__name__] = time.process_time() - started
    return tables, seconds


def trial(kind: str, changes: dict[str, Any], cause: str | None, seed: int) -> dict[str, Any]:
    if kind != "fast_ageing":
        changes = changes | {"rd_pct_per_year": np.random.default_rng(seed).uniform(0.2, 0.7)}
    simulated, settings = simulate_kind(kind, seed, declared=PRICES, **changes), Settings()
    truth = simulated.truth
    tables, seconds = advised(simulated.plant, settings, surveyed(simulated, settings))
    found = tables["diagnoses"].to_dicts()
    first = found[0] if found else {"cause": None, "location": None}
    inverters = truth.events["inverter_id"].drop_nulls()
    life = tables["rul"].filter("selected", threshold="end_of_life").row(0, named=True)
    years = tables["performance_daily"].height / 365.25
    true_life = (100 - settings.prognosis.end_of_life_pct) / truth.rd_pct_per_year - years
    return seconds | {
        # Dirt that the threshold allows is not a planted fault.
        "counts": cause != "soiling" or truth.soiling_loss_pct > settings.soiling.threshold_pct,
        "right": first["cause"] == cause,
        "named": first["location"] == inverters[0] if cause and len(inverters) else None,
        "others": any(row["cause"] != cause and row["confidence"] >= 0.5 for row in found),
        "life_held": (life["rul_low_years"] or min(true_life, settings.prognosis.horizon_years))
        <= true_life
        <= (life["rul_high_years"] or np.inf),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=20, help="plants of each kind")
    parser.add_argument("--seed", type=int, default=500, help="the first plant's")
    arguments = parser.parse_args()
    seeds = range(arguments.seed, arguments.seed + arguments.plants)
    results = pl.DataFrame(
        [
            {"case": name} | trial(kind, changes, cause, seed)
            for name, kind, changes, cause in CASES
            for seed in seeds
        ],
        infer_schema_length=None,
    ).filter("counts")
    summary = results.group_by("case", maintain_order=True).agg(
        plants=pl.len(),
        right_first=pl.col("right").sum(),
        inverter_named=pl.when(pl.col("named").count() > 0).then(pl.col("named").sum()),
        with_false_cause=pl.col("others").sum(),
        life_interval_holds=pl.col("life_held").sum(),
    )
    with pl.Config(
        tbl_rows=-1,
        tbl_width_chars=140,
        tbl_formatting="ASCII_MARKDOWN",
        tbl_hide_column_data_types=True,
        tbl_hide_dataframe_shape=True,
    ):
        print(summary)
    for step in ("raise_alerts", "diagnose", "forecast", "decide"):
        print(f"CPU seconds a plant, {step}: {np.median(results[step].to_numpy()):.4f}")


if __name__ == "__main__":
    main()
