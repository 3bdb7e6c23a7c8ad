"""A small plant whose output is known, and the means to save and read it."""

import csv
import io
import math
from dataclasses import dataclass
from datetime import datetime, timedelta

import polars as pl
import xlsxwriter
import xlwt

from pv_pipeline.acquisition.combine import combine
from pv_pipeline.acquisition.files import list_files
from pv_pipeline.acquisition.fleet_toml import read_settings
from pv_pipeline.acquisition.sources import read_sources
from pv_pipeline.plant import Plant

START = datetime(2024, 5, 11)


@dataclass(frozen=True)
class Row:
    time: datetime
    kw: float
    kwh: float
    today_kwh: float  # before this row's interval
    total_kwh: float


def sunny(days=4, minutes=30, start=START, peak_kw=8.0):
    rows, today, total = [], 0.0, 41_250.0
    for index in range(days * 1440 // minutes):
        time = start + timedelta(minutes=index * minutes)
        hour = time.hour + time.minute / 60
        weather = 0.7 + 0.3 * math.cos(time.toordinal() * 2.1)
        kw = round(max(0.0, math.sin((hour - 6) / 12 * math.pi)) * peak_kw * weather, 3)
        today = today if hour else 0.0
        rows.append(Row(time, kw, kw * minutes / 60, today, total))
        today += kw * minutes / 60
        total += kw * minutes / 60
    return rows


def daily(rows):
    totals = {}
    for row in rows:
        totals[row.time.date()] = totals.get(row.time.date(), 0) + row.kwh
    return totals


def kwh(rows):
    return sum(row.kwh for row in rows)


def lines(header, rows, spell):
    return "\n".join([header, *map(spell, rows)]) + "\n"


def clean_csv(rows, scale=1.0):
    return lines("timestamp,ac_power_kw", rows, lambda r: f"{r.time},{r.kw * scale:.4f}")


def as_text(table, separator=",", **dialect):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n", **dialect).writerows(table)
    return text.getvalue()


def as_xlsx(**sheets):
    file = io.BytesIO()
    options = {"in_memory": True, "default_date_format": "yyyy-mm-dd hh:mm"}
    with xlsxwriter.Workbook(file, options) as book:
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(table):
                sheet.write_row(number, 0, row)
    return file.getvalue()


def as_xls(**sheets):
    file, book = io.BytesIO(), xlwt.Workbook()
    dated = xlwt.easyxf(num_format_str="YYYY-MM-DD hh:mm")
    for name, table in sheets.items():
        sheet = book.add_sheet(name)
        for number, row in enumerate(table):
            for column, cell in enumerate(row):
                sheet.write(number, column, cell, *[dated] * isinstance(cell, datetime))
    book.save(file)
    return file.getvalue()


def put(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@dataclass
class Read:
    channels: dict
    counts: list
    notes: str

    def frame(self, signal="ac_power_kw", device=None):
        return self.channels[signal, device]

    def devices(self, signal="ac_power_kw"):
        return [device for own, device in self.channels if own == signal]

    def kwh(self, signal="ac_power_kw"):
        devices = self.devices(signal)
        frames = [self.frame(signal, d) for d in ([None] if None in devices else devices)]
        return sum((f["value"] * f["interval_s"]).sum() for f in frames) / 3600

    def by_day(self, zone="UTC"):
        day = pl.col("timestamp").dt.convert_time_zone(zone).dt.date()
        energy = (pl.col("value") * pl.col("interval_s")).sum() / 3600
        return dict(self.frame().group_by(day).agg(energy).rows())

    def flagged(self, check):
        return sum(count.rows_flagged for count in self.counts if count.check_name == check)


def read(fleet, files, toml="", **plant):
    """`files` is one file's content, or contents by name."""
    folder = fleet / "telemetry" / "roof"
    for name, content in (files if isinstance(files, dict) else {"data.csv": files}).items():
        put(folder / name, content)
    put(fleet / "fleet.toml", toml if toml.startswith("[") else f"[columns.roof]\n{toml}")
    sources = read_sources(fleet, list_files(folder), Plant("roof", **plant), read_settings(fleet))
    channels, counts = combine(sources)
    notes = "\n".join(note for source in sources for note in source.notes)
    return Read({(c.signal, c.device): c.frame for c in channels}, counts, notes)


def remedies(error):
    """Each fleet.toml that a refusal offers."""
    section, _, choices = str(error).partition("fleet.toml:\n")[2].partition("\n")
    return [f"{section}\n{choice}\n" for choice in choices.split("\n# or\n")]
