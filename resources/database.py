"""Building the next fleet.duckdb and its Parquet copies from the store, beside the live ones."""

import glob
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import duckdb
import polars as pl
from pv_pipeline.dbt_like_sql.project import data_tests, models
from pv_pipeline.resources.store import Store

from pv_pipeline import atomic
from pv_pipeline.errors import StorageError
from pv_pipeline.layout import FORMAT_VERSION, Layout
from pv_pipeline.schema import Table
from pv_pipeline.stages.catalogue import MARTS, STORED_TABLES, TABLES, WRITERS
from pv_pipeline.tables import PLANT_STATUS, PLANTS

Connection = duckdb.DuckDBPyConnection

_SETTINGS: dict[str, str | bool | int | float | list[str]] = {
    # Past this DuckDB spills to disk, so that memory does not grow with the fleet.
    "memory_limit": "400MB",
    "threads": 2,
    "autoinstall_known_extensions": False,
}
# The newest format that DuckDB 1.x clients open.
_STORAGE_VERSION = "v1.0.0"
DECLARATIONS_TEST = "keys_and_values_are_as_declared"


@dataclass(frozen=True)
class Built:
    row_counts: dict[str, int]
    # For each data test, what breaks it; empty if it passes.
    offences: dict[str, list[str]]


def format_version_of(layout: Layout) -> int:
    """0 where there is no database to ask. The store's manifest records the version too."""
    if not layout.database.exists():
        return 0
    try:
        with duckdb.connect(config=_SETTINGS) as connection:
            connection.execute(f"attach {_literal(layout.database)} as published (read_only)")
            query = "select format_version from published.meta.warehouse"
            return int(connection.execute(query).fetchall()[0][0])
    except (duckdb.Error, IndexError):
        return 0


def build(store: Store, status: pl.DataFrame, folder: Path) -> Built:
    """Write `fleet.duckdb` and `parquet/<table>.parquet` into an emptied folder."""
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "parquet").mkdir(parents=True)
    atomic.write_parquet(folder / "status.parquet", status)
    with _new_database(folder) as connection:
        for table in TABLES.values():
            _create(connection, table)
        _load(connection, PLANTS, [store.files(w, PLANTS.name) for w in WRITERS[PLANTS.name]])
        _load(connection, PLANT_STATUS, [[folder / "status.parquet"]])
        for name, table in STORED_TABLES.items():
            if table is not PLANTS:
                _load(connection, table, [store.files(stage, name) for stage in WRITERS[name]])
        run_models(connection)
        _record_format(connection)
        for name in TABLES:
            copy = folder / "parquet" / f"{name}.parquet"
            connection.execute(f'copy "{name}" to {_literal(copy)} (compression zstd)')
        names = [*TABLES, *(model.name for model in models())]
        counts = {
            n: connection.execute(f'select count(*) from "{n}"').fetchall()[0][0] for n in names
        }
        return Built(counts, run_data_tests(connection))


@contextmanager
def _new_database(folder: Path) -> Iterator[Connection]:
    try:
        with duckdb.connect(config={**_SETTINGS, "temp_directory": str(folder / "spill")}) as db:
            path = _literal(folder / "fleet.duckdb")
            db.execute("set enable_progress_bar = false")
            db.execute(f"attach {path} as fleet (storage_version '{_STORAGE_VERSION}')")
            db.execute("use fleet")
            yield db
            db.execute("checkpoint fleet")
    except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        raise StorageError(str(error).splitlines()[0]) from error


def _create(connection: Connection, table: Table) -> None:
    columns = ", ".join(f'"{column.name}" {column.sql_type}' for column in table.stored_columns)
    statements = [
        f'create table "{table.name}" ({columns})',
        f'comment on table "{table.name}" is {_literal(table.description)}',
        *(
            f'comment on column "{table.name}"."{column.name}" is {_literal(column.comment)}'
            for column in table.stored_columns
        ),
    ]
    connection.execute(f"begin; {'; '.join(statements)}; commit")


def _load(connection: Connection, table: Table, sources: Sequence[Sequence[Path]]) -> None:
    """Insert each stage's files, sorted by plant and otherwise in the order they were written."""
    # The history of a removed plant stays in the store, but not in the warehouse.
    listed = (
        "true" if table is PLANTS else "plant_id = '' or plant_id in (from plants select plant_id)"
    )
    for files in filter(None, sources):
        rows = connection.read_parquet(
            [glob.escape(str(file)) for file in files],
            union_by_name=True,
            file_row_number=True,
            hive_partitioning=False,
        )
        # Rows that a failed plant keeps may be of a release with other columns.
        columns = ", ".join(f'"{c.name}"' for c in table.columns if c.name in rows.columns)
        rows.create_view("stored_rows")
        connection.execute(
            f'insert into "{table.name}" by name'
            f" select nullif(plant_id, '') as plant_id, {columns} from stored_rows"
            f" where {listed} order by plant_id, file_row_number"
        )
        connection.execute("drop view stored_rows")


def run_models(connection: Connection) -> None:
    """Staging models become views that are not published; marts fill their declared tables."""
    for model in models():
        if model.name in MARTS:
            key = ("plant_id", *(MARTS[model.name].key or ()))
            order = "priority" if "priority" in key else ", ".join(key)
            connection.execute(
                f'insert into "{model.name}" by name from ({model.sql}) order by {order}'
            )
        else:
            connection.execute(f'create temporary view "{model.name}" as {model.sql}')


def run_data_tests(connection: Connection) -> dict[str, list[str]]:
    def plants_of(query: str) -> list[str]:
        found = connection.execute(f"select distinct plant_id from ({query}) order by 1 limit 20")
        return [str(plant_id) for (plant_id,) in found.fetchall()]

    offences = {test.name: plants_of(test.sql) for test in data_tests()}
    offences[DECLARATIONS_TEST] = [
        f"{plant_id} ({table.name}: {rule})"
        for table in TABLES.values()
        for rule, query in _declared_rules(table)
        for plant_id in plants_of(query)
    ]
    return offences


def _declared_rules(table: Table) -> Iterator[tuple[str, str]]:
    rows = f'select plant_id from "{table.name}"'
    if table.key is not None:
        key = ", ".join(f'"{name}"' for name in ("plant_id", *table.key))
        yield "a key repeats", f"{rows} group by {key} having count(*) > 1"
    for column in table.columns:
        if column.values:
            allowed = ", ".join(map(_literal, column.values))
            yield f"an unknown {column.name}", f'{rows} where "{column.name}" not in ({allowed})'


def _record_format(connection: Connection) -> None:
    connection.execute(
        f"""
        create schema meta;
        create table meta.warehouse as select {FORMAT_VERSION} as format_version;
        comment on table meta.warehouse is 'About this warehouse. One row.';
        comment on column meta.warehouse.format_version is
            'A release refuses a warehouse whose version is above its own.'
        """
    )


def _literal(text: object) -> str:
    """For the statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"
