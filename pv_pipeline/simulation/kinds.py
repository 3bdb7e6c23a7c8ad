"""Random plants of a named kind, for benchmarks and tests."""

import zlib
from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np
from numpy.random import Generator

from pv_pipeline.simulation.scenario import (
    GHI_STATION,
    NO_RAIN_GAUGE,
    POWER_ONLY,
    ClockFault,
    Outage,
    Scenario,
    SensorFault,
    Soiling,
    Span,
    Step,
)
from pv_pipeline.simulation.simulate import SimulatedPlant, simulate

Changes = dict[str, Any]

LOGGER_GAP_DAYS = 40
OUTAGES_PER_YEAR = 1.6
_SITE_SHARES = {"greensboro": 0.5, "miami": 0.35, "sand_point": 0.15}


def simulate_kind(kind: str, seed: int = 0, **overrides: Any) -> SimulatedPlant:
    """A plant of one of `KINDS`, on a random site, slope and rate. Overrides are Scenario's."""
    rng = np.random.default_rng([seed, zlib.crc32(kind.encode())])
    ordinary = replace(_ordinary(f"{kind}-{seed}", rng), **overrides)
    scenario = replace(ordinary, **(KINDS[kind](ordinary, rng) | overrides))
    return simulate(scenario, int(rng.integers(2**32)))


def _ordinary(plant_id: str, rng: Generator) -> Scenario:
    return Scenario(
        plant_id=plant_id,
        site=rng.choice(list(_SITE_SHARES), p=list(_SITE_SHARES.values())).item(),
        start=date(2018, 1, 1) + timedelta(days=int(rng.integers(365))),
        dc_kw=float(rng.choice([20, 100, 500, 2000])),
        dc_ac_ratio=round(rng.uniform(1.0, 1.15), 2),
        tilt_deg=round(rng.uniform(10, 35)),
        azimuth_deg=round(rng.uniform(160, 200)),
        rd_pct_per_year=round(rng.uniform(0.2, 1.6), 2),
    )


def _midway(plant: Scenario, rng: Generator) -> int:
    return int(plant.days * rng.uniform(0.2, 0.8))


def _either_way(size: float, rng: Generator) -> float:
    return size * float(rng.choice([-1, 1]))


def _spells(plant: Scenario, rng: Generator, count: int) -> list[float]:
    """Starts that leave room for a spell of up to 40 days, and a fortnight before the next."""
    room_days = 55
    count = min(count, max(1, plant.days // room_days - 1))
    slack = np.sort(rng.uniform(15, max(15, plant.days - count * room_days), count))
    return list(rng.permutation(slack + room_days * np.arange(count)))


def _outages(plant: Scenario, rng: Generator, with_gap: bool = False) -> Changes:
    starts = _spells(plant, rng, max(1, round(OUTAGES_PER_YEAR * plant.years)) + with_gap)
    gaps = (Span(starts.pop(), LOGGER_GAP_DAYS),) if with_gap else ()
    outages = tuple(
        Outage(
            start,
            days=rng.uniform(2, 30),
            share=float(rng.choice([0.25, 0.5, 1.0])),
            ticketed=bool(rng.random() < 0.5),
        )
        for start in sorted(starts)
    )
    return {"outages": outages, "logger_gaps": gaps}


def _snow(plant: Scenario, rng: Generator) -> Changes:
    new_years = [
        (date(plant.start.year + year, 1, 1) - plant.start).days
        for year in range(int(plant.years) + 2)
    ]
    falls = [day + week * 7 + int(rng.integers(7)) for day in new_years for week in (0, 4)]
    spans = [Span(day, int(rng.integers(2, 9))) for day in falls if 0 <= day < plant.days - 9]
    return {"site": "greensboro", "snow": tuple(spans)}


def _dead_inverter(plant: Scenario, rng: Generator) -> Changes:
    count = int(rng.integers(3, 7))
    start = plant.days - rng.uniform(10, 90)
    return {"inverters": count, "outages": (Outage(start, inverter=int(rng.integers(count))),)}


def _lost_string(plant: Scenario, rng: Generator) -> Changes:
    step = Step(_midway(plant, rng), size_pct=rng.uniform(12, 30), inverter=int(rng.integers(3)))
    return {"inverters": 3, "steps": (step,)}


def _washed(plant: Scenario, rng: Generator) -> Changes:
    soiling = Soiling(rng.uniform(0.05, 0.2), "arid", wash_every_days=rng.uniform(60, 150))
    return {"soiling": soiling, "signals": NO_RAIN_GAUGE}


def _sensor_offset(plant: Scenario, rng: Generator) -> Changes:
    size_k = _either_way(rng.uniform(5, 10), rng)
    return {"sensor_faults": (SensorFault(_midway(plant, rng), kind="offset", size=size_k),)}


def _clock_offset(plant: Scenario, rng: Generator) -> Changes:
    hours = _either_way(float(rng.choice([1, 1, 2, 5])), rng)
    return {"clock": ClockFault(0, hours=hours, power_only=True)}


KINDS: dict[str, Callable[[Scenario, Generator], Changes]] = {
    "clean": lambda plant, rng: {},
    "soiling_rain": lambda plant, rng: {"soiling": Soiling(rng.uniform(0.05, 0.2))},
    "soiling_washed": _washed,
    "clipped": lambda plant, rng: {"dc_ac_ratio": 1.6},
    "outages": _outages,
    "bad_values": lambda plant, rng: {"bad_values": True},
    "step": lambda plant, rng: {"steps": (Step(_midway(plant, rng), size_pct=rng.uniform(4, 10)),)},
    "drift": lambda plant, rng: {"drift_pct_per_year": _either_way(1.5, rng)},
    "power_only": lambda plant, rng: {"signals": POWER_ONLY},
    "ghi_only": lambda plant, rng: {"signals": GHI_STATION},
    "tracker": lambda plant, rng: {"tracking": "single_axis"},
    "healthy": lambda plant, rng: {"rd_pct_per_year": round(rng.uniform(0.2, 0.7), 2)},
    "fast_ageing": lambda plant, rng: {"rd_pct_per_year": round(rng.uniform(1.5, 3.0), 2)},
    "outages_and_gap": lambda plant, rng: _outages(plant, rng, with_gap=True),
    "dead_inverter": _dead_inverter,
    "lost_string": _lost_string,
    "repaired": lambda plant, rng: {
        "steps": (Step(int(plant.days * 0.4), int(plant.days * 0.2), rng.uniform(4, 10)),)
    },
    "repowered": lambda plant, rng: {"repowering_day": int(plant.days * rng.uniform(0.2, 0.45))},
    "snow": _snow,
    "sensor_dead": lambda plant, rng: {"sensor_faults": (SensorFault(_midway(plant, rng)),)},
    "sensor_offset": _sensor_offset,
    "clock_offset": _clock_offset,
    "daylight_saving": lambda plant, rng: {
        "clock": ClockFault(0, daylight_saving=True, power_only=True)
    },
}
