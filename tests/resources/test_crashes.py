"""Whatever strikes a run, the warehouse is the old or the new one, and the next run recovers."""

import errno
import json
import shutil
import signal
import subprocess
import sys

import dagster as dg
import duckdb
import pytest
from pv_pipeline.resources import publisher

from pv_pipeline import atomic
from pv_pipeline.errors import FleetError, RunError
from tests import fleets
from tests.commands import PV_PIPELINE
from tests.fleets import query

pytestmark = pytest.mark.xdist_group("crashes")

# Runs the fleet, and dies instead of the first rename onto a path that matches.
KILLED_AT = """
import os, pathlib, sys
from pv_pipeline.cli.main import main
fleet, pattern = sys.argv[1:]
rename = pathlib.Path.replace
def replace(source, target):
    if pathlib.Path(target).match(pattern):
        os.kill(os.getpid(), 9)
    return rename(source, target)
pathlib.Path.replace = replace
sys.argv[1:] = ["run", fleet]
main()
"""


def change(fleet):
    fleets.rewrite(fleet, "steady", rd_pct_per_year=2.0)


@pytest.fixture(scope="module")
def changed_tables(published_fleet, tmp_path_factory, run):
    folder = shutil.copytree(published_fleet, tmp_path_factory.mktemp("changed") / "fleet")
    change(folder)
    assert run(folder) == 0
    return fleets.tables(folder)


def assert_recovers(run, fleet, expected):
    assert run(fleet) == 0
    fleets.assert_same_tables(fleets.tables(fleet), expected)
    fleets.assert_same_tables(fleets.parquet_tables(fleet), expected)
    with fleets.instance(fleet) as history:
        assert all(run.is_finished for run in history.get_runs())


@pytest.mark.parametrize(
    ("pattern", "published"),
    [
        ("manifest.json", False),
        ("diagnoses_history.parquet", False),
        ("fleet.duckdb", False),
        ("store/published", True),
    ],
)
def test_a_killed_run_loses_and_doubles_nothing(run, fleet, changed_tables, pattern, published):
    old = fleets.tables(fleet)
    change(fleet)
    died = subprocess.run([sys.executable, "-c", KILLED_AT, fleet, pattern])
    assert died.returncode == -signal.SIGKILL
    fleets.assert_same_tables(fleets.tables(fleet), changed_tables if published else old)
    assert_recovers(run, fleet, changed_tables)


@pytest.mark.parametrize("where", ["store/telemetry/*", "segments/*/*", "warehouse/.*.tmp"])
def test_a_full_disk_leaves_the_old_warehouse(run, fleet, changed_tables, monkeypatch, where):
    old = fleets.tables(fleet)
    change(fleet)

    def full(path):
        if path.match(where):
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(atomic, "sync", full)
        with pytest.raises(RunError, match="No space left"):
            run(fleet)
    fleets.assert_same_tables(fleets.tables(fleet), old)
    fleets.assert_same_tables(fleets.parquet_tables(fleet), old)
    assert_recovers(run, fleet, changed_tables)


def test_two_runs_at_once_take_turns(fleet, changed_tables):
    change(fleet)
    both = [subprocess.Popen([*PV_PIPELINE, "run", fleet]) for _ in range(2)]
    assert [process.wait(300) for process in both] == [0, 0]
    fleets.assert_same_tables(fleets.tables(fleet), changed_tables)
    assert fleets.launched(fleet, "diagnosis") == {"ageing": 1, "steady": 1}


def test_publishing_goes_past_an_analyst_and_their_log(run, fleet, changed_tables):
    database = fleet / "warehouse" / "fleet.duckdb"
    analyst = (
        "import duckdb, sys; db = duckdb.connect(sys.argv[1]);"
        " db.execute('delete from degradation'); print(flush=True); sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", analyst, database], **pipes) as process:
        process.stdout.readline()
        assert database.with_name("fleet.duckdb.wal").exists()
        change(fleet)
        assert_recovers(run, fleet, changed_tables)
        process.kill()


def test_ctrl_c_is_not_retried(run, fleet, monkeypatch):
    calls = []

    def interrupted(*arguments, **options):
        calls.append(arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr("pv_pipeline.assets.surveillance.refresh_inputs", interrupted)
    with pytest.raises(RunError, match="interrupted"):
        run(fleet, full=True)
    assert len(calls) == 1


def test_a_passing_fault_is_retried(run, fleet, changed_tables, monkeypatch):
    faults, swap_in = [OSError(errno.EIO, "the share blinked")], publisher.swap_in

    def flaky(workspace):
        if faults:
            raise faults.pop()
        swap_in(workspace)

    monkeypatch.setattr(publisher, "swap_in", flaky)
    change(fleet)
    assert_recovers(run, fleet, changed_tables)
    assert not faults
    with fleets.instance(fleet) as history:
        assert not history.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.FAILURE]))


@pytest.mark.parametrize("recorded_in", ["manifest", "database"])
def test_a_newer_warehouse_is_refused_untouched(run, fleet, recorded_in):
    warehouse = fleet / "warehouse"
    assert query(fleet, "select format_version from meta.warehouse") == [(1,)]
    if recorded_in == "manifest":
        (warehouse / "store" / "manifest.json").write_text(json.dumps({"format_version": 2}))
    else:
        with duckdb.connect(str(warehouse / "fleet.duckdb")) as connection:
            connection.execute("update meta.warehouse set format_version = 2")
    change(fleet)
    before = {path: path.stat().st_mtime_ns for path in warehouse.rglob("*")}
    with pytest.raises(FleetError, match="format version 2"):
        run(fleet)
    assert {path: path.stat().st_mtime_ns for path in warehouse.rglob("*")} == before
