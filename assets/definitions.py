"""The one set of definitions that `run`, the daemon and the UI all load."""

import dagster as dg
from pv_pipeline.assets import alerting, jobs, sensors, steps

defs = dg.Definitions(
    assets=[step for own in jobs.OWN_STEPS.values() for step in own],
    jobs=list(jobs.JOBS.values()),
    sensors=[
        sensors.new_files_sensor,
        *sensors.FOLLOWING_SURVEILLANCE,
        alerting.run_failure_alert,
    ],
    schedules=[sensors.nightly_surveillance],
    resources={"workspace": steps.workspace_resource},
    # Steps share the lock and the workers; a process for each would pay seconds of imports.
    executor=dg.in_process_executor,
)
