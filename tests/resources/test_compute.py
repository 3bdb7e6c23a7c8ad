import os
import shutil
import time
from pathlib import Path

import dagster as dg
import pytest
from pv_pipeline.resources.compute import DaskWorkers, LocalWorkers

from pv_pipeline.errors import FleetError
from tests import fleets, services
from tests.commands import command

ROOT = Path(__file__).parents[2]


def tasks():
    """Closures, which travel whole: workers cannot import the tests."""

    def whose(item):
        time.sleep(0.2)
        return item, os.getpid()

    def dies_once(marker):
        if not marker.exists():
            marker.touch()
            os._exit(1)
        return marker.name

    def dies_on_two(item):
        return os._exit(1) if item == 2 else item

    return whose, dies_once, dies_on_two


WHOSE, DIES_ONCE, DIES_ON_TWO = tasks()


@pytest.fixture
def local():
    workers = LocalWorkers(2)
    yield workers
    workers.close()


def assert_spreads_in_order(workers):
    items, processes = zip(*workers.map(WHOSE, range(4)), strict=True)
    assert items == (0, 1, 2, 3)
    assert len(set(processes) - {os.getpid()}) == 2


def test_local_work_is_spread_and_comes_back_in_order(local):
    assert_spreads_in_order(local)


def test_items_are_drawn_only_as_results_are_taken(local):
    items = iter(range(1000))
    assert next(local.map(abs, items)) == 0
    assert next(items) <= 17


def test_a_lost_local_worker_is_survived(local, tmp_path):
    assert list(local.map(DIES_ONCE, [tmp_path / "a"])) == ["a"]


def test_a_task_that_kills_its_worker_fails_alone(local):
    assert list(local.map(DIES_ON_TWO, [1, 2, 3], on_death=lambda _: "died")) == [1, "died", 3]


def test_an_unreachable_scheduler_is_named_and_nothing_is_written(run, tmp_path):
    pytest.importorskip("distributed")
    address = f"tcp://127.0.0.1:{services.free_port()}"
    (tmp_path / "plants.csv").write_text("plant_id\na\n")
    (tmp_path / "fleet.toml").write_text(f"[compute]\nscheduler = '{address}'\n")
    with pytest.raises(FleetError, match=f"{address} cannot be reached"):
        run(tmp_path)
    assert not (tmp_path / "warehouse").exists()


def test_dask_with_postgres_gives_the_local_tables_and_survives_a_lost_worker(demo_fleet, tmp_path):
    fleet = shutil.copytree(
        demo_fleet, tmp_path / "fleet", ignore=shutil.ignore_patterns("warehouse")
    )
    home = tmp_path / "home"
    home.mkdir()
    shutil.copy(ROOT / "deploy" / "dagster.yaml", home)
    with services.postgres() as url, services.dask_cluster(tmp_path) as (address, processes):
        with (fleet / "fleet.toml").open("a") as settings:
            settings.write(f"\n[compute]\nscheduler = '{address}'\n")
        done = command("run", fleet, env={"DAGSTER_HOME": str(home), "DAGSTER_POSTGRES_URL": url})
        assert done.returncode == 0, done.stderr
        fleets.assert_same_tables(fleets.tables(fleet), fleets.tables(demo_fleet))

        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("DAGSTER_POSTGRES_URL", url)
            with dg.DagsterInstance.from_config(str(home)) as history:
                assert "Postgres" in type(history.run_storage).__name__
                jobs = {run.job_name for run in history.get_runs() if run.is_success}
        assert jobs == {"surveillance", "diagnosis", "prognosis", "publication"}
        assert not (fleet / "warehouse" / "dagster").exists()

        workers = DaskWorkers(address)
        assert_spreads_in_order(workers)
        assert list(workers.map(DIES_ONCE, [tmp_path / "marker"])) == ["marker"]
        workers.close()
        assert sorted(process.poll() is None for process in processes) == [False, True]
