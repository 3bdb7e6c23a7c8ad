"""The last two layers: decisions, the SQL models, the database and the report."""

import dagster as dg
from pv_pipeline.assets import figures
from pv_pipeline.assets.specs import DECISION_SUPPORT, PRESENTATION, table_spec
from pv_pipeline.assets.steps import Results, Run, failures, log_failures, step, verdict
from pv_pipeline.dbt_like_sql.project import Query, data_tests, models
from pv_pipeline.resources import progress, publisher
from pv_pipeline.resources.database import DECLARATIONS_TEST
from pv_pipeline.resources.refresh import refresh

from pv_pipeline.decision_support.tables import CLEANING_PLAN, PLANT_ACTIONS
from pv_pipeline.diagnosis.tables import DIAGNOSES
from pv_pipeline.manipulation.tables import SOILING
from pv_pipeline.prognosis.tables import RUL
from pv_pipeline.stages.catalogue import DECISIONS, MARTS
from pv_pipeline.state_detection.tables import ALERTS
from pv_pipeline.tables import FAILED_FILES, FLEET_HEALTH, LOSSES, PLANT_STATUS

DATABASE = "fleet_duckdb"


@step(
    [
        table_spec(CLEANING_PLAN, DECISION_SUPPORT, [SOILING]),
        table_spec(
            PLANT_ACTIONS,
            DECISION_SUPPORT,
            [CLEANING_PLAN, ALERTS, DIAGNOSES, RUL, "reliability_components"],
        ),
    ],
    [dg.AssetCheckSpec("decisions_went_through", asset=PLANT_ACTIONS.name)],
)
def decide(context: dg.AssetExecutionContext, run: Run) -> Results:
    """Turn findings into actions, for every plant whose findings changed in any run."""
    log_failures(context, refresh(run.workspace, DECISIONS, None))
    yield from run.materialised(context, figures.counted(run.workspace, PLANT_ACTIONS, "action"))
    yield verdict("decisions_went_through", failures(run.workspace, DECISIONS))


def _model_spec(model: Query) -> dg.AssetSpec:
    layer = PRESENTATION if model.name == FLEET_HEALTH.name else DECISION_SUPPORT
    if model.name in MARTS:
        spec = table_spec(MARTS[model.name], layer, model.refs, kinds=["sql"])
    else:
        spec = dg.AssetSpec(
            model.name,
            description=model.description,
            group_name=layer,
            deps=model.refs,
            kinds={"sql"},
        )
    return spec.merge_attributes(
        metadata={"sql": dg.MetadataValue.md(f"```sql\n{model.source}```")}
    )


_MODELS = {model.name for model in models()}


@step(
    [
        table_spec(PLANT_STATUS, PRESENTATION, [FAILED_FILES, PLANT_ACTIONS], kinds=["duckdb"]),
        *map(_model_spec, models()),
    ],
    [
        dg.AssetCheckSpec(
            DECLARATIONS_TEST,
            asset=FLEET_HEALTH.name,
            description="In every table, keys are unique and closed sets hold only their values.",
        ),
        *(
            dg.AssetCheckSpec(
                test.name,
                asset=next((ref for ref in test.refs if ref in _MODELS), FLEET_HEALTH.name),
                description=test.description,
            )
            for test in data_tests()
        ),
    ],
)
def run_sql_models(context: dg.AssetExecutionContext, run: Run) -> Results:
    """Load the store into a new database, then run the SQL models and data tests in it."""
    with progress.during("tables"):
        built = publisher.build(run.workspace)
    counts = {name: {"dagster/row_count": rows} for name, rows in built.row_counts.items()}
    yield from run.materialised(context, counts)
    for name, offences in built.offences.items():
        yield verdict(name, offences)


@step(
    [
        dg.AssetSpec(
            DATABASE,
            description="fleet.duckdb and parquet/: every table, swapped in whole.",
            group_name=PRESENTATION,
            deps=[FLEET_HEALTH.name, LOSSES.name],
            kinds={"duckdb"},
        )
    ]
)
def swap_in_warehouse(context: dg.AssetExecutionContext, run: Run) -> Results:
    """Replace the published files, even while analysts hold them open."""
    publisher.swap_in(run.workspace)
    file = run.workspace.layout.database
    shown = {"path": dg.MetadataValue.path(file), "size_mb": round(file.stat().st_size / 1e6, 1)}
    yield from run.materialised(context, {DATABASE: shown})


@step(
    [
        dg.AssetSpec(
            "report",
            description="report/index.html: what to do first, and a page for each plant.",
            group_name=PRESENTATION,
            deps=[DATABASE],
            kinds={"plotly"},
        )
    ]
)
def draw_report(context: dg.AssetExecutionContext, run: Run) -> Results:
    """Draw the fleet's page, and the pages of the plants that changed."""
    with progress.during("report"):
        publisher.draw_report(run.workspace)
    page = run.workspace.layout.report / "index.html"
    yield from run.materialised(context, {"report": {"path": dg.MetadataValue.path(page)}})


ASSETS = (decide, run_sql_models, swap_in_warehouse, draw_report)
