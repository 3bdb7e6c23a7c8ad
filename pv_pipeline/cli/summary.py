"""The closing summary of a run: which plants need attention, and where the outputs are."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import polars as pl
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pv_pipeline.layout import Layout
from pv_pipeline.tables import UNUSED_INPUT

SOME_FAILED = 1
_ROWS_SHOWN = 20
_ACTIONS_SHOWN = 5
_LOG_WIDTH = 120


def print_summary(
    layout: Layout, currency: str, plants: Sequence[str], broken: Sequence[str]
) -> int:
    """Returns the exit status, which `plants` limits to those plants and the fleet's own files."""

    def published(table: str) -> pl.DataFrame:
        rows = pl.read_parquet(layout.parquet / f"{table}.parquet", glob=False)
        chosen = pl.col("plant_id").is_in(plants) | pl.col("plant_id").is_null()
        return rows.filter(chosen) if plants else rows

    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = _LOG_WIDTH
    health, actions = published("fleet_health"), published("recommendations")
    _print_plants(console, health, actions)
    _print_actions(console, actions, currency)

    failed = published("plant_status").filter(pl.col("status") == "failed")
    problems = [
        *(
            f"{plant_id} failed: {why}"
            for plant_id, why in failed.select("plant_id", "message").rows()
        ),
        *(
            f"Not read: {why}" if file in why else f"Not read: {file}: {why}"
            for file, why in published("failed_files").select("file", "message").rows()
        ),
    ]
    unused = published("notes").filter(topic=UNUSED_INPUT).select("plant_id", "note")
    notes = [f"{plant_id or 'Note'}: {note}" for plant_id, note in unused.rows()]
    _print_lines(console, notes, "yellow", "the table notes")
    _print_lines(console, [f"Data test {test}" for test in broken], "yellow", "Dagster's checks")
    _print_lines(console, problems, "red", "the tables plant_status and failed_files")
    console.print(f"\nReport:  {layout.report / 'index.html'}", soft_wrap=True)
    console.print(f"Tables:  {layout.database}", soft_wrap=True)
    console.print(f"Parquet: {layout.parquet}", soft_wrap=True)
    return SOME_FAILED if problems else 0


def _print_plants(console: Console, health: pl.DataFrame, actions: pl.DataFrame) -> None:
    if health.is_empty():
        console.print("plants.csv lists no plants yet.")
        return
    urgency = actions.group_by("plant_id").agg(pl.col("priority").min())
    ranked = health.join(urgency, on="plant_id", how="left").sort(
        pl.col("status") != "failed", "priority", "plant_id", nulls_last=True
    )
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    table.add_column("plant", overflow="fold")
    for heading in ("Rd %/yr (95 %)", "soiling %", "available %", "years left"):
        table.add_column(heading, justify="right")
    table.add_column("needs attention for")
    for plant in ranked.head(_ROWS_SHOWN).iter_rows(named=True):
        table.add_row(*map(Text, _cells(plant)))
    console.print(table)
    statuses = Counter(health["status"])
    tally = ", ".join(f"{count} {status}" for status, count in statuses.most_common())
    attention = health.filter(
        (pl.col("status") == "failed")
        | pl.col("top_cause").is_not_null()
        | pl.col("next_action").is_not_null()
    )
    shown = f" The first {_ROWS_SHOWN} are shown." if health.height > _ROWS_SHOWN else ""
    console.print(f"\nPlants: {tally}. Needing attention: {attention.height}.{shown}")


def _cells(plant: dict[str, Any]) -> list[str]:
    def figure(name: str, digits: int) -> str:
        return "-" if plant[name] is None else f"{plant[name]:z.{digits}f}"

    rd = figure("rd_pct_per_year", 2)
    if plant["rd_pct_per_year"] is not None:
        rd += f" ({figure('rd_low_pct_per_year', 2)} to {figure('rd_high_pct_per_year', 2)})"
    life = figure("rul_years", 0)
    if plant["rul_years"] is not None:
        latest = "+" if plant["rul_high_years"] is None else f" to {figure('rul_high_years', 0)}"
        life += f" ({figure('rul_low_years', 0)}{latest})"
    concern = plant["top_cause"] or plant["next_action"] or ""
    return [
        plant["plant_id"],
        rd,
        figure("soiling_loss_pct", 1),
        figure("energy_availability_pct", 1),
        life,
        (concern if plant["status"] == "ok" else plant["status"]).replace("_", " "),
    ]


def _print_actions(console: Console, actions: pl.DataFrame, currency: str) -> None:
    if actions.height:
        console.print("\nDo first:", style="bold")
    for action in actions.sort("priority").head(_ACTIONS_SHOWN).iter_rows(named=True):
        worth = ""
        if action["value_per_year"] is not None:
            amount = f"{action['value_per_year']:,.0f} {currency}".strip()
            worth = f" ({amount} a year)"
        what = action["action"].replace("_", " ")
        console.print(
            f"{action['priority']:3}. {action['plant_id']}: {what}{worth}. {action['reason']}"
        )


def _print_lines(console: Console, lines: Sequence[str], style: str, rest: str) -> None:
    if lines:
        console.print()
    for line in lines[:_ROWS_SHOWN]:
        console.print(line, style=style, soft_wrap=True)
    if len(lines) > _ROWS_SHOWN:
        console.print(f"... and {len(lines) - _ROWS_SHOWN} more: see {rest}.", style=style)
