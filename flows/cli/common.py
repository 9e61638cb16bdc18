"""The options that several commands share."""

import json
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from cyclescope.catalog.errors import InputError


def parse_day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date such as 2020-04-15.") from None


HomeOption = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Folder of the warehouse and report.", show_default="./cyclescope-home"),
]
DataOption = Annotated[Path | None, typer.Option(metavar="DIR", help="Read this data folder, with no network.")]
LiveOption = Annotated[bool, typer.Option("--live", help="With --data: ask the providers too.")]
SampleOption = Annotated[bool, typer.Option("--sample", help="The simulated economy, in ./cyclescope-sample.")]
EntitiesOption = Annotated[str | None, typer.Option(metavar="CA,TX", help="Only these states, metros or sectors.")]
QuickOption = Annotated[bool, typer.Option("--quick", help="Fewer draws and no bootstrap. Not for publication.")]
SeedOption = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same numbers.")]
AsOfOption = Annotated[
    date | None,
    typer.Option(parser=parse_day, metavar="DATE", help="What was known on that day; kept apart from the present."),
]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a setting of the index; may be repeated.")
]
ThreadsOption = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Entities to estimate at once.", show_default="one for each core")
]
DaskOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Estimate on the Dask cluster with this scheduler.")
]


def parse_entities(text: str | None) -> list[str] | None:
    return None if text is None else text.split(",")


def plan_parameters(options: Mapping[str, Any]) -> dict[str, Any]:
    """Of a command's options, those that say which data to use and how, as a plan and a flow take them."""
    plain = {name: options[name] for name in ("home", "data", "live", "sample", "quick", "seed", "as_of")}
    return plain | {"entities": parse_entities(options["entities"]), "settings": _parse_settings(options["settings"])}


def _parse_settings(assignments: list[str] | None) -> dict[str, Any]:
    """A value in brackets, or null, is JSON; any other stays text, for the setting's own type to convert."""
    settings: dict[str, Any] = {}
    for assignment in assignments or ():
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals or not key:
            raise InputError(f"--set takes KEY=VALUE, not {assignment!r}.")
        try:
            settings[key] = json.loads(text) if text.startswith(("[", "{")) or text == "null" else text
        except json.JSONDecodeError:
            raise InputError(f'--set {key}: {text} is not a JSON list such as ["a", "b"].') from None
    return settings
