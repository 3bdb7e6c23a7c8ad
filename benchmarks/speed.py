"""The whole run's CPU time and memory, beside RdTools' year-on-year rate on the same files."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path

from pv_pipeline.acquisition.plants import read_plants
from pv_pipeline.simulation.export import write_fleet, write_plants
from pv_pipeline.simulation.kinds import simulate_kind

KINDS = (
    "clean",
    "soiling_rain",
    "soiling_washed",
    "clipped",
    "outages",
    "bad_values",
    "step",
    "drift",
)
SMALL_FLEET = 20
# A larger fleet repeats these plants' files under other names, to spare the disk.
DISTINCT_PLANTS = 200


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float  # worker processes included
    peak_mb: float  # of the largest process


def measure(*arguments: object) -> Cost:
    start = time.perf_counter()
    command = [sys.executable, "-m", "pv_pipeline", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{' '.join(command)} exited with {process.returncode}")
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak_mb)


def simulate_fleet(folder: Path, plants: int, file_format: str) -> None:
    if not (folder / "plants.csv").exists():
        print(f"Simulating {plants} plants of five years at 15 minutes ...", file=sys.stderr)
        simulated = (
            simulate_kind(KINDS[number % len(KINDS)], number, plant_id=f"plant-{number:03}")
            for number in range(plants)
        )
        write_fleet(folder, simulated, file_format)


def linked_fleet(source: Path, folder: Path, plants: int) -> Path:
    """A fleet of any size whose telemetry is that of the simulated plants, in turn."""
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "telemetry").mkdir(parents=True)
    originals, copies = read_plants(source), []
    for number in range(plants):
        original = originals[number % len(originals)]
        copies.append(replace(original, plant_id=f"plant-{number:03}"))
        link = folder / "telemetry" / copies[-1].plant_id
        link.symlink_to(source / "telemetry" / original.plant_id)
    write_plants(folder, copies)
    return folder


def change_one_plant(fleet: Path) -> None:
    """Withdraw the first plant's file for another's, so that every job has work."""
    first, last = (fleet / "telemetry" / p.plant_id for p in read_plants(fleet)[:2])
    first.unlink()
    first.symlink_to(last.resolve())


def rdtools_cpu_s(fleet: Path, plants: int) -> float:
    """A plant's mean, with reading but without RdTools' imports."""
    from benchmarks.rdtools_peer import rdtools_rate

    chosen = read_plants(fleet)[:plants]
    start = time.process_time()
    for plant in chosen:
        [file] = (fleet / "telemetry" / plant.plant_id).iterdir()
        rdtools_rate(file, plant)
    return (time.process_time() - start) / len(chosen)


def show(what: str, cost: Cost, plants: int | None = None) -> None:
    each = f"{cost.cpu_s / plants:.3f}" if plants else ""
    print(
        f"{what:<26}{cost.wall_s:>8.1f}{cost.cpu_s:>8.1f}{each:>15}{cost.peak_mb:>9.0f}", flush=True
    )


def benchmark(folder: Path, plants: int, peer_plants: int, file_format: str) -> None:
    distinct = min(plants, DISTINCT_PLANTS)
    source = folder / f"simulated-{distinct}-{file_format}"
    simulate_fleet(source, distinct, file_format)
    print(f"{'':<26}{'wall s':>8}{'CPU s':>8}{'CPU s a plant':>15}{'peak MB':>9}")
    print(f"{'--help':<26}{measure('--help').wall_s:>8.2f}")
    small = linked_fleet(source, folder / "small", SMALL_FLEET)
    show(f"{SMALL_FLEET} plants", measure("run", small), SMALL_FLEET)
    fleet = linked_fleet(source, folder / "fleet", plants)
    whole = measure("run", fleet)
    show(f"{plants} plants", whole, plants)
    show("  nothing new", measure("run", fleet))
    change_one_plant(fleet)
    show("  one plant changed", measure("run", fleet))
    files = (file for file in (fleet / "warehouse").rglob("*") if file.is_file())
    print(
        f"\nWarehouse: {sum(file.stat().st_size for file in files) / plants / 1e6:.1f} MB a plant"
    )
    if peer_plants:
        peer_s = rdtools_cpu_s(source, peer_plants)
        print(f"RdTools: {peer_s:.2f} CPU s a plant, over {min(peer_plants, distinct)} plants")
        print(f"The whole run takes {whole.cpu_s / plants / peer_s:.0%} of that")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=200)
    parser.add_argument("--peer-plants", type=int, default=40, help="how many RdTools analyses")
    parser.add_argument("--format", choices=("csv", "parquet"), default="csv")
    parser.add_argument("--folder", type=Path, help="keeps the simulated files for another time")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.folder or Path(scratch)).resolve()
        benchmark(folder, options.plants, options.peer_plants, options.format)


if __name__ == "__main__":
    main()
