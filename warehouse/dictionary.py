"""The data dictionary and lineage, from the comments of a warehouse built empty.

python -m cyclescope.warehouse.dictionary > docs/data-dictionary.md
"""

import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import duckdb
from duckdb import DuckDBPyConnection

from cyclescope.warehouse import tables
from cyclescope.warehouse.home import OFFLINE

_OPENING = """\
# Data dictionary

Every table of the warehouse, with the comments that the database itself holds. [Querying the marts](marts.md) has
examples. The `marts` are the public interface; `staging` and `intermediate` may change in any release.

This page is generated from the SQL files in `warehouse/`:
`python -m cyclescope.warehouse.dictionary > docs/data-dictionary.md`.
"""

_RELEASED = """
## Views of one index

These names from the first release show one built-in index's rows of a general mart.

| View | Of | Query |
|---|---|---|"""

# SQL files state what they read. What Python reads and writes between them is stated here.
_PYTHON_STEPS = {
    "load": ((), ("staging.feeds", "staging.observations", "staging.pulls")),
    "check": (
        ("staging.known_observations",),
        ("intermediate.set_aside", "marts.corrections", "marts.quality_checks", "intermediate.findings"),
    ),
    "harmonize": (
        ("intermediate.usable_observations",),
        ("intermediate.harmonized_series", "marts.splices", "marts.indicators", "marts.coverage"),
    ),
    "estimate": (
        ("marts.indicators",),
        ("marts.indices", "marts.contributions", "marts.loadings", "marts.fits", "marts.editions", "marts.changes"),
    ),
    "backtest": (("staging.releases",), ("marts.backtests", "marts.backtest_scores")),
}


@contextmanager
def empty_warehouse() -> Iterator[DuckDBPyConnection]:
    """Open a warehouse in memory, with every table and view."""
    with duckdb.connect(config=OFFLINE) as connection:
        tables.create_missing(connection)
        tables.rebuild(connection, tables.tables())
        yield connection


def described_columns(connection: DuckDBPyConnection, table: str) -> list[tuple[str, str, str | None]]:
    """List each column's name, type and comment."""
    query = """
        select column_name, lower(data_type), comment
        from duckdb_columns()
        where database_name = current_database() and schema_name || '.' || table_name = ?
        order by column_index
    """
    return connection.execute(query, [table]).fetchall()


def dictionary() -> str:
    """Write the dictionary in Markdown."""
    reads = {name: sorted(table.dependencies()) for name, table in tables.tables().items() if not table.released_for}
    marts = sorted(name for name in reads if name.startswith("marts."))
    others = sorted(reads.keys() - marts)
    contents = [f"| {_link(name)} | {_cell(tables.tables()[name].description)} |" for name in marts]
    lines = [_OPENING, "| Mart | Holds |", "|---|---|", *contents, "", *_lineage(reads)]
    with empty_warehouse() as connection:
        for heading, names in (("Marts", marts), ("Staging and intermediate tables", others)):
            lines += ["", f"## {heading}"]
            lines += [line for name in names for line in _entry(connection, tables.tables()[name], reads)]
    released = [table for _, table in sorted(tables.tables().items()) if table.released_for]
    lines += [_RELEASED, *(f"| `{table.name}` | {_link(table.source)} | `{table.sql}` |" for table in released)]
    return "\n".join(lines) + "\n"


def _lineage(reads: dict[str, list[str]]) -> list[str]:
    edges = [f"{source} --> {name}" for name in sorted(reads) for source in reads[name]]
    for step, (inputs, outputs) in _PYTHON_STEPS.items():
        edges += [f"{step}([{step}]) --> {name}" for name in outputs] + [f"{name} --> {step}" for name in inputs]
    return [
        "## Lineage",
        "",
        "Rounded boxes are steps in Python; every other arrow is read from the SQL. A mart that is not drawn is filled",
        "by an index's estimator or its analysis, or is a run's own record.",
        "",
        "```mermaid",
        "flowchart LR",
        *(f"    {edge}" for edge in edges),
        "```",
    ]


def _entry(connection: DuckDBPyConnection, table: tables.Table, reads: dict[str, list[str]]) -> list[str]:
    facts = [f"One row for each {', '.join(f'`{column}`' for column in table.grain)}."]
    if step := next((step for step, (_, outputs) in _PYTHON_STEPS.items() if table.name in outputs), None):
        facts.append(f"Filled by the step *{step}*.")
    if reads[table.name]:
        facts.append(f"{'A view of' if table.is_view else 'Rebuilt by each run from'} {_links(reads[table.name])}.")
    if readers := sorted(name for name, sources in reads.items() if table.name in sources):
        facts.append(f"Read by {_links(readers)}.")
    columns = described_columns(connection, table.name)
    rows = [f"| `{name}` | {kind} | {_cell(comment or '')} |" for name, kind, comment in columns]
    opening = ["", f"### {table.name}", "", table.description, "", " ".join(facts), ""]
    return [*opening, "| Column | Type | Meaning |", "|---|---|---|", *rows]


def _cell(text: str) -> str:
    return re.sub(r"([|<])", r"\\\1", text)


def _link(name: str) -> str:
    return f"[{name}](#{name.replace('.', '')})"


def _links(names: Iterable[str]) -> str:
    return ", ".join(map(_link, names))


if __name__ == "__main__":
    sys.stdout.buffer.write(dictionary().encode())
