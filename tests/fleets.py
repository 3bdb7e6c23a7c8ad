"""Small fleets for the platform's tests, and ways to look at their warehouses."""

import shutil
from collections import Counter

import dagster as dg
import duckdb
import polars as pl
from polars.testing import assert_frame_equal
from pv_pipeline.resources.compute import Workers

from pv_pipeline.simulation.export import write_fleet, write_telemetry
from pv_pipeline.simulation.scenario import Scenario
from pv_pipeline.simulation.simulate import simulate
from pv_pipeline.stages.catalogue import TABLES

PLANTED_RD = {"steady": 0.4, "ageing": 2.5}


def plant(plant_id, seed=1, **scenario):
    defaults = {"years": 3, "step_minutes": 60, "declared": {"tariff_per_kwh": 0.1}}
    return simulate(Scenario(plant_id, **(defaults | scenario)), seed)


def write_small_fleet(folder):
    plants = [plant(plant_id, rd_pct_per_year=rd) for plant_id, rd in PLANTED_RD.items()]
    write_fleet(folder, [*plants, plant("young", years=0.3)])
    (folder / "maintenance").mkdir(exist_ok=True)
    (folder / "maintenance" / "log.csv").write_text(
        "plant_id,start,end,type,component\n"
        "steady,2019-03-04 08:00,2019-03-04 12:00,preventive,inverter\n"
    )


def rewrite(fleet, plant_id, **scenario):
    shutil.rmtree(fleet / "telemetry" / plant_id, ignore_errors=True)
    write_telemetry(fleet, plant(plant_id, **scenario))


class InlineWorkers(Workers):
    """Spares each test the imports of a fresh process. tests/resources covers the real ones."""

    size = 1

    def _submit(self, function, item):
        return None

    def _result(self, function, item, future):
        return function(item)

    def close(self):
        pass


def query(fleet, sql, parameters=()):
    with duckdb.connect(str(fleet / "warehouse" / "fleet.duckdb"), read_only=True) as connection:
        return connection.execute(sql, parameters).fetchall()


def tables(fleet):
    """Every table, from the database, without the one column that tells when it was computed."""
    with duckdb.connect(str(fleet / "warehouse" / "fleet.duckdb"), read_only=True) as connection:
        return {
            name: connection.table(name).pl().drop("computed_at", strict=False) for name in TABLES
        }


def assert_same_tables(found, expected):
    for name in expected:
        assert_frame_equal(found[name], expected[name], rel_tol=1e-6, abs_tol=1e-6)


def parquet_tables(fleet):
    folder = fleet / "warehouse" / "parquet"
    return {
        name: pl.read_parquet(folder / f"{name}.parquet").drop("computed_at", strict=False)
        for name in TABLES
    }


def computed_at(fleet):
    return dict(query(fleet, "select plant_id, computed_at from plant_status"))


def instance(fleet):
    return dg.DagsterInstance.from_config(str(fleet / "warehouse" / "dagster"))


def launched(fleet, job):
    """How many times each plant was in a run of a job."""
    with instance(fleet) as history:
        runs = history.get_runs(dg.RunsFilter(job_name=job))
    scopes = (run.run_config["resources"]["workspace"]["config"] for run in runs)
    return Counter(plant_id for scope in scopes for plant_id in scope["plants"])
