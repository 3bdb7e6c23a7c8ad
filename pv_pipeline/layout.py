"""Where things lie in a warehouse."""

from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from pv_pipeline.plant import file_key

# Raise it, with a migration in the store, when an older release could misread what is written.
FORMAT_VERSION = 1

_LONGEST_NAME = 200  # file systems allow 255 bytes


@dataclass(frozen=True)
class Layout:
    root: Path

    @property
    def database(self) -> Path:
        return self.root / "fleet.duckdb"

    @property
    def parquet(self) -> Path:
        return self.root / "parquet"

    @property
    def report(self) -> Path:
        return self.root / "report"

    @property
    def dagster_home(self) -> Path:
        return self.root / "dagster"

    @property
    def store(self) -> Path:
        return self.root / "store"

    @property
    def build(self) -> Path:
        """The next warehouse, until it is swapped in."""
        return self.store / "build"

    @property
    def pending_telemetry(self) -> Path:
        return self.store / "telemetry"

    @property
    def infrared_cache(self) -> Path:
        return self.store / "infrared"

    @property
    def infrared_output(self) -> Path:
        return self.report / "infrared"

    def published_telemetry_of(self, plant_id: str) -> Path:
        """In Hive's layout, whose readers undo the percent-encoding."""
        name = quote(plant_id, safe="")
        if len(name) > _LONGEST_NAME:
            name = file_key(plant_id)
        return self.parquet / "telemetry" / f"plant_id={name}" / "data.parquet"

    def pending_telemetry_of(self, plant_id: str, token: str) -> Path:
        return self.pending_telemetry / f"{file_key(plant_id)}-{token}.parquet"

    def telemetry_of(self, plant_id: str, token: str) -> Path:
        """The cleaned telemetry of one computation, published yet or not."""
        pending = self.pending_telemetry_of(plant_id, token)
        return pending if pending.exists() else self.published_telemetry_of(plant_id)
