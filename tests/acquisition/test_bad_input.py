"""Broken files and files past the limits are refused by name; small damage is counted."""

import gzip
import io
import zipfile
from datetime import datetime

import pytest
import xlsxwriter

from pv_pipeline.acquisition import limits
from pv_pipeline.acquisition.files import list_files
from pv_pipeline.errors import InputError
from tests.acquisition.exports import as_xlsx, clean_csv, kwh, put, read, sunny

ROWS = sunny()
GOOD = clean_csv(ROWS)
LATER = clean_csv(sunny(start=datetime(2024, 6, 1)))


def with_line(number, text, content=GOOD):
    rows = content.split("\n")
    rows.insert(number - 1, text)
    return "\n".join(rows)


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


BROKEN = {
    "binary": (bytes(range(256)) * 8, "not a table"),
    "zeros": (bytes(5000), "not a table"),
    "prose": ("The export failed, sorry.\nPlease try again later, or call us.\n", "no "),
    "one word": ("error", "no "),
    "login page": ("<!DOCTYPE html><html><body>Sign in</body></html>", "no table"),
    "pdf": (b"%PDF-1.7\n...", "a PDF"),
    "cut workbook": (as_xlsx(Data=[["a"]])[:900], "damaged"),
    "cut gzip": (gzip.compress(GOOD.encode())[:200], "damaged"),
    "cut parquet": (b"PAR1" + bytes(100), "damaged"),
    "cut json": ('{"values": [{"date": "2024', "not valid JSON"),
    "no header": (GOOD.partition("\n")[2], "no row of column names"),
    "no dates": ("timestamp,ac_power_kw\nsoon,1\nlater,2\nnever,3\n", "is not a date"),
    "words for power": (
        "timestamp,ac_power_kw\n2024-05-01,high\n2024-05-02,low\n2024-05-03,x",
        "line 2",
    ),
    "slipped cells": (with_line(9, "2024-05-01 03:00:00,1,234.5", LATER), "line 9: 3 cells"),
    "second table": (LATER + "timestamp,ac_power_w\n2024-07-01 12:00:00,4000\n", "second header"),
}


@pytest.mark.parametrize("damage", BROKEN)
def test_a_broken_file_fails_its_plant_by_name(tmp_path, damage):
    content, cause = BROKEN[damage]
    with pytest.raises(InputError, match=rf"^telemetry/roof/bad\.csv.*{cause}"):
        read(tmp_path, {"a.csv": GOOD, "bad.csv": content})


@pytest.mark.parametrize(
    ("line", "check", "said"),
    [
        ("2024-13-45 00:00:00,3", "unreadable_timestamp", "is not a date"),
        ("2024-05-10 23:30:00,about 3", "unreadable_value", "is not a number"),
        ("1900-01-01 00:00:00,3", "stray_timestamp", "1900-01-01"),
        ("2999-12-31 12:00:00,3", "stray_timestamp", "2999-12-31"),
        ("2000-01-01 00:07:00,3", "stray_timestamp", "2000-01-01"),
    ],
)
@pytest.mark.parametrize("number", [2, 50])
def test_one_bad_row_is_counted_and_named(tmp_path, line, check, said, number):
    found = read(
        tmp_path, {"a.csv": LATER, "b.csv": with_line(number, line)}, timezone="Asia/Tokyo"
    )
    assert found.flagged(check) == 1
    assert f"b.csv, line {number}" in found.notes and said in found.notes
    assert found.kwh() == pytest.approx(kwh(ROWS) + kwh(sunny(start=datetime(2024, 6, 1))))


def test_what_is_kept_beside_the_exports_does_no_harm(tmp_path):
    files = {
        "a.csv": GOOD + GOOD,
        "~$a.xlsx": b"\x01" * 100,
        ".~lock.a.csv#": "someone",
        ".git/config": "x",
        "README.txt": "From the portal.",
        "invoice.pdf": b"%PDF",
        "empty.csv": "",
        "no rows.csv": "timestamp,ac_power_kw\n",
        "months.csv": "Date,Yield (kWh)\n2024-01-01,300\n2024-02-01,410\n2024-03-01,380\n",
        "alarms.csv": "when,what\n2024-05-01 10:00,fan\n",
    }
    found = read(tmp_path, files, 'ignore_files = ["alarm*"]')
    assert found.kwh() == pytest.approx(kwh(ROWS))
    assert all(name in found.notes for name in ("README", "invoice", "empty", "no rows", "months"))


def test_a_header_alone_is_no_data_and_an_empty_file_alone_is_a_failure(tmp_path):
    assert read(tmp_path, "timestamp,ac_power_kw\n").channels == {}
    assert "one stamp alone" in read(tmp_path, clean_csv(ROWS[24:25])).notes
    with pytest.raises(InputError, match="the file is empty"):
        read(tmp_path, "")


def test_every_file_of_an_archive_and_every_sheet_is_read(tmp_path):
    header = ["timestamp", "ac_power_kw"]
    first, second = ([header, *([r.time, r.kw] for r in part)] for part in (ROWS[:48], ROWS[48:96]))
    book = as_xlsx(Summary=[["Plant", "Total"], ["Barn", 12]], One=first, Two=second)
    archive = zipped(book=book, rest=gzip.compress(clean_csv(ROWS[96:]).encode()))
    assert read(tmp_path, archive).kwh() == pytest.approx(kwh(ROWS))


@pytest.mark.parametrize(
    ("limit", "value", "content"),
    [
        ("MAX_FILE_BYTES", 1000, GOOD),
        ("MAX_UNPACKED_BYTES", 1000, gzip.compress(GOOD.encode())),
        ("MAX_UNPACKED_BYTES", 8000, zipped(a=GOOD, b=LATER)),
        ("MAX_UNPACKED_BYTES", 1000, as_xlsx(Data=[["a"]])),
        ("MAX_ARCHIVE_MEMBERS", 1, zipped(a=GOOD, b=LATER)),
        ("MAX_ARCHIVE_DEPTH", 1, zipped(a=zipped(a=GOOD))),
        ("MAX_DOCUMENT_BYTES", 5, '{"a": [{"b": 1}]}'),
        ("MAX_COLUMNS", 1, GOOD),
        ("MAX_SPAN_YEARS", 1, GOOD + LATER.partition("\n")[2].replace("2024", "2025")),
    ],
    ids=lambda value: value if isinstance(value, str) and value.startswith("MAX") else "",
)
def test_limits(tmp_path, monkeypatch, limit, value, content):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=r"^telemetry/roof/data\.csv.*limit"):
        read(tmp_path, content)


def test_a_stray_cell_in_a_sheets_far_corner_is_refused_before_it_is_allocated(tmp_path):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "timestamp")
        sheet.write(1_000_000, 4000, "x")
    with pytest.raises(InputError, match=r"1,000,001 rows.*limit"):
        read(tmp_path, file.getvalue())


def test_links_are_followed_but_not_in_circles_and_a_dead_one_is_reported(tmp_path):
    folder = put(tmp_path / "telemetry/roof/a.csv", GOOD).parent
    (folder / "again").symlink_to(folder)
    (folder / "more").symlink_to(put(tmp_path / "elsewhere/b.csv", LATER).parent)
    assert list_files(folder) == [folder / "a.csv", folder / "more/b.csv"]
    (folder / "gone.csv").symlink_to(tmp_path / "nothing")
    with pytest.raises(InputError, match=r"gone\.csv: cannot be read"):
        read(tmp_path, {})
