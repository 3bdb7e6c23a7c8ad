"""The Jinja environment: everything is escaped, and a name that does not exist is an error."""

from functools import partial
from pathlib import Path
from urllib.parse import quote

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from pv_pipeline.plant import file_key
from pv_pipeline.presentation import formats
from pv_pipeline.presentation.wording import place, word
from pv_pipeline.settings import Settings

PLANT_FOLDER = "plants"
_INFRARED_FOLDER = "infrared"


def page_of(plant_id: str) -> str:
    """Relative to the report's folder, as a path and as a link."""
    return f"{PLANT_FOLDER}/{file_key(plant_id)}.html"


def infrared_link(file: str, plant_id: str) -> str:
    """From a plant's page to a file that its inspections wrote."""
    return f"../{_INFRARED_FOLDER}/{file_key(plant_id)}/{quote(file)}"


def environment(settings: Settings) -> Environment:
    here = Path(__file__).parent
    templates = Environment(
        loader=FileSystemLoader([here / "templates", here / "static"]),
        autoescape=True,
        undefined=StrictUndefined,
        auto_reload=False,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "default": str}
    templates.globals.update(settings=settings, months=formats.MONTHS)
    templates.filters.update(
        counted=formats.counted,
        day=formats.day,
        energy=formats.energy,
        fixed=formats.fixed,
        infrared_link=infrared_link,
        money=partial(formats.money, currency=settings.currency),
        page=page_of,
        percent=formats.percent,
        place=place,
        power=formats.power,
        rounded=formats.rounded,
        word=word,
        years=formats.years,
    )
    return templates
