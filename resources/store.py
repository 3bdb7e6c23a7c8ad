"""The Parquet store: every stage's latest results for every plant.

A batch of plants is written as one segment, a folder with a file for each table, which is never
changed afterwards. The manifest lists the live segments and is replaced atomically, so that a
batch is stored whole or not at all. Callers hold the warehouse's lock.
"""

import json
import shutil
import time
import uuid
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from pv_pipeline import atomic
from pv_pipeline.errors import FleetError
from pv_pipeline.layout import FORMAT_VERSION
from pv_pipeline.schema import Table, Tables

# The owner of rows that belong to no plant. It is published as NULL.
FLEET = ""

MANIFEST = "manifest.json"
_ENTRIES = "entries.json"


@dataclass(frozen=True)
class Entry:
    """What is stored of one stage for one plant."""

    fingerprint: str | None = None  # of the inputs last tried
    token: str = ""  # names the computation whose rows are stored
    computed_at: str | None = None
    error: str | None = None  # of the last try; the rows are then those of an earlier one
    digests: dict[str, str] = field(default_factory=dict)
    rows: dict[str, int] = field(default_factory=dict)


def read_manifest(root: Path) -> dict[str, Any]:
    path = root / MANIFEST
    try:
        manifest: dict[str, Any] = json.loads(path.read_bytes())
        int(manifest["format_version"])
    except (FileNotFoundError, NotADirectoryError):
        return {"format_version": FORMAT_VERSION, "segments": {}}
    except (ValueError, KeyError, TypeError) as error:
        raise FleetError(f"{path} is damaged ({error}): restore it from a back-up.") from error
    return manifest


class Store:
    def __init__(self, root: Path) -> None:
        self.root = root
        self._segments: dict[str, list[str]] = read_manifest(root)["segments"]
        self._entries: dict[str, dict[str, Entry]] = {}
        self._homes: dict[str, dict[str, str]] = {}
        if not (root / MANIFEST).exists():
            self._write_manifest(self._segments)

    @property
    def revision(self) -> list[tuple[str, list[str]]]:
        """Differs whenever the contents do."""
        return sorted(self._segments.items())

    @property
    def age_s(self) -> float:
        """Since the last commit."""
        return time.time() - (self.root / MANIFEST).stat().st_mtime

    def entries(self, stage: str) -> Mapping[str, Entry]:
        if stage not in self._entries:
            self._load(stage)
        return self._entries[stage]

    def files(self, stage: str, table: str) -> list[Path]:
        """The files that together hold exactly the live rows of a stage's table."""
        paths = (self._file(segment, table) for segment in self._segments.get(stage, []))
        return [path for path in paths if path.exists()]

    def read(self, stages: Iterable[str], table: Table, plant_ids: Collection[str]) -> pl.DataFrame:
        """Some plants' rows, with `plant_id`, in today's columns."""
        frames = []
        for stage in stages:
            entries = self.entries(stage)
            holders = [p for p in plant_ids if p in entries and table.name in entries[p].rows]
            for segment in sorted({self._homes[stage][plant_id] for plant_id in holders}):
                rows = self._rows(segment, table.name).filter(pl.col("plant_id").is_in(holders))
                declared = [c.name for c in table.stored_columns if c.name in rows.columns]
                frames.append(table.conform(rows.select(declared)))
        if not frames:
            return table.conform(pl.DataFrame(schema={"plant_id": pl.String}))
        return pl.concat(frames)

    def commit(
        self,
        stage: str,
        entries: Mapping[str, Entry],
        tables: Tables,
        removed: Collection[str] = (),
    ) -> None:
        """Replace some plants' entries, and forget others.

        A table that an entry lists but `tables` has no rows of for that plant is carried over.
        """
        stored = self.entries(stage)
        homes = self._homes[stage]
        outdated = sorted({homes[p] for p in (*entries, *removed) if p in homes})
        pieces: dict[str, list[pl.DataFrame]] = defaultdict(list)
        for name, frame in tables.items():
            pieces[name].append(frame)
        for name, frame in self._carried_over(stage, entries, tables):
            pieces[name].append(frame)
        fresh = {self._write_segment(entries, pieces): dict(entries)} if entries else {}
        for segment in outdated:
            staying = {
                plant_id: stored[plant_id]
                for plant_id, home in homes.items()
                if home == segment and plant_id not in entries and plant_id not in removed
            }
            if staying:
                fresh[self._write_segment(staying, self._rows_of(segment, staying))] = staying

        live = [segment for segment in self._segments.get(stage, []) if segment not in outdated]
        self._write_manifest({**self._segments, stage: [*live, *fresh]})
        for plant_id in removed:
            self._entries[stage].pop(plant_id, None)
            homes.pop(plant_id, None)
        for segment, members in fresh.items():
            self._entries[stage].update(members)
            homes.update(dict.fromkeys(members, segment))
        for segment in outdated:
            shutil.rmtree(self._folder(segment), ignore_errors=True)

    def sweep(self) -> None:
        """Delete what an interrupted run left behind."""
        live = {segment for segments in self._segments.values() for segment in segments}
        for folder in self.root.glob("segments/*"):
            if folder.name not in live:
                shutil.rmtree(folder, ignore_errors=True)
        atomic.remove_scratch(self.root)

    def _load(self, stage: str) -> None:
        self._entries[stage], self._homes[stage] = {}, {}
        for segment in self._segments.get(stage, []):
            path = self._folder(segment) / _ENTRIES
            try:
                members = json.loads(path.read_bytes())
            except (OSError, ValueError) as error:
                raise FleetError(f"{path} is damaged ({error}): restore a back-up.") from error
            for plant_id, fields in members.items():
                self._entries[stage][plant_id] = Entry(**fields)
                self._homes[stage][plant_id] = segment

    def _carried_over(
        self, stage: str, entries: Mapping[str, Entry], tables: Tables
    ) -> Iterable[tuple[str, pl.DataFrame]]:
        given = {name: set(frame["plant_id"].unique()) for name, frame in tables.items()}
        wanted: dict[tuple[str, str], list[str]] = defaultdict(list)
        for plant_id, entry in entries.items():
            for name in entry.rows:
                if plant_id not in given.get(name, ()):
                    wanted[self._homes[stage][plant_id], name].append(plant_id)
        for (segment, name), plant_ids in wanted.items():
            yield name, self._rows(segment, name).filter(pl.col("plant_id").is_in(plant_ids))

    def _rows_of(self, segment: str, members: Mapping[str, Entry]) -> dict[str, list[pl.DataFrame]]:
        names = {name for entry in members.values() for name in entry.rows}
        theirs = pl.col("plant_id").is_in(list(members))
        return {name: [self._rows(segment, name).filter(theirs)] for name in names}

    def _write_segment(
        self, entries: Mapping[str, Entry], pieces: Mapping[str, Sequence[pl.DataFrame]]
    ) -> str:
        segment = uuid.uuid4().hex
        for name, frames in pieces.items():
            atomic.write_parquet(
                self._file(segment, name), pl.concat(frames, how="diagonal_relaxed")
            )
        members = {plant_id: asdict(entry) for plant_id, entry in entries.items()}
        atomic.write_bytes(self._folder(segment) / _ENTRIES, json.dumps(members).encode())
        return segment

    def _write_manifest(self, segments: dict[str, list[str]]) -> None:
        manifest = {"format_version": FORMAT_VERSION, "segments": segments}
        atomic.write_bytes(self.root / MANIFEST, json.dumps(manifest, indent=1).encode())
        self._segments = segments

    def _folder(self, segment: str) -> Path:
        return self.root / "segments" / segment

    def _file(self, segment: str, table: str) -> Path:
        return self._folder(segment) / f"{table}.parquet"

    def _rows(self, segment: str, table: str) -> pl.DataFrame:
        return pl.read_parquet(self._file(segment, table), glob=False, hive_partitioning=False)
