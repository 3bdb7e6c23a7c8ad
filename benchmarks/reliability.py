"""Reliability against the published plants, on random logs, and on 51,933 real tickets.

python -m benchmarks.reliability DATA
"""

import argparse
import shutil
import tempfile
import time
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from pv_pipeline.acquisition.fleet_toml import read_settings
from pv_pipeline.acquisition.plants import read_plants
from pv_pipeline.acquisition.records import read_components, read_tickets
from pv_pipeline.acquisition.tables import COMPONENTS, TICKETS
from pv_pipeline.manipulation.tables import PERFORMANCE_DAILY
from pv_pipeline.plant import Plant
from pv_pipeline.schema import Tables
from pv_pipeline.settings import ReliabilitySettings, Settings
from pv_pipeline.state_detection.reliability.analysis import analyse_reliability

# From the paper's Table I rates and Table III counts, for its plants in order.
PREDICTED_MTTF_H = (4487, 1042, 1046, 1333, 280, 399, 378, 371, 172, 172)
TABLE_IV_HOURS_PER_DAY = 9.0
FIRST_DAY = datetime(2017, 1, 1)
RANDOM_YEARS = 3
TICKET_FILE = "example_om_survival_analysis_data.csv"
TICKET_MAPPING = """[columns.maintenance]
plant_id = "randid"
start = "EventStart"
component = "Asset"
"""


def analyse(
    plant: Plant, components: pl.DataFrame, tickets: pl.DataFrame, hours_per_day: float = 12.0
) -> Tables:
    settings = Settings(reliability=ReliabilitySettings(operating_hours_per_day=hours_per_day))
    inputs = {
        "components": components,
        "tickets": tickets,
        "performance_daily": PERFORMANCE_DAILY.empty(),
    }
    return analyse_reliability(plant, settings, inputs)[0]


def ten_plants(data: Path) -> list[tuple[Plant, pl.DataFrame]]:
    fleet = data / "ten-plants"
    plants = {plant.plant_id: plant for plant in read_plants(fleet)}
    components = read_components(fleet, fleet / "components.csv", plants, Settings())
    return [(plant, components.filter(plant_id=name)) for name, plant in plants.items()]


def observed_for(plant: Plant, years: int) -> Plant:
    last = date(FIRST_DAY.year + years - 1, 12, 31)
    return replace(plant, observed_from=FIRST_DAY.date(), observed_to=last)


def tickets_at(components: list[str], starts_h: np.ndarray, repairs_h: np.ndarray) -> pl.DataFrame:
    return TICKETS.from_rows(
        {
            "start": FIRST_DAY + timedelta(hours=start_h),
            "end": FIRST_DAY + timedelta(hours=start_h + repair_h),
            "type": "corrective",
            "component": component,
        }
        for component, start_h, repair_h in zip(components, starts_h, repairs_h, strict=True)
    )


def prediction_errors(data: Path) -> tuple[list[float], list[float]]:
    """Errors of Table IV's consistent cells, and relative errors of the ten MTTFs."""
    published = pl.read_csv(data / "ten-plants" / "published-components.csv")
    cells, mttfs = [], []
    for (plant, components), mttf_h in zip(ten_plants(data), PREDICTED_MTTF_H, strict=True):
        tables = analyse(plant, components, TICKETS.empty(), TABLE_IV_HOURS_PER_DAY)
        both = published.filter(plant_id=plant.plant_id, follows_from_inputs="yes").join(
            tables["reliability_components"], on="component", suffix="_ours"
        )
        cells += (both["reliability_10y"] - both["reliability_10y_ours"]).abs().to_list()
        mttfs.append(abs(tables["reliability"]["mttf_predicted_h"].item() / mttf_h - 1))
    return cells, mttfs


def table_vi_errors(data: Path) -> dict[str, float]:
    """Availability less Table VI's, from tickets with Table V's counts.

    The paper's text gives three plants' MTTR; the others are only in a figure. Solving for them
    from Table VI would prove nothing, so they are left out.
    """
    stated_mttr_h = {"plant-01": 500.0, "plant-06": 13.0, "plant-10": 15.0}
    by_component = pl.read_csv(data / "ten-plants" / "published-components.csv")
    by_plant = pl.read_csv(data / "ten-plants" / "published-plants.csv")
    errors = {}
    for plant, components in ten_plants(data):
        if mttr_h := stated_mttr_h.get(plant.plant_id):
            paper = by_plant.filter(plant_id=plant.plant_id).row(0, named=True)
            counts = by_component.filter(plant_id=plant.plant_id)
            failed = list(np.repeat(counts["component"], counts["failures_observed"]))
            starts_h = np.linspace(0, paper["years_observed"] * 8760, len(failed), endpoint=False)
            tickets = tickets_at(failed, starts_h, np.full(len(failed), mttr_h))
            tables = analyse(observed_for(plant, paper["years_observed"]), components, tickets)
            ours = tables["reliability"]["inherent_availability_pct"].item()
            errors[plant.plant_id] = ours - paper["availability_pct"]
    return errors


def random_logs(data: Path, repeats: int, fuse_factor: float) -> pl.DataFrame:
    """The ten plants failing at their predicted rates, their fuses at a multiple of it."""
    rng, rows = np.random.default_rng(0), []
    for plant, components in ten_plants(data):
        plant = observed_for(plant, RANDOM_YEARS)
        predicted = analyse(plant, components, TICKETS.empty())["reliability_components"]
        factors = np.where(predicted["component"] == "fuse", fuse_factor, 1)
        expected = predicted["expected_failures"].to_numpy() * factors
        for _ in range(repeats):
            failed = list(np.repeat(predicted["component"], rng.poisson(expected)))
            repairs_h = rng.lognormal(np.log(24) - 0.5, 1, len(failed))
            starts_h = rng.uniform(0, RANDOM_YEARS * 8760, len(failed))
            tables = analyse(plant, components, tickets_at(failed, starts_h, repairs_h))
            row = tables["reliability"].row(0, named=True)
            flagged = tables["reliability_components"].filter("excess_failures")["component"]
            mttf_h = row["operating_h"] / expected.sum()
            high_h = row["mttf_observed_high_h"] or np.inf
            rows.append(
                {
                    "mttf_held": row["mttf_observed_low_h"] <= mttf_h <= high_h,
                    "mttr_held": row["mttr_low_h"] <= 24 <= row["mttr_high_h"] if failed else None,
                    "any_flag": not flagged.is_empty(),
                    "fuse_flag": "fuse" in flagged,
                }
            )
    return pl.DataFrame(rows).mean()


def real_tickets(data: Path) -> dict[str, float]:
    """Read the real log through a column mapping and analyse each of its sites."""
    with tempfile.TemporaryDirectory() as scratch:
        fleet = Path(scratch)
        (fleet / "maintenance").mkdir()
        file = Path(shutil.copy(data / "maintenance" / TICKET_FILE, fleet / "maintenance"))
        pl.read_csv(file).select(plant_id="randid").unique().write_csv(fleet / "plants.csv")
        (fleet / "fleet.toml").write_text(TICKET_MAPPING)
        began = time.process_time()
        plants = {plant.plant_id: plant for plant in read_plants(fleet)}
        tickets = read_tickets(fleet, file, plants, read_settings(fleet))
    read = time.process_time()
    failures = sum(
        analyse(plants[name], COMPONENTS.empty(), own)["reliability"]["failures"].item()
        for (name,), own in tickets.partition_by("plant_id", as_dict=True).items()
    )
    return {
        "tickets": tickets.height,
        "sites": len(plants),
        "distinct failures": failures,
        "reading, CPU s": read - began,
        "analysis, CPU s": time.process_time() - read,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with ten-plants/ and maintenance/")
    parser.add_argument("--repeats", type=int, default=100, help="random logs for each plant")
    options = parser.parse_args()
    cells, mttfs = prediction_errors(options.data)
    sound, worn = (random_logs(options.data, options.repeats, factor) for factor in (1, 5))
    figures = {
        "Table IV, cells compared": len(cells),
        "Table IV, worst error": max(cells),
        "predicted MTTF, worst error in %": 100 * max(mttfs),
        **{f"Table VI, {name}, points": e for name, e in table_vi_errors(options.data).items()},
        "MTTF interval holds the truth": sound["mttf_held"].item(),
        "MTTR interval holds the truth": sound["mttr_held"].item(),
        "sound plants with any flag": sound["any_flag"].item(),
        "fuses at 5 times their rate flagged": worn["fuse_flag"].item(),
        **real_tickets(options.data),
    }
    for name, value in figures.items():
        print(f"{name:38} {value:{'10,' if isinstance(value, int) else '10.3f'}}")


if __name__ == "__main__":
    main()
