from datetime import date

import duckdb
import polars as pl
import pytest
from pv_pipeline.dbt_like_sql.project import data_tests, models
from pv_pipeline.resources.database import DECLARATIONS_TEST, run_data_tests, run_models

from pv_pipeline.stages.catalogue import TABLES

DAY = {"sunlit_kwh": 100.0, "temperature_kwh": 6.0, "outage_kwh": 10.0, "delivered_kwh": 80.0}


def modelled(**rows):
    connection = duckdb.connect()
    for name, table in TABLES.items():
        given = pl.DataFrame(rows[name]) if name in rows else pl.DataFrame(schema=["plant_id"])
        connection.from_arrow(table.conform(given).to_arrow()).create(name)
    run_models(connection)
    return connection


@pytest.fixture
def warehouse():
    return modelled(
        plants=[
            {"plant_id": "a", "tariff_per_kwh": 0.1, "incentive_per_kwh": 0.4},
            {"plant_id": "b"},
        ],
        plant_status=[{"plant_id": p, "status": "ok"} for p in "ab"],
        energy_daily=[
            {"plant_id": p, "date": date(2020, 1, d), **DAY} for p in "ab" for d in (1, 2)
        ],
        plant_actions=[
            {
                "plant_id": "a",
                "action": "clean",
                "value_per_year": 50.0,
                "energy_kwh_per_year": 100.0,
            },
            {"plant_id": "a", "action": "stock_spares"},
            {"plant_id": "b", "action": "repair", "energy_kwh_per_year": 900.0},
            {"plant_id": "b", "action": "inspect", "energy_kwh_per_year": 10.0},
            {"plant_id": "b", "action": "replace_modules", "safety": True},
        ],
    )


def test_lineage_is_read_from_the_sql():
    refs = {model.name: model.refs for model in models()}
    assert set(refs["losses"]) == {"stg_energy_days", "energy_yearly", "stg_prices"}
    assert list(refs).index("recommendations") < list(refs).index("fleet_health")


def test_losses_have_a_remainder_and_money_where_there_is_a_tariff(warehouse):
    rows = warehouse.sql("select plant_id, cause, energy_kwh, money from losses").fetchall()
    found = {(plant_id, cause): (kwh, money) for plant_id, cause, kwh, money in rows}
    assert found["a", "outage"] == (20, 10)
    assert found["a", "other"] == (8, 4)
    assert found["a", "soiling"] == (None, None)
    assert found["b", "temperature"] == (12, None)


def test_safety_comes_first_then_money_and_energy(warehouse):
    ranked = warehouse.sql("select action from recommendations order by priority").fetchall()
    assert [a for (a,) in ranked] == [
        "replace_modules",
        "repair",
        "clean",
        "inspect",
        "stock_spares",
    ]
    first = warehouse.sql("select plant_id, next_action from fleet_health").fetchall()
    assert first == [("a", "clean"), ("b", "replace_modules")]


def test_a_faulty_module_counts_until_it_is_seen_healthy_or_replaced():
    first, second = date(2020, 6, 1), date(2021, 6, 1)
    judged = {"kept": 0, "mended": 9, "repowered": 9}
    flights = [(p, first, 9) for p in judged] + [(p, second, n) for p, n in judged.items()]
    found = [(p, first, "faulty") for p in judged] + [("mended", second, "healthy")]
    ids = [{"plant_id": p} for p in (*judged, "unjudged")]
    connection = modelled(
        plants=ids,
        plant_status=ids,
        tickets=[{"plant_id": "repowered", "type": "repowering", "start": date(2021, 1, 1)}],
        ir_inspections=[
            {"plant_id": p, "inspection_date": day, "modules_judged": n}
            for p, day, n in (*flights, ("unjudged", first, 0))
        ],
        ir_findings=[
            {"plant_id": p, "finding_id": "x", "inspection_date": day, "verdict": verdict}
            for p, day, verdict in found
        ],
    )
    counts = dict(connection.sql("select plant_id, faulty_modules from fleet_health").fetchall())
    assert counts == {"kept": 1, "mended": 0, "repowered": 0, "unjudged": None}


BREAKAGES = [
    ("losses_add_up", "update losses set energy_kwh = 9 where plant_id = 'b' and cause = 'other'"),
    ("rd_lies_in_its_interval", "update fleet_health set rd_pct_per_year = 1 where plant_id = 'b'"),
    ("one_model_is_selected", "insert into rul (plant_id, selected) values ('b', false)"),
    (DECLARATIONS_TEST, "insert into plants (plant_id) values ('b')"),
    (DECLARATIONS_TEST, "update plant_status set status = 'fine' where plant_id = 'b'"),
]


@pytest.mark.parametrize(("test", "breakage"), BREAKAGES)
def test_each_data_test_can_fail_and_names_the_plant(warehouse, test, breakage):
    assert {t.name for t in data_tests()} <= {name for name, _ in BREAKAGES}
    assert not any(run_data_tests(warehouse).values())
    warehouse.execute(breakage)
    [(name, [offence])] = [item for item in run_data_tests(warehouse).items() if item[1]]
    assert (name, offence[0]) == (test, "b")
