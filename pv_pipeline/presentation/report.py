"""Writes the report: a page for the fleet, read from the published database."""

from collections.abc import Mapping
from pathlib import Path

import duckdb
from jinja2 import Environment, PackageLoader

from pv_pipeline import atomic
from pv_pipeline.settings import Settings


def write_report(
    database: Path, folder: Path, settings: Settings, versions: Mapping[str, str]
) -> None:
    with duckdb.connect(database, read_only=True) as connection:
        plants = connection.sql("from fleet_health order by plant_id").pl().to_dicts()
        actions = connection.sql("from recommendations order by priority").pl().to_dicts()
    templates = Environment(loader=PackageLoader(__package__), autoescape=True)
    page = templates.get_template("fleet.html").render(
        plants=plants, actions=actions, currency=settings.currency
    )
    atomic.write_bytes(folder / "index.html", page.encode())
