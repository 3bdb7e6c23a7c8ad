"""Small upstream tables with known contents, for alerts, diagnosis, prognosis and actions."""

from datetime import date, datetime, timedelta

import numpy as np
import polars as pl

from pv_pipeline.stages.catalogue import STORED_TABLES

START, END = date(2020, 1, 1), date(2023, 12, 31)
DAYS = (END - START).days + 1
DAY_KWH = 400.0


def tables_of(**given):
    """Every table, empty unless given as a frame or as a list of rows."""
    tables = {name: table.empty() for name, table in STORED_TABLES.items()}
    for name, rows in given.items():
        table = STORED_TABLES[name]
        tables[name] = table.from_rows(rows) if isinstance(rows, list) else table.conform(rows)
    return tables


def plant_tables(rd=0.5, spread=0.1, loss=0.0, days=DAYS, ageing=None, **given):
    """A plant that makes DAY_KWH a day. `loss` is each day's share lost to dirt."""
    loss = np.broadcast_to(loss, days)
    end = START + timedelta(days - 1)
    if ageing is None:
        ageing = 1 - rd / 100 * np.arange(days) / 365.25
    daily = pl.DataFrame(
        {
            "date": pl.date_range(START, end, eager=True),
            "energy_kwh": DAY_KWH * (1 - loss),
            "expected_kwh": np.full(days, DAY_KWH),
            "soiling_ratio": 1 - loss,
            "cpr_ageing": ageing + np.random.default_rng(0).normal(0, 0.005, days),
        }
    )
    degradation = {
        "status": "ok",
        "period_start": START,
        "period_end": end,
        "rd_pct_per_year": rd,
        "rd_watched_pct_per_year": rd,
        "rd_low_pct_per_year": rd - spread,
        "rd_high_pct_per_year": rd + spread,
        "above_threshold": rd > 1,
        "dc_kw": 100.0,
    }
    growth = np.diff(loss)
    soiling = {
        "status": "ok",
        "soiling_loss_pct": 100 * loss.mean(),
        "soiling_low_pct": 90 * loss.mean(),
        "soiling_high_pct": 110 * loss.mean(),
        "rate_pct_per_day": 100 * growth[growth > 0].mean() if (growth > 0).any() else 0.0,
        "current_loss_pct": 100 * loss[-1],
        "state": "dirty" if loss[-1] > 0.02 else "clean",
        "as_of": end,
    }
    known = {"performance_daily": daily, "degradation": [degradation], "soiling": [soiling]}
    return tables_of(**known | given)


def dry_summers(rate=0.001, days=DAYS):
    """Dirt builds up from May to September, and rain keeps the plant clean otherwise."""
    day = np.array([(START + timedelta(i)).timetuple().tm_yday for i in range(days)])
    return np.where((day > 120) & (day <= 273), rate * (day - 120), 0.0)


def event(kind, days_ago=60, **columns):
    start = END - timedelta(days_ago)
    return {"kind": kind, "start_date": start, "detail": f"A {kind}."} | columns


def inverters(**changes):
    """Four equal inverters, A to D, with the changes given for any of them."""
    sound = {"status": "ok", "share_pct": 25.0, "recent_loss_pct": 0.0, "last_output": END}
    return [sound | {"inverter_id": name} | changes.get(name, {}) for name in "ABCD"]


def ticket(day, kind="corrective", **columns):
    return {"start": datetime(day.year, day.month, day.day, 9), "type": kind} | columns


def inspections(*findings):
    """`ir_findings` and `ir_images`; by default a finding is a faulty cell, new on END."""
    usual = {
        "finding_id": "F1",
        "inspection_date": END,
        "defect_class": "cell",
        "verdict": "faulty",
        "history": "new",
        "sightings": 1,
        "remedy": "Replace it.",
        "file": "a.jpg",
    }
    rows = [usual | finding for finding in findings]
    days = sorted({row["inspection_date"] for row in rows})
    images = [{"inspection_date": day, "file": "a.jpg", "status": "ok"} for day in days]
    return {"ir_findings": rows, "ir_images": images}


def flash_tests(pmax_w, every_days=50, module_id="M1", **columns):
    dates = [START + timedelta(every_days * i) for i in range(len(pmax_w))]
    return pl.DataFrame({"module_id": module_id, "date": dates, "pmax_w": pmax_w} | columns)
