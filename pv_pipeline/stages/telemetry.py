"""From a plant's telemetry files to Rd, soiling, events and availability, in one reading."""

from collections.abc import Sequence

import polars as pl

from pv_pipeline import atomic
from pv_pipeline.manipulation.tables import DEGRADATION, DEGRADATION_HISTORY, EVENTS
from pv_pipeline.plant import Plant
from pv_pipeline.schema import Tables
from pv_pipeline.settings import Settings
from pv_pipeline.stages.stage import Task
from pv_pipeline.stages.tallies import note_rows, quality_rows
from pv_pipeline.telemetry import FLAG, SIGNALS, CleanTelemetry, Source


def compute(task: Task) -> Tables:
    if not task.files:
        reason = f"There are no files in telemetry/{task.plant.plant_id}/."
        row = {"status": "insufficient_data", "reason": reason, "irradiance_source": "none"}
        return {
            "degradation": DEGRADATION.from_rows([row]),
            "degradation_history": task.tables["degradation_history"],
        }

    from pv_pipeline.acquisition.sources import read_sources

    sources = read_sources(task.fleet, task.files, task.plant, task.settings)
    telemetry, tables = analyse_sources(
        sources, task.plant, task.settings, task.tables["tickets"], task.reference
    )
    atomic.write_parquet(
        task.layout.pending_telemetry_of(task.plant.plant_id, task.token),
        for_analysts(task.plant, telemetry.frame),
    )
    tables["degradation_history"] = with_earlier_years(
        tables.get("degradation_history", DEGRADATION_HISTORY.empty()),
        task.tables["degradation_history"],
        telemetry.frame["date"],
    )
    return tables


def analyse_sources(
    sources: Sequence[Source],
    plant: Plant,
    settings: Settings,
    tickets: pl.DataFrame,
    reference: Tables | None = None,
) -> tuple[CleanTelemetry, Tables]:
    from pv_pipeline.acquisition.combine import combine
    from pv_pipeline.manipulation.clock import correct_clocks
    from pv_pipeline.manipulation.performance import analyse_performance
    from pv_pipeline.manipulation.quality.clean import clean
    from pv_pipeline.state_detection.availability.analysis import analyse_availability

    corrected, clock_events = correct_clocks(list(sources), plant)
    channels, counts = combine(corrected)
    telemetry = clean(channels, plant)
    performance = analyse_performance(telemetry, plant, settings, tickets, reference)
    tables = performance.tables | analyse_availability(telemetry, performance, plant, tickets)
    events = (clock_events, tables.get("events", EVENTS.empty()))
    tables["events"] = pl.concat(map(EVENTS.conform, events))
    tables["data_quality"] = quality_rows([*counts, *telemetry.counts])
    tables["notes"] = note_rows(
        reading=(note for source in corrected for note in source.notes),
        quality=telemetry.notes,
        performance=performance.notes,
    )
    return telemetry, tables


def for_analysts(plant: Plant, frame: pl.DataFrame) -> pl.DataFrame:
    """The same columns for every plant, so that the fleet's files read as one table."""
    types: dict[str, pl.DataType] = {}
    for signal in SIGNALS:
        types |= {signal: pl.Float64(), f"{signal}_flag": FLAG}
    return frame.select(
        pl.lit(plant.plant_id).alias("plant_id"),
        pl.exclude(list(types)),
        *(
            pl.col(name) if name in frame.columns else pl.lit(None, dtype).alias(name)
            for name, dtype in types.items()
        ),
    )


def with_earlier_years(
    history: pl.DataFrame, earlier: pl.DataFrame, dates: pl.Series
) -> pl.DataFrame:
    """Add the rates of years that can no longer be fitted: archived, or before a repowering."""
    history = DEGRADATION_HISTORY.conform(history)
    if history.is_empty():
        # Rates of days past the data's end are of files that were withdrawn, not archived.
        kept = earlier.filter(pl.col("as_of") <= dates.max()) if len(dates) else history
    else:
        kept = earlier.filter(pl.col("as_of").dt.year() < history["as_of"].dt.year().min())
    return pl.concat([kept, history]).sort("as_of")
