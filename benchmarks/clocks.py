"""Whether faulty clocks are set right and sound ones left alone.

python -m benchmarks.clocks
"""

import argparse
import time
from typing import Any

import numpy as np
import polars as pl

from pv_pipeline.manipulation.clock import correct_clocks
from pv_pipeline.simulation.export import to_sources
from pv_pipeline.simulation.kinds import simulate_kind
from pv_pipeline.simulation.scenario import POWER_ONLY, ClockFault
from pv_pipeline.simulation.simulate import SimulatedPlant
from pv_pipeline.telemetry import Source

YEARS = 3
STEEP = {"tilt_deg": 45, "signals": POWER_ONLY}
NOWHERE = {"latitude": None, "longitude": None}
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "sound": ("clean", {}),
    "sound, facing east": ("clean", {"azimuth_deg": 90, **STEEP}),
    "sound, facing west": ("clean", {"azimuth_deg": 270, **STEEP}),
    "sound, tracker": ("tracker", {}),
    "sound, outages": ("outages_and_gap", {"signals": POWER_ONLY}),
    "sound, snow": ("snow", {"signals": POWER_ONLY}),
    "sound, bad values": ("bad_values", {}),
    "sound, no location": ("snow", {"signals": POWER_ONLY, "declared": NOWHERE}),
    "power hours off": ("clock_offset", {}),
    "power on daylight saving": ("daylight_saving", {}),
    "1 h ahead, facing east": (
        "clean",
        {"azimuth_deg": 90, "clock": ClockFault(0, hours=1), **STEEP},
    ),
    "daylight saving, no location": ("daylight_saving", {"declared": NOWHERE}),
    "all 1 h off for 30 days": ("clean", {"clock": ClockFault(400, 30, hours=1)}),
    "all 7 h off from midway": ("bad_values", {"clock": ClockFault(500, hours=-7)}),
}


def misplaced_energy_pct(sound: SimulatedPlant, sources: list[Source]) -> float:
    """The share of the energy whose stamp is not the true one."""
    power = sources[0].channels[0].frame
    truth = to_sources(sound)[0].channels[0].frame.filter(pl.col("value") > 0)
    missed = truth.join(power, on=["timestamp", "value"], how="anti")
    return 100 * float(missed["value"].sum()) / float(truth["value"].sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=6, help="of each case and step")
    plants = parser.parse_args().plants
    print(f"{'case':28} {'step':>6} {'reported':>9} {'worst misplaced':>16} {'CPU ms':>7}")
    for name, (kind, changes) in CASES.items():
        for minutes in (15, 60):
            options = {"years": YEARS, "step_minutes": minutes, **changes}
            reported, misplaced, seconds = 0, [], []
            for seed in range(plants):
                simulated = simulate_kind(kind, seed, **options)
                sources = to_sources(simulated)
                began = time.process_time()
                corrected, events = correct_clocks(sources, simulated.plant)
                seconds.append(time.process_time() - began)
                reported += not events.is_empty()
                sound = simulate_kind(kind, seed, **(options | {"clock": None}))
                misplaced.append(misplaced_energy_pct(sound, corrected))
            print(
                f"{name:28} {minutes:2} min {reported:6}/{plants:<2} {max(misplaced):14.2f} %"
                f" {1000 * np.median(seconds):7.0f}"
            )


if __name__ == "__main__":
    main()
