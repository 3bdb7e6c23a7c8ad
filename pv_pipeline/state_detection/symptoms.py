"""What is amiss at a plant on the last day of its data. Alerts, diagnosis and actions share it."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl

from pv_pipeline.schema import Tables
from pv_pipeline.settings import Settings
from pv_pipeline.state_detection.module_tests import last_repowering

Row = dict[str, Any]

# One day's dirt must be this many thresholds to alert when the mean loss does not.
DIRTY_NOW_THRESHOLDS = 2.5
# A plant has recovered from soiling under this many thresholds...
RECOVERED_THRESHOLDS = 0.5
# ...over its last year, or over at least this long since a logged wash.
CLEAN_DAYS_AFTER_WASH = 14
# An inverter's figures cover this long, so a repair within it has not yet left them.
INVERTER_WINDOW = timedelta(30)
# Loggers drop out for a day or two and come back by themselves.
MIN_SILENCE = timedelta(3)
DAILY_FROM_S = 12 * 3600


@dataclass(frozen=True)
class Dirt:
    soiling: Row
    last_year_pct: float

    @property
    def loss_pct(self) -> float:
        """The figure that is over the threshold."""
        return max(self.soiling["soiling_loss_pct"], self.last_year_pct)


@dataclass(frozen=True)
class Symptoms:
    as_of: date | None = None
    fast_ageing: Row | None = None  # of degradation
    dirt: Dirt | None = None
    events: list[Row] = field(default_factory=list)  # those that have not ended
    weak_inverters: list[Row] = field(default_factory=list)
    dead_inverters: list[Row] = field(default_factory=list)  # down, or silent while others report
    defects: list[Row] = field(default_factory=list)  # open infrared findings, with `first_seen`
    power_alone: bool = False  # no light was measured, so weather can pass for a fault
    daily_totals: bool = False

    def lasting(self, *kinds: str) -> list[Row]:
        return [event for event in self.events if event["kind"] in kinds]

    @property
    def faulty_modules(self) -> list[Row]:
        return [defect for defect in self.defects if defect["verdict"] == "faulty"]


def only_row(frame: pl.DataFrame) -> Row | None:
    return frame.row(0, named=True) if frame.height else None


def last_day(tables: Tables) -> date | None:
    """The last day on which anything was measured, if need be on the plant's reference panel."""
    dated = {"performance_daily": "date", "module_tests": "date", "ir_images": "inspection_date"}
    days = (tables[name][column].max() for name, column in dated.items() if tables[name].height)
    borrowed = tables["soiling"]["as_of"][0] if tables["soiling"].height else None
    return max((day for day in days if isinstance(day, date)), default=borrowed)


def read_symptoms(settings: Settings, tables: Tables) -> Symptoms:
    if (as_of := last_day(tables)) is None:
        return Symptoms()
    degradation = only_row(tables["degradation"])
    events = tables["events"].filter(pl.col("end_date").is_null(), pl.col("kind") != "cleaning")
    inverters = tables["inverters"].to_dicts()
    availability = only_row(tables["availability"]) or {}
    return Symptoms(
        as_of=as_of,
        fast_ageing=degradation if degradation and degradation["above_threshold"] else None,
        dirt=_dirt(settings.soiling.threshold_pct, tables),
        events=events.sort("start_date", maintain_order=True).to_dicts(),
        weak_inverters=_weak(inverters, tables),
        dead_inverters=_dead(inverters),
        defects=_open_defects(tables),
        power_alone=degradation is not None and degradation["irradiance_source"] == "none",
        daily_totals=(availability.get("interval_s") or 0) > DAILY_FROM_S,
    )


def _dirt(threshold_pct: float, tables: Tables) -> Dirt | None:
    soiling = only_row(tables["soiling"])
    if soiling is None or soiling["soiling_loss_pct"] is None:
        return None
    daily = tables["performance_daily"].drop_nulls("soiling_ratio")
    mean_pct, now_pct = soiling["soiling_loss_pct"], soiling["current_loss_pct"] or 0.0
    if daily.is_empty():
        return Dirt(soiling, mean_pct) if mean_pct > threshold_pct else None
    dates, loss_pct = daily["date"].to_numpy(), 100 * (1 - daily["soiling_ratio"].to_numpy())
    clean_kwh = (daily["energy_kwh"] / daily["soiling_ratio"]).to_numpy()
    weights = np.nan_to_num(clean_kwh, posinf=0).clip(1e-9)
    last_year = dates > dates.max() - 365
    dirt = Dirt(soiling, float(np.average(loss_pct[last_year], weights=weights[last_year])))
    if now_pct > DIRTY_NOW_THRESHOLDS * threshold_pct:
        return dirt
    clean_pct = RECOVERED_THRESHOLDS * threshold_pct
    recovered = dirt.last_year_pct < clean_pct
    tickets = tables["tickets"]
    washes = tickets["start"].filter(tickets["type"] == "cleaning").drop_nulls().cast(pl.Date)
    if len(past := [day for day in washes.to_numpy() if day <= dates.max()]):
        since = loss_pct[dates > max(past)]
        recovered |= len(since) >= CLEAN_DAYS_AFTER_WASH and max(since.mean(), now_pct) < clean_pct
    return dirt if dirt.loss_pct > threshold_pct and not recovered else None


def _weak(inverters: list[Row], tables: Tables) -> list[Row]:
    weak = [inverter for inverter in inverters if inverter["status"] == "underperforming"]
    if not weak:
        return []
    latest = max(inverter["last_output"] or date.min for inverter in inverters)
    mended = tables["events"].filter(
        pl.col("kind").is_in(["step_loss", "partial_outage"]),
        pl.col("end_date") > latest - INVERTER_WINDOW,
    )
    # The end of a plant-wide loss speaks for a weak inverter only where there is no other.
    names = set(mended["inverter_id"])
    return [i for i in weak if i["inverter_id"] not in names and (None not in names or weak != [i])]


def _dead(inverters: list[Row]) -> list[Row]:
    latest = max((inverter["last_output"] or date.min for inverter in inverters), default=date.min)
    return [
        inverter
        for inverter in inverters
        if inverter["status"] in ("down", "no_output")
        or (
            inverter["status"] == "silent"
            and latest - (inverter["last_output"] or date.min) >= MIN_SILENCE
        )
    ]


def _open_defects(tables: Tables) -> list[Row]:
    """Each finding as last seen. One stays open until its place is flown again or repowered."""
    findings = tables["ir_findings"]
    if findings.is_empty():
        return []
    return (
        findings.sort("inspection_date", "finding_id")
        .with_columns(first_seen=pl.col("inspection_date").min().over("finding_id"))
        .unique("finding_id", keep="last", maintain_order=True)
        .filter(
            pl.col("history").ne_missing("gone"),
            pl.col("inspection_date") > (last_repowering(tables) or date.min),
        )
        .to_dicts()
    )
