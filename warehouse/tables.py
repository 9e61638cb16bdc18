"""The warehouse's tables: one SQL file each, with its grain and the description of every column.

A file that creates a table declares one that Python fills and runs keep. A file that holds a query is
rebuilt from the tables that it reads. `released.toml` holds the views that keep the first release's names.
"""

import re
import tomllib
from collections import ChainMap
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import sqlglot
from duckdb import DuckDBPyConnection
from sqlglot import exp

from cyclescope.catalog import nber

LAYERS = ("staging", "intermediate", "marts")
_FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Table:
    """A table or view of the warehouse. Its name includes its schema."""

    name: str
    description: str
    grain: tuple[str, ...]
    sql: str
    is_stored: bool
    is_view: bool
    column_descriptions: dict[str, str]
    released_for: str | None = None
    """The index whose rows it shows, if it is only the released name of a more general table."""
    source: str = ""
    """The general table behind a released name."""
    inverse: str = ""
    """The select list that turns a released name's rows back into rows of `source`."""

    @property
    def kind(self) -> str:
        return "view" if self.is_view else "table"

    def dependencies(self) -> set[str]:
        if self.is_stored:
            return set()
        tree = sqlglot.parse_one(self.sql, dialect="duckdb")
        return {f"{table.db}.{table.name}" for table in tree.find_all(exp.Table) if table.db}


@cache
def tables() -> Mapping[str, Table]:
    """Return every table by name, each after those that it reads."""
    common = tomllib.loads((_FOLDER / "columns.toml").read_text(encoding="utf-8"))
    parsed = (_parse(path) for layer in LAYERS for path in sorted((_FOLDER / layer).glob("*.sql")))
    by_name = {table.name: table for table in parsed}
    reads = {name: sorted(table.dependencies()) for name, table in by_name.items()}
    known: dict[str, Table] = {}
    for name in TopologicalSorter(reads).static_order():
        # A column that a query only passes on keeps its description.
        passed_on = [known[source].column_descriptions for source in reads[name]]
        meanings = ChainMap(by_name[name].column_descriptions, common, *passed_on)
        known[name] = replace(by_name[name], column_descriptions=dict(meanings))
    for index, queries in tomllib.loads((_FOLDER / "released.toml").read_text(encoding="utf-8")).items():
        known |= {f"marts.{name}": _released(name, index, query, known) for name, query in queries.items()}
    return known


def create_missing(connection: DuckDBPyConnection) -> None:
    """Add the stored tables that the file lacks; so a new table, unlike a new column, needs no migration."""
    for layer in LAYERS:
        connection.execute(f"create schema if not exists {layer}")
    present, comments = existing(connection), _comments(connection)
    for table in tables().values():
        if table.is_stored:
            if table.name not in present:
                connection.execute(table.sql)
            _describe(connection, table, comments)
    connection.execute("delete from intermediate.nber_recessions")
    turns = [list(dates) for dates in zip(*nber.RECESSIONS, strict=True)]
    connection.execute("insert into intermediate.nber_recessions select unnest(?), unnest(?)", turns)


def rebuild(connection: DuckDBPyConnection, names: Iterable[str]) -> None:
    """Run the queries of the named tables, in dependency order."""
    wanted = {name for name in names if not tables()[name].is_stored}
    present = existing(connection) if wanted else {}
    for table in (table for table in tables().values() if table.name in wanted):
        # An earlier release may have made a view of what is now a table.
        if kind := present.get(table.name):
            connection.execute(f"drop {kind} {table.name}")
        connection.execute(f"create {table.kind} {table.name} as\n{table.sql}")
        _describe(connection, table)


def in_layers(*layers: str) -> list[str]:
    return [name for name in tables() if name.split(".")[0] in layers]


def existing(connection: DuckDBPyConnection) -> dict[str, str]:
    """Say whether each name in the file is a `table` or a `view`."""
    query = """
        select table_schema || '.' || table_name, if(table_type = 'VIEW', 'view', 'table')
        from information_schema.tables
        where table_catalog = current_database()
    """
    return dict(connection.execute(query).fetchall())


def columns(connection: DuckDBPyConnection, name: str) -> list[str]:
    return [column[0] for column in connection.execute(f"select * from {name} limit 0").description]


def repeated_keys(connection: DuckDBPyConnection, name: str) -> int:
    """Count the rows that break the table's stated grain."""
    keys = ", ".join(f'"{column}"' for column in tables()[name].grain)
    query = f"select (select count(*) from {name}) - (select count(*) from (select distinct {keys} from {name}))"
    return int(connection.execute(query).fetchall()[0][0])


def _parse(path: Path) -> Table:
    header, sql = re.split(r"^(?!--)", path.read_text(encoding="utf-8"), maxsplit=1, flags=re.MULTILINE)
    lines = [line.removeprefix("--").strip() for line in header.splitlines()]
    stated = dict(line.split(": ", 1) for line in lines if line.startswith(("grain: ", "materialized: ")))
    is_stored = sql.lstrip().startswith("create table")
    # A definition starts with its column's name; a query's expression ends with it.
    pattern = r'^ *"?(\w+)"? .*?-- (.+)$' if is_stored else r'(\w+)"?,? +-- (.+)$'
    return Table(
        name=f"{path.parent.name}.{path.stem}",
        description=" ".join(line for line in lines if line.split(": ")[0] not in stated),
        grain=tuple(stated["grain"].split(", ")),
        sql=sql,
        is_stored=is_stored,
        is_view=stated.get("materialized") == "view",
        column_descriptions=dict(re.findall(pattern, sql, flags=re.MULTILINE)),
    )


def _released(name: str, index: str, query: str, general: Mapping[str, Table]) -> Table:
    """Declare the view of one index's rows. It takes its grain and descriptions from the tables that it reads."""
    tree = sqlglot.parse_one(query, dialect="duckdb", into=exp.Select).where(exp.column("index_name").eq(index))
    sources = [general[f"marts.{table.name}"] for table in tree.find_all(exp.Table)]
    for table in tree.find_all(exp.Table):
        table.set("db", exp.to_identifier("marts"))
    meanings = dict(ChainMap(*(table.column_descriptions for table in sources)))
    names = {column.name: chosen.alias_or_name for chosen in tree.selects for column in chosen.find_all(exp.Column)}
    fixed = {column.name: test.right.sql() for test in tree.find_all(exp.EQ) for column in test.find_all(exp.Column)}
    for chosen in tree.find_all(exp.Alias):
        is_renamed = isinstance(chosen.this, exp.Column)
        meanings[chosen.alias] = meanings[chosen.this.name] if is_renamed else f"{chosen.this} in {sources[0].name}."
    return Table(
        name=f"marts.{name}",
        description=f"{sources[0].description} These are the rows of {index} in {sources[0].name}.",
        grain=tuple(names.get(key, key) for key in sources[0].grain if key in names or tree.is_star),
        sql=tree.sql(dialect="duckdb"),
        is_stored=False,
        is_view=True,
        column_descriptions=meanings,
        released_for=index,
        source=sources[0].name,
        inverse="*" if tree.is_star else ", ".join(f"{own} as {column}" for column, own in (names | fixed).items()),
    )


def _comments(connection: DuckDBPyConnection) -> set[tuple[str, str, str]]:
    query = """
        select schema_name || '.' || table_name, column_name, comment
        from duckdb_columns() where database_name = current_database()
    """
    return set(connection.execute(query).fetchall())


def _describe(connection: DuckDBPyConnection, table: Table, comments: Collection[tuple[str, str, str]] = ()) -> None:
    """Each comment takes a millisecond, so the columns' present `comments` are not written again."""
    summary = f"{table.description} One row for each {', '.join(table.grain)}."
    statements = [f"comment on {table.kind} {table.name} is {literal(summary)}"]
    statements += [
        f'comment on column {table.name}."{column}" is {literal(text)}'
        for column in columns(connection, table.name)
        if (text := table.column_descriptions.get(column)) and (table.name, column, text) not in comments
    ]
    connection.execute(";".join(statements))


def literal(text: str) -> str:
    """Quote text for the few statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"
