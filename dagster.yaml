# Read by `dagster dev` in this folder when DAGSTER_HOME is not set. For PostgreSQL see deploy/.
telemetry:
  enabled: false
nux:
  enabled: false
