"""The two layers that sensors launch: diagnosis and prognosis."""

import dagster as dg
import polars as pl
from pv_pipeline.assets import figures
from pv_pipeline.assets.specs import DIAGNOSIS, PROGNOSIS, table_spec
from pv_pipeline.assets.steps import Results, Run, failures, step, verdict

from pv_pipeline.acquisition.tables import MODULE_TESTS
from pv_pipeline.diagnosis.tables import DIAGNOSES, DIAGNOSES_HISTORY
from pv_pipeline.manipulation.tables import PERFORMANCE_DAILY
from pv_pipeline.prognosis.tables import RUL, RUL_FORECAST
from pv_pipeline.stages import catalogue
from pv_pipeline.state_detection.tables import ALERTS

_HISTORIES = (ALERTS, PERFORMANCE_DAILY, MODULE_TESTS)


@step(
    [
        table_spec(DIAGNOSES, DIAGNOSIS, [ALERTS], per_plant=True),
        table_spec(DIAGNOSES_HISTORY, DIAGNOSIS, [ALERTS]),
    ],
    [dg.AssetCheckSpec("diagnoses_went_through", asset=DIAGNOSES_HISTORY.name)],
)
def diagnose(context: dg.AssetExecutionContext, run: Run) -> Results:
    """Rank the probable causes of each plant's alerts."""
    run.refresh(context, catalogue.DIAGNOSIS)
    yield from run.materialised(context, figures.counted(run.workspace, DIAGNOSES, "cause"))
    yield verdict("diagnoses_went_through", failures(run.workspace, catalogue.DIAGNOSIS))


@step(
    [
        table_spec(RUL, PROGNOSIS, _HISTORIES, per_plant=True),
        table_spec(RUL_FORECAST, PROGNOSIS, _HISTORIES),
    ],
    [dg.AssetCheckSpec("forecasts_went_through", asset=RUL_FORECAST.name)],
)
def forecast(context: dg.AssetExecutionContext, run: Run) -> Results:
    """Forecast each plant and tested module to its thresholds, on the workers."""
    run.refresh(context, catalogue.PROGNOSIS)
    left = pl.col("rul_years").filter("selected", pl.col("threshold") == "end_of_life")
    yield from run.materialised(
        context,
        figures.summarised(run.workspace, RUL, median_years=left.median(), least_years=left.min()),
    )
    yield verdict("forecasts_went_through", failures(run.workspace, catalogue.PROGNOSIS))
