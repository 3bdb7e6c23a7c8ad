"""Tickets, components and module tests as people keep them."""

from datetime import date, datetime

import pytest

from pv_pipeline.acquisition.lists import wording
from pv_pipeline.acquisition.records import read_components, read_module_tests, read_tickets
from pv_pipeline.errors import InputError
from pv_pipeline.plant import Plant
from pv_pipeline.settings import Settings
from tests.acquisition.exports import as_xlsx, put

PLANTS = {"007": Plant("007", "Old barn", timezone="Europe/Berlin"), "Mill": Plant("Mill")}


def rows_of(reader, fleet, content, name="maintenance/t.csv", **mapping):
    settings = Settings(columns={"maintenance": mapping, "module_tests": mapping})
    return reader(fleet, put(fleet / name, content), PLANTS, settings)


def test_no_ticket_is_dropped_and_unusable_cells_are_null(tmp_path):
    text = (
        "Site,Opened,Closed,Work type,Asset,Notes\n"
        "007,2023-03-04 09:00,2023-03-04 08:00,Repair,Wechselrichter,ends before it starts\n"
        '7,2023-03-05,2023-03-06,,DC Disconnect,"two\nlines"\n'
        "old barn,2023-03-07T09:00Z,9999-12-31,Module washing,PV panels,\n"
        ",soon,open,Site visit,Met Station,\n"
        "Elsewhere,2023-03-08 10:00,,PM,,\n"
    )
    tickets = rows_of(read_tickets, tmp_path, text)
    assert tickets.select("plant_id", "start", "end", "type", "component", "line").rows() == [
        ("007", datetime(2023, 3, 4, 9), datetime(2023, 3, 4, 8), "corrective", "inverter", 2),
        ("007", datetime(2023, 3, 5), datetime(2023, 3, 7), "corrective", "dc_breaker", 3),
        ("007", datetime(2023, 3, 7, 10), None, "cleaning", "module", 5),
        (None, None, None, "other", "met_station", 6),
        ("Elsewhere", datetime(2023, 3, 8, 10), None, "preventive", None, 7),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "plant_id,Start date,Start time,End date,End time\nMill,04.03.2023,9:30,04.03.2023,14:00",
        "plant_id,Date,Start time,End time\nMill,2023-03-04,9:30 AM,2:00 PM",
        "plant_id,Start time,End time\nMill,2023-03-04 09:30,2023-03-04 14:00",
        "plant_id,start,end\nMill,03/04/2023 09:30,03/04/2023 14:00\nMill,03/05/2023,03/13/2023",
    ],
)
def test_dates_and_times_in_their_columns(tmp_path, text):
    first = rows_of(read_tickets, tmp_path, text).select("start", "end").row(0)
    assert first == (datetime(2023, 3, 4, 9, 30), datetime(2023, 3, 4, 14))


def test_a_workbooks_last_day_is_inclusive_too(tmp_path):
    book = as_xlsx(Log=[["plant_id", "start", "end"], ["Mill", date(2023, 3, 4), date(2023, 3, 4)]])
    assert rows_of(read_tickets, tmp_path, book)["end"][0] == datetime(2023, 3, 5)


def test_a_mapping_names_columns_words_and_the_order_of_dates(tmp_path):
    text = "Ref,When,Job,Thing\nMill,03/04/2023,Truck roll,SKID\n"
    mapping = {"plant_id": "ref", "start": "WHEN", "type": "Job", "component": "Thing"}
    with pytest.raises(InputError, match=r'\[columns.maintenance\]\nstart = "'):
        rows_of(read_tickets, tmp_path, text)
    with pytest.raises(InputError, match=r'(?s)line 2: the date may be.*date_order = "dmy"'):
        rows_of(read_tickets, tmp_path, text, **mapping)
    words = {"types": {"truck roll": "corrective"}, "components": {"Skid": "inverter"}}
    tickets = rows_of(read_tickets, tmp_path, text, date_order="dmy", **mapping, **words)
    assert tickets.select("start", "type", "component").row(0) == (
        datetime(2023, 4, 3),
        "corrective",
        "inverter",
    )


def test_a_file_named_after_a_plant_needs_no_plant_column(tmp_path):
    text = "start\n2023-03-04\n"
    assert rows_of(read_tickets, tmp_path, text, "maintenance/Mill.csv")["plant_id"][0] == "Mill"
    with pytest.raises(InputError, match="no column is plant_id"):
        rows_of(read_tickets, tmp_path, text)


@pytest.mark.parametrize(
    ("dates", "cause"),
    [(("13/01/2023", "01/13/2023"), "day first, but line 3 the month"), (("a", "b"), "not a date")],
)
def test_a_column_of_dates_that_cannot_be_trusted_is_refused(tmp_path, dates, cause):
    with pytest.raises(InputError, match=f"t.csv, line 2.*{cause}"):
        rows_of(read_tickets, tmp_path, "plant_id,start\nMill,{}\nMill,{}\n".format(*dates))


@pytest.mark.parametrize(
    ("written", "ours"),
    [
        ("Unplanned maintenance", "corrective"),
        ("Störung", "corrective"),
        ("Planned outage", "preventive"),
        ("Vegetation", "preventive"),
        ("Scheduled cleaning", "cleaning"),
        ("Modulreinigung", "cleaning"),
        ("Communication failure", "monitoring"),
        ("REVAMPING", "repowering"),
        ("Invoice", "other"),
    ],
)
def test_words_for_types(written, ours):
    assert wording.ticket_type(written, {}) == ours


@pytest.mark.parametrize(
    ("written", "ours"),
    [
        ("String fuses", "fuse"),
        ("Inverter fan", "inverter"),
        ("MC4", "connector"),
        ("Main AC breaker", "main_ac_breaker"),
        ("ACBreaker", "ac_breaker"),
        ("Bypass diode", "diode"),
        ("Communication module", "communication_module"),
        ("Combiner box", "combiner_box"),
    ],
)
def test_words_for_components(written, ours):
    assert wording.ticket_component(written, {}) == ours


def test_components(tmp_path):
    text = (
        "plant_id,component,variant,count,failure_rate_per_h\n"
        'Mill,PV Modules,Polycrystalline,"1,200",\nMill,Inverters,Central,2.0,4e-5\n'
        "Mill,Inverter fan,,2.5,1e-6\n"
    )
    rows = rows_of(read_components, tmp_path, text, "components.csv")
    assert rows.select("component", "variant", "count", "failure_rate_per_h").rows() == [
        ("module", "poly-si", 1200, None),
        ("inverter", "central", 2, 4e-5),
        ("inverter_fan", None, None, 1e-6),
    ]


@pytest.mark.parametrize("other", ["", "2e-6"])
@pytest.mark.parametrize(
    ("cell", "rate"),
    [("1e-6/h", 1e-6), ("0.001 per hour", 1e-3), ("low", None), ("0.001/yr", None), ("1 %", None)],
)
def test_a_rate_in_words_costs_no_other_row(tmp_path, cell, rate, other):
    text = f"plant_id,component,count,failure_rate_per_h\nMill,fuse,2,{cell}\n007,fuse,3,{other}\n"
    rows = rows_of(read_components, tmp_path, text, "components.csv")
    assert rows.select("failure_rate_per_h", "unreadable_rate").rows() == [
        (rate, None if rate else cell),
        (float(other) if other else None, None),
    ]


def test_module_tests_in_a_flashers_words_and_units(tmp_path):
    text = (
        "Plant;Serial number;Test date;Pmpp;Voc;Isc;Module temperature\n;;;[kW];[V];[mA];[°F]\n"
        "Mill;0042;17.06.2020 10:15;0,25;37,5;8900;77\n"
    )
    row = rows_of(read_module_tests, tmp_path, text, "module_tests/a.csv").row(0)
    assert row[:8] == ("Mill", "0042", date(2020, 6, 17), 250, 37.5, 8.9, None, 25)
