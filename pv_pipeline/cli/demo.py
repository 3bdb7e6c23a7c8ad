"""`pv-pipeline demo`."""

import sys
from pathlib import Path

from pv_pipeline.cli.run import run_fleet
from pv_pipeline.errors import FleetError

# Tells a demo, which may be run again, from a real fleet, which must not be written over.
_STARTED, _WRITTEN = ".demo-started", ".demo"


def run_demo(folder: Path) -> int:
    if not (folder / _WRITTEN).exists():
        occupied = folder.is_file() or any(folder.glob("*"))
        if occupied and not (folder / _STARTED).exists():
            raise FleetError(f"{folder} is not empty, and is no demo: name a new folder.")
        print(f"Simulating a fleet in {folder} ...", file=sys.stderr)
        from pv_pipeline.simulation.demo import write_demo

        folder.mkdir(parents=True, exist_ok=True)
        (folder / _STARTED).touch()
        write_demo(folder)
        (folder / _STARTED).replace(folder / _WRITTEN)
    return run_fleet(folder, None, [], full=False)
