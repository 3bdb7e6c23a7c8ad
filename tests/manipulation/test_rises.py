"""Output that goes up and stays up: a repair, an extension or a sensor, and not a cleaning."""

from dataclasses import replace

import polars as pl
import pytest

from pv_pipeline.simulation.scenario import NO_RAIN_GAUGE, Soiling
from tests.manipulation.plants import analyse

DAY = (pl.col("timestamp") - pl.col("timestamp").min()).dt.total_days()


def scaled(factor, signal="ac_power_kw"):
    def edit(channel):
        if channel.signal != signal:
            return channel
        return replace(channel, frame=channel.frame.with_columns(pl.col("value") * factor))

    return edit


def between(start, stop, factor):
    return pl.when(DAY.is_between(start, stop, closed="left")).then(factor).otherwise(1.0)


def since(start, factor):
    return between(start, 10_000, factor)


@pytest.mark.parametrize(
    "edit",
    [
        *(scaled(since(600, factor)) for factor in (1.05, 1.1, 1.25, 1.5)),
        scaled(since(600, 0.93), "poa_wm2"),
        scaled(since(300, 1.06) * since(800, 1.06)),
    ],
    ids=["5 %", "10 %", "25 %", "50 %", "sensor", "twice"],
)
def test_a_lasting_rise_is_neither_dirt_nor_rejuvenation(edit):
    found = analyse(1, years=3.0, signals=NO_RAIN_GAUGE, edit=edit)
    assert found.rd == pytest.approx(0.6, abs=0.4)
    assert found.holds(0.6)
    assert found.row("soiling")["soiling_loss_pct"] == 0
    assert not found.events("cleaning")


@pytest.mark.parametrize(("start", "stop", "size_pct"), [(500, 700, 8), (800, 930, 4)])
def test_an_unlogged_repair_ends_the_loss(start, stop, size_pct):
    edit = scaled(between(start, stop, 1 - size_pct / 100))
    found = analyse(1, signals=NO_RAIN_GAUGE, edit=edit)
    (loss,) = found.events("step_loss")
    assert loss["size_pct"] == pytest.approx(size_pct, abs=1)
    assert (loss["end_date"] - loss["start_date"]).days == pytest.approx(stop - start, abs=5)
    assert found.rd == pytest.approx(0.6, abs=0.2)
    assert found.row("soiling")["soiling_loss_pct"] == 0


def test_a_rise_on_a_dirty_plant_is_told_from_its_washes():
    dirt = Soiling(0.12, "arid", wash_every_days=90)
    found = analyse(soiling=dirt, signals=NO_RAIN_GAUGE, edit=scaled(since(760, 1.15)))
    assert found.rd == pytest.approx(0.6, abs=0.5)
    loss = found.row("soiling")["soiling_loss_pct"]
    assert loss == pytest.approx(found.truth.soiling_loss_pct, abs=0.8)


@pytest.mark.parametrize("dirt_per_year", [0.015, 0.035])
def test_one_wash_of_slow_dirt_cannot_be_told_from_a_repair(dirt_per_year):
    edit = scaled(1 - dirt_per_year * (DAY % 730) / 365)
    found = analyse(1, years=3.9, signals=NO_RAIN_GAUGE, edit=edit)
    row = found.row("soiling")
    assert "a repair and ageing, or a cleaning and dirt" in row["reason"]
    assert row["soiling_loss_pct"] is None or row["soiling_high_pct"] >= 100 * dirt_per_year
    assert found.holds(0.6)
