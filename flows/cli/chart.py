"""`cyclescope chart`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from cyclescope.catalog.errors import InputError
from cyclescope.flows.cli import common
from cyclescope.flows.cli.export import EndOption, StartOption


def chart(
    index: Annotated[str, typer.Argument(metavar="INDEX", help="Its name, such as state_weekly.")],
    to: Annotated[Path, typer.Option(metavar="FILE", help="A .png or .svg file.")] = Path("cyclescope-chart.png"),
    entities: Annotated[
        str | None,
        typer.Option(metavar="OH,MI", help="Up to 12 lines; the first is the subject.", show_default="the nation"),
    ] = None,
    start: StartOption = None,
    end: EndOption = None,
    as_map: Annotated[bool, typer.Option("--map", help="Draw every entity at one date.")] = False,
    day: Annotated[
        str | None, typer.Option("--date", metavar="DATE", help="The map's date.", show_default="the latest")
    ] = None,
    title: Annotated[str, typer.Option(metavar="TEXT", help="In place of the index's title.")] = "",
    full_range: Annotated[bool, typer.Option("--full-range", help="Never cut the axis for 2020.")] = False,
    home: common.HomeOption = None,
    sample: common.SampleOption = False,
    as_of: common.AsOfOption = None,
) -> None:
    """Draw an index as PNG or SVG, with its title, unit, source and date, and print the file's path."""
    from cyclescope.reports.explorer.picture import write_chart
    from cyclescope.warehouse.home import Home

    if (start or end) if as_map else day:
        raise InputError("--date goes with --map, and --start and --end with lines.")
    found, target, codes = Home.at(home, sample, as_of), to.expanduser(), common.parse_entities(entities)
    for caveat in write_chart(
        found, target, index, codes, start, end or day, as_map=as_map, title=title, full_range=full_range
    ):
        print(caveat, file=sys.stderr)
    print(target)
