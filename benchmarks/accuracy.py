"""Rd and soiling against the planted truth, beside RdTools on the same files.

python -m benchmarks.accuracy [--plants N] [--seed N] [--kinds KIND ...] [--cache DIR] [--data DIR]
"""

import argparse
import hashlib
import json
import pickle
import tempfile
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl
from rich.progress import track

from benchmarks.reshaping import RESHAPINGS
from pv_pipeline import simulation
from pv_pipeline.acquisition.combine import combine
from pv_pipeline.acquisition.files import list_files
from pv_pipeline.acquisition.fleet_toml import read_settings
from pv_pipeline.acquisition.plants import read_plants
from pv_pipeline.acquisition.sources import read_sources
from pv_pipeline.acquisition.tables import TICKETS
from pv_pipeline.manipulation.clock import correct_clocks
from pv_pipeline.manipulation.performance import analyse_performance
from pv_pipeline.manipulation.quality.clean import clean
from pv_pipeline.manipulation.tables import EVENTS
from pv_pipeline.plant import Plant
from pv_pipeline.settings import Settings
from pv_pipeline.simulation.export import write_table, write_telemetry
from pv_pipeline.simulation.kinds import KINDS, simulate_kind
from pv_pipeline.telemetry import POWER_SIGNALS, Source

COMPARED = ("clean", "soiling_rain", "soiling_washed", "clipped", "outages", "bad_values", "step")
WITH_PEER = (*COMPARED, "drift")
RESHAPED = ("clean", "soiling_rain", "outages", "step")
# RdTools 3.2's 95 % intervals on the real plants that have irradiance, in %/yr.
REAL_PEER_INTERVALS = {
    "nevada": (0.45, 0.75),
    "devon": (0.69, 2.17),
    "serf-east": (-1.03, 0.78),
    "china-50mw": (0.68, 2.23),
}
MICROSECONDS_PER_YEAR = 365.25 * 86_400e6

Row = dict[str, Any]


@dataclass(frozen=True)
class Case:
    """A simulated plant whose files are in `fleet`."""

    kind: str
    fleet: Path
    plant: Plant
    tickets: pl.DataFrame
    true_rd: float
    true_soiling: float

    @property
    def files(self) -> list[Path]:
        return list_files(self.fleet / "telemetry" / self.plant.plant_id)


def prepare(kind: str, seed: int, fleet: Path) -> Case:
    kept = fleet / f"{kind}-{seed}.pickle"
    if not kept.exists():
        simulated = simulate_kind(kind, seed)
        write_telemetry(fleet, simulated, "parquet")
        truth = simulated.truth.rd_pct_per_year, simulated.truth.soiling_loss_pct
        kept.write_bytes(pickle.dumps((simulated.plant, simulated.tickets, *truth)))
    return Case(kind, fleet, *pickle.loads(kept.read_bytes()))


def estimate(sources: list[Source], plant: Plant, tickets: pl.DataFrame) -> Row:
    """Our answers. The CPU time is that of the clock check and the fit."""
    began = time.process_time()
    corrected, clock_events = correct_clocks(sources, plant)
    cpu_s = time.process_time() - began
    telemetry = clean(combine(corrected)[0], plant)
    began = time.process_time()
    tables = analyse_performance(telemetry, plant, Settings(), tickets, None).tables
    cpu_s += time.process_time() - began
    rate = tables["degradation"].row(0, named=True)
    return {
        "rd": rate.get("rd_pct_per_year"),
        "low": rate.get("rd_low_pct_per_year"),
        "high": rate.get("rd_high_pct_per_year"),
        "soiling": tables["soiling"]["soiling_loss_pct"][0] if "soiling" in tables else None,
        "drift_flag": "sensor_drift" in tables.get("events", EVENTS.empty())["kind"],
        "clock_flag": not clock_events.is_empty(),
        "cpu_s": cpu_s,
    }


def estimate_files(case: Case, files: Sequence[Path]) -> Row:
    sources = read_sources(case.fleet, files, case.plant, Settings())
    return estimate(sources, case.plant, case.tickets)


def ask_peer(case: Case) -> Row:
    if case.kind not in WITH_PEER:
        return {}
    kept = case.fleet / f"{case.plant.plant_id}.rdtools.json"
    if not kept.exists():
        from benchmarks.rdtools_peer import rdtools_rate

        kept.write_text(json.dumps(asdict(rdtools_rate(case.files[0], case.plant))))
    return {f"peer_{name}": value for name, value in json.loads(kept.read_text()).items()}


def score(cases: list[Case]) -> pl.DataFrame:
    """One row a plant. A plant that gets no Rd counts as a miss, and is shown as unrated."""
    estimate_files(cases[0], cases[0].files)  # so that no plant's time includes the imports
    rows = [
        {"kind": case.kind, "plant": case.plant.plant_id, "true_rd": case.true_rd}
        | {"true_soiling": case.true_soiling}
        | dict.fromkeys(("peer_rd", "peer_low", "peer_high"), None)
        | estimate_files(case, case.files)
        | ask_peer(case)
        for case in track(cases, "Plants", transient=True)
    ]
    true_rd = pl.col("true_rd")
    frame = pl.DataFrame(rows, infer_schema_length=None)
    return frame.cast({pl.Null: pl.Float64}).with_columns(
        error=(pl.col("rd") - true_rd).abs(),
        peer_error=(pl.col("peer_rd") - true_rd).abs(),
        held=true_rd.is_between("low", "high").fill_null(False),
        peer_held=true_rd.is_between("peer_low", "peer_high"),
        width=pl.col("high") - pl.col("low"),
        soiling_error=(pl.col("soiling") - pl.col("true_soiling")).abs(),
    )


def by_kind(scores: pl.DataFrame) -> pl.DataFrame:
    return scores.group_by("kind", maintain_order=True).agg(
        pl.len().alias("plants"),
        pl.col("rd").null_count().alias("unrated"),
        pl.col("error", "peer_error").mean(),
        pl.col("error").max().alias("worst"),
        pl.col("held", "peer_held").mean(),
        pl.col("width").median(),
        pl.col("soiling_error", "drift_flag", "cpu_s").mean(),
    )


def headline(scores: pl.DataFrame) -> pl.DataFrame:
    kind, error, peer_error = pl.col("kind"), pl.col("error"), pl.col("peer_error")
    compared, with_peer = kind.is_in(COMPARED), kind.is_in(WITH_PEER)
    drifting, dirty = kind == "drift", pl.col("true_soiling") > 0
    figures = {
        "mean Rd error, drift aside": (error.filter(compared).mean(), ""),
        "the same for RdTools": (peer_error.filter(compared).mean(), ""),
        "ours over RdTools'": (
            error.filter(compared).mean() / peer_error.filter(compared).mean(),
            "<= 0.5",
        ),
        "worst kind, ours less RdTools'": (
            (error - peer_error).mean().over("kind").max(),
            "<= 0.04",
        ),
        "drifting plants flagged": (pl.col("drift_flag").filter(drifting).mean(), "1"),
        "their worst error": (error.filter(drifting).max(), "<= 0.4"),
        "others flagged as drifting": (pl.col("drift_flag").filter(compared).mean(), "<= 0.05"),
        "interval holds the truth": (pl.col("held").filter(with_peer).mean(), ">= 0.9"),
        "RdTools' interval does": (pl.col("peer_held").mean(), ""),
        "median interval width": (pl.col("width").filter(with_peer).median(), "< 0.5"),
        "mean error from power alone": (error.filter(kind == "power_only").mean(), "< 0.3"),
        "soiling error, dirty plants": (pl.col("soiling_error").filter(dirty).mean(), "<= 0.5"),
        "most soiling on a plant with none": (pl.col("soiling").filter(~dirty).max(), "< 0.3"),
        "CPU seconds a plant": (pl.col("cpu_s").mean(), "< 0.2"),
    }
    rows = [(name, scores.select(how).item(), aim) for name, (how, aim) in figures.items()]
    schema = {"figure": pl.String, "measured": pl.Float64, "aim": pl.String}
    return pl.DataFrame(rows, schema=schema, orient="row")


def reshaped(cases: list[Case]) -> pl.DataFrame:
    """How far Rd moves when the same plant is logged otherwise. The aim is 0.15 at most."""
    rows = []
    for case in track(cases, "Reshaping", transient=True):
        frame, rd = pl.read_parquet(case.files[0]), estimate_files(case, case.files)["rd"]
        file = case.fleet / "reshaped.parquet"
        for name, reshape in RESHAPINGS.items():
            write_table(file, reshape(frame))
            other = estimate_files(case, [file])["rd"]
            moved = float("inf") if rd is None or other is None else abs(other - rd)
            rows.append({"logged": name, "plant": case.plant.plant_id, "moved": moved})
    moves = pl.col("moved")
    return (
        pl.DataFrame(rows)
        .group_by("logged", maintain_order=True)
        .agg(mean=moves.mean(), worst=moves.max(), worst_plant=pl.col("plant").get(moves.arg_max()))
    )


def aged(sources: list[Source], pct_per_year: float) -> list[Source]:
    """The sources with an extra linear loss multiplied into their power."""
    powers = [c for source in sources for c in source.channels if c.signal in POWER_SIGNALS]
    first_us = min(channel.frame["timestamp"].dt.epoch("us")[0] for channel in powers)
    years = (pl.col("timestamp").dt.epoch("us") - first_us) / MICROSECONDS_PER_YEAR
    value = pl.col("value")
    weaker = pl.when(value > 0).then(value * (1 - pct_per_year / 100 * years)).otherwise(value)
    return [
        replace(
            source,
            channels=tuple(
                replace(c, frame=c.frame.with_columns(weaker)) if c.signal in POWER_SIGNALS else c
                for c in source.channels
            ),
        )
        for source in sources
    ]


def real_fleet(fleet: Path) -> pl.DataFrame:
    """`added` is what comes back of an extra 1 %/yr. The aim is 1 within 0.15."""
    settings, rows = read_settings(fleet), []
    for plant in read_plants(fleet):
        files = list_files(fleet / "telemetry" / plant.plant_id)
        sources = read_sources(fleet, files, plant, settings)
        ours = estimate(sources, plant, TICKETS.empty())
        older = estimate(aged(sources, 1.0), plant, TICKETS.empty())
        row = {"plant": plant.plant_id, **ours}
        if ours["rd"] is not None and older["rd"] is not None:
            row["added"] = older["rd"] - ours["rd"]
            if peer := REAL_PEER_INTERVALS.get(plant.plant_id):
                row["overlaps_peer"] = ours["low"] <= peer[1] and peer[0] <= ours["high"]
        rows.append(row)
    return pl.DataFrame(rows)


def simulator_version() -> str:
    """Cached files belong to the code that made them."""
    sources = sorted(Path(simulation.__file__).parent.glob("*.py"))
    made_by = [path.read_bytes() for path in sources if not path.stem.startswith(("demo", "therm"))]
    return hashlib.sha256(b"".join(made_by)).hexdigest()[:12]


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=6, help="of each kind")
    parser.add_argument("--seed", type=int, default=0, help="of each kind's first plant")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=[*WITH_PEER, "power_only"])
    parser.add_argument("--reshaped", type=int, default=1, help="plants a kind to log otherwise")
    parser.add_argument("--cache", type=Path, help="keep the files and RdTools' answers here")
    parser.add_argument("--data", type=Path, help="the real data's folder, with real-fleet/")
    parser.add_argument("--each", action="store_true", help="print every plant too")
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    pl.Config(
        tbl_rows=-1,
        tbl_cols=-1,
        tbl_width_chars=200,
        fmt_str_lengths=50,
        float_precision=3,
        tbl_formatting="ASCII_MARKDOWN",
        tbl_hide_column_data_types=True,
        tbl_hide_dataframe_shape=True,
    )
    with tempfile.TemporaryDirectory() as scratch:
        fleet = (options.cache or Path(scratch)) / simulator_version()
        seeds = range(options.seed, options.seed + options.plants)
        cases = {kind: [prepare(kind, seed, fleet) for seed in seeds] for kind in options.kinds}
        scores = score([case for alike in cases.values() for case in alike])
        if options.each:
            shown = "plant", "true_rd", "rd", "low", "high", "peer_rd", "true_soiling", "soiling"
            print(scores.select(*shown, "drift_flag"), end="\n\n")
        print(by_kind(scores), headline(scores), sep="\n\n")
        if few := [case for kind in RESHAPED for case in cases.get(kind, [])[: options.reshaped]]:
            print(f"\n{reshaped(few)}")
    if options.data:
        print(f"\n{real_fleet(options.data / 'real-fleet')}")


if __name__ == "__main__":
    main()
