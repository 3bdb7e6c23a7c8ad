from dataclasses import replace
from datetime import datetime

import polars as pl
import pytest
from hypothesis import given

from benchmarks.availability import daily_totals
from pv_pipeline.acquisition.tables import TICKETS
from pv_pipeline.manipulation.performance import analyse_performance
from pv_pipeline.manipulation.quality.clean import clean
from pv_pipeline.plant import Plant
from pv_pipeline.settings import Settings
from pv_pipeline.simulation.export import to_channels
from pv_pipeline.simulation.scenario import POWER_ONLY, Outage, Soiling, Span, Step
from pv_pipeline.state_detection.availability.analysis import analyse_availability
from pv_pipeline.telemetry import Channel
from tests.manipulation.quality.test_alignment import any_channels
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

OUTAGES = (Outage(100.5, 2, 0.25), Outage(150, 30, 0.5, ticketed=True), Outage(250.4, 5.2))
PLANTED = [
    ("partial_outage", on(100), on(102)),
    ("partial_outage", on(150), on(179)),
    ("outage", on(250), on(255)),
]
NOWHERE = dict.fromkeys(["latitude", "longitude", "tilt_deg", "azimuth_deg", "dc_kw", "ac_kw"])


@pytest.mark.parametrize(
    "changes",
    [{}, {"dc_ac_ratio": 1.6, "soiling": Soiling(0.2)}, {"declared": NOWHERE}],
    ids=["plain", "clipped and dusty", "no location"],
)
def test_outages_are_dated_sized_and_costed(changes):
    plant = simulated(outages=OUTAGES, **changes)
    tables = analysed(plant)
    found = events(tables)
    assert spans(found) == PLANTED
    assert [event["size_pct"] for event in found] == pytest.approx([25, 50, 100], abs=2)
    assert [event["ticketed"] for event in found] == [False, True, False]
    row = overall(tables)
    assert row["lost_kwh"] == pytest.approx(plant.truth.lost_kwh, rel=0.03)
    assert row["lost_kwh"] == pytest.approx(sum(event["lost_kwh"] for event in found))
    assert row["time_availability_pct"] == pytest.approx(plant.truth.time_availability_pct, abs=0.3)
    assert (row["outages"], row["outages_without_ticket"]) == (3, 2)
    assert not events(tables, "step_loss")


def test_lost_strings_show_although_the_plant_still_clips():
    plant = simulated(dc_ac_ratio=1.7, steps=(Step(130, 6, size_pct=25),))
    (event,) = events(analysed(plant))
    assert spans([event]) == [("partial_outage", on(130), on(135))]
    assert event["size_pct"] == pytest.approx(25, abs=2)
    lost_kwh = simulated(dc_ac_ratio=1.7).truth.delivered_kwh - plant.truth.delivered_kwh
    assert event["lost_kwh"] == pytest.approx(lost_kwh, rel=0.1)


def test_daily_totals_show_the_same_outages():
    plant = simulated(outages=OUTAGES)
    tables = analysed(plant, [daily_totals(c, plant.plant.zone) for c in to_channels(plant)])
    found = events(tables)
    assert [event["kind"] for event in found] == [kind for kind, _, _ in PLANTED]
    assert all(abs(e["start_date"] - p[1]).days <= 1 for e, p in zip(found, PLANTED, strict=True))
    assert overall(tables)["lost_kwh"] == pytest.approx(plant.truth.lost_kwh, rel=0.04)


@pytest.mark.parametrize("declared", [{}, NOWHERE], ids=["located", "no location"])
def test_power_alone_shows_whole_and_long_outages_and_says_what_it_cannot(declared):
    plant = simulated(outages=OUTAGES[1:], signals=POWER_ONLY, years=2, declared=declared)
    tables = analysed(plant)
    half, whole = events(tables)
    assert abs(half["start_date"] - on(150)).days <= 3
    assert half["size_pct"] == pytest.approx(50, abs=5)
    assert spans([whole]) == PLANTED[2:]
    row = overall(tables)
    assert row["lost_kwh"] == pytest.approx(plant.truth.lost_kwh, rel=0.2)
    assert row["lost_energy_source"] == "typical_days"
    assert "may be lower" in row["reason"]


def test_a_logger_gap_is_unknown_time_and_no_downtime():
    tables = analysed(simulated(logger_gaps=(Span(59, 40),)))
    assert spans(events(tables, "data_gap", "outage")) == [("data_gap", on(59), on(98))]
    row = overall(tables)
    assert (row["time_availability_pct"], row["energy_availability_pct"]) == (100, 100)
    assert row["unknown_time_pct"] == pytest.approx(100 * 40 / 365, abs=0.5)
    march = tables["availability_monthly"].row(2, named=True)
    assert march["unknown_time_pct"] == pytest.approx(100)
    assert march["energy_availability_pct"] is march["lost_kwh"] is None


def test_nights_left_out_are_not_unknown():
    plant = simulated()
    channels = edited(to_channels(plant), "ac_power_kw", lambda f: f.filter(pl.col("value") > 0))
    tables = analysed(plant, channels)
    assert overall(tables)["unknown_time_pct"] < 3
    assert not events(tables, "data_gap", "outage", "partial_outage")


@pytest.mark.parametrize(("rise", "kind"), [(1.0, "data_gap"), (0.0, "outage")])
def test_a_counter_tells_whether_a_silent_plant_ran(rise, kind):
    def one_long_row(frame):
        total = frame.filter(during(200, 205)).select(
            pl.col("timestamp").first(), pl.col("interval_s").sum(), pl.col("value").mean() * rise
        )
        return pl.concat([frame.filter(~during(200, 205)), total]).sort("timestamp")

    plant = simulated()
    tables = analysed(plant, edited(to_channels(plant), "ac_power_kw", one_long_row))
    (event,) = events(tables, "data_gap", "outage")
    assert spans([event]) == [(kind, on(200), on(204))]
    assert ("counter rose" in event["detail"]) == bool(rise)


@pytest.mark.parametrize(
    "changes",
    [
        {"snow": (Span(5, 4), Span(33, 3))},
        {"dc_ac_ratio": 1.8},
        {"soiling": Soiling(0.3, "arid", wash_every_days=120)},
        {"steps": (Step(100, size_pct=9), Step(220, size_pct=12))},
        {"signals": POWER_ONLY, "site": "sand_point"},
    ],
    ids=["snow", "clipping", "heavy dirt", "small steps", "dull winters"],
)
def test_what_is_not_downtime(changes):
    tables = analysed(simulated(**changes))
    assert events(tables) == []
    assert overall(tables)["energy_availability_pct"] == 100


def test_curtailment_is_not_lost_equipment():
    plant = simulated()
    capped = pl.when(during(150, 160)).then(pl.col("value").clip(None, 30)).otherwise("value")
    channels = edited(to_channels(plant), "ac_power_kw", lambda f: f.with_columns(value=capped))
    assert events(analysed(plant, channels)) == []


def test_curtailment_during_an_outage_is_not_charged_to_it():
    plant = simulated(outages=(Outage(150, 25, 0.25),))
    capped = pl.when(during(160, 163)).then(pl.col("value").clip(None, 15)).otherwise("value")
    channels = edited(to_channels(plant), "ac_power_kw", lambda f: f.with_columns(value=capped))
    (event,) = events(analysed(plant, channels))
    assert event["size_pct"] == pytest.approx(25, abs=1.5)


def test_an_outage_that_lasts_has_no_end():
    tables = analysed(simulated(years=2.2, outages=(Outage(200, share=0.3),)))
    assert spans(events(tables, "partial_outage", "step_loss")) == [
        ("partial_outage", on(200), None)
    ]


def test_a_week_of_data_shows_its_outage():
    plant = simulated(years=7 / 365.25, site="miami", outages=(Outage(3, 2),))
    tables = analysed(plant)
    assert spans(events(tables)) == [("outage", on(3), on(4))]
    assert overall(tables)["lost_kwh"] == pytest.approx(plant.truth.lost_kwh, rel=0.1)


def test_the_guarantee_is_judged_overall_and_by_month():
    plant = simulated(outages=(Outage(130, 3),), declared={"availability_guarantee_pct": 98.0})
    tables = analysed(plant)
    assert overall(tables)["meets_guarantee"] is True
    missed = tables["availability_monthly"].filter(~pl.col("meets_guarantee"))
    assert missed["month"].to_list() == [on(120)]


def test_tickets_match_by_time_and_by_inverter():
    plant = simulated(inverters=3, outages=[Outage(d, 3, inverter=0) for d in (100, 150, 200, 250)])

    def ticket(day, **fields):
        return {"start": datetime.combine(on(day), datetime.min.time()), **fields}

    tickets = TICKETS.from_rows(
        [
            ticket(101, type="corrective", inverter_id="inv-1"),
            ticket(150, type="corrective", inverter_id="INV-2"),
            ticket(200, type="cleaning"),
            ticket(254, type="preventive"),
            {"type": "corrective"},
        ]
    )
    found = events(analysed(plant, tickets=tickets))
    assert [event["ticketed"] for event in found] == [True, False, False, True]


def test_weather_with_no_power_gives_null_and_the_reason():
    plant = simulated(years=0.1)
    row = overall(analysed(plant, [c for c in to_channels(plant) if c.signal != "ac_power_kw"]))
    assert (row["energy_availability_pct"], row["reason"]) == (None, "There is no power.")


@given(any_channels())
def test_any_input_gives_shares_within_bounds(channels):
    plant, tickets = Plant("any"), TICKETS.empty()
    telemetry = clean(channels, plant)
    performance = analyse_performance(telemetry, plant, Settings(), tickets, None)
    tables = analyse_availability(telemetry, performance, plant, tickets)
    for name in {"availability", "availability_monthly"} & tables.keys():
        for column in tables[name].select("^.*_pct$"):
            assert column.is_between(-1e-9, 100 + 1e-9).all()


def test_labelled_snow_days_are_not_downtime(real_data):
    table = pl.read_csv(real_data / "labelled-telemetry" / "snow_data.csv")
    stamps = pl.col("Timestamp").str.to_datetime("%m/%d/%Y %H:%M", time_zone="UTC")
    columns = {
        "ac_power_kw": "INV1 AC Power [kW]",
        "poa_wm2": "POA [W/m²]",
        "module_temp_c": "Module Temp [C]",
        "ambient_temp_c": "Ambient Temp [C]",
    }
    channels = [
        Channel(
            signal,
            None,
            table.select(timestamp=stamps, interval_s=900, value=pl.col(name).fill_null(0)),
        )
        for signal, name in columns.items()
    ]
    tables = analysed(replace(simulated(years=0.02), plant=Plant("snow")), channels)
    assert events(tables) == []
    assert overall(tables)["energy_availability_pct"] == 100
