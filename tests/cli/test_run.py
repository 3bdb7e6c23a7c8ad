import shutil
import subprocess
import sys

import duckdb
import pandas as pd
import polars as pl
import pytest

from pv_pipeline.errors import FleetError
from pv_pipeline.simulation.export import write_fleet
from pv_pipeline.stages.catalogue import TABLES
from tests import fleets
from tests.commands import command
from tests.fleets import computed_at, query


def test_planted_rates_come_back(published_fleet):
    rows = query(
        published_fleet, "select plant_id, rd_pct_per_year, above_threshold from fleet_health"
    )
    found = {plant_id: (rd, above) for plant_id, rd, above in rows}
    assert found == {
        "steady": (pytest.approx(0.4, abs=0.25), False),
        "ageing": (pytest.approx(2.5, abs=0.25), True),
        "young": (None, None),
    }
    [(status, reason)] = query(
        published_fleet, "select status, reason from degradation where plant_id = 'young'"
    )
    assert status == "insufficient_data"
    assert "two years" in reason


def test_a_moved_database_has_every_table_with_comments(published_fleet, tmp_path):
    moved = shutil.copy(published_fleet / "warehouse" / "fleet.duckdb", tmp_path / "moved.duckdb")
    with duckdb.connect(str(moved), read_only=True) as connection:
        tables = connection.sql("from duckdb_tables() select table_name, comment").fetchall()
        columns = connection.sql(
            "from duckdb_columns() select comment where not internal"
        ).fetchall()
        [(tags,)] = connection.sql(
            "from duckdb_databases() select tags where not internal"
        ).fetchall()
        assert connection.sql("select count(*) from fleet_health").fetchall() == [(3,)]
    assert {name for name, _ in tables} == {*TABLES, "warehouse"}
    assert all(row[-1] for row in tables + columns)
    assert tags["storage_version"].startswith("v1.0.0")


def test_parquet_holds_the_same_tables(published_fleet):
    fleets.assert_same_tables(
        fleets.parquet_tables(published_fleet), fleets.tables(published_fleet)
    )


def test_awkward_names_stay_text_everywhere(run, tmp_path):
    names = ["007", "Süd 'Dach' 100%", "~a=b; drop table x"]
    folder = tmp_path / "it's [a] fleet*"
    write_fleet(folder, [fleets.plant(name, years=0.05) for name in names])
    assert run(folder) == 0
    assert {p for (p,) in query(folder, "select plant_id from performance_daily")} == set(names)
    telemetry = shutil.copytree(folder / "warehouse/parquet/telemetry", tmp_path / "telemetry")
    by_duckdb = duckdb.sql(f"select plant_id from '{telemetry}/*/*.parquet'").pl()
    for frame in (
        by_duckdb,
        pl.read_parquet(telemetry),
        pd.read_parquet(telemetry, partitioning=None),
    ):
        assert set(frame["plant_id"]) == set(names)


def test_a_broken_file_fails_its_plant_alone_and_its_results_stay(run, fleet, capsys):
    before, when = fleets.tables(fleet), computed_at(fleet)
    broken = fleet / "telemetry" / "steady" / "new.parquet"
    broken.write_bytes(b"PAR1 cut short")
    fleets.rewrite(fleet, "young", years=0.4)

    assert run(fleet) == 1
    assert "telemetry/steady/new.parquet" in capsys.readouterr().out
    statuses = dict(query(fleet, "select plant_id, status from plant_status"))
    assert statuses == {"steady": "failed", "ageing": "ok", "young": "ok"}
    after = fleets.tables(fleet)
    for name in ("performance_daily", "degradation", "rul"):
        assert after[name].filter(plant_id="steady").equals(before[name].filter(plant_id="steady"))
    assert computed_at(fleet)["steady"] <= when["steady"]
    assert computed_at(fleet)["young"] > when["young"]
    assert (fleet / "warehouse/parquet/telemetry/plant_id=steady/data.parquet").exists()
    assert run(fleet) == 1

    broken.unlink()
    assert run(fleet) == 0


def test_a_broken_ticket_file_keeps_its_last_rows(run, fleet):
    log = fleet / "maintenance" / "log.csv"
    log.unlink()
    log.write_text("nothing,useful\n1,2\n")
    assert run(fleet) == 1
    assert query(fleet, "select plant_id, file from failed_files") == [
        (None, "maintenance/log.csv")
    ]
    assert query(fleet, "select plant_id, type from tickets") == [("steady", "preventive")]


def test_plants_without_inputs_and_inputs_without_plants_are_told(run, tmp_path):
    (tmp_path / "plants.csv").write_text("plant_id\nempty\n")
    (tmp_path / "telemetry" / "emtpy").mkdir(parents=True)
    (tmp_path / "maintenance").mkdir()
    (tmp_path / "maintenance" / "log.csv").write_text("plant_id,start\nother,2020-01-13\n")
    (tmp_path / "component.csv").touch()
    assert run(tmp_path) == 0
    assert query(tmp_path, "select status from plant_status") == [("no_data",)]
    notes = " ".join(note for (note,) in query(tmp_path, "select note from notes"))
    assert "telemetry/emtpy" in notes
    assert "'other'" in notes
    assert "component.csv is not read. Did you mean components.csv?" in notes
    unknown = "select rows_flagged, passed from data_quality where check_name = 'unknown_plant'"
    assert query(tmp_path, unknown) == [(1, False)]


def test_broken_and_undated_images_are_named(run, tmp_path, capsys):
    (tmp_path / "plants.csv").write_text("plant_id\na\n")
    for name in ("2025-06-30 east/x.jpg", "2025-07-01/y.jpg", "June/z.jpg"):
        (tmp_path / "images" / "a" / name).parent.mkdir(parents=True)
        (tmp_path / "images" / "a" / name).write_bytes(b"no picture")
    assert run(tmp_path) == 1
    assert query(tmp_path, "select file from failed_files order by 1") == [
        ("images/a/2025-06-30 east/x.jpg",),
        ("images/a/2025-07-01/y.jpg",),
    ]
    assert "June/z.jpg" in capsys.readouterr().out


def test_lists_saved_as_workbooks_are_read(run, tmp_path):
    pl.DataFrame({"plant_id": ["a"]}).write_excel(tmp_path / "plants.xlsx")
    parts = {"plant_id": ["a"], "component": ["pump"], "count": [2], "failure_rate_per_h": [1e-4]}
    pl.DataFrame(parts).write_excel(tmp_path / "Components.xlsx")
    assert run(tmp_path) == 0
    assert query(tmp_path, "select round(mttf_predicted_h) from reliability") == [(5000,)]


def test_an_unusable_plant_list_stops_with_its_line_and_changes_nothing(tmp_path):
    (tmp_path / "plants.csv").write_text("plant_id,dc_kw\na,5\nb,lots\n")
    done = command("run", tmp_path)
    assert done.returncode == 2
    assert "plants.csv" in done.stderr
    assert "line 3" in done.stderr
    assert "Traceback" not in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["plants.csv"]


def test_wrong_calls_are_refused(run, fleet, tmp_path):
    with pytest.raises(FleetError, match="Did you mean 'steady'"):
        run(fleet, "stedy")
    with pytest.raises(FleetError, match="among the fleet's inputs"):
        run(fleet, out=fleet / "telemetry" / "out")
    (tmp_path / "mine" / "report").mkdir(parents=True)
    (tmp_path / "mine" / "report" / "index.html").write_text("my own")
    with pytest.raises(FleetError, match="not a warehouse's"):
        run(fleet, out=tmp_path / "mine")


def test_a_new_fleet_runs(run, tmp_path):
    assert command("init", tmp_path / "new").returncode == 0
    assert run(tmp_path / "new") == 0
    assert query(tmp_path / "new", "select count(*) from fleet_health") == [(0,)]


def test_the_demo_does_not_write_over_a_fleet(fleet):
    done = command("demo", fleet)
    assert done.returncode == 2
    assert "not empty" in done.stderr


def test_the_demo_fills_every_table(demo_fleet):
    empty = {name for name, frame in fleets.tables(demo_fleet).items() if frame.is_empty()}
    assert empty == {"failed_files"}


def test_help_imports_nothing_heavy():
    loaded = "import sys, pv_pipeline.cli.main; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", loaded], text=True).split()
    assert not {"dagster", "polars", "numpy", "duckdb", "pydantic"} & set(modules)


def test_the_real_fleet(run, real_data, tmp_path):
    assert run(real_data / "real-fleet", out=tmp_path / "warehouse") == 0
    assert query(tmp_path, "select status, count(*) from plant_status group by 1") == [("ok", 7)]
    found = fleets.tables(tmp_path)["degradation"].rows_by_key("plant_id", named=True, unique=True)
    assert 0.3 < found["nevada"]["rd_pct_per_year"] < 1.0
    rdtools = {
        "nevada": (0.45, 0.75),
        "devon": (0.69, 2.17),
        "serf-east": (-1.03, 0.78),
        "china-50mw": (0.68, 2.23),
    }
    for plant_id, (low, high) in rdtools.items():
        assert found[plant_id]["rd_low_pct_per_year"] <= high
        assert found[plant_id]["rd_high_pct_per_year"] >= low
    assert all(row["rd_pct_per_year"] is not None for row in found.values())
    assert ("serf-east",) in query(
        tmp_path, "select plant_id from events where kind = 'clock_shift'"
    )
