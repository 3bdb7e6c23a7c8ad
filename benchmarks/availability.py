"""Outages and availability against what was planted in simulated five-year plants.

Run as `python -m benchmarks.availability [--plants N] [--first-seed N] [--real FLEET]`.
With --real, outages are also multiplied into the power of that fleet's plants.
"""

import argparse
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from pv_pipeline.acquisition.combine import combine
from pv_pipeline.acquisition.files import list_files
from pv_pipeline.acquisition.fleet_toml import read_settings
from pv_pipeline.acquisition.plants import read_plants
from pv_pipeline.acquisition.sources import read_sources
from pv_pipeline.acquisition.tables import TICKETS
from pv_pipeline.manipulation.clock import correct_clocks
from pv_pipeline.manipulation.performance import analyse_performance
from pv_pipeline.manipulation.quality.clean import clean
from pv_pipeline.plant import Plant
from pv_pipeline.schema import Tables
from pv_pipeline.settings import Settings
from pv_pipeline.simulation.export import to_channels
from pv_pipeline.simulation.kinds import simulate_kind
from pv_pipeline.simulation.scenario import GHI_STATION, POWER_ONLY, Soiling
from pv_pipeline.simulation.simulate import SimulatedPlant, simulate
from pv_pipeline.state_detection.availability.analysis import analyse_availability
from pv_pipeline.telemetry import Channel

Spell = tuple[date, date, str | None]  # first day, last day, inverter
IS_OUTAGE = pl.col("kind").is_in(["outage", "partial_outage"])


def by_inverter(seed: int) -> SimulatedPlant:
    """The same outages, each taking one, two or all of four inverters."""
    scenario = simulate_kind("outages_and_gap", seed).scenario
    outages = [
        replace(outage, share=1.0, inverter=None if outage.share == 1 else (first + number) % 4)
        for first, outage in enumerate(scenario.outages)
        for number in range(2 if outage.share == 0.5 else 1)
    ]
    return simulate(replace(scenario, inverters=4, outages=tuple(outages)), seed)


CASES: dict[str, Callable[[int], SimulatedPlant]] = {
    "outages": lambda seed: simulate_kind("outages", seed),
    "with a 40-day gap": lambda seed: simulate_kind("outages_and_gap", seed),
    "four inverters": by_inverter,
    "dusty, clipped, bad values": lambda seed: simulate_kind(
        "outages_and_gap", seed, soiling=Soiling(0.15), dc_ac_ratio=1.5, bad_values=True
    ),
    "GHI only": lambda seed: simulate_kind("outages", seed, signals=GHI_STATION),
    "daily totals": lambda seed: simulate_kind("outages", seed),
    "power only": lambda seed: simulate_kind("outages", seed, signals=POWER_ONLY),
    "no outage: snow": lambda seed: simulate_kind("snow", seed),
    "no outage: dust": lambda seed: simulate_kind("soiling_washed", seed),
    "no outage: power only": lambda seed: simulate_kind("power_only", seed),
}


@dataclass(frozen=True)
class Score:
    planted: int
    found: int
    reported: int
    real: int
    error_points: float


def daily_totals(channel: Channel, zone: str) -> Channel:
    midnight = pl.col("timestamp").dt.convert_time_zone(zone).dt.truncate("1d")
    value = pl.col("value").sum() if channel.signal == "rain_mm" else pl.col("value").mean()
    days = channel.frame.group_by(midnight.dt.convert_time_zone("UTC"), maintain_order=True)
    return replace(channel, frame=days.agg(pl.col("interval_s").sum(), value))


def channels_of(case: str, simulated: SimulatedPlant) -> list[Channel]:
    channels = to_channels(simulated)
    if case == "daily totals":
        return [daily_totals(channel, simulated.plant.zone) for channel in channels]
    return channels


def _spells(events: pl.DataFrame | None) -> list[Spell]:
    if events is None:
        return []
    ends = pl.col("end_date").fill_null(date.max)
    return events.filter(IS_OUTAGE).select("start_date", ends, "inverter_id").rows()


def score(simulated: SimulatedPlant, tables: Tables) -> Score:
    measured_pct = tables["availability"]["energy_availability_pct"][0]
    error = abs(measured_pct - simulated.truth.energy_availability_pct)
    return _matched(_spells(simulated.truth.events), _spells(tables.get("events")), error)


def _matched(planted: Sequence[Spell], reported: Sequence[Spell], error: float) -> Score:
    """Found: reported within a day of its start. Real: overlapping a planted one. Same inverter."""
    found = sum(
        any(abs((start - p_start).days) <= 1 and name == p_name for start, _, name in reported)
        for p_start, _, p_name in planted
    )
    real = sum(
        any(
            start <= p_end and p_start <= end and name == p_name
            for p_start, p_end, p_name in planted
        )
        for start, end, name in reported
    )
    return Score(len(planted), found, len(reported), real, error)


def measure(case: str, seed: int) -> tuple[Score, float, float]:
    """The score, and the CPU seconds of the quality and of the availability analysis."""
    simulated = CASES[case](seed)
    plant, tickets, channels = simulated.plant, simulated.tickets, channels_of(case, simulated)
    began = time.process_time()
    telemetry = clean(channels, plant)
    quality_s = time.process_time() - began
    performance = analyse_performance(telemetry, plant, Settings(), tickets, None)
    began = time.process_time()
    tables = analyse_availability(telemetry, performance, plant, tickets)
    availability_s = time.process_time() - began
    return score(simulated, tables), quality_s, availability_s


def _analysed(channels: list[Channel], plant: Plant) -> Tables:
    telemetry = clean(channels, plant)
    performance = analyse_performance(telemetry, plant, Settings(), TICKETS.empty(), None)
    return analyse_availability(telemetry, performance, plant, TICKETS.empty())


def plant_into(channels: list[Channel], plant: Plant, before: Tables, seed: int) -> Score:
    """Score outages put into a real record, over and above those that it had of its own."""
    rng = np.random.default_rng(seed)
    power = next(channel for channel in channels if channel.signal == "ac_power_kw")
    dates = power.frame["timestamp"].dt.convert_time_zone(plant.zone).dt.date()
    producing = before["energy_daily"].filter(pl.col("delivered_kwh") > 0)["date"]
    left, planted = np.ones(len(dates)), []
    for start in producing[int(rng.integers(40, 140)) : -30].gather_every(150):
        end = start + timedelta(days=int(rng.integers(1, 30)))
        left[dates.is_between(start, end).to_numpy()] = rng.choice([0.0, 0.5, 0.75])
        planted.append((start, end, None))
    value = pl.when(pl.col("value") > 0).then(pl.col("value") * left).otherwise("value")
    cut = replace(power, frame=power.frame.with_columns(value=value))
    after = _analysed([cut if channel is power else channel for channel in channels], plant)
    own = _spells(before.get("events"))
    reported = [spell for spell in _spells(after.get("events")) if spell not in own]
    was, now = (tables["availability"].row(0, named=True) for tables in (before, after))
    true_pct = 100 * now["produced_kwh"] / (was["produced_kwh"] + was["lost_kwh"])
    return _matched(planted, reported, abs(now["energy_availability_pct"] - true_pct))


def real_scores(fleet: Path, seeds: range) -> Iterator[tuple[str, list[Score]]]:
    settings = read_settings(fleet)
    for plant in read_plants(fleet):
        files = list_files(fleet / "telemetry" / plant.plant_id)
        sources, _ = correct_clocks(read_sources(fleet, files, plant, settings), plant)
        channels, _ = combine(sources)
        before = _analysed(channels, plant)
        yield plant.plant_id, [plant_into(channels, plant, before, seed) for seed in seeds]


def _cells(name: str, scores: Sequence[Score]) -> str:
    errors = [own.error_points for own in scores]
    return (
        f"| {name} | {sum(s.found for s in scores)} of {sum(s.planted for s in scores)} "
        f"| {sum(s.real for s in scores)} of {sum(s.reported for s in scores)} "
        f"| {np.mean(errors):.2f} | {max(errors):.2f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=12, help="plants of each case")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--real", type=Path, help="a fleet folder of real plants")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.plants)
    print("| case | found | real | mean error | worst error | quality, s | availability, s |")
    print("|---|---|---|---|---|---|---|")
    for case in CASES:
        scores, quality_s, availability_s = zip(*(measure(case, s) for s in seeds), strict=True)
        seconds = f"{np.median(quality_s):.3f} | {np.median(availability_s):.3f} |"
        print(_cells(case, scores), seconds, flush=True)
    if options.real:
        print("\n| plant | found | real | mean error | worst error |\n|---|---|---|---|---|")
        for name, own in real_scores(options.real, seeds):
            print(_cells(name, own), flush=True)


if __name__ == "__main__":
    main()
