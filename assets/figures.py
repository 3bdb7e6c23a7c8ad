"""The key figures that Dagster's UI shows, and plots over time, beside an asset."""

from typing import Any

import polars as pl
from pv_pipeline.resources.workspace import Workspace

from pv_pipeline.manipulation.tables import DEGRADATION, SOILING
from pv_pipeline.schema import Table
from pv_pipeline.state_detection.availability.tables import AVAILABILITY

Figures = dict[str, dict[str, Any]]


def summarised(workspace: Workspace, table: Table, **figures: pl.Expr) -> Figures:
    found = workspace.whole(table).select(**figures).row(0, named=True)
    return {table.name: {name: round(v, 3) for name, v in found.items() if v is not None}}


def counted(workspace: Workspace, table: Table, column: str) -> Figures:
    counts = workspace.whole(table)[column].drop_nulls().value_counts()
    return {table.name: dict(sorted(counts.rows()))}


def of_telemetry(workspace: Workspace) -> Figures:
    return (
        summarised(
            workspace,
            DEGRADATION,
            plants_with_rd=pl.col("rd_pct_per_year").count(),
            median_rd_pct_per_year=pl.col("rd_pct_per_year").median(),
            plants_above_threshold=pl.col("above_threshold").sum(),
        )
        | summarised(
            workspace, SOILING, median_soiling_loss_pct=pl.col("soiling_loss_pct").median()
        )
        | summarised(
            workspace,
            AVAILABILITY,
            median_energy_availability_pct=pl.col("energy_availability_pct").median(),
            lost_kwh=pl.col("lost_kwh").sum(),
        )
    )
