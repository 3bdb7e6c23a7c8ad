"""The headers that tickets, components and module tests go by."""

from dataclasses import replace

from pv_pipeline.acquisition.lists.columns import Form, Listing
from pv_pipeline.acquisition.reading.stamps import looks_like_time
from pv_pipeline.acquisition.reading.words import squash

_PLANT = "plant site_id site plant_name site_name system_id anlage planta impianto centrale"

TICKETS = Form(
    {
        "plant_id": _PLANT,
        "start": "start_date date_start start_datetime event_start date_event_start started "
        "started_at start_time begin beginn opened opened_at date_opened open_date from von "
        "inicio debut inizio reported date_reported created created_at date datum fecha",
        "end": "end_date date_end end_datetime event_end date_event_end ended ended_at end_time "
        "ende closed closed_at date_closed close_date resolved resolved_at completed finish "
        "finished to bis fin fine",
        "type": "ticket_type work_type wo_type work_order_type maintenance_type kind typ tipo art",
        "component": "asset asset_type equipment equipment_type part komponente bauteil "
        "componente composant",
        "inverter_id": "inverter inverter_name wechselrichter",
        "description": "desc general_desc completion_desc summary details notes note comment "
        "comments remarks text beschreibung descripcion descrizione",
    },
    required=("start",),
)

COMPONENTS = Form(
    {
        "plant_id": _PLANT,
        "component": "part equipment item komponente",
        "count": "quantity qty number units anzahl",
        "variant": "kind type",
        "failure_rate_per_h": "failure_rate_per_hour",
    },
    required=("component", "count"),
)

MODULE_TESTS = Form(
    {
        "plant_id": _PLANT,
        "module_id": "module serial_number serial module_serial sn panel_id panel modul",
        "date": "test_date measurement_date measured_on measured timestamp date_time datum fecha",
        "pmax_w": "pmax pmpp_w pmpp pmp_w pmp pm max_power maximum_power power_w power",
        "voc_v": "voc uoc_v uoc open_circuit_voltage",
        "isc_a": "isc short_circuit_current",
        "irradiance_wm2": "irradiance poa_wm2 poa",
        "module_temp_c": "module_temp module_temperature tmod temperature_c temp_c temperature",
        "warning_w": "",
        "end_of_life_w": "",
    },
    required=("module_id", "date", "pmax_w"),
)


_TIME_HEADERS = {
    "start": ("starttime", "timestart", "time", "uhrzeit"),
    "end": ("endtime", "timeend"),
}
_DATE_HEADERS = ("date", "datum", "fecha")


def with_times_of_day(listing: Listing) -> Listing:
    """Tickets whose dates and times are in columns of their own, as if the two were mapped."""
    positions = dict(listing.positions)
    columns = {squash(name): at for at, name in enumerate(listing.names)}
    for field, headers in _TIME_HEADERS.items():
        if len(positions.get(field, ())) != 1:
            continue
        (own,) = positions[field]
        if _holds_times(listing, own):
            # Date, Start time, End time: both times are of the one date.
            days = (columns[name] for name in _DATE_HEADERS if name in columns)
            positions[field] = [next(days, positions["start"][0]), own]
        else:
            times = [columns[name] for name in headers if name in columns]
            positions[field] = [own, *[at for at in times if _holds_times(listing, at)][:1]]
    return replace(listing, positions=positions)


def _holds_times(listing: Listing, position: int) -> bool:
    cells = [row[position] for row in listing.sheet.sample if row[position]]
    return bool(cells) and all(map(looks_like_time, cells))
