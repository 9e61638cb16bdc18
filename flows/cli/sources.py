"""`cyclescope sources`."""

import csv
import sys
from collections import Counter
from contextlib import closing
from dataclasses import astuple, fields
from itertools import groupby
from typing import TYPE_CHECKING, Annotated

import typer

from cyclescope.catalog.errors import ProviderError
from cyclescope.catalog.places import typed_codes
from cyclescope.flows.cli import common

if TYPE_CHECKING:
    from cyclescope.sources.providers.survey import Finding

app = typer.Typer(help="The data providers.", no_args_is_help=True, rich_markup_mode=None)

_COLOURS = {"works": "green", "ended": "dim", "missing": "red", "failed": "red"}


@app.callback()
def sources() -> None:
    """The data providers."""


@app.command()
def check(
    provider: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this provider, such as fred; may be repeated.")
    ] = None,
    entities: common.EntitiesOption = None,
    home: common.HomeOption = None,
) -> None:
    """Try every id of the catalog and show what works, what has ended and the last date: CSV in a pipe."""
    from cyclescope.flows.tasks.terminal import console, progress
    from cyclescope.sources.http.client import Client
    from cyclescope.sources.providers.survey import survey
    from cyclescope.warehouse.home import Home

    console.quiet = False
    providers = [name.strip().lower() for name in provider or ()]
    codes = typed_codes(common.parse_entities(entities))
    with closing(Client(Home.at(home).cache)) as client, progress("Asking the providers") as relabel:
        findings = survey(client, providers, codes, relabel)
    (_show if sys.stdout.isatty() else _write_csv)(findings)
    for name in dict.fromkeys(finding.provider for finding in findings):
        counts = Counter(finding.status for finding in findings if finding.provider == name)
        console.print(f"{name}: " + ", ".join(f"{count} {status}" for status, count in counts.most_common()))
    if broken := sum(finding.status in ("missing", "failed") for finding in findings):
        raise ProviderError(f"{broken} of {len(findings)} ids delivered nothing.")


def _write_csv(findings: list["Finding"]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(field.name for field in fields(findings[0]))
    writer.writerows(map(astuple, findings))


def _show(findings: list["Finding"]) -> None:
    """A line for each id, by provider. Details are footnotes, as one outage is the detail of many."""
    from rich.console import Console

    say = Console(markup=False, highlight=False, emoji=False, soft_wrap=True).print
    for provider, group in groupby(findings, key=lambda finding: finding.provider):
        own = list(group)
        copies = Counter(one.route for one in own)
        details = list(dict.fromkeys(one.detail for one in own if one.detail))
        say(f"\n{provider}\n  Status  Found  Last date   Series", style="bold")
        for one in own:
            name = f"{one.route} {one.id}" if copies[one.route] > 1 or one.status == "missing" else one.route
            note = f" [{details.index(one.detail) + 1}]" if one.detail else ""
            line = f"  {one.status:<7} {f'{one.found}/{one.asked}':>5}  {one.last_date or ''!s:<10}  {name}{note}"
            say(line, style=_COLOURS.get(one.status, "yellow"))
        for number, detail in enumerate(details, 1):
            say(f"  [{number}] {detail}")
    say()
