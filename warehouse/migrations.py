"""The warehouse file's format version, and the steps that bring an older file up to it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from duckdb import CatalogException, DuckDBPyConnection

from cyclescope.catalog.errors import WarehouseError

FORMAT_VERSION = 3

_SPLIT_EDITIONS = """
insert into intermediate.edition_runs select distinct index_name, entity, run_id from marts.editions;

insert into intermediate.edition_values by name
with dates as (select distinct index_name, entity, date from marts.editions),

cells as (
    select index_name, entity, run_id, date, value, lower, upper, editions.date is null as removed,
        (editions.date is null, value, lower, upper) as state
    from intermediate.edition_runs
    join dates using (index_name, entity)
    left join marts.editions using (index_name, entity, run_id, date)
)

select * exclude (state) from cells
qualify state is distinct from lag(state) over (partition by index_name, entity, date order by run_id)
order by run_id, index_name, entity, date;

drop table marts.editions
"""


@dataclass(frozen=True)
class Stamp:
    format_version: int
    simulated: bool


def stamp_new(connection: DuckDBPyConnection, simulated: bool) -> None:
    connection.execute("create schema meta; create table meta.warehouse (format_version integer, simulated boolean)")
    connection.execute("insert into meta.warehouse values (?, ?)", [FORMAT_VERSION, simulated])


def read_stamp(connection: DuckDBPyConnection, where: str) -> Stamp:
    try:
        rows = connection.execute("select format_version, simulated from meta.warehouse").fetchall()
    except CatalogException:
        rows = []
    if len(rows) != 1:
        raise WarehouseError(f"{where} is not a Cyclescope warehouse. Move it away, or choose another --home.")
    stamp = Stamp(*rows[0])
    if stamp.format_version > FORMAT_VERSION:
        raise WarehouseError(
            f"{where} has format {stamp.format_version}, from a newer Cyclescope; this one knows formats up to "
            f"{FORMAT_VERSION}. Upgrade Cyclescope, or choose another --home."
        )
    return stamp


def migrate(connection: DuckDBPyConnection, stamp: Stamp) -> None:
    """Give a file this release's tables. It runs on a copy, so a step that fails costs nothing."""
    from cyclescope.warehouse import alarms, tables  # slow to import, and a query of a current file does without them

    for version in range(stamp.format_version + 1, FORMAT_VERSION + 1):
        MIGRATIONS[version](connection)
        connection.execute("update meta.warehouse set format_version = ?", [version])
    tables.create_missing(connection)
    if stamp.format_version < FORMAT_VERSION:
        tables.rebuild(connection, tables.in_layers("intermediate", "marts"))
        alarms.track_alarms(connection, None)  # so that the next run can tell which it raises


def _key_by_index(connection: DuckDBPyConnection) -> None:
    """Move the rows of each table that belonged to one index into its general table."""
    from cyclescope.warehouse import tables

    released, present = [table for table in tables.tables().values() if table.released_for], tables.existing(connection)
    for name in {name for table in released for name in table.dependencies()} & present.keys():
        # Format 1 had no table of this name, so it is the user's.
        connection.execute(f"alter {present[name]} {name} rename to {name.removeprefix('marts.')}_own")
    connection.execute(Path(__file__).with_name("format_2.sql").read_text(encoding="utf-8"))
    tables.create_missing(connection)
    written = "intermediate.written_tables"
    for table in released:
        if table.name in present and tables.tables()[table.source].is_stored:
            connection.execute(f"insert into {table.source} by name select {table.inverse} from {table.name}")
            connection.execute(f"update {written} set table_name = ? where table_name = ?", [table.source, table.name])
        connection.execute(f"delete from {written} where table_name = ?", [table.name])
    connection.execute(f"create or replace table {written} as select distinct * from {written}")


def _to_format_3(connection: DuckDBPyConnection) -> None:
    from cyclescope.warehouse import findings, tables

    connection.execute(Path(__file__).with_name("format_3.sql").read_text(encoding="utf-8"))
    findings.adopt(connection)
    tables.create_missing(connection)
    connection.execute(_SPLIT_EDITIONS)


MIGRATIONS: Mapping[int, Callable[[DuckDBPyConnection], None]] = {2: _key_by_index, 3: _to_format_3}
"""The steps, by the version that each produces. Changing a stored table's columns needs one; a new table does not."""
