"""Plants with a known truth, taken through cleaning and the fit."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np
import polars as pl

from pv_pipeline.acquisition.tables import TICKETS
from pv_pipeline.manipulation.performance import analyse_performance
from pv_pipeline.manipulation.quality.clean import clean
from pv_pipeline.manipulation.result import Performance
from pv_pipeline.manipulation.tables import EVENTS
from pv_pipeline.settings import Settings
from pv_pipeline.simulation.export import to_channels
from pv_pipeline.simulation.scenario import Scenario
from pv_pipeline.simulation.simulate import simulate
from pv_pipeline.telemetry import Channel


@dataclass
class Analysed:
    performance: Performance
    telemetry: object
    truth: object = None

    def row(self, table):
        return self.performance.tables[table].row(0, named=True)

    @property
    def rd(self):
        return self.row("degradation")["rd_pct_per_year"]

    @property
    def daily(self):
        return self.performance.tables["performance_daily"]

    def holds(self, rd):
        row = self.row("degradation")
        return row["rd_low_pct_per_year"] <= rd <= row["rd_high_pct_per_year"]

    def events(self, kind):
        return self.performance.tables.get("events", EVENTS.empty()).filter(kind=kind).to_dicts()


def analyse_channels(channels, plant, settings=None, tickets=None, reference=None):
    telemetry = clean(channels, plant)
    tickets = TICKETS.empty() if tickets is None else tickets
    found = analyse_performance(telemetry, plant, settings or Settings(), tickets, reference)
    return Analysed(found, telemetry)


def analyse(seed=0, *, edit=None, settings=None, reference=None, **scenario):
    """An hourly plant of four years that ages by 0.6 %/yr. `edit` changes each channel."""
    simulated = simulate(Scenario(**{"step_minutes": 60, "years": 4.0} | scenario), seed)
    channels = [edit(c) if edit else c for c in to_channels(simulated)]
    found = analyse_channels(channels, simulated.plant, settings, simulated.tickets, reference)
    return replace(found, truth=simulated.truth)


def channel(signal, values, step_s=3600, start=datetime(2021, 3, 1, tzinfo=UTC)):
    stamps = int(start.timestamp()) + step_s * np.arange(len(values))
    frame = pl.DataFrame(
        {
            "timestamp": pl.Series(stamps * 10**6).cast(pl.Datetime("us", "UTC")),
            "interval_s": np.full(len(values), step_s, np.int32),
            "value": np.asarray(values, float),
        },
        nan_to_null=True,
    )
    return Channel(signal, None, frame)


def by_day(own, zone="Etc/GMT+5"):
    """A channel of a Greensboro plant as daily figures."""
    day = (
        pl.col("timestamp").dt.convert_time_zone(zone).dt.truncate("1d").dt.convert_time_zone("UTC")
    )
    value = pl.col("value").sum() if own.signal == "rain_mm" else pl.col("value").mean()
    frame = own.frame.group_by(day, maintain_order=True).agg(
        pl.lit(86_400, pl.Int32).alias("interval_s"), value
    )
    return replace(own, frame=frame)
