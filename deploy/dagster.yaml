# Dagster's run history in PostgreSQL. Copy this file into the folder that DAGSTER_HOME names, and
# set DAGSTER_POSTGRES_URL, for example to postgresql://dagster:secret@127.0.0.1:5432/dagster.
storage:
  postgres:
    postgres_url:
      env: DAGSTER_POSTGRES_URL

# Runs take turns at the warehouse; more than one would only wait for its lock.
concurrency:
  runs:
    max_concurrent_runs: 1

retention:
  sensor:
    purge_after_days:
      skipped: 2

telemetry:
  enabled: false
nux:
  enabled: false
