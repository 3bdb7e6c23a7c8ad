"""CPU time and memory of reading and combining telemetry, by size and by the way it is kept.

python -m benchmarks.reading [--years 1 2 5 10]
"""

import argparse
import gzip
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import polars as pl

from pv_pipeline.acquisition.combine import combine
from pv_pipeline.acquisition.files import list_files
from pv_pipeline.acquisition.sources import read_sources
from pv_pipeline.plant import Plant
from pv_pipeline.settings import Settings

Result = TypeVar("Result")
Writer = Callable[[pl.DataFrame, Path], None]

PLANT = Plant("plant", dc_kw=100, timezone="Europe/Berlin")
ISO = "%Y-%m-%d %H:%M:%S"


def telemetry(years: int, minutes: int) -> pl.DataFrame:
    """Four signals on the plant's wall clock, with its clock changes."""
    span = datetime(2014, 1, 1), datetime(2014 + years, 1, 1)
    times = pl.datetime_range(*span, f"{minutes}m", closed="left", time_zone=PLANT.zone, eager=True)
    hours = times.dt.hour().to_numpy() + times.dt.minute().to_numpy() / 60
    noise = np.random.default_rng(0).random(len(times))
    sun = np.maximum(0, np.sin((hours - 6) / 12 * np.pi)) * (0.5 + noise / 2)
    return pl.DataFrame(
        {
            "timestamp": times.dt.replace_time_zone(None),
            "ac_power_kw": (85 * sun).round(3),
            "poa_wm2": (1000 * sun).round(1),
            "module_temp_c": (10 + 35 * sun + noise).round(2),
            "ambient_temp_c": (10 + 8 * sun + noise).round(2),
        }
    )


def _csv(frame: pl.DataFrame, path: Path) -> None:
    frame.write_csv(path, datetime_format=ISO)


def _gzip(frame: pl.DataFrame, path: Path) -> None:
    path.write_bytes(gzip.compress(frame.write_csv(datetime_format=ISO).encode(), compresslevel=1))


def _with_offsets(frame: pl.DataFrame, path: Path) -> None:
    first_pass = pl.col("timestamp").is_first_distinct()
    passes = pl.when(first_pass).then(pl.lit("earliest")).otherwise(pl.lit("latest"))
    zoned = frame.with_columns(
        pl.col("timestamp").dt.replace_time_zone(PLANT.zone, ambiguous=passes)
    )
    zoned.write_csv(path, datetime_format=f"{ISO}%:z")


def _german(frame: pl.DataFrame, path: Path) -> None:
    frame.write_csv(path, separator=";", decimal_comma=True, datetime_format="%d.%m.%Y %H:%M")


def _parquet(frame: pl.DataFrame, path: Path) -> None:
    frame.write_parquet(path)


# How it is written, and how long a stretch each file holds.
LAYOUTS: dict[str, tuple[Writer, str]] = {
    "CSV": (_csv, "100y"),
    "CSV, a file a month": (_csv, "1mo"),
    "CSV, a file a day": (_csv, "1d"),
    "CSV, stamps with offsets": (_with_offsets, "100y"),
    "CSV, gzip": (_gzip, "100y"),
    "CSV, decimal commas, day first": (_german, "100y"),
    "Parquet": (_parquet, "100y"),
    "Parquet, a file a month": (_parquet, "1mo"),
}


def write(folder: Path, layout: str, years: int, minutes: int) -> tuple[int, float]:
    """The rows written, and their energy in kWh."""
    writer, stretch = LAYOUTS[layout]
    frame = telemetry(years, minutes)
    for (start,), part in frame.group_by(pl.col("timestamp").dt.truncate(stretch)):
        writer(part, folder / f"{start:%Y-%m-%d}")
    return len(frame), float(frame["ac_power_kw"].sum()) * minutes / 60


def read(folder: Path, repeats: int) -> tuple[float, float, float]:
    """The least CPU seconds, this process's peak memory in MB, and the energy read in kWh."""
    seconds = []
    for _ in range(repeats):
        started = time.process_time()
        channels, _ = combine(read_sources(folder, list_files(folder), PLANT, Settings()))
        seconds.append(time.process_time() - started)
    power = next(channel.frame for channel in channels if channel.signal == "ac_power_kw")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    return min(seconds), megabytes, float((power["value"] * power["interval_s"]).sum()) / 3600


def _in_own_process(work: Callable[[], Result]) -> Result:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work).result()


def measure(layout: str, years: int, minutes: int, repeats: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows, written_kwh = _in_own_process(partial(write, folder, layout, years, minutes))
        files = list_files(folder)
        size = sum(file.stat().st_size for file in files) / 1e6
        seconds, memory, read_kwh = _in_own_process(partial(read, folder, repeats))
    if not np.isclose(read_kwh, written_kwh, rtol=1e-9):
        raise SystemExit(f"{layout}: {written_kwh} kWh were written, but {read_kwh} were read.")
    print(
        f"{layout:<31}{years:>6}{minutes:>5}{len(files):>7,}{rows:>11,}{size:>8.1f}"
        f"{seconds:>8.3f}{seconds / rows * 1e6:>8.2f}{memory:>9,.0f}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, nargs="*", default=[1, 2, 5, 10])
    years = parser.parse_args().years
    print(
        f"{'kept as':<31}{'years':>6}{'min':>5}{'files':>7}{'rows':>11}{'MB':>8}{'CPU s':>8}"
        f"{'µs/row':>8}{'peak MB':>9}"
    )
    for layout in LAYOUTS:
        measure(layout, years=5, minutes=15, repeats=5)
    for count in years:
        measure("CSV", count, minutes=1, repeats=1)
    for count in years[-1:]:
        measure("CSV, decimal commas, day first", count, minutes=1, repeats=1)


if __name__ == "__main__":
    main()
