"""What drawing the report costs: `python -m benchmarks.report FLEET.duckdb PLANT_ID COPIES`.

One plant of a published database is copied into a fleet, whose report is drawn twice.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import duckdb

from pv_pipeline.presentation.report import write_report
from pv_pipeline.settings import Settings


def copy_plant(source: Path, plant_id: str, copies: int, target: Path) -> None:
    with duckdb.connect(source, read_only=True) as original, duckdb.connect(target) as fleet:
        for (name,) in original.execute("show tables").fetchall():
            rows = original.sql(f"from {name} where plant_id = ?", params=[plant_id]).pl()
            fleet.register("one_plant", rows.with_row_index("position"))
            fleet.execute(
                f"create table {name} as"
                " select one_plant.* exclude (position)"
                " replace (printf('plant-%05d', number) as plant_id)"
                f" from range({copies}) as copies(number), one_plant order by number, position"
            )


def draw(database: Path, folder: Path, copies: int) -> tuple[float, float]:
    """CPU seconds, and the process's peak memory in MB."""
    versions = {f"plant-{number:05d}": "1" for number in range(copies)}
    start = time.process_time()
    write_report(database, folder, Settings(), versions)
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main(source: Path, plant_id: str, copies: int) -> None:
    # A process for each step, so that the peak memory is that step's own.
    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
    ):
        database, folder = Path(scratch, "fleet.duckdb"), Path(scratch, "report")
        pool.submit(copy_plant, source, plant_id, copies, database).result()
        print(f"{'run':10}{'CPU s':>8}{'ms a plant':>12}{'peak MB':>9}")
        for run in ("first", "unchanged"):
            cpu_s, peak_mb = pool.submit(draw, database, folder, copies).result()
            print(f"{run:10}{cpu_s:8.1f}{1000 * cpu_s / copies:12.1f}{peak_mb:9.0f}")
        page_kb = next((folder / "plants").iterdir()).stat().st_size / 1000
        index_kb = (folder / "index.html").stat().st_size / 1000
        print(f"A plant's page has {page_kb:.0f} kB, and the fleet's {index_kb:.0f} kB.")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]))
