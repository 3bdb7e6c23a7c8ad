"""One plant's analysis for notebooks and scripts: a frame in, results out, nothing written."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime, time
from typing import TYPE_CHECKING, Any

import polars as pl

from pv_pipeline.acquisition.plants import check_plant
from pv_pipeline.acquisition.sources import sources_from_frame
from pv_pipeline.acquisition.tables import TICKETS
from pv_pipeline.errors import InputError
from pv_pipeline.manipulation import tables as declared
from pv_pipeline.plant import Plant
from pv_pipeline.schema import Tables
from pv_pipeline.settings import Settings
from pv_pipeline.stages.telemetry import analyse_sources

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Degradation:
    """Rates are losses in % a year; each is None, and `reason` says why, with too little data.

    `tables` holds the plant's rows of the warehouse's tables, as polars frames.
    """

    status: str
    reason: str | None
    rd_pct_per_year: float | None
    rd_low_pct_per_year: float | None
    rd_high_pct_per_year: float | None
    rd_loess_pct_per_year: float | None
    rd_yoy_pct_per_year: float | None
    soiling_loss_pct: float | None
    tables: Tables = field(repr=False)

    @property
    def daily(self) -> pl.DataFrame:
        return self.tables[declared.PERFORMANCE_DAILY.name]

    @property
    def events(self) -> pl.DataFrame:
        return self.tables[declared.EVENTS.name]

    @property
    def notes(self) -> list[str]:
        """How the columns were read, and what was estimated or defaulted."""
        return self.tables["notes"]["note"].to_list()


def estimate_degradation(
    frame: "pl.DataFrame | pd.DataFrame",
    *,
    columns: dict[str, Any] | None = None,
    cleanings: Iterable[date] = (),
    repowerings: Iterable[date] = (),
    **plant: Any,
) -> Degradation:
    """Ageing, soiling and events of one plant, exactly as `pv-pipeline run` would find them.

    `frame` has the columns of a telemetry file, and `columns` maps others as fleet.toml does. A
    pandas frame's time may be its index. `plant` takes the columns of plants.csv, such as `dc_kw`,
    `timezone`, `latitude` and `longitude`; all are optional. Raises InputError on unusable input.
    """
    site = Plant(**{"plant_id": "plant", **plant})
    check_plant(site)
    settings = Settings(columns={site.plant_id: columns} if columns else {})
    tickets = TICKETS.from_rows(
        {"type": kind, "start": _midnight(day)}
        for kind, days in (("cleaning", cleanings), ("repowering", repowerings))
        for day in days
    )
    sources = sources_from_frame(_as_polars(frame), site, settings)
    _, found = analyse_sources(sources, site, settings, tickets)
    tables = found | {
        table.name: table.conform(found.get(table.name, table.empty())) for table in declared.TABLES
    }
    row = tables[declared.DEGRADATION.name].row(0, named=True)
    return Degradation(
        status=row["status"],
        reason=row["reason"],
        rd_pct_per_year=row["rd_pct_per_year"],
        rd_low_pct_per_year=row["rd_low_pct_per_year"],
        rd_high_pct_per_year=row["rd_high_pct_per_year"],
        rd_loess_pct_per_year=row["rd_loess_pct_per_year"],
        rd_yoy_pct_per_year=row["rd_yoy_pct_per_year"],
        soiling_loss_pct=tables[declared.SOILING.name]["soiling_loss_pct"][0],
        tables=tables,
    )


def _midnight(day: date) -> datetime:
    if not isinstance(day, date):
        raise InputError(f"Cleanings and repowerings are dates, and {day!r} is not one.")
    return datetime.combine(day, time())


def _as_polars(frame: "pl.DataFrame | pd.DataFrame") -> pl.DataFrame:
    if isinstance(frame, pl.DataFrame):
        return frame
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"A pandas or polars DataFrame is needed, not {type(frame).__name__}.")
    if isinstance(frame.index, pd.DatetimeIndex) and "timestamp" not in frame.columns:
        frame = frame.rename_axis("timestamp").reset_index()
    # polars knows only named zones, and pandas reads "-07:00" as a bare offset.
    zoned = frame.select_dtypes("datetimetz")
    frame = frame.assign(
        **{
            name: zoned[name].dt.tz_convert("UTC")
            for name in zoned
            if not _is_named(zoned[name].dt.tz)
        }
    )
    return pl.from_pandas(frame.rename(columns=str))


def _is_named(zone: object) -> bool:
    return "/" in str(zone) and not str(zone).startswith("tzfile")
