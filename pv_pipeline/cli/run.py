"""`pv-pipeline run`."""

import difflib
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import Timeout
from sqlalchemy.exc import SQLAlchemyError

from pv_pipeline.cli.bars import progress_bars
from pv_pipeline.cli.summary import print_summary
from pv_pipeline.errors import FleetError, RunError
from pv_pipeline.layout import Layout
from pv_pipeline.resources.compute import start_workers
from pv_pipeline.resources.fleet import Fleet
from pv_pipeline.resources.workspace import Workspace, locate, opened


def run_fleet(folder: Path, out: Path | None, plants: Sequence[str], *, full: bool) -> int:
    fleet, layout = locate(folder, out)
    _refuse_unknown(fleet, plants)
    if fleet.settings.compute.scheduler:
        # Tried first, so that a wrong address changes nothing.
        start_workers(fleet.settings.compute).close()

    from pv_pipeline.assets.instance import dagster_home, open_instance
    from pv_pipeline.assets.launch import Launcher

    with in_turn(fleet, layout), open_instance(dagster_home(layout)) as instance:
        launcher = Launcher(instance)
        try:
            with progress_bars():
                changed = launcher.bring_up_to_date(plants, full=full)
        except SQLAlchemyError as error:
            cause = str(error).splitlines()[0]
            raise RunError(f"Dagster's run history cannot be written: {cause}") from error
        if not changed:
            print("Nothing has changed since the last run.")
        return print_summary(layout, fleet.settings.currency, plants, launcher.broken_data_tests)


@contextmanager
def in_turn(fleet: Fleet, layout: Layout) -> Iterator[Workspace]:
    with ExitStack() as stack:
        try:
            workspace = stack.enter_context(opened(fleet, layout, timeout_s=1))
        except Timeout:
            print(f"Waiting for another run on {layout.root} ...", file=sys.stderr)
            workspace = stack.enter_context(opened(fleet, layout))
        yield workspace


def _refuse_unknown(fleet: Fleet, plants: Sequence[str]) -> None:
    for plant_id in plants:
        if plant_id not in fleet.plants:
            near = difflib.get_close_matches(plant_id, fleet.plants, n=1)
            hint = f" Did you mean {near[0]!r}?" if near else ""
            raise FleetError(f"--plant {plant_id!r} is not in plants.csv.{hint}")
