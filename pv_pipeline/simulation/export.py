"""Simulated plants as the pipeline takes them: a fleet folder, or frames with no files."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Literal

import polars as pl

from pv_pipeline.plant import Plant
from pv_pipeline.simulation.simulate import SimulatedPlant
from pv_pipeline.telemetry import SIGNALS, Channel, Source

FileFormat = Literal["csv", "parquet"]

_TICKET_COLUMNS = ("start", "end", "type", "component", "inverter_id", "description")
_STAMP_FORMAT = "%Y-%m-%d %H:%M:%S"


def write_fleet(
    folder: Path, plants: Iterable[SimulatedPlant], file_format: FileFormat = "csv"
) -> None:
    """Plants are written one at a time, so a generator of thousands needs little memory."""
    listed = []
    for simulated in plants:
        write_telemetry(folder, simulated, file_format)
        write_tickets(folder, simulated.plant.plant_id, simulated.tickets)
        listed.append(simulated.plant)
    write_plants(folder, listed)


def write_plants(folder: Path, plants: Sequence[Plant]) -> None:
    frame = pl.DataFrame([asdict(plant) for plant in plants], infer_schema_length=None)
    filled = [column for column in frame if column.null_count() < frame.height]
    write_table(folder / "plants.csv", pl.DataFrame(filled))


def write_telemetry(
    folder: Path, simulated: SimulatedPlant, file_format: FileFormat = "csv"
) -> None:
    """Stamps are written as loggers do: the plant's wall clock, with no offset."""
    plant = simulated.plant
    wall_clock = pl.col("timestamp").dt.convert_time_zone(plant.zone).dt.replace_time_zone(None)
    for stem, frame in simulated.files.items():
        path = folder / "telemetry" / plant.plant_id / f"{stem}.{file_format}"
        write_table(path, frame.with_columns(wall_clock))


def write_tickets(folder: Path, plant_id: str, tickets: pl.DataFrame) -> None:
    if not tickets.is_empty():
        rows = tickets.select(pl.lit(plant_id).alias("plant_id"), *_TICKET_COLUMNS)
        write_table(folder / "maintenance" / f"{plant_id}.csv", rows)


def write_table(path: Path, frame: pl.DataFrame) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".parquet":
        frame.write_parquet(path)
    else:
        frame.write_csv(path, datetime_format=_STAMP_FORMAT)


def to_sources(simulated: SimulatedPlant) -> list[Source]:
    """What reading the plant's files would give: repeats and clock faults are still there."""
    interval_s = simulated.scenario.step_minutes * 60
    return [
        Source(f"telemetry/{simulated.plant.plant_id}/{stem}.csv", _channels(frame, interval_s))
        for stem, frame in simulated.files.items()
    ]


def to_channels(simulated: SimulatedPlant) -> list[Channel]:
    """One channel for each signal and device, with no repeated stamps: ready to be cleaned."""
    first = pl.col("timestamp").ne_missing(pl.col("timestamp").shift())
    return [
        Channel(channel.signal, channel.device, channel.frame.filter(first))
        for source in to_sources(simulated)
        for channel in source.channels
    ]


def _channels(frame: pl.DataFrame, interval_s: int) -> tuple[Channel, ...]:
    frame = frame.sort("timestamp", maintain_order=True).with_columns(
        interval_s=pl.lit(interval_s, dtype=pl.Int32)
    )
    devices = frame.partition_by("inverter_id") if "inverter_id" in frame.columns else [frame]
    return tuple(
        Channel(
            signal,
            rows["inverter_id"][0] if "inverter_id" in rows.columns else None,
            rows.select("timestamp", "interval_s", value=signal),
        )
        for rows in devices
        for signal in SIGNALS
        if signal in rows.columns
    )
