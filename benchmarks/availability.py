"""Outages and availability against what was planted in simulated five-year plants.

Run as `python -m benchmarks.availability [--plants N] [--first-seed N]`.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from pv_pipeline.manipulation.performance import analyse_performance
from pv_pipeline.manipulation.quality.clean import clean
from pv_pipeline.schema import Tables
from pv_pipeline.settings import Settings
from pv_pipeline.simulation.export import to_channels
from pv_pipeline.simulation.kinds import simulate_kind
from pv_pipeline.simulation.scenario import GHI_STATION, POWER_ONLY, Soiling
from pv_pipeline.simulation.simulate import SimulatedPlant, simulate
from pv_pipeline.state_detection.availability.analysis import analyse_availability
from pv_pipeline.telemetry import Channel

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


def _spells(events: pl.DataFrame | None) -> list[tuple[date, date, str | None]]:
    if events is None:
        return []
    ends = pl.col("end_date").fill_null(date.max)
    return events.filter(IS_OUTAGE).select("start_date", ends, "inverter_id").rows()


def score(simulated: SimulatedPlant, tables: Tables) -> Score:
    """Found: reported within a day of its start. Real: overlapping a planted one. Same inverter."""
    planted, reported = _spells(simulated.truth.events), _spells(tables.get("events"))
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
    measured_pct = tables["availability"]["energy_availability_pct"][0]
    error = abs(measured_pct - simulated.truth.energy_availability_pct)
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=12, help="plants of each case")
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    print("| case | found | real | mean error | worst error | quality, s | availability, s |")
    print("|---|---|---|---|---|---|---|")
    for case in CASES:
        seeds = range(options.first_seed, options.first_seed + options.plants)
        scores, quality_s, availability_s = zip(*(measure(case, s) for s in seeds), strict=True)
        errors = [own.error_points for own in scores]
        print(
            f"| {case} | {sum(s.found for s in scores)} of {sum(s.planted for s in scores)} "
            f"| {sum(s.real for s in scores)} of {sum(s.reported for s in scores)} "
            f"| {np.mean(errors):.2f} | {max(errors):.2f} "
            f"| {np.median(quality_s):.3f} | {np.median(availability_s):.3f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
