"""Every stage, in the order of the layers, with what it reads and writes."""

from pv_pipeline.acquisition.tables import COMPONENTS, MODULE_TESTS, TICKETS
from pv_pipeline.decision_support import tables as decision_tables
from pv_pipeline.diagnosis.tables import DIAGNOSES, DIAGNOSES_HISTORY
from pv_pipeline.manipulation import tables as performance_tables
from pv_pipeline.manipulation.quality.tables import DATA_QUALITY
from pv_pipeline.manipulation.tables import (
    DEGRADATION,
    DEGRADATION_HISTORY,
    EVENTS,
    PERFORMANCE_DAILY,
)
from pv_pipeline.prognosis import tables as prognosis_tables
from pv_pipeline.schema import Table
from pv_pipeline.stages import analyses, telemetry
from pv_pipeline.stages.stage import Stage
from pv_pipeline.state_detection.availability import tables as availability_tables
from pv_pipeline.state_detection.infrared import tables as infrared_tables
from pv_pipeline.state_detection.reliability import tables as reliability_tables
from pv_pipeline.state_detection.tables import ALERTS
from pv_pipeline.tables import (
    ENERGY_YEARLY,
    FAILED_FILES,
    FLEET_HEALTH,
    LOSSES,
    NOTES,
    PLANT_STATUS,
    PLANTS,
    RECOMMENDATIONS,
)

# The fleet's own files are read once for all plants, so they have a name in the store but no Stage.
INPUTS = "inputs"
INPUT_TABLES = (PLANTS, TICKETS, COMPONENTS, MODULE_TESTS, DATA_QUALITY, FAILED_FILES, NOTES)

TELEMETRY = Stage(
    "telemetry",
    telemetry.compute,
    reads=(TICKETS,),
    writes=(*performance_tables.TABLES, *availability_tables.TABLES, DATA_QUALITY, NOTES),
    settings=("columns", "degradation", "soiling"),
    folder="telemetry",
    keeps=(DEGRADATION_HISTORY,),
    heavy=True,
)
RECORDS = Stage(
    "records",
    analyses.records,
    reads=(TICKETS, COMPONENTS, MODULE_TESTS, PERFORMANCE_DAILY),
    writes=(*reliability_tables.TABLES, EVENTS, DATA_QUALITY),
    settings=("reliability", "prognosis"),
)
# Not heavy, since it is each image rather than the plant that goes to a worker.
INFRARED = Stage(
    "infrared",
    analyses.infrared,
    reads=(PERFORMANCE_DAILY,),
    writes=(*infrared_tables.TABLES, FAILED_FILES, NOTES),
    settings=("infrared",),
    folder="images",
)

_FINDINGS = (
    TICKETS,
    COMPONENTS,
    MODULE_TESTS,
    *performance_tables.TABLES,
    *availability_tables.TABLES,
    *reliability_tables.TABLES,
    *infrared_tables.TABLES,
)
_THRESHOLDS = ("degradation", "soiling", "prognosis", "infrared")

ALERTING = Stage("alerts", analyses.alerts, reads=_FINDINGS, writes=(ALERTS,), settings=_THRESHOLDS)
DIAGNOSIS = Stage(
    "diagnosis",
    analyses.diagnosis,
    reads=(*_FINDINGS, ALERTS),
    writes=(DIAGNOSES, DIAGNOSES_HISTORY),
    settings=_THRESHOLDS,
    keeps=(DIAGNOSES_HISTORY,),
)
PROGNOSIS = Stage(
    "prognosis",
    analyses.prognosis,
    reads=(DEGRADATION, PERFORMANCE_DAILY, MODULE_TESTS, TICKETS),
    writes=prognosis_tables.TABLES,
    settings=("prognosis",),
    heavy=True,
)
DECISIONS = Stage(
    "decisions",
    analyses.decisions,
    reads=(*_FINDINGS, ALERTS, DIAGNOSES, *prognosis_tables.TABLES),
    writes=decision_tables.TABLES,
    settings=(*_THRESHOLDS, "reliability", "currency"),
)

SURVEILLANCE = (TELEMETRY, RECORDS, INFRARED, ALERTING)
STAGES = (*SURVEILLANCE, DIAGNOSIS, PROGNOSIS, DECISIONS)

WRITES = {INPUTS: INPUT_TABLES} | {stage.name: stage.writes for stage in STAGES}
STORED_TABLES = {table.name: table for tables in WRITES.values() for table in tables}
MARTS = {table.name: table for table in (ENERGY_YEARLY, LOSSES, RECOMMENDATIONS, FLEET_HEALTH)}
TABLES: dict[str, Table] = {PLANT_STATUS.name: PLANT_STATUS, **STORED_TABLES, **MARTS}

# A table may have several: events come of telemetry and of module tests.
WRITERS = {
    name: tuple(stage for stage, tables in WRITES.items() if table in tables)
    for name, table in STORED_TABLES.items()
}
