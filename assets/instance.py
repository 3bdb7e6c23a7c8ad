"""The Dagster instance of the command line: DAGSTER_HOME's, or one inside the warehouse."""

import os
import shutil
from pathlib import Path

import dagster as dg

from pv_pipeline.errors import FleetError
from pv_pipeline.layout import Layout

_EMBEDDED = """\
telemetry:
  enabled: false
nux:
  enabled: false
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
concurrency:
  runs:
    max_concurrent_runs: 1
retention:
  sensor:
    purge_after_days:
      skipped: 2
"""


def dagster_home(layout: Layout) -> Path:
    """Callers hold the warehouse's lock."""
    if chosen := os.environ.get("DAGSTER_HOME"):
        return Path(chosen).expanduser().resolve()
    if not layout.dagster_home.exists():
        # Made aside: databases whose creation was cut short would never open again.
        fresh = layout.store / "dagster"
        shutil.rmtree(fresh, ignore_errors=True)
        fresh.mkdir()
        (fresh / "dagster.yaml").write_text(_EMBEDDED)
        with open_instance(fresh):
            pass
        fresh.replace(layout.dagster_home)
    return layout.dagster_home


def open_instance(home: Path) -> dg.DagsterInstance:
    if not home.is_dir():
        raise FleetError(f"DAGSTER_HOME names {home}, which is not a folder.")
    try:
        instance = dg.DagsterInstance.from_config(str(home))
        instance.get_runs(limit=1)
        instance.all_asset_keys()
    except Exception as error:
        cause = " ".join(str(error.__cause__ or error).split())
        raise FleetError(f"The Dagster instance in {home} cannot be opened: {cause}") from error
    return instance
