"""The commands. Each imports what it needs when called, so that `--help` answers at once."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from pv_pipeline.errors import InputError, RunError, StorageError
from pv_pipeline.process import collect_garbage_seldom, leave_the_cores_to_the_workers

WRONG_CALL = 2
UNFINISHED = 3

app = typer.Typer(
    help="What is wrong with each solar plant of a fleet, how fast it ages, and what to do first.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

FleetFolder = Annotated[
    Path, typer.Argument(metavar="FLEET", help="The fleet folder, which holds plants.csv.")
]
OutFolder = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The warehouse; FLEET/warehouse by default.")
]


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"pv-pipeline {version('pv-pipeline')}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = Path(
        "demo"
    ),
) -> None:
    """Write a simulated fleet with every kind of input, and run it."""
    from pv_pipeline.cli.demo import run_demo

    raise typer.Exit(run_demo(folder))


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="The new fleet.")]) -> None:
    """Write an empty fleet folder with commented templates."""
    from pv_pipeline.acquisition.template import write_templates

    write_templates(folder)
    print(
        f"The fleet folder is {folder}. Next:\n"
        f"  1. list your plants in {folder / 'plants.csv'}\n"
        f"  2. put each plant's exports in {folder / 'telemetry' / '<plant_id>'}\n"
        f"  3. pv-pipeline check {folder}\n"
        f"  4. pv-pipeline run {folder}"
    )


@app.command()
def check(fleet: FleetFolder) -> None:
    """Say how each file would be read, and what each analysis lacks."""
    from pv_pipeline.cli.check import check as check_fleet

    raise typer.Exit(check_fleet(fleet))


@app.command()
def run(
    fleet: FleetFolder,
    out: OutFolder = None,
    plant: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Only this plant; may be repeated.")
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Recompute unchanged plants too.")] = False,
) -> None:
    """Bring the warehouse up to date, diagnosis and prognosis included.

    Exit status: 0 if all went through; 1 if a plant or file failed and the rest was published; 2
    for a wrong call or an unusable plants.csv or fleet.toml; 3 if the run itself could not finish.
    """
    from pv_pipeline.cli.run import run_fleet

    raise typer.Exit(run_fleet(fleet, out, plant or [], full=full))


@app.command()
def ui(
    fleet: FleetFolder,
    out: OutFolder = None,
    port: Annotated[int, typer.Option(metavar="N", min=1, max=65535, help="Its port.")] = 3000,
) -> None:
    """Serve Dagster's UI, with its daemon, on 127.0.0.1."""
    from pv_pipeline.cli.ui import serve

    raise typer.Exit(serve(fleet, out, port))


def main() -> None:
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    collect_garbage_seldom()
    leave_the_cores_to_the_workers()
    for stream in (sys.stdout, sys.stderr):
        # A plant's name must not end a run whose output goes to an ASCII log.
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")
    try:
        app()
    except InputError as error:
        _stop(str(error), WRONG_CALL)
    except (RunError, StorageError, OSError) as error:
        _stop(str(error), UNFINISHED)


def _stop(message: str, status: int) -> None:
    print(f"pv-pipeline: {message}", file=sys.stderr)
    sys.exit(status)
