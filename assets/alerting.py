"""Hands each failed run to a command of the team's choosing."""

import json
import os
import shlex
import subprocess
from collections.abc import Iterable

import dagster as dg

COMMAND_VARIABLE = "PV_ALERT_COMMAND"
_TIMEOUT_S = 30


def causes(events: Iterable[dg.DagsterEvent]) -> list[str]:
    """What went wrong in a run, without Dagster's wrappers around it."""
    found = []
    for event in events:
        failed = event.is_step_failure or event.is_resource_init_failure or event.is_job_failure
        if failed and (error := getattr(event.event_specific_data, "error", None)):
            while error.cause and error.cls_name != "Failure":
                error = error.cause
            found.append(error.message.strip().partition(": ")[2] or str(error.cls_name))
    return found


@dg.run_failure_sensor(default_status=dg.DefaultSensorStatus.RUNNING)
def run_failure_alert(context: dg.RunFailureSensorContext) -> None:
    """Runs PV_ALERT_COMMAND, if it is set, with the failure as JSON on its standard input."""
    if not (command := os.environ.get(COMMAND_VARIABLE)):
        return
    events = (*context.get_step_failure_events(), context.failure_event)
    failure = {
        "job": context.dagster_run.job_name,
        "run_id": context.dagster_run.run_id,
        "message": context.failure_event.message,
        "errors": causes(events),
    }
    subprocess.run(
        shlex.split(command), input=json.dumps(failure), text=True, timeout=_TIMEOUT_S, check=True
    )
