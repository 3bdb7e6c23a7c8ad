"""The Great Expectations suite that judges a whole batch of plants' tallies in one call."""

import os
from functools import cache
from typing import Any

import polars as pl

_KEY = ["plant_id", "check_name", "signal"]


def judge(frame: pl.DataFrame) -> pl.DataFrame:
    """The tallies, one row per plant, check and signal, with `passed` filled in.

    `frame` has `plant_id` and the fields of QualityCount. Repeated tallies are added up.
    """
    tallies = frame.group_by(_KEY, maintain_order=True).agg(
        pl.col("rows_checked", "rows_flagged").sum(), pl.col("tolerance_pct").min()
    )
    if tallies.is_empty():
        return tallies.with_columns(passed=pl.lit(None, pl.Boolean))
    # Multiplied out, so that a share exactly at its tolerance is not lost to rounding.
    batch = tallies.select(
        flagged=pl.col("rows_flagged") * 100.0,
        allowed=pl.col("rows_checked") * pl.col("tolerance_pct"),
    )
    failed = _failed_rows(batch)
    return tallies.with_columns(passed=~pl.int_range(pl.len()).is_in(failed))


def _failed_rows(batch: pl.DataFrame) -> list[int]:
    definition, suite = load_suite()
    outcome = definition.get_batch({"dataframe": batch.to_pandas()}).validate(
        suite, result_format="COMPLETE"
    )
    failed: list[int] = []
    for result in outcome.results:
        if not result.result:  # it reports its own errors as a result with no content
            raise RuntimeError(f"Great Expectations could not judge: {result.exception_info}")
        failed += result.result.get("unexpected_index_list", [])
    return failed


@cache
def load_suite() -> tuple[Any, Any]:
    """An in-memory context that writes no file, shows no progress and reports to nobody."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"  # for releases that read it on import
    import great_expectations as gx
    from great_expectations.data_context.types.base import (
        DataContextConfig,
        InMemoryStoreBackendDefaults,
        ProgressBarsConfig,
    )

    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        analytics_enabled=False,
        progress_bars=ProgressBarsConfig(globally=False),
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas("pv_pipeline").add_dataframe_asset("tallies")
    within_tolerance = gx.expectations.ExpectColumnPairValuesAToBeGreaterThanB(
        column_A="allowed", column_B="flagged", or_equal=True
    )
    suite = gx.ExpectationSuite(name="data_quality", expectations=[within_tolerance])
    return asset.add_batch_definition_whole_dataframe("batch"), suite
