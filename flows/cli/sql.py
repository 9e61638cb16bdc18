"""`cyclescope sql`."""

import csv
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from cyclescope.flows.cli import common

if TYPE_CHECKING:
    from duckdb import DuckDBPyRelation

_MOST_ROWS_SHOWN = 60
_WRAPPED_WIDTH = 24


def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help="One query, such as 'from marts.latest_readings'.")],
    home: common.HomeOption = None,
    sample: common.SampleOption = False,
    as_of: common.AsOfOption = None,
) -> None:
    """Query the warehouse, read-only: a table on a terminal, CSV in a pipe."""
    from cyclescope.warehouse.home import Home
    from cyclescope.warehouse.query import querying

    with querying(Home.at(home, sample, as_of), query) as (relation, simulated):
        if simulated:
            print("These numbers are simulated.", file=sys.stderr)
        if sys.stdout.isatty():
            _show(relation)
            return
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(relation.columns)
        writer.writerows(_as_text(relation).iter_rows())


def _as_text(relation: "DuckDBPyRelation") -> "DuckDBPyRelation":
    return relation.project(", ".join(f"#{n}::varchar" for n in range(1, len(relation.columns) + 1)))


def _show(relation: "DuckDBPyRelation") -> None:
    """The first columns that fit. DuckDB's own table hides the middle ones, where the marts have their values."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows = _as_text(relation).limit(_MOST_ROWS_SHOWN + 1).fetchall()
    console, table = Console(), Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    room = console.width + 2
    columns: list[list[Text]] = []
    for n, (name, kind) in enumerate(zip(relation.columns, map(str, relation.types), strict=True)):
        is_float = kind in ("DOUBLE", "FLOAT")
        cells = [Text(_short(row[n]) if is_float and row[n] else row[n] or "") for row in rows[:_MOST_ROWS_SHOWN]]
        width = max(cell.cell_len for cell in (Text(name), *cells))
        room -= min(width, _WRAPPED_WIDTH) + 2
        if room < 0 and columns:
            break
        is_number, is_short = is_float or "INT" in kind, width <= _WRAPPED_WIDTH
        table.add_column(Text(name), justify="right" if is_number else "left", overflow="fold", no_wrap=is_short)
        columns.append(cells)
    for row in zip(*columns, strict=True):
        table.add_row(*row)
    console.print(table)
    if len(rows) > _MOST_ROWS_SHOWN:
        print(f"The first {_MOST_ROWS_SHOWN} rows. A pipe or a file gets them all.")
    if hidden := relation.columns[len(columns) :]:
        print(f"No room for {', '.join(hidden)}.")


def _short(number: str) -> str:
    value = float(number)
    return f"{value:.4f}" if value == 0 or 1e-3 <= abs(value) < 1e15 else f"{value:.3g}"
