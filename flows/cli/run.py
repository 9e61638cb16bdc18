"""`cyclescope run`."""

from pathlib import Path
from typing import Annotated

import typer

from cyclescope.flows.cli import common


def run(
    indices: Annotated[
        list[str] | None,
        typer.Argument(metavar="[INDEX]...", help="Built-in indices, or your own FILE.toml. All built-in by default."),
    ] = None,
    home: common.HomeOption = None,
    data: common.DataOption = None,
    live: common.LiveOption = False,
    sample: common.SampleOption = False,
    entities: common.EntitiesOption = None,
    quick: common.QuickOption = False,
    seed: common.SeedOption = 0,
    as_of: common.AsOfOption = None,
    settings: common.SetOption = None,
    threads: common.ThreadsOption = None,
    dask: common.DaskOption = None,
    check_only: Annotated[bool, typer.Option("--check-only", help="Load and check; estimate nothing.")] = False,
    update: Annotated[
        bool, typer.Option("--update", help="Take in new data at the stored parameters; estimate only where needed.")
    ] = False,
) -> None:
    """Load, harmonize, check, estimate and publish indices. Without --data or --sample, from the providers."""
    from cyclescope.catalog.definitions import is_index_file
    from cyclescope.flows.cli.launch import launching
    from cyclescope.flows.tasks.plan import make_plan

    parameters = common.plan_parameters(locals())
    parameters["update"] = update
    parameters["indices"] = [name for name in indices or () if not is_index_file(name)] or None
    parameters["index_files"] = [Path(name) for name in indices or () if is_index_file(name)] or None
    with launching(make_plan(**parameters)):
        from cyclescope.flows.run import run_indices

        run_indices(**parameters, threads=threads, dask=dask, check_only=check_only)
