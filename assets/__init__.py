"""Dagster's view of the pipeline: assets, checks, jobs, sensors and the schedule."""
