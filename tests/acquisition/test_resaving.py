"""However a table is saved again, it reads as the clean file does."""

import bz2
import csv
import gzip
import io
import lzma
import tarfile
import zipfile
from dataclasses import dataclass
from datetime import UTC, date, datetime

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from pv_pipeline.acquisition import records
from pv_pipeline.acquisition.plants import read_plants
from pv_pipeline.errors import InputError
from pv_pipeline.plant import Plant
from pv_pipeline.settings import Settings
from tests.acquisition.exports import as_text, as_xls, as_xlsx, put, read, sunny

SERIAL_ZERO = datetime(1899, 12, 30)
DATES = {
    "iso": ("%Y-%m-%d", " %H:%M:%S"),
    "iso with T": ("%Y-%m-%d", "T%H:%M"),
    "slashes": ("%Y/%m/%d", " %H:%M"),
    "day first": ("%d/%m/%Y", " %H:%M"),
    "month first": ("%m/%d/%Y", " %I:%M:%S %p"),
    "dots": ("%d.%m.%Y", " %H:%M"),
    "short year": ("%d.%m.%y", " %H:%M"),
    "month name": ("%d %b %Y", " %H:%M"),
    "american name": ("%B %d, %Y", ", %I:%M %p"),
    "dashed name": ("%d-%b-%y", " %H:%M"),
    "serial": None,
}
NUMBERS = {
    "plain": lambda x: f"{x:.10g}",
    "decimal comma": lambda x: f"{x:.10g}".replace(".", ","),
    "thousands commas": lambda x: f"{x:,.10g}",
    "thousands points": lambda x: f"{x:,.10g}".translate(str.maketrans(",.", ".,")),
    "thousands spaces": lambda x: f"{x:,.10g}".replace(",", "\u202f").replace(".", ","),
    "exponent": lambda x: f"{x:.9E}",
}
HEADERS = [str, str.upper, lambda name: f" {name.replace('_', ' ').title()} "]


@dataclass(frozen=True)
class Saving:
    container: str
    encoding: str
    separator: str
    line_end: str
    quote_all: bool
    sep_line: bool
    dates: str
    numbers: str
    header: int
    missing: str
    title: bool
    footer: bool
    empty_rows: bool
    reversed_columns: bool
    packing: str


savings = st.builds(
    Saving,
    container=st.sampled_from(["text", "text", "text", "xlsx", "xls", "xlsx of text"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    separator=st.sampled_from(",;\t|"),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    dates=st.sampled_from(list(DATES)),
    numbers=st.sampled_from(list(NUMBERS)),
    header=st.integers(0, len(HEADERS) - 1),
    missing=st.sampled_from(["", "NaN", "n/a", "-", "NULL", "#N/A"]),
    packing=st.sampled_from(["", "", "gzip", "zip", "bzip2", "xz", "tar"]),
    **dict.fromkeys(
        ("quote_all", "sep_line", "title", "footer", "empty_rows", "reversed_columns"),
        st.booleans(),
    ),
)


def spelled(cell, saving):
    is_native = saving.container in ("xlsx", "xls")
    if cell is None:
        return saving.missing
    if isinstance(cell, date):
        moment = cell if isinstance(cell, datetime) else datetime(cell.year, cell.month, cell.day)
        if is_native:
            return moment
        if DATES[saving.dates] is None:
            return repr((moment - SERIAL_ZERO).total_seconds() / 86400)
        day, time = DATES[saving.dates]
        return cell.strftime(day + time * isinstance(cell, datetime))
    return cell if isinstance(cell, str) or is_native else NUMBERS[saving.numbers](cell)


def saved(table, saving):
    header, *body = table
    rows = [list(map(HEADERS[saving.header], header))]
    rows += [[spelled(cell, saving) for cell in row] for row in body]
    if saving.reversed_columns:
        rows = [row[::-1] for row in rows]
    if saving.empty_rows:
        rows = [*rows[:3], [], *rows[3:], [""] * len(header)]
    if saving.footer:
        rows.append(["Total"] + [""] * (len(header) - 1))
    if saving.title:
        rows = [["Export für Müller"], ["Created", "2025-01-31 08:00"], [], *rows]
    return packed(contained(rows, saving), saving.packing)


def contained(rows, saving):
    if saving.container != "text":
        write = as_xls if saving.container == "xls" else as_xlsx
        return write(Notes=[["Read me"], ["Made by the portal"]], Data=rows)
    quoting = csv.QUOTE_ALL if saving.quote_all else csv.QUOTE_MINIMAL
    text = f"sep={saving.separator}\n" * saving.sep_line + as_text(
        rows, saving.separator, quoting=quoting
    )
    if saving.encoding == "cp1252":
        text = text.replace("\u202f", "\xa0")
    return text.replace("\n", saving.line_end).encode(saving.encoding)


def packed(data, packing):
    if packing == "zip":
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("export/table", data)
            archive.writestr("__MACOSX/._table", b"\x00\x05\x16\x07")
        return file.getvalue()
    if packing == "tar":
        file, entry = io.BytesIO(), tarfile.TarInfo("./table")
        entry.size = len(data)
        with tarfile.open(fileobj=file, mode="w:gz") as archive:
            archive.addfile(entry, io.BytesIO(data))
        return file.getvalue()
    packers = {"gzip": gzip.compress, "bzip2": bz2.compress, "xz": lzma.compress, "": bytes}
    return packers[packing](data)


CLEAN = Saving("text", "utf-8", ",", "\n", False, False, "iso", "plain", 0, "", *[False] * 4, "")
PLANTS = {name: Plant(name) for name in ("Süd", "007")}
TELEMETRY = [
    ["timestamp", "inverter_id", "ac_power_w", "ambient_temp_c"],
    *(
        [row.time, name, None if at == 14 else round(row.kw * share, 1), at % 24 - 3.25]
        for at, row in enumerate(sunny(days=3, minutes=60))
        for name, share in (("Süd", 617.3), ("Nord 2", 380.1))
    ),
]
LISTS = {
    "tickets": [
        ["plant_id", "start", "end", "type", "component", "description"],
        [
            "Süd",
            datetime(2023, 3, 4, 9, 30),
            datetime(2023, 3, 25, 17),
            "cleaning",
            None,
            "a; b, c",
        ],
        ["007", datetime(2023, 1, 2, 14), None, "corrective", "fuse", 'said "blown"'],
        ["007", datetime(2022, 11, 30, 8), datetime(2022, 12, 1, 12), None, "inverter", None],
    ],
    "components": [
        ["plant_id", "component", "variant", "count", "failure_rate_per_h"],
        ["Süd", "module", "poly-si", 12_480, 1.52e-8],
        ["007", "inverter", "string", 3, None],
        ["007", "tracker", None, 1_200, 0.000015],
    ],
    "module_tests": [
        ["plant_id", "module_id", "date", "pmax_w", "voc_v", "irradiance_wm2"],
        ["Süd", "A1", date(2019, 6, 3), 251.25, 37.5, 1000],
        ["Süd", "A1", date(2020, 6, 17), 248.125, None, 1012],
        ["007", "0042", date(2021, 2, 1), 199, 36.75, 987.5],
    ],
}
PLANT_LIST = [
    ["plant_id", "name", "dc_kw", "timezone", "latitude", "gamma_pct_per_c", "commissioned"],
    ["Süd", "Müller's barn, east", 1250.5, "Europe/Berlin", 48.137, -0.41, date(2019, 3, 25)],
    ["007", None, 5000, None, -33.9, None, date(2015, 6, 1)],
    ["c", "Field", 12, "UTC", None, -0.3, None],
]


@settings(max_examples=80)
@given(savings)
def test_telemetry(tmp_path_factory, saving):
    clean, found = (
        read(tmp_path_factory.mktemp("fleet"), saved(TELEMETRY, own), timezone="Europe/Berlin")
        for own in (CLEAN, saving)
    )
    assert found.channels.keys() == clean.channels.keys() and len(clean.channels) == 3
    for key, frame in clean.channels.items():
        assert_frame_equal(found.channels[key], frame)
    assert not found.flagged("unreadable_value") and not found.flagged("unreadable_timestamp")


@pytest.mark.parametrize("kind", LISTS)
@given(saving=savings)
def test_records(tmp_path_factory, kind, saving):
    fleet = tmp_path_factory.mktemp("fleet")
    reader = getattr(records, f"read_{kind}")
    clean, found = (
        reader(fleet, put(fleet / "list.csv", saved(LISTS[kind], own)), PLANTS, Settings())
        for own in (CLEAN, saving)
    )
    assert clean["plant_id"].to_list() == [row[0] for row in LISTS[kind][1:]]
    assert_frame_equal(found.drop("line"), clean.drop("line"), abs_tol=0)


@given(savings)
def test_plants(tmp_path_factory, saving):
    fleet = tmp_path_factory.mktemp("fleet")
    put(fleet / "plants.csv", saved(PLANT_LIST, saving))
    header, *rows = PLANT_LIST
    assert read_plants(fleet) == [Plant(**dict(zip(header, row, strict=True))) for row in rows]


@pytest.mark.parametrize("per_second", [1, 1000, 10**9])
def test_the_unix_epoch_is_utc_whatever_the_plants_zone(tmp_path, per_second):
    rows = sunny(days=1)
    table = [[int(r.time.replace(tzinfo=UTC).timestamp()) * per_second, r.kw] for r in rows]
    frame = read(
        tmp_path, as_text([["time", "ac_power_kw"], *table]), timezone="Asia/Tokyo"
    ).frame()
    assert frame["timestamp"].dt.replace_time_zone(None).to_list() == [r.time for r in rows]


@pytest.mark.parametrize("zone", [None, "UTC", "America/New_York"])
def test_parquet_keeps_its_types_and_its_zone(tmp_path, zone):
    times = pl.Series([r.time for r in sunny(days=1)], dtype=pl.Datetime("ns"))
    file = io.BytesIO()
    columns = {"timestamp": times.dt.replace_time_zone(zone), "ac_power_w": range(len(times))}
    pl.DataFrame(columns).write_parquet(file)
    frame = read(tmp_path, file.getvalue(), timezone="Asia/Tokyo").frame()
    assert (
        frame["timestamp"].to_list() == times.dt.replace_time_zone(zone or "Asia/Tokyo").to_list()
    )
    assert frame["value"][7] == 0.007


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Крыша школы", "cp1251"),
        ("一号光伏电站", "gbk"),
        ("太陽光はつでん", "cp932"),
        ("태양광 발전소", "cp949"),
        ("Białystok", "cp1250"),
        ("Größe à l'été", "cp1252"),
    ],
)
def test_windows_code_pages(tmp_path, name, encoding):
    put(tmp_path / "plants.csv", f"plant_id,name\na,{name}\n".encode(encoding))
    assert read_plants(tmp_path)[0].name == name


@settings(max_examples=100)
@given(savings, st.data())
def test_damage_gives_a_result_or_a_message_and_never_a_crash(tmp_path_factory, saving, data):
    kind = data.draw(st.sampled_from(["telemetry", "telemetry", "plants", *LISTS]))
    content = saved({"telemetry": TELEMETRY, "plants": PLANT_LIST, **LISTS}[kind], saving)
    at = data.draw(st.integers(0, 1000)) * len(content) // 1000
    junk = data.draw(st.sampled_from([b'"', b"\n", b",", b";", b"9" * 30, b"\xff", b"-", b""]))
    content = content[:at] + junk + content[at + data.draw(st.sampled_from([0, 1, 40, 10**6])) :]
    fleet = tmp_path_factory.mktemp("fleet")
    try:
        if kind == "telemetry":
            read(fleet, {"plants.csv": content})
        elif kind == "plants":
            read_plants(put(fleet / "plants.csv", content).parent)
        else:
            file = put(fleet / "plants.csv", content)
            getattr(records, f"read_{kind}")(fleet, file, PLANTS, Settings())
    except InputError as error:
        assert "plants.csv" in str(error)
