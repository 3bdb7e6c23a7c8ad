import os
import shutil
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

from pv_pipeline.process import collect_garbage_seldom
from tests.commands import command

collect_garbage_seldom()
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real telemetry, exports, images and tickets, which cannot be redistributed."""
    folder = Path(os.environ.get("PV_REAL_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the real data sets are absent: set PV_REAL_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def demo_fleet(tmp_path_factory):
    """A demo that has been run, once for all test processes. Leave it as it is."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    folder = shared / "demo"
    with FileLock(shared / "demo.lock"):
        if not (folder / "warehouse" / "report" / "index.html").exists():
            done = command("demo", folder)
            assert done.returncode == 0, done.stdout + done.stderr
    return folder


@pytest.fixture(autouse=True, scope="session")
def _no_outside_dagster():
    """A developer's own instance must not receive the tests' runs."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("DAGSTER_HOME", "PV_FLEET", "PV_OUT", "PV_ALERT_COMMAND"):
            patch.delenv(name, raising=False)
        patch.setenv("DAGSTER_DISABLE_TELEMETRY", "1")
        yield


@pytest.fixture(scope="session")
def run():
    """`pv-pipeline run` in this process, which has paid for the imports already."""
    from pv_pipeline.cli.run import run_fleet
    from tests.fleets import InlineWorkers

    def run(fleet, *plants, full=False, out=None):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(
                "pv_pipeline.resources.workspace.start_workers", lambda _: InlineWorkers()
            )
            return run_fleet(fleet, out, plants, full=full)

    return run


@pytest.fixture(scope="session")
def published_fleet(tmp_path_factory, run):
    """Three small plants, run once. Leave it as it is: `fleet` is a copy to change."""
    from tests.fleets import write_small_fleet

    folder = tmp_path_factory.mktemp("published")
    write_small_fleet(folder)
    assert run(folder) == 0
    return folder


@pytest.fixture
def fleet(published_fleet, tmp_path):
    """A copy of the published fleet whose inputs, being links, still count as unchanged."""
    folder = tmp_path / "fleet"
    shutil.copytree(published_fleet / "warehouse", folder / "warehouse")
    shutil.copy(published_fleet / "plants.csv", folder)
    for file in published_fleet.glob("*/**/*.csv"):
        link = folder / file.relative_to(published_fleet)
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(file)
    return folder
