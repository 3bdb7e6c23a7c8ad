"""Writes the report: one page for the fleet and one for each plant, with all they load."""

from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path

from jinja2 import Template

from pv_pipeline import atomic
from pv_pipeline.fingerprint import digest
from pv_pipeline.presentation import queries
from pv_pipeline.presentation.fleet_page import fleet_context
from pv_pipeline.presentation.plant_page import plant_context
from pv_pipeline.presentation.templating import PLANT_FOLDER, environment, page_of
from pv_pipeline.settings import Settings

_STATIC = Path(__file__).with_name("static")


def write_report(
    database: Path, folder: Path, settings: Settings, versions: Mapping[str, str]
) -> None:
    """Bring `folder` up to date with a published database.

    A plant's page is kept while its entry in `versions` and its status stay the same. Each page
    records what it was drawn from, so a run that was killed is simply continued by the next.
    """
    for part in (folder, folder / PLANT_FOLDER, folder / _STATIC.name):
        atomic.remove_scratch(part)
    _copy_static(folder / _STATIC.name)
    templates = environment(settings)
    with queries.connect(database) as connection:
        stamps = {
            status.plant_id: _stamp(versions.get(status.plant_id), status)
            for status in queries.statuses(connection)
        }
        stale = [
            plant_id
            for plant_id, stamp in stamps.items()
            if plant_id not in versions or not _starts_with(folder / page_of(plant_id), stamp)
        ]
        for plant_id, rows in queries.plants(connection, stale, settings.compute.batch_size):
            page = templates.get_template("plant.html").render(plant_context(rows, settings))
            atomic.write_bytes(folder / page_of(plant_id), stamps[plant_id] + page.encode())
        context = fleet_context(queries.fleet(connection), settings)
    _write_streamed(folder / "index.html", templates.get_template("fleet.html"), context)
    # Only now: the old index linked to these.
    kept = {folder / page_of(plant_id) for plant_id in stamps}
    for removed in set((folder / PLANT_FOLDER).glob("*.html")) - kept:
        removed.unlink()


def _stamp(version: str | None, status: queries.Row) -> bytes:
    return f"<!-- {digest(version, vars(status))} -->\n".encode()


def _starts_with(page: Path, stamp: bytes) -> bool:
    try:
        with page.open("rb") as file:
            return file.read(len(stamp)) == stamp
    except FileNotFoundError:
        return False


def _write_streamed(path: Path, template: Template, context: Mapping[str, object]) -> None:
    with atomic.replacing(path) as scratch, scratch.open("wb") as file:
        template.stream(context).dump(file, encoding="utf-8")


def _copy_static(target: Path) -> None:
    for source in (*_STATIC.iterdir(), _plotly_script()):
        content, copy = source.read_bytes(), target / source.name
        if not copy.exists() or copy.read_bytes() != content:
            atomic.write_bytes(copy, content)


def _plotly_script() -> Path:
    """Found without importing plotly, which is installed for this file alone."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("the report's charts need the package plotly", name="plotly")
    return Path(spec.origin).with_name("package_data") / "plotly.min.js"
