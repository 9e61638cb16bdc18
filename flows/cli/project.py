"""`cyclescope project`."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from cyclescope.catalog.errors import InputError
from cyclescope.flows.cli import common


def _weeks(text: str) -> list[int]:
    if text.strip().lower() == "none":
        return []
    if not re.fullmatch(r" *\d{1,6} *(, *\d{1,6} *)*", text):
        raise InputError(f"--controls takes numbers of weeks such as 2,7, or none; not {text!r}.")
    return [int(part) for part in text.split(",")]


def project(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table with the columns state (or region) and value.")],
    day: Annotated[
        date, typer.Option("--date", parser=common.parse_day, metavar="DATE", help="Any day of the treatment's week.")
    ],
    horizon: Annotated[int, typer.Option(metavar="WEEKS", help="The last week after the treatment to estimate.")] = 24,
    controls: Annotated[
        str, typer.Option(metavar="2,7", help="Control for the index this many weeks earlier, or none.")
    ] = "2,7",
    exclude: Annotated[str | None, typer.Option(metavar="AK,HI", help="States or regions to leave out.")] = None,
    name: Annotated[str | None, typer.Option(help="The study's name.", show_default="the file's")] = None,
    index: Annotated[str, typer.Option(metavar="NAME", help="A published weekly index.")] = "state_weekly",
    home: common.HomeOption = None,
    sample: common.SampleOption = False,
    as_of: common.AsOfOption = None,
) -> None:
    """Estimate a policy's effects on a published weekly index, by local projections."""
    from cyclescope.flows.cli.launch import launching
    from cyclescope.flows.tasks.study import estimate_study
    from cyclescope.warehouse.home import Home

    lags, excluded = _weeks(controls), common.parse_entities(exclude) or []
    # Estimating takes less time than starting Prefect, so a faulty request is refused here.
    study = estimate_study(file, day, horizon, lags, excluded, name, Home.at(home, sample, as_of), index)
    with launching(study.plan):
        from cyclescope.flows.projections import project_effects

        project_effects(file, day, horizon, lags, excluded, name, home, sample, as_of, index)
