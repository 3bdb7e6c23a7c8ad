import shutil

import polars as pl

from pv_pipeline.simulation.export import write_plants, write_telemetry
from tests import fleets
from tests.fleets import computed_at, query


def recomputed(run, fleet, *plants, **options):
    before = computed_at(fleet)
    assert run(fleet, *plants, **options) == 0
    return {p for p, when in computed_at(fleet).items() if when != before.get(p)}


def test_nothing_new_launches_and_writes_nothing(run, fleet):
    database = fleet / "warehouse" / "fleet.duckdb"
    before = database.stat()
    with fleets.instance(fleet) as history:
        runs = history.get_runs_count()
        assert run(fleet) == 0
        assert history.get_runs_count() == runs
    assert database.stat().st_mtime_ns == before.st_mtime_ns


def test_only_what_changed_is_recomputed_and_equals_a_full_run(run, fleet):
    fleets.rewrite(fleet, "steady", rd_pct_per_year=1.8)
    assert recomputed(run, fleet) == {"steady"}
    (fleet / "fleet.toml").write_text(
        "[columns.young]\nwind_ms = 'wind_ms'\n[compute]\nbatch_size = 1\n"
    )
    assert recomputed(run, fleet) == {"young"}
    incremental = fleets.tables(fleet)
    assert recomputed(run, fleet, full=True) == {"steady", "ageing", "young"}
    fleets.assert_same_tables(incremental, fleets.tables(fleet))


def test_a_new_ticket_at_the_top_of_the_log_refits_its_own_plant_alone(run, fleet):
    log = fleet / "maintenance" / "log.csv"
    header, *tickets = log.read_text().splitlines(keepends=True)
    log.unlink()
    log.write_text("".join([header, "young,2018-02-13 08:00,,cleaning,\n", *tickets]))
    telemetry = fleet / "warehouse/parquet/telemetry"
    before = {file: file.stat().st_ino for file in telemetry.glob("*/*")}
    assert run(fleet) == 0
    rewritten = [file.parent.name for file, inode in before.items() if file.stat().st_ino != inode]
    assert rewritten == ["plant_id=young"]
    assert query(fleet, "select plant_id, line from tickets") == [("steady", 3), ("young", 2)]


def test_new_code_recomputes_every_plant(run, fleet, monkeypatch):
    monkeypatch.setattr("pv_pipeline.resources.staleness.code_version", lambda: "the next release")
    assert recomputed(run, fleet) == {"steady", "ageing", "young"}


def test_a_run_for_one_plant_leaves_the_others_for_the_next(run, fleet):
    fleets.rewrite(fleet, "steady", years=0.1)
    fleets.rewrite(fleet, "young", years=0.1)
    assert recomputed(run, fleet, "young") == {"young"}
    assert recomputed(run, fleet) == {"steady"}
    assert query(fleet, "select count(*) from rul where plant_id = 'steady' and rul_years > 0") == [
        (0,)
    ]


def test_a_removed_plant_leaves_every_table_but_its_history_waits_for_it(run, fleet):
    listed = (fleet / "plants.csv").read_text()
    history = fleets.tables(fleet)["diagnoses_history"]
    assert history["plant_id"].to_list() == ["ageing"]
    others = [line for line in listed.splitlines(keepends=True) if not line.startswith("ageing")]
    (fleet / "plants.csv").write_text("".join(others))
    shutil.rmtree(fleet / "telemetry" / "young")
    assert run(fleet) == 0
    for name, frame in fleets.tables(fleet).items():
        assert "ageing" not in frame["plant_id"], name
    assert query(fleet, "select distinct plant_id from performance_daily") == [("steady",)]
    kept = [path.name for path in (fleet / "warehouse/parquet/telemetry").iterdir()]
    assert kept == ["plant_id=steady"]
    with fleets.instance(fleet) as instance:
        assert instance.get_dynamic_partitions("plants") == ["steady", "young"]

    (fleet / "plants.csv").write_text(listed)
    fleets.rewrite(fleet, "ageing", years=4, rd_pct_per_year=2.5)
    assert run(fleet) == 0
    assert fleets.tables(fleet)["diagnoses_history"]["first_seen"].equals(history["first_seen"])


def test_rates_of_archived_years_are_kept(run, fleet):
    history = "select * from degradation_history where plant_id = 'steady' order by as_of"
    first = query(fleet, history)[0]
    assert first[1].year == 2019
    longer = fleets.plant("steady", years=4)
    for stem, frame in longer.files.items():
        longer.files[stem] = frame.filter(pl.col("timestamp").dt.year() > 2018)
    shutil.rmtree(fleet / "telemetry" / "steady")
    write_telemetry(fleet, longer)
    assert run(fleet) == 0
    after = query(fleet, history)
    assert after[0] == first
    assert [row[1].year for row in after] == [2019, 2020, 2021]


def test_deleted_outputs_come_back(run, fleet):
    before = fleets.tables(fleet)
    (fleet / "warehouse" / "fleet.duckdb").unlink()
    shutil.rmtree(fleet / "warehouse" / "parquet" / "telemetry" / "plant_id=young")
    assert run(fleet) == 0
    fleets.assert_same_tables(fleets.tables(fleet), before)
    assert (fleet / "warehouse/parquet/telemetry/plant_id=young/data.parquet").exists()


def test_a_plant_follows_its_soiling_reference(run, tmp_path):
    from pv_pipeline.simulation.scenario import Soiling

    roof = fleets.plant("a-roof", years=1.5, declared={"soiling_reference": "panel"})
    write_plants(tmp_path, [roof.plant, fleets.plant("panel", years=0.01).plant])
    write_telemetry(tmp_path, roof)
    for rate_pct_per_day in (0.1, 0.3):
        fleets.rewrite(tmp_path, "panel", years=1.5, soiling=Soiling(rate_pct_per_day))
        assert run(tmp_path) == 0
        loss = dict(query(tmp_path, "select plant_id, soiling_loss_pct from soiling"))
        assert loss["panel"] > 1
        assert abs(loss["a-roof"] - loss["panel"]) < 0.3
