"""Moving data frames into and out of the declared tables. Values never become SQL text."""

from collections.abc import Mapping
from itertools import chain

import polars as pl
from duckdb import DuckDBPyConnection

from cyclescope.warehouse import tables


def append(connection: DuckDBPyConnection, table: str, rows: pl.DataFrame, **labels: object) -> None:
    """Insert by column name. `labels` fill whole columns, and NaN is stored as null."""
    if rows.is_empty():
        return
    connection.register("incoming", rows.with_columns(**{k: pl.lit(v) for k, v in labels.items()}).fill_nan(None))
    try:
        connection.execute(f"insert into {table} by name from incoming")
    finally:
        connection.unregister("incoming")


def delete(connection: DuckDBPyConnection, table: str, **labels: object) -> None:
    connection.execute(f"delete from {table} where {_matching(labels)}", list(labels.values()))


def replace(connection: DuckDBPyConnection, table: str, rows: pl.DataFrame, **labels: object) -> None:
    delete(connection, table, **labels)
    append(connection, table, rows, **labels)


def read(connection: DuckDBPyConnection, table: str, **labels: object) -> pl.DataFrame:
    """Return the rows that match `labels`, in the order of the table's grain."""
    order = ", ".join(f'"{column}"' for column in tables.tables()[table].grain)
    return query(connection, f"from {table} where {_matching(labels)} order by {order}", *labels.values())


def query_compactly(connection: DuckDBPyConnection, sql: str) -> pl.DataFrame:
    """Fetch millions of rows that repeat a few labels, a batch at a time and with text as categories."""
    reader = connection.sql(sql).to_arrow_reader(100_000)
    batches = chain([reader.schema.empty_table()], reader)
    return pl.concat(pl.DataFrame(batch).cast({pl.String: pl.Categorical}) for batch in batches)


def query(connection: DuckDBPyConnection, sql: str, *parameters: object) -> pl.DataFrame:
    return connection.sql(sql, params=parameters).pl()


def by_entity(rows: pl.DataFrame) -> dict[str, pl.DataFrame]:
    return {str(key[0]): own for key, own in rows.partition_by("entity", as_dict=True).items()}


def stacked(frames: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """The entities' frames as one, with the column `entity`."""
    labelled = [frame.with_columns(entity=pl.lit(entity)) for entity, frame in frames.items() if frame.width]
    return pl.concat(labelled, how="diagonal_relaxed") if labelled else pl.DataFrame()


def _matching(labels: Mapping[str, object]) -> str:
    return " and ".join(f'"{column}" = ?' for column in labels) or "true"
