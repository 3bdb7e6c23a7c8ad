"""Small published databases with planted rows."""

from datetime import date, datetime, timedelta

import duckdb
import polars as pl
from pv_pipeline.dbt_like_sql.project import models

from pv_pipeline.presentation.report import write_report
from pv_pipeline.settings import Settings
from pv_pipeline.stages.catalogue import MARTS, TABLES

FIRST_DAY = date(2021, 1, 1)
LAST_DAY = date(2023, 12, 31)


def write_database(path, plants):
    """`plants` maps a plant_id to its rows by table. The project's own SQL fills the marts."""
    path.unlink(missing_ok=True)
    given = {
        plant_id: {"plants": [{}], "plant_status": [{"status": "ok"}], **tables}
        for plant_id, tables in plants.items()
    }
    with duckdb.connect(path) as connection:
        connection.begin()
        for name, table in TABLES.items():
            owned = [(p, row) for p, tables in given.items() for row in tables.get(name, [])]
            owners = pl.Series("plant_id", [plant_id for plant_id, _ in owned], pl.String)
            frame = table.from_rows(row for _, row in owned).insert_column(0, owners)
            connection.from_arrow(frame.to_arrow()).create(name)
        for model in models():
            start = "insert into {} by name" if model.name in MARTS else "create temp view {} as"
            connection.execute(f"{start.format(model.name)} from ({model.sql})")
        connection.commit()
    return path


def report_of(folder, plants, versions=None, **settings):
    database = write_database(folder / "fleet.duckdb", plants)
    versions = dict.fromkeys(plants, "1") if versions is None else versions
    write_report(database, folder / "report", Settings(**settings), versions)
    return folder / "report"


def ageing(rd, half_width=0.1):
    return {
        "rd_pct_per_year": rd,
        "rd_low_pct_per_year": rd - half_width,
        "rd_high_pct_per_year": rd + half_width,
    }


def rated(rd):
    return {"degradation": [{"status": "ok", "above_threshold": rd > 1, **ageing(rd)}]}


def complete(text="A"):
    """A plant with rows for every part of its page, and `text` wherever a user's words can go."""
    return _telemetry(text) | _advice(text) | _records(text) | _infrared(text)


def _telemetry(text):
    days = [FIRST_DAY + timedelta(day) for day in range(0, 1095, 15)]
    months = [date(2023, month, 1) for month in range(1, 13)]
    up = {"time_availability_pct": 98.0, "energy_availability_pct": 97.0, "unknown_time_pct": 4.0}
    return {
        "plants": [{"name": text, "dc_kw": 250.0, "tariff_per_kwh": 0.1, "cleaning_cost": 90.0}],
        "plant_status": [{"status": "ok", "message": text, "computed_at": datetime(2024, 1, 2)}],
        "notes": [{"topic": text, "note": text}],
        "failed_files": [{"file": text, "message": text}],
        "performance_daily": [
            {"date": d, "energy_kwh": 900.0, "cpr": 0.9, "cpr_loess": 0.89, "soiling_ratio": 0.97}
            for d in days
        ],
        "degradation": [
            rated(1.5)["degradation"][0]
            | {"period_start": FIRST_DAY, "period_end": LAST_DAY, "reason": text}
        ],
        "degradation_history": [{"as_of": LAST_DAY, **ageing(1.5)}],
        "soiling": [{"status": "ok", "soiling_loss_pct": 3.0, "reason": text}],
        "soiling_monthly": [{"month": month, "soiling_loss_pct": 3.0} for month in months],
        "events": [
            {"kind": "outage", "start_date": days[9], "inverter_id": text, "detail": text},
            {"kind": "cleaning", "start_date": days[20], "end_date": days[20], "ticketed": True},
        ],
        "energy_daily": [
            {
                "date": LAST_DAY,
                "sunlit_kwh": 1000.0,
                "temperature_kwh": -20.0,
                "soiling_kwh": 50.0,
                "outage_kwh": 100.0,
                "delivered_kwh": 860.0,
            }
        ],
        "availability": [{**up, "produced_kwh": 970.0, "lost_kwh": 30.0, "reason": text}],
        "availability_monthly": [{"month": month, **up} for month in months],
        "inverters": [
            {"inverter_id": text, "status": "down", "relative_yield_pct": 91.0},
            {"inverter_id": "other", "status": "ok", "relative_yield_pct": 100.0},
        ],
        "data_quality": [
            {
                "check_name": "stuck",
                "signal": text,
                "rows_checked": 200,
                "rows_flagged": 30,
                "tolerance_pct": 2.0,
                "passed": False,
            }
        ],
    }


def _advice(text):
    cause = {"cause": "inverter_fault", "confidence": 0.9, "location": text, "evidence": text}
    life = {"model": "gpr", "selected": True, "as_of": LAST_DAY, "threshold_pct": 80.0}
    years = {"rul_years": 12.0, "rul_low_years": 9.5, "rul_high_years": 15.0, "reason": text}
    curve = {"module_id": text, "warning_pct": 85.0, "end_of_life_pct": 80.0}
    band = {"forecast_pct": 79.0, "low_pct": 75.0, "high_pct": 83.0}
    return {
        "plant_actions": [
            {"action": "repair", "location": text, "reason": text, "value_per_year": 1200.0}
        ],
        "diagnoses": [{**cause, "rank": 1}],
        "diagnoses_history": [{**cause, "first_seen": FIRST_DAY, "cleared_on": LAST_DAY}],
        "cleaning_plan": [
            {
                "start_month": month,
                "break_even_months": 2.0,
                "best_interval_days": 60.0,
                "net_gain_per_year": 400.0 + month,
                "reason": text,
            }
            for month in range(1, 13)
        ],
        "rul": [{"module_id": text, "threshold": "end_of_life", **life, **years}],
        "rul_forecast": [
            {**curve, "date": LAST_DAY, "measured_pct": 95.0, **dict.fromkeys(band, 95.0)},
            {**curve, "date": date(2037, 1, 1), **band},
        ],
    }


def _records(text):
    failures = {"failures": 4, "expected_failures": 1.5, "mttf_predicted_h": 8760.0}
    return {
        "reliability": [{**failures, "reason": text}],
        "reliability_components": [
            {"component": text, "variant": text, "count": 2, "importance_pct": 100.0, **failures}
        ],
        "reliability_curve": [
            {"component": component, "years": float(years), "reliability": 0.6**years}
            for component in (None, text)
            for years in range(5)
        ],
    }


def _infrared(text):
    seen = {"inspection_date": LAST_DAY, "file": text, "latitude": 48.0, "longitude": 11.0}
    return {
        "ir_inspections": [{"inspection_date": LAST_DAY, "images": 2, "modules_judged": 30}],
        "ir_images": [
            {**seen, "status": "ok"},
            {**seen, "file": f"{text}.jpg", "status": "failed", "reason": text},
        ],
        "ir_findings": [
            {
                **seen,
                "finding_id": text,
                "defect_class": "diode",
                "verdict": "faulty",
                "history": "new",
                "remedy": text,
            }
        ],
    }
