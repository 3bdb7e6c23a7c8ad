"""How a table is declared, once, for Parquet, DuckDB, Dagster and the reference page."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

# One plant's rows by table name, without `plant_id`: the store adds and removes that column.
Tables = dict[str, pl.DataFrame]

_POLARS_TYPES: dict[str, pl.DataType] = {
    "VARCHAR": pl.String(),
    "DOUBLE": pl.Float64(),
    "BIGINT": pl.Int64(),
    "BOOLEAN": pl.Boolean(),
    "DATE": pl.Date(),
    # Without a zone, so that no client shifts it: each description says whose clock it is.
    "TIMESTAMP": pl.Datetime("us"),
}


@dataclass(frozen=True)
class Column:
    """A column, its DuckDB type, and the values it may take where they are a closed set."""

    name: str
    sql_type: str
    description: str
    values: tuple[str, ...] = ()

    @property
    def dtype(self) -> pl.DataType:
        return _POLARS_TYPES[self.sql_type]

    @property
    def comment(self) -> str:
        if not self.values:
            return self.description
        return f"{self.description} One of: {', '.join(self.values)}."


def text(name: str, description: str, values: Iterable[str] = ()) -> Column:
    return Column(name, "VARCHAR", description, tuple(values))


def number(name: str, description: str) -> Column:
    return Column(name, "DOUBLE", description)


def integer(name: str, description: str) -> Column:
    return Column(name, "BIGINT", description)


def boolean(name: str, description: str) -> Column:
    return Column(name, "BOOLEAN", description)


def day(name: str, description: str) -> Column:
    return Column(name, "DATE", description)


def instant(name: str, description: str) -> Column:
    return Column(name, "TIMESTAMP", description)


PLANT_ID = text("plant_id", "The plant, as named in plants.csv.")


@dataclass(frozen=True)
class Table:
    """A table of the warehouse. `plant_id` is implied, in `columns` and in `key`.

    `key` is the grain: a data test holds it unique. None where rows may repeat.
    """

    name: str
    description: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] | None = None

    @property
    def stored_columns(self) -> tuple[Column, ...]:
        return (PLANT_ID, *self.columns)

    @cached_property
    def schema(self) -> pl.Schema:
        return pl.Schema({column.name: column.dtype for column in self.columns})

    def empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.schema)

    def from_rows(self, rows: Iterable[Mapping[str, Any]]) -> pl.DataFrame:
        """A frame from dictionaries; a key that is left out is NULL."""
        listed = list(rows)
        self._refuse_undeclared({name for row in listed for name in row})
        return pl.DataFrame(listed, schema=self.schema)

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The frame in declared order and types. Absent columns, NaN and infinity become NULL."""
        given = {series.name: series for series in frame.get_columns()}
        self._refuse_undeclared(given.keys() - {PLANT_ID.name})
        columns = self.stored_columns if PLANT_ID.name in given else self.columns
        return pl.DataFrame([_conformed(given.get(c.name), c, frame.height) for c in columns])

    def _refuse_undeclared(self, names: set[str]) -> None:
        if undeclared := names - self.schema.keys():
            raise KeyError(f"{self.name} does not declare {sorted(undeclared)}")


def _conformed(series: pl.Series | None, column: Column, height: int) -> pl.Series:
    # Called for each column of each plant's tables: any polars expression here costs milliseconds.
    if series is None:
        return pl.Series(column.name, [None] * height, column.dtype)
    if series.dtype != column.dtype:
        series = series.cast(column.dtype)
    if column.sql_type == "DOUBLE":
        unknown = ~np.isfinite(series.to_numpy())
        if unknown.sum() > series.null_count():
            return series.set(pl.Series(unknown), None)
    return series
