"""`pv-pipeline check`: how each file would be read, and what each plant lacks. Writes nothing."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl
from rich.console import Console

from pv_pipeline.acquisition.files import list_files, relative_name
from pv_pipeline.acquisition.lists.columns import Listing
from pv_pipeline.acquisition.plants import find_list, inspect_plants
from pv_pipeline.acquisition.reading.words import listed, quoted
from pv_pipeline.acquisition.records import inspect_records
from pv_pipeline.acquisition.signals.reading import Reading
from pv_pipeline.acquisition.sources import inspect_sources
from pv_pipeline.cli.readiness import Holdings, verdicts
from pv_pipeline.cli.summary import SOME_FAILED
from pv_pipeline.errors import InputError
from pv_pipeline.manipulation.arrays import DAYS_PER_YEAR
from pv_pipeline.plant import Plant
from pv_pipeline.prognosis.module_life import MIN_SPAN_YEARS
from pv_pipeline.prognosis.outlook import MIN_POINTS
from pv_pipeline.resources.fleet import Fleet
from pv_pipeline.telemetry import POWER_SIGNALS, Channel

_NAMES_SHOWN = 30
_STEP_UNITS = ((86_400, "day"), (3600, "h"), (60, "min"), (1, "s"))


class _Report:
    """Lines are never wrapped, so that those for fleet.toml can be copied as they stand."""

    def __init__(self) -> None:
        self.console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
        self.failures: list[str] = []

    def line(self, text: str, depth: int = 0, style: str | None = None) -> None:
        # A header or a cell must not be able to drive the terminal.
        printable = "".join(c if c.isprintable() or c == "\n" else " " for c in text)
        if self.console.is_terminal:
            self.console.print("  " * depth + printable, style=style)
        else:
            # Rich takes a third of a millisecond a line, and a large fleet has 100,000.
            self.console.file.write("  " * depth + printable + "\n")

    def field(self, label: str, text: str, style: str | None = None) -> None:
        self.line(f"{label:<8} {text}", 2, style)

    def failure(self, name: str, error: InputError) -> None:
        self.failures.append(name)
        self.line(f"FAILED: {error}", 1, "red")


def check(fleet: Path) -> int:
    """Returns the exit status. Raises FleetError for an unusable plants.csv or fleet.toml."""
    folder = Fleet.read(fleet)
    report = _Report()
    report.line("Lists", style="bold")
    _show_listing(report, inspect_plants(fleet)[1])
    holdings = _check_records(report, folder)
    for plant in folder.plants.values():
        _check_plant(report, folder, plant, holdings[plant.plant_id])
    report.line("")
    for note in folder.loose_ends():
        report.line(f"Note: {note}", style="yellow")
    if report.failures:
        report.line(f"Cannot be read: {listed(report.failures, _NAMES_SHOWN)}.", style="bold red")
        return SOME_FAILED
    if not folder.plants:
        report.line("plants.csv lists no plants yet. Add a line for each.")
    else:
        report.line(f"Everything can be read. Next: pv-pipeline run {fleet}", style="bold")
    return 0


def _show_listing(report: _Report, listing: Listing) -> None:
    report.line(listing.sheet.file, 1, "cyan")
    report.field("format", f"{listing.sheet.format}; {len(listing):,} rows")
    taken = {listing.names[at]: field for field, own in listing.positions.items() for at in own}
    pairs = (
        field if name == field else f"{quoted(name)} as {field}" for name, field in taken.items()
    )
    report.field("taken", ", ".join(pairs))
    if listing.ignored:
        report.field("ignored", listed(map(quoted, listing.ignored), _NAMES_SHOWN))


def _check_records(report: _Report, fleet: Fleet) -> dict[str, Holdings]:
    components = find_list(fleet.root, "components.csv")
    files = {
        "components": [components] if components else [],
        "maintenance": list_files(fleet.root / "maintenance"),
        "module_tests": list_files(fleet.root / "module_tests"),
    }
    fields = {"components": "components", "maintenance": "tickets", "module_tests": "module_tests"}
    counts: dict[str, dict[str, Any]] = {plant_id: {} for plant_id in fleet.plants}
    for kind, paths in files.items():
        frames = [
            rows for path in paths if (rows := _check_list(report, fleet, kind, path)) is not None
        ]
        if not frames:
            continue
        rows = pl.concat(frames).filter(pl.col("plant_id").is_in(list(fleet.plants)))
        for plant_id, count in rows.group_by("plant_id").len().rows():
            counts[plant_id][fields[kind]] = count
        for plant_id, count in _forecastable(rows) if kind == "module_tests" else ():
            counts[plant_id]["forecastable_modules"] = count
    return {plant_id: Holdings(**own) for plant_id, own in counts.items()}


def _forecastable(tests: pl.DataFrame) -> list[tuple[Any, ...]]:
    days = pl.col("date")
    enough = (days.n_unique() >= MIN_POINTS) & (
        (days.max() - days.min()).dt.total_days() >= MIN_SPAN_YEARS * DAYS_PER_YEAR
    )
    modules = tests.drop_nulls(["date", "pmax_w"]).group_by("plant_id", "module_id").agg(enough)
    return modules.group_by("plant_id").agg(days.sum()).rows()


def _check_list(report: _Report, fleet: Fleet, kind: str, path: Path) -> pl.DataFrame | None:
    name = relative_name(fleet.root, path)
    try:
        rows, listings = inspect_records(kind, fleet.root, path, fleet.plants, fleet.settings)
    except InputError as error:
        report.failure(name, error)
        return None
    for listing in listings:
        _show_listing(report, listing)
    if not listings:
        report.line(f"{name}: left out, as it is empty, ignored or not named like a table.", 1)
    dated = next((rows[column] for column in ("start", "date") if column in rows.columns), None)
    if dated is not None and dated.count():
        report.field("span", f"{dated.cast(pl.Date).min()!s} to {dated.cast(pl.Date).max()!s}")
    for note in _doubtful_rows(rows, fleet.plants):
        report.field("note", note, "yellow")
    return rows


def _doubtful_rows(rows: pl.DataFrame, plants: Mapping[str, Plant]) -> Iterable[str]:
    strangers = rows.filter(~pl.col("plant_id").is_in(list(plants)).fill_null(False))
    if strangers.height:
        names = strangers["plant_id"].fill_null("").unique(maintain_order=True)
        yield f"{strangers.height:,} rows name no listed plant: {listed(map(quoted, names))}."
    for column in ("start", "component", "count", "module_id", "date", "pmax_w"):
        if column in rows.columns and not (column == "component" and "start" in rows.columns):
            lines = rows.filter(pl.col(column).is_null())["line"]
            if len(lines):
                yield f"{len(lines):,} rows have no usable {column}: line {listed(map(str, lines))}"
    if "type" in rows.columns:
        pairs = rows.select("type_as_written", "type").drop_nulls().unique(maintain_order=True)
        changed = [f"{quoted(own)} as {ours}" for own, ours in pairs.rows() if own.lower() != ours]
        if changed:
            yield f"Types are read: {listed(changed, _NAMES_SHOWN)}."


def _check_plant(report: _Report, fleet: Fleet, plant: Plant, held: Holdings) -> None:
    report.line("")
    report.line(f"Plant {plant.plant_id}", style="bold")
    files = fleet.files_of("telemetry", plant.plant_id)
    try:
        readings = inspect_sources(fleet.root, files, plant, fleet.settings) if files else []
    except InputError as error:
        report.failure(plant.plant_id, error)
        return
    for reading in readings:
        _show_reading(report, reading, plant)
    if not files:
        report.line(f"There are no files in telemetry/{plant.plant_id}/.", 1)
    channels = [channel for reading in readings for channel in reading.source.channels]
    power = [channel for channel in channels if channel.signal in POWER_SIGNALS]
    first, last = _span(power, plant)
    held = replace(
        held,
        signals=frozenset(channel.signal for channel in channels),
        power_days=(last - first).days + 1 if first and last else 0,
        inverters=len({channel.device for channel in power} - {None}),
        dated_images=_check_images(report, fleet, plant),
    )
    _show_verdicts(report, plant, held)


def _show_reading(report: _Report, reading: Reading, plant: Plant) -> None:
    source = reading.source
    if reading.files:
        report.line(listed(reading.files, _NAMES_SHOWN), 1, "cyan")
        report.field("format", f"{reading.format}; {reading.rows:,} rows")
        for key, names in _grouped(reading.taken).items():
            report.field("taken", f"{listed(map(quoted, names), _NAMES_SHOWN)} as {key}")
        for reason, names in _grouped(reading.ignored).items():
            report.field("ignored", f"{listed(map(quoted, names), _NAMES_SHOWN)}: {reason}")
        report.field("step", _step(reading))
        unset = " (plants.csv has no timezone)" if plant.timezone is None else ""
        report.field("zone", reading.clock + unset)
    first, last = _span(source.channels, plant)
    if first:
        report.field("span", f"{first} to {last}{_output(source.channels)}")
    for note in source.notes:
        report.field("note", note.removeprefix(f"{source.file}: "), "yellow")


def _grouped(by_name: Mapping[str, str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name, value in by_name.items():
        groups.setdefault(value, []).append(name)
    return groups


def _step(reading: Reading) -> str:
    step_s = reading.step_s or 1
    size, unit = next((size, unit) for size, unit in _STEP_UNITS if step_s % size == 0)
    if unit == "day":
        return "1 day"
    return f"{step_s // size} {unit}, stamped at the {'end' if reading.at_end else 'start'}"


def _span(channels: Sequence[Channel], plant: Plant) -> tuple[date | None, date | None]:
    """The plant's own first and last day with a value."""
    stamps = [channel.frame.drop_nulls("value")["timestamp"] for channel in channels]
    ends = [own.gather([0, len(own) - 1]) for own in stamps if len(own)]
    if not ends:
        return None, None
    days = pl.concat(ends).dt.convert_time_zone(plant.zone).dt.date().to_list()
    return min(days), max(days)


def _output(channels: Sequence[Channel]) -> str:
    """Figures that the owner knows, and would notice if they were a thousand times off."""
    for signal in POWER_SIGNALS:
        own = {channel.device: channel.frame for channel in channels if channel.signal == signal}
        if not own:
            continue
        frames = [own[None]] if None in own else list(own.values())
        energy = (pl.col("value").clip(0) * pl.col("interval_s")).sum() / 3600
        totals = (f.unique("timestamp", keep="last").select(energy).item() for f in frames)
        devices = f" from {len(own.keys() - {None})} devices" if len(own) > 1 else ""
        return f"; {sum(totals):,.1f} kWh{devices}"
    return ""


def _check_images(report: _Report, fleet: Fleet, plant: Plant) -> int:
    """How many images lie in dated folders. Only a run opens them."""
    files = fleet.files_of("images", plant.plant_id)
    if not files:
        return 0
    from pv_pipeline.state_detection.infrared.inspection import IMAGE_SUFFIXES, inspection_date

    folder = fleet.folder_of("images", plant.plant_id)
    images = [
        path.relative_to(folder).parts for path in files if path.suffix.lower() in IMAGE_SUFFIXES
    ]
    days = [day for parts in images if len(parts) > 1 and (day := inspection_date(parts[0]))]
    report.line(relative_name(fleet.root, folder), 1, "cyan")
    report.field("images", f"{len(days):,}, of {listed(map(str, sorted(set(days)))) or 'no date'}")
    if others := len(files) - len(days):
        report.field(
            "ignored", f"{others:,} files: not images, or not in a folder named YYYY-MM-DD"
        )
    return len(days)


def _show_verdicts(report: _Report, plant: Plant, held: Holdings) -> None:
    needs: dict[str, str] = {}
    report.line("Analyses", 1, "cyan")
    for verdict in verdicts(plant, held):
        if verdict.needs:
            needs[verdict.analysis] = "; ".join(verdict.needs)
        else:
            better = f" (better with {', '.join(verdict.helps)})" if verdict.helps else ""
            report.field("yes", verdict.analysis + better, "green")
    for lacking, analyses in _grouped(needs).items():
        report.field("no", f"{', '.join(analyses)}: needs {lacking}")
