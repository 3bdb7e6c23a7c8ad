"""What starts runs.

Each sensor compares the store with its inputs and keeps no cursor, so that whichever of the daemon
and `pv-pipeline run` comes second finds nothing left to launch.
"""

import time
from collections.abc import Callable, Iterator

import dagster as dg
from filelock import Timeout
from pv_pipeline.assets.jobs import JOBS, request
from pv_pipeline.assets.specs import match_partitions
from pv_pipeline.resources import publisher, staleness
from pv_pipeline.resources import workspace as workspaces
from pv_pipeline.resources.refresh import batched
from pv_pipeline.resources.workspace import Workspace

from pv_pipeline.errors import FleetError
from pv_pipeline.fingerprint import digest
from pv_pipeline.stages.catalogue import DIAGNOSIS, PROGNOSIS
from pv_pipeline.stages.stage import Stage

# Tags the runs that were asked for the same work, so that a failed one is tried again.
WORK_TAG = "pv/work"

_PLANTS_A_RUN = 1000
_LOCK_WAIT_S = 10  # sensors tick together, and each holds the lock for a moment
_FIRST_BACKOFF_S = 60
_LONGEST_BACKOFF_S = 6 * 3600
# A run that has not taken the lock this long after its last change of status was killed.
_START_UP_S = 120
# A sensor that is off, or a job that keeps failing, holds publication back no longer than this.
_PATIENCE_S = 300
UNFINISHED = [
    dg.DagsterRunStatus.QUEUED,
    dg.DagsterRunStatus.NOT_STARTED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
]

# What a job has to do: for each run, what tells that work from any other, and its plants.
Work = Iterator[tuple[object, list[str]]]
Finder = Callable[[Workspace, bool], Work]


def _sensor(job: str, interval_s: int) -> Callable[[Finder], dg.SensorDefinition]:
    def decorate(find: Finder) -> dg.SensorDefinition:
        def evaluate(context: dg.SensorEvaluationContext) -> dg.SensorResult | dg.SkipReason:
            # `run` holds the lock, so no other run is at work, and someone is waiting for it.
            attended = workspaces.already_open() is not None
            if not attended and (busy := _starting_job(context.instance)):
                return dg.SkipReason(f"Waiting for a run of {busy}.")
            try:
                with workspaces.current(_LOCK_WAIT_S) as workspace:
                    # An instance may be new to a warehouse that needs no run.
                    match_partitions(context.instance, workspace.fleet.plants)
                    found = [
                        (digest(str(workspace.layout.root), job, identity), plants)
                        for identity, plants in find(workspace, attended)
                    ]
            except Timeout:
                return dg.SkipReason("A run is at work on the warehouse.")
            except FleetError as error:
                return dg.SkipReason(str(error))
            requests = [
                request(job, run_key, plants, tags={WORK_TAG: work})
                for work, plants in found
                if (run_key := _run_key(context.instance, work, attended))
            ]
            if not requests:
                return dg.SkipReason("Pausing before another try." if found else "Nothing is new.")
            return dg.SensorResult(requests)

        return dg.SensorDefinition(
            name=find.__name__,
            description=find.__doc__,
            evaluation_fn=evaluate,
            job=JOBS[job],
            minimum_interval_seconds=interval_s,
            default_status=dg.DefaultSensorStatus.RUNNING,
        )

    return decorate


def _starting_job(instance: dg.DagsterInstance) -> str | None:
    for record in instance.get_run_records(dg.RunsFilter(statuses=UNFINISHED)):
        run = record.dagster_run
        recent = time.time() - record.update_timestamp.timestamp() < _START_UP_S
        if run.job_name in JOBS and (recent or run.status == dg.DagsterRunStatus.QUEUED):
            return run.job_name
    return None


def _run_key(instance: dg.DagsterInstance, work: str, attended: bool) -> str | None:
    """A new key for each try at the work; None while the pause after the last one lasts."""
    tries = instance.get_run_records(dg.RunsFilter(tags={WORK_TAG: work}))
    if tries and not attended:
        pause_s = min(_FIRST_BACKOFF_S * 2 ** (len(tries) - 1), _LONGEST_BACKOFF_S)
        if time.time() - tries[0].update_timestamp.timestamp() < pause_s:
            return None
    return f"{work}-{len(tries) + 1}"


def _alerted(workspace: Workspace, stage: Stage, attended: bool) -> Work:
    due = staleness.alerted(workspace, stage, retry_failed=attended)
    for batch in batched(due.items(), _PLANTS_A_RUN):
        yield staleness.transitions(workspace, stage, dict(batch)), [p for p, _ in batch]


@_sensor("surveillance", interval_s=60)
def new_files_sensor(workspace: Workspace, attended: bool) -> Work:
    """Launches surveillance for new, changed or removed files, plants, inspections and settings."""
    if work := staleness.surveillance_work(workspace, retry_failed=attended):
        yield work, []


@_sensor("diagnosis", interval_s=15)
def diagnosis_sensor(workspace: Workspace, attended: bool) -> Work:
    """Launches diagnosis for an Rd over the threshold or another alert, once for each result."""
    return _alerted(workspace, DIAGNOSIS, attended)


@_sensor("prognosis", interval_s=15)
def prognosis_sensor(workspace: Workspace, attended: bool) -> Work:
    """Launches prognosis for each new Rd, and for new module tests."""
    return _alerted(workspace, PROGNOSIS, attended)


@_sensor("publication", interval_s=15)
def publication_sensor(workspace: Workspace, attended: bool) -> Work:
    """Publishes what the other jobs stored, once diagnosis and prognosis have caught up."""
    if not workspace.store.revision or publisher.is_published(workspace):
        return
    behind = any(
        staleness.alerted(workspace, s, retry_failed=False) for s in (DIAGNOSIS, PROGNOSIS)
    )
    if attended or not behind or workspace.store.age_s > _PATIENCE_S:
        yield publisher.version(workspace), []


@dg.schedule(
    job=JOBS["surveillance"],
    cron_schedule="0 2 * * *",
    execution_timezone="UTC",
    default_status=dg.DefaultScheduleStatus.RUNNING,
)
def nightly_surveillance() -> dg.RunRequest:
    """Computes what changed, and tries failed plants again."""
    return request("surveillance")


FOLLOWING_SURVEILLANCE = (diagnosis_sensor, prognosis_sensor, publication_sensor)
