"""The first three layers: from the users' files to alerts."""

import dagster as dg
import polars as pl
from pv_pipeline.assets import figures
from pv_pipeline.assets.specs import (
    ACQUISITION,
    MANIPULATION,
    STATE_DETECTION,
    match_partitions,
    table_spec,
)
from pv_pipeline.assets.steps import Results, Run, failures, step, verdict
from pv_pipeline.resources.refresh import refresh_inputs
from pv_pipeline.resources.store import FLEET

from pv_pipeline.acquisition.tables import COMPONENTS, MODULE_TESTS, TICKETS
from pv_pipeline.manipulation.quality.tables import DATA_QUALITY
from pv_pipeline.manipulation.tables import (
    DEGRADATION,
    DEGRADATION_HISTORY,
    EVENTS,
    PERFORMANCE_DAILY,
    SOILING,
    SOILING_MONTHLY,
)
from pv_pipeline.stages.catalogue import ALERTING, INFRARED, INPUTS, RECORDS, TELEMETRY
from pv_pipeline.state_detection.availability import tables as availability_tables
from pv_pipeline.state_detection.availability.tables import AVAILABILITY, INVERTERS
from pv_pipeline.state_detection.infrared.tables import (
    IR_FINDINGS,
    IR_IMAGES,
    IR_INSPECTIONS,
    IR_MODULES,
)
from pv_pipeline.state_detection.reliability import tables as reliability_tables
from pv_pipeline.state_detection.tables import ALERTS
from pv_pipeline.tables import FAILED_FILES, NOTES, PLANTS

CLEANED = "telemetry"
WARN = dg.AssetCheckSeverity.WARN


@step(
    [
        table_spec(PLANTS, ACQUISITION),
        *(
            table_spec(table, ACQUISITION, [PLANTS])
            for table in (TICKETS, COMPONENTS, MODULE_TESTS)
        ),
    ],
    [dg.AssetCheckSpec("record_files_are_readable", asset=TICKETS.name)],
)
def read_fleet(context: dg.AssetExecutionContext, run: Run) -> Results:
    """Read the fleet's own files, and keep one partition for each plant."""
    workspace = run.workspace
    refresh_inputs(workspace, run.plants(context), force=run.forced(context))
    match_partitions(context.instance, workspace.fleet.plants)
    yield from run.materialised(context)
    unread = workspace.store.read([INPUTS], FAILED_FILES, [FLEET])
    yield verdict("record_files_are_readable", unread["message"].to_list())


@step(
    [
        dg.AssetSpec(
            CLEANED,
            description="Cleaned telemetry under parquet/telemetry/: UTC stamps, kW, W/m² and °C,"
            " with a flag beside each signal. One row an interval.",
            group_name=ACQUISITION,
            deps=[PLANTS.name],
            kinds={"parquet"},
        ),
        table_spec(PERFORMANCE_DAILY, MANIPULATION, [CLEANED, TICKETS]),
        table_spec(DEGRADATION, MANIPULATION, [PERFORMANCE_DAILY], per_plant=True),
        *(
            table_spec(table, MANIPULATION, [PERFORMANCE_DAILY])
            for table in (DEGRADATION_HISTORY, SOILING, SOILING_MONTHLY)
        ),
        *(
            table_spec(table, STATE_DETECTION, [PERFORMANCE_DAILY, SOILING])
            for table in availability_tables.TABLES
        ),
    ],
    [dg.AssetCheckSpec("plants_went_through", asset=PERFORMANCE_DAILY.name)],
)
def analyse_telemetry(context: dg.AssetExecutionContext, run: Run) -> Results:
    """Read, flag and fit each changed plant's telemetry, on the workers."""
    run.refresh(context, TELEMETRY)
    yield from run.materialised(context, figures.of_telemetry(run.workspace))
    yield verdict("plants_went_through", failures(run.workspace, TELEMETRY))


@step(
    [
        table_spec(DATA_QUALITY, MANIPULATION, [CLEANED, TICKETS, COMPONENTS]),
        table_spec(EVENTS, STATE_DETECTION, [DEGRADATION, SOILING, MODULE_TESTS]),
        *(
            table_spec(table, STATE_DETECTION, [COMPONENTS, TICKETS, PERFORMANCE_DAILY])
            for table in reliability_tables.TABLES
        ),
    ],
    [
        dg.AssetCheckSpec(
            "expectations_are_met",
            asset=DATA_QUALITY.name,
            description="The Great Expectations suite: each check's flagged share is tolerable.",
        ),
        dg.AssetCheckSpec("records_went_through", asset="reliability"),
    ],
)
def analyse_records(context: dg.AssetExecutionContext, run: Run) -> Results:
    """Reliability from components and tickets, and Voc alarms from module tests."""
    run.refresh(context, RECORDS)
    yield from run.materialised(context, figures.counted(run.workspace, EVENTS, "kind"))
    unmet = run.workspace.whole(DATA_QUALITY).filter(~pl.col("passed"))
    lines = [
        f"{row['plant_id'] or 'fleet'}: {row['check_name']} flags {row['rows_flagged']:,} of"
        f" {row['rows_checked']:,} rows of {row['signal']}"
        for row in unmet.iter_rows(named=True)
    ]
    yield verdict("expectations_are_met", lines, WARN)
    yield verdict("records_went_through", failures(run.workspace, RECORDS))


@step(
    [
        table_spec(IR_IMAGES, STATE_DETECTION, [PERFORMANCE_DAILY]),
        table_spec(IR_MODULES, STATE_DETECTION, [IR_IMAGES]),
        table_spec(IR_FINDINGS, STATE_DETECTION, [IR_MODULES]),
        table_spec(IR_INSPECTIONS, STATE_DETECTION, [IR_MODULES]),
        table_spec(FAILED_FILES, STATE_DETECTION, [IR_IMAGES]),
        table_spec(NOTES, STATE_DETECTION, [IR_IMAGES]),
    ],
    [dg.AssetCheckSpec("images_are_readable", asset=IR_IMAGES.name)],
)
def analyse_images(context: dg.AssetExecutionContext, run: Run) -> Results:
    """Find and judge the modules of each new thermal image, on the workers."""
    workspace = run.workspace
    run.refresh(context, INFRARED)
    yield from run.materialised(context, figures.counted(workspace, IR_FINDINGS, "verdict"))
    unread = workspace.store.read([INFRARED.name], FAILED_FILES, list(workspace.fleet.plants))
    lines = [f"{file}: {message}" for file, message in unread.select("file", "message").rows()]
    yield verdict("images_are_readable", [*failures(workspace, INFRARED), *lines])


@step(
    [
        table_spec(
            ALERTS,
            STATE_DETECTION,
            [DEGRADATION, SOILING, EVENTS, AVAILABILITY, INVERTERS, IR_FINDINGS],
        )
    ],
    [dg.AssetCheckSpec("alerts_went_through", asset=ALERTS.name)],
)
def raise_alerts(context: dg.AssetExecutionContext, run: Run) -> Results:
    """Hold the findings against the thresholds. The sensors act on the result."""
    run.refresh(context, ALERTING)
    yield from run.materialised(context, figures.counted(run.workspace, ALERTS, "kind"))
    yield verdict("alerts_went_through", failures(run.workspace, ALERTING))


ASSETS = (read_fleet, analyse_telemetry, analyse_records, analyse_images, raise_alerts)
