"""Write docs/tables.md and docs/settings.md from the declarations: `make docs`."""

import json
from pathlib import Path

from pydantic import BaseModel

from pv_pipeline.schema import Table
from pv_pipeline.settings import Settings
from pv_pipeline.stages.catalogue import MARTS, TABLES

DOCS = Path(__file__).parents[1] / "docs"
GENERATED = "<!-- Written by `make docs` from the declarations in the source. -->"

TABLES_OPENING = """\
`fleet.duckdb` holds these tables, and `parquet/<table>.parquet` a copy of each. The same
descriptions are DuckDB comments. [Example queries](queries.md) show them in use.

- Every table has `plant_id`, and exists even when empty.
- Units are in the names. `_pct` runs from 0 to 100, ratios lie around 1, and a loss is positive.
- `low` and `high` bound a 95 % interval. Unknown is NULL, never 0.
- Dates are the plant's own, and end dates are inclusive.
- `meta.warehouse` holds the warehouse's `format_version`.

Cleaned telemetry is in `parquet/telemetry/plant_id=<id>/data.parquet` only, with the id
percent-encoded in the folder's name. [Data quality](quality.md) describes its columns and flags;
a signal that a plant lacks is NULL. Each file holds `plant_id` too, so pandas reads the whole
folder with `partitioning=None`.
"""

SETTINGS_OPENING = """\
`fleet.toml` is optional, and so is each key. An unknown key is an error that suggests the nearest
one. `[columns.<plant_id>]` sections map a file's headers: see [your own data](data.md).
"""

ENVIRONMENT = """\
## Environment

| variable | meaning |
|---|---|
| `PV_FLEET` | The fleet folder, for `dagster dev`, the web server and the daemon. |
| `PV_OUT` | Their warehouse; `PV_FLEET/warehouse` when unset. |
| `DAGSTER_HOME` | The Dagster instance to use instead of the one in `warehouse/dagster/`. |
| `PV_ALERT_COMMAND` | Run by the daemon for each failed run: see [operations](operations.md). |
"""


def tables_page() -> str:
    tables = [*reversed(MARTS.values()), *(t for t in TABLES.values() if t.name not in MARTS)]
    index = " · ".join(f"[{table.name}](#{table.name})" for table in tables)
    return "\n".join(
        [f"# Tables\n\n{GENERATED}\n", TABLES_OPENING, f"{index}\n", *map(_table, tables)]
    )


def _table(table: Table) -> str:
    rows = (f"| `{c.name}` | {c.sql_type} | {c.comment} |\n" for c in table.columns)
    heading = f"## {table.name}\n\n{table.description}\n\n"
    return f"{heading}| column | type | meaning |\n|---|---|---|\n{''.join(rows)}"


def settings_page() -> str:
    rows = "".join(_settings(Settings(), ""))
    table = f"| section | key | default | meaning |\n|---|---|---|---|\n{rows}"
    return "\n".join([f"# Settings\n\n{GENERATED}\n", SETTINGS_OPENING, table, ENVIRONMENT])


def _settings(section: BaseModel, label: str) -> list[str]:
    rows = []
    for key, field in type(section).model_fields.items():
        value = getattr(section, key)
        if isinstance(value, BaseModel):
            rows += _settings(value, f"`[{key}]`")
        elif field.description:
            default = "unset" if value is None else f"`{json.dumps(value)}`"
            rows.append(f"| {label} | `{key}` | {default} | {field.description} |\n")
    return rows


PAGES = {"tables.md": tables_page, "settings.md": settings_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        (DOCS / name).write_text(page(), encoding="utf-8")
