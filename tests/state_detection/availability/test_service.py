"""Zeros and near-zeros that are no outage: before commissioning, at night, in another unit."""

from dataclasses import replace

import polars as pl
import pytest

from pv_pipeline.manipulation.quality.clean import clean
from pv_pipeline.simulation.export import to_channels
from tests.state_detection.availability.plants import (
    analysed,
    during,
    events,
    on,
    overall,
    simulated,
    spans,
)

PLANT = simulated(years=0.3)
VALUE = pl.col("value")


def with_power(rows, value, plant=PLANT):
    changed = pl.when(rows).then(value).otherwise(VALUE).alias("value")
    return [
        replace(c, frame=c.frame.with_columns(changed)) if c.signal == "ac_power_kw" else c
        for c in to_channels(plant)
    ]


def listed(plant=PLANT, **changes):
    return replace(plant, plant=replace(plant.plant, **changes))


@pytest.mark.parametrize("inverters", [1, 3])
def test_time_before_commissioning_is_no_outage(inverters):
    plant = listed(simulated(years=0.3, inverters=inverters), commissioned=on(40))
    trial_run = during(10, 12)
    tables = analysed(plant, with_power(during(0, 40) & ~trial_run, 0.0, plant))
    assert events(tables) == []
    assert overall(tables)["time_availability_pct"] == 100
    assert f"before {on(40)}" in overall(tables)["reason"]


@pytest.mark.parametrize("commissioned", [on(80), on(5000)])
def test_a_late_commissioning_date_hides_no_outage(commissioned):
    channels = with_power(during(0, 10) | during(70, 76), 0.0)
    tables = analysed(listed(commissioned=commissioned), channels)
    assert spans(events(tables)) == [("outage", on(70), on(75))]


@pytest.mark.parametrize("signals", [("ac_power_kw",), ("ac_power_kw", "poa_wm2")])
@pytest.mark.parametrize("rating", [{}, {"dc_kw": None, "ac_kw": None}])
def test_nights_alone_have_no_availability(signals, rating):
    (light,) = (c.frame for c in to_channels(PLANT) if c.signal == "poa_wm2")
    dark = pl.col("timestamp").is_in(light.filter(VALUE <= 0)["timestamp"].implode())
    glimmer = pl.when(pl.int_range(pl.len()) % 97 == 0).then(0.002).otherwise(0.0)
    channels = [
        replace(c, frame=c.frame.filter(dark))
        for c in with_power(pl.lit(True), glimmer)
        if c.signal in signals
    ]
    tables = analysed(listed(**rating), channels)
    assert events(tables) == []
    assert overall(tables)["time_availability_pct"] is None
    assert "nights only" in overall(tables)["reason"]


@pytest.mark.parametrize("factor", [1e-3, 1e3])
@pytest.mark.parametrize("rating", [{}, {"dc_kw": None, "ac_kw": None}])
def test_a_change_of_unit_is_bad_data(factor, rating):
    plant, channels = listed(**rating), with_power(during(70, 500), VALUE * factor)
    assert f"From about {on(70)} to" in clean(channels, plant.plant).notes[0]
    tables = analysed(plant, channels)
    assert events(tables) == []
    assert spans(events(tables, "data_gap")) == [("data_gap", on(70), None)]


@pytest.mark.parametrize("standby", [VALUE > 0, pl.int_range(pl.len()).hash(1) % 100 / 100])
def test_a_standby_reading_as_small_is_no_change_of_unit(standby):
    channels = with_power(during(70, 500), standby * PLANT.plant.dc_kw * 0.0008)
    assert clean(channels, PLANT.plant).notes == ()
