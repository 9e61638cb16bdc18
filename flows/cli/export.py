"""`cyclescope export`."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from cyclescope.flows.cli import common

StartOption = Annotated[str | None, typer.Option(metavar="DATE", help="From this year, month or day, such as 2019.")]
EndOption = Annotated[str | None, typer.Option(metavar="DATE", help="Through this year, month or day.")]


def export(
    tables: Annotated[
        list[str] | None,
        typer.Argument(metavar="[TABLE...]", help="Marts, such as indices. By default all; for xlsx, the main ones."),
    ] = None,
    to: Annotated[Path, typer.Option(metavar="PATH", help="A folder, or a .csv, .parquet or .xlsx file.")] = Path(
        "cyclescope-export"
    ),
    file_format: Annotated[
        Literal["csv", "parquet", "xlsx"] | None,
        typer.Option("--format", help="Of the files written into a folder.", show_default="csv"),
    ] = None,
    index: Annotated[str | None, typer.Option(metavar="NAME", help="Only this index.")] = None,
    entities: common.EntitiesOption = None,
    start: StartOption = None,
    end: EndOption = None,
    wide: Annotated[bool, typer.Option("--wide", help="The index, with a column for each entity.")] = False,
    column: Annotated[
        Literal["value", "lower", "upper", "level", "growth"], typer.Option(help="What a wide table holds.")
    ] = "value",
    names: Annotated[bool, typer.Option("--names", help="Add the entities' names; with --wide, as headings.")] = False,
    units: Annotated[bool, typer.Option("--units", help="Add the index's unit.")] = False,
    home: common.HomeOption = None,
    sample: common.SampleOption = False,
    as_of: common.AsOfOption = None,
) -> None:
    """Write marts as CSV, Parquet or xlsx, and print the files' paths."""
    from cyclescope.warehouse.export import Layout
    from cyclescope.warehouse.export import export as write_marts
    from cyclescope.warehouse.home import Home

    found = Home.at(home, sample, as_of)
    codes, layout = common.parse_entities(entities), Layout(wide, column, names, units)
    exported = write_marts(found, to, tables or (), file_format, index, codes, start, end, layout)
    for caveat in exported.caveats:
        print(caveat, file=sys.stderr)
    print(*exported.files, sep="\n")
