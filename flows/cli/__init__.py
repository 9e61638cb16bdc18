"""The `cyclescope` command."""

import os
import sys
from contextlib import nullcontext

import typer

from cyclescope.catalog.errors import CyclescopeError, IncompleteRunError
from cyclescope.flows import notify
from cyclescope.flows.cli import backtest, chart, export, project, read, report, run, serve, sources, sql
from cyclescope.flows.environment import prepare_command

app = typer.Typer(
    help="Regional and sector business-cycle indices from public data.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # their local variables could show an API key
    rich_markup_mode=None,
)
app.command()(run.run)
app.command()(backtest.backtest)
app.command()(project.project)
app.command()(serve.serve)
app.command()(sql.sql)
app.command()(read.read)
app.command()(report.report)
app.command()(chart.chart)
app.command()(export.export)
app.add_typer(sources.app, name="sources")


def main() -> None:
    """Exit with 0 if all was published, 3 if part of it was, 1 for any other failure and 2 for bad usage."""
    prepare_command()
    command = next(iter(sys.argv[1:]), "")
    try:
        with notify.failures_of(command) if command in ("run", "backtest", "project") else nullcontext():
            app()
    except CyclescopeError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(3 if isinstance(error, IncompleteRunError) else 1)
    except BrokenPipeError:  # the reader of our output, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
