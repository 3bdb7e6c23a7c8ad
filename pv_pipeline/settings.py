"""The settings of fleet.toml. Their descriptions feed the template and the reference page."""

from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class DegradationSettings(Section):
    threshold_pct_per_year: float = Field(
        default=1.0, ge=0, description="A faster loss launches diagnosis."
    )
    watch: Literal["joint", "loess", "yoy"] = Field(
        default="joint",
        description="The rate that is held against the threshold: joint, loess or yoy.",
    )


class SoilingSettings(Section):
    threshold_pct: float = Field(
        default=2.0, ge=0, le=100, description="A larger loss launches diagnosis."
    )


class PrognosisSettings(Section):
    warning_pct: float = Field(
        default=85.0, gt=1, lt=100, description="Share of initial power: check the spares."
    )
    end_of_life_pct: float = Field(
        default=80.0, gt=1, lt=100, description="Share of initial power: replace."
    )
    voc_alarm_v: float = Field(
        default=1.0, gt=0, description="Drift of a module's Voc that raises an alarm."
    )
    horizon_years: float = Field(
        default=60.0, ge=1, le=200, description="How far ahead remaining life is forecast."
    )

    @model_validator(mode="after")
    def _warning_comes_first(self) -> Self:
        if self.warning_pct < self.end_of_life_pct:
            raise ValueError("warning_pct must not be below end_of_life_pct")
        return self


class InfraredSettings(Section):
    watch_area_pct: float = Field(
        default=3.0, gt=0, le=100, description="Hot share of a module from which it is watched."
    )
    faulty_area_pct: float = Field(
        default=5.0, gt=0, le=100, description="Hot share of a module above which it is faulty."
    )
    filter: Literal["gaussian", "average", "ideal"] = Field(
        default="gaussian", description="Smoothing before the hot mask: gaussian, average or ideal."
    )
    emissivity: float = Field(
        default=0.0, ge=0, le=1, description="For FLIR radiometric files; 0 keeps each file's own."
    )
    kelvin_per_count: float = Field(
        default=0.0,
        ge=0,
        description="Of 16-bit TIFF and PNG, often 0.01 or 0.04; 0 claims no degrees.",
    )

    @model_validator(mode="after")
    def _watch_comes_first(self) -> Self:
        if self.watch_area_pct > self.faulty_area_pct:
            raise ValueError("watch_area_pct must not be above faulty_area_pct")
        return self


class ReliabilitySettings(Section):
    operating_hours_per_day: float = Field(
        default=12.0, gt=0, le=24, description="Hours a day in which components can fail."
    )


class ComputeSettings(Section):
    scheduler: str = Field(default="", description="A Dask scheduler's address; empty runs here.")
    workers: int = Field(default=0, ge=0, description="Local worker processes; 0 is one a core.")
    batch_size: int = Field(
        default=100, ge=1, description="Plants held in memory, and stored, at a time."
    )


class Settings(Section):
    currency: str = Field(default="", description="A label for all money.")
    degradation: DegradationSettings = DegradationSettings()
    soiling: SoilingSettings = SoilingSettings()
    prognosis: PrognosisSettings = PrognosisSettings()
    infrared: InfraredSettings = InfraredSettings()
    reliability: ReliabilitySettings = ReliabilitySettings()
    compute: ComputeSettings = ComputeSettings()
    # Checked, key by key, where fleet.toml is read.
    columns: dict[str, dict[str, Any]] = Field(default_factory=dict)

    def columns_for(self, plant_id: str) -> dict[str, Any]:
        """A plant's telemetry mapping: its own lines over those for every plant."""
        return {**self.columns.get("*", {}), **self.columns.get(plant_id, {})}
