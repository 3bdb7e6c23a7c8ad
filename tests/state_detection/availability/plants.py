"""Simulated plants, taken through quality and performance to availability."""

from datetime import date, timedelta

import polars as pl

from pv_pipeline.manipulation.performance import analyse_performance
from pv_pipeline.manipulation.quality.clean import clean
from pv_pipeline.settings import Settings
from pv_pipeline.simulation.export import to_channels
from pv_pipeline.simulation.scenario import Scenario
from pv_pipeline.simulation.simulate import simulate
from pv_pipeline.state_detection.availability.analysis import analyse_availability

START = date(2018, 1, 1)


def on(day):
    return START + timedelta(days=day)


def simulated(**changes):
    return simulate(Scenario(**{"start": START, "years": 1.0, "step_minutes": 30, **changes}), 1)


def analysed(plant, channels=None, tickets=None):
    tickets = plant.tickets if tickets is None else tickets
    telemetry = clean(to_channels(plant) if channels is None else channels, plant.plant)
    performance = analyse_performance(telemetry, plant.plant, Settings(), tickets, None)
    return analyse_availability(telemetry, performance, plant.plant, tickets)


def events(tables, *kinds):
    kinds = kinds or ("outage", "partial_outage")
    if "events" not in tables:
        return []
    return tables["events"].filter(pl.col("kind").is_in(kinds)).to_dicts()


def spans(found):
    return [(event["kind"], event["start_date"], event["end_date"]) for event in found]


def overall(tables):
    return tables["availability"].row(0, named=True)


def during(first_day, stop_day):
    """Rows stamped on those days, at the simulated site."""
    local = pl.col("timestamp").dt.convert_time_zone("Etc/GMT+5").dt.date()
    return local.is_between(on(first_day), on(stop_day), closed="left")


def edited(channels, signal, frame_of, device=None):
    return [
        type(c)(c.signal, c.device, frame_of(c.frame))
        if (c.signal, c.device) == (signal, device)
        else c
        for c in channels
    ]
