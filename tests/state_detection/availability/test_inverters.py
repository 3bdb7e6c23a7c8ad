import polars as pl
import pytest

from pv_pipeline.simulation.export import to_channels
from pv_pipeline.simulation.scenario import POWER_ONLY, Outage, Step
from pv_pipeline.telemetry import Channel
from tests.state_detection.availability.plants import (
    analysed,
    during,
    edited,
    events,
    on,
    overall,
    simulated,
    spans,
)


def statuses(tables):
    return tables["inverters"]["status"].to_list()


def test_a_dead_inverter_is_named_and_costed_from_its_siblings_alone():
    plant = simulated(inverters=3, signals=POWER_ONLY, outages=(Outage(300, inverter=1),))
    tables = analysed(plant)
    (event,) = events(tables)
    assert (event["inverter_id"], event["start_date"], event["end_date"]) == (
        "INV-2",
        on(300),
        None,
    )
    assert event["size_pct"] == pytest.approx(33.3, abs=1)
    assert event["lost_kwh"] == pytest.approx(plant.truth.lost_kwh, rel=0.01)
    assert statuses(tables) == ["ok", "down", "ok"]
    assert tables["inverters"]["last_output"][1] == on(299)


def test_one_of_many_inverters_is_an_outage_and_not_also_a_step():
    plant = simulated(years=2.2, step_minutes=60, inverters=10, outages=(Outage(500, inverter=4),))
    tables = analysed(plant)
    assert spans(events(tables, "partial_outage", "step_loss")) == [
        ("partial_outage", on(500), None)
    ]
    totals = tables["energy_daily"].sum()
    assert totals["outage_kwh"][0] == pytest.approx(plant.truth.lost_kwh, rel=0.01)
    assert abs(totals["fault_kwh"][0]) < 0.03 * plant.truth.lost_kwh


def test_a_whole_outage_within_an_inverters_counts_once():
    plant = simulated(inverters=2, outages=(Outage(150, 20, inverter=0), Outage(155, 4)))
    tables = analysed(plant)
    assert spans(events(tables)) == [
        ("partial_outage", on(150), on(169)),
        ("outage", on(155), on(158)),
    ]
    assert overall(tables)["lost_kwh"] == pytest.approx(plant.truth.lost_kwh, rel=0.02)
    assert tables["inverters"]["lost_kwh"].sum() == pytest.approx(overall(tables)["lost_kwh"])


def test_a_lost_string_shows_against_the_siblings():
    tables = analysed(simulated(inverters=3, steps=(Step(200, size_pct=15, inverter=2),)))
    assert statuses(tables) == ["ok", "ok", "underperforming"]
    assert tables["inverters"]["recent_loss_pct"].to_list() == pytest.approx([0, 0, 15], abs=1)
    assert events(tables) == []


def test_a_large_drop_at_one_inverter_names_it():
    tables = analysed(simulated(inverters=2, outages=(Outage(150, 10, 0.5, inverter=1),)))
    (event,) = events(tables)
    assert (event["inverter_id"], round(event["size_pct"])) == ("INV-2", 25)
    assert tables["inverters"]["lost_kwh"].to_list() == pytest.approx([0, event["lost_kwh"]])


def silenced(plant):
    return edited(to_channels(plant), "ac_power_kw", lambda f: f.filter(~during(300, 400)), "INV-1")


def test_a_silent_inverter_is_unknown_time():
    plant = simulated(inverters=2)
    tables = analysed(plant, silenced(plant))
    (event,) = events(tables, "data_gap", "outage", "partial_outage")
    assert (event["kind"], event["inverter_id"], event["end_date"]) == ("data_gap", "INV-1", None)
    assert statuses(tables) == ["silent", "ok"]
    assert overall(tables)["energy_availability_pct"] == 100
    assert overall(tables)["unknown_time_pct"] == pytest.approx(7.5, abs=1)


@pytest.mark.parametrize(
    ("outages", "status"), [((), "silent"), ((Outage(300, inverter=0),), "down")]
)
def test_the_plants_meter_tells_a_silent_inverter_from_a_dead_one(outages, status):
    plant = simulated(inverters=3, outages=outages)
    each = pl.concat(c.frame for c in to_channels(plant) if c.signal == "ac_power_kw")
    meter = each.group_by("timestamp", "interval_s", maintain_order=True).sum()
    tables = analysed(plant, [*silenced(plant), Channel("ac_power_kw", None, meter)])
    assert statuses(tables) == [status, "ok", "ok"]
    assert overall(tables)["lost_kwh"] == pytest.approx(plant.truth.lost_kwh, rel=0.02)
    assert overall(tables)["unknown_time_pct"] < 0.1
