"""Standing in for the daemon: evaluate the sensors, and execute their runs in this process.

Dagster has no public way to give such a run a code location, without which the UI cannot
re-execute it. This module alone uses its private names.
"""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

import dagster as dg
from dagster._core.definitions.job_base import InMemoryJob
from dagster._core.definitions.reconstruct import ReconstructableRepository
from dagster._core.execution.api import execute_run
from dagster._core.remote_origin import (
    ManagedGrpcPythonEnvCodeLocationOrigin,
    RemoteJobOrigin,
    RemoteRepositoryOrigin,
)
from dagster._core.storage.event_log.sqlite import sqlite_event_log
from dagster._core.types.loadable_target_origin import LoadableTargetOrigin
from pv_pipeline.assets import alerting, definitions, jobs, sensors
from sqlalchemy import Engine, create_engine

from pv_pipeline.errors import RunError
from pv_pipeline.stages.catalogue import MARTS

# As in workspace.yaml.
MODULE = definitions.__name__
LOCATION = "pv_pipeline"

_LAUNCHER_TAG = "pv/launched_by"
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


@contextmanager
def _lasting_sqlite_engines() -> Iterator[None]:
    """Keep the event log's engines, each with an idle connection, for the length of a run.

    Dagster makes one for every event, so that each statement is compiled again and each write
    checkpointed: a third of the time of a small run.
    """
    engines: dict[str, Engine] = {}
    held: set[str] = set()

    with ExitStack() as stack:

        def engine_for(url: str, **options: Any) -> Engine:
            if url not in engines:
                engines[url] = create_engine(url, **options)
            elif url not in held:
                # Not at the first use, which has still to switch a new file to its log.
                held.add(url)
                stack.enter_context(engines[url].connect()).exec_driver_sql(
                    "pragma user_version"
                ).all()
            return engines[url]

        stack.enter_context(patch.object(sqlite_event_log, "create_engine", engine_for))
        yield


class Launcher:
    """Callers hold the warehouse's lock throughout."""

    def __init__(self, instance: dg.DagsterInstance) -> None:
        self._instance = instance
        self._repository = definitions.defs.get_repository_def()
        self.broken_data_tests: list[str] = []

    def bring_up_to_date(self, plants: Sequence[str], *, full: bool) -> bool:
        """Surveillance, then whatever the sensors ask for. False if there was nothing to do."""
        self._close_killed_runs()
        launched = False
        if full or self._requests(sensors.new_files_sensor):
            self._execute(jobs.request("surveillance", plants=plants, full=full), {})
            launched = True
        for sensor in sensors.FOLLOWING_SURVEILLANCE:
            for request in self._requests(sensor):
                tags = {"dagster/sensor_name": sensor.name, "dagster/run_key": str(request.run_key)}
                self._execute(request, tags)
                launched = True
        return launched

    def _close_killed_runs(self) -> None:
        """With the lock in our hands, an unfinished run of an earlier command is a dead one."""
        ours = dg.RunsFilter(statuses=sensors.UNFINISHED, tags={_LAUNCHER_TAG: "pv-pipeline run"})
        for run in self._instance.get_runs(ours):
            if run.parent_run_id is None:
                self._instance.report_run_failed(run, "Its process was killed.")

    def _requests(self, sensor: dg.SensorDefinition) -> Sequence[dg.RunRequest]:
        with dg.build_sensor_context(
            instance=self._instance, repository_def=self._repository, sensor_name=sensor.name
        ) as context:
            return sensor.evaluate_tick(context).run_requests or []

    @_lasting_sqlite_engines()
    def _execute(self, request: dg.RunRequest, tags: dict[str, str]) -> None:
        name = str(request.job_name)
        job = self._repository.get_job(name)
        location = ManagedGrpcPythonEnvCodeLocationOrigin(
            LoadableTargetOrigin(executable_path=sys.executable, module_name=MODULE), LOCATION
        )
        code = ReconstructableRepository.for_module(MODULE, "defs").get_reconstructable_job(name)
        run = self._instance.create_run_for_job(
            job,
            run_config={**request.run_config, **_QUIET},
            tags={**request.tags, **tags, _LAUNCHER_TAG: "pv-pipeline run"},
            asset_selection=set(request.asset_selection or ()),
            remote_job_origin=RemoteJobOrigin(
                RemoteRepositoryOrigin(location, self._repository.name), name
            ),
            job_code_origin=code.get_python_origin(),
        )
        result = execute_run(InMemoryJob(job), run, self._instance)
        self.broken_data_tests += [
            f"{check.check_name}: {check.description}"
            for check in result.get_asset_check_evaluations()
            if not check.passed and check.asset_key.path[-1] in MARTS
        ]
        if not result.success:
            cause = next(iter(alerting.causes(result.all_events)), "it was interrupted.")
            raise RunError(f"The {name} job stopped: {cause}")
