"""An empty fleet folder, whose files explain themselves."""

import json
from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel

from pv_pipeline.acquisition import plants
from pv_pipeline.acquisition.files import list_files
from pv_pipeline.acquisition.mapping import RECORD_FIELDS
from pv_pipeline.errors import FleetError
from pv_pipeline.settings import Settings

# No commas in the comments: a spreadsheet would spread them over its columns.
_PLANTS = f"""\
{",".join(plants.FORM.synonyms)}
# One plant a line. Only plant_id is required. Lines that start with "# " are comments.
# Its files go in telemetry/<plant_id>/ and its inspections in images/<plant_id>/<YYYY-MM-DD>/.
# timezone is a name such as Europe/Berlin. Dates are YYYY-MM-DD. An azimuth_deg of 180 is south.
# tracking is fixed or single_axis. technology is poly-si or mono-si or thin-film.
# gamma_pct_per_c and beta_voc_pct_per_c are negative and in per cent: about -0.4 and -0.3.
# soiling_reference is the plant_id of a monitored panel that stands for this plant.
# observed_from and observed_to are the first and last day that the tickets cover.
"""
_COMPONENTS = """\
plant_id,component,count,variant,failure_rate_per_h
# Built in: module connector fuse diode dc_breaker inverter ac_breaker grid_interface
# and main_ac_breaker. Any other component needs its failure_rate_per_h.
# variant is a module's technology. For an inverter it is central or string.
"""
_TICKETS = f"""\
{",".join(RECORD_FIELDS["maintenance"])}
# One ticket a line. Only plant_id and start are required. Times are on the plant's clock.
# type is corrective (the default) or preventive or monitoring or cleaning or repowering.
"""
_MODULE_TESTS = f"""\
{",".join(RECORD_FIELDS["module_tests"])}
# One I-V or flash measurement a line. The first four columns are required.
"""
_MAPPINGS = """\
# Most exports need no mapping: `pv-pipeline check` shows how each column is read, and prints the
# lines to add where it cannot tell. A section is for one plant, or under "*" for every plant.
#
# [columns.roof-a]
# timestamp = "Date/Time"                # or ["Date", "Time"]
# ac_power_w = ["Pac 1", "Pac 2"]        # a list of powers: one inverter each
# ac_counter_kwh = "Total yield"         # a running total; ac_energy_kwh is per interval
# poa_wm2 = "Irradiance"
# module_temp_f = ["Tmod A", "Tmod B"]   # a list of sensors: combined
# stamp = "end"                          # the stamps close their intervals
# date_order = "dmy"                     # only where the dates cannot show it
#
# [columns.maintenance]
# plant_id = "Site"
# start = "Opened"
# types = { "Truck roll" = "corrective" }
"""


def write_templates(folder: Path) -> list[Path]:
    """Writes what the folder lacks, never over a file, and returns the files written."""
    try:
        for name in ("telemetry", "images", "maintenance", "module_tests"):
            (folder / name).mkdir(parents=True, exist_ok=True)
        texts = {"fleet.toml": settings_template()}
        for name, text in (("plants.csv", _PLANTS), ("components.csv", _COMPONENTS)):
            if plants.find_list(folder, name) is None:
                texts[name] = text
        for name, text in (
            ("maintenance/tickets.csv", _TICKETS),
            ("module_tests/tests.csv", _MODULE_TESTS),
        ):
            if not list_files((folder / name).parent):
                texts[name] = text
        return [folder / name for name, text in texts.items() if _create(folder / name, text)]
    except OSError as error:
        raise FleetError(f"{error.filename} cannot be created: {error.strerror}.") from error


def _create(path: Path, text: str) -> bool:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        return False
    return True


def settings_template() -> str:
    """Every line is a comment, so that the user's own sections can be added anywhere below."""
    lines = [
        '# The settings with their defaults. To change one, remove the "# " before it and',
        "# before its [section].",
        "",
    ]
    lines += _commented(Settings)
    for name, field in Settings.model_fields.items():
        if isinstance(field.default, BaseModel):
            lines += ["", f"# [{name}]", *_commented(type(field.default))]
    return "\n".join([*lines, "", _MAPPINGS])


def _commented(section: type[BaseModel]) -> Iterator[str]:
    for name, field in section.model_fields.items():
        if field.description and not isinstance(field.default, BaseModel):
            value = json.dumps(field.default, ensure_ascii=False)
            yield f"# {f'{name} = {value}':<34} # {field.description}"
