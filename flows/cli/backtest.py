"""`cyclescope backtest`."""

import re
from datetime import date
from typing import Annotated

import typer
from dateutil.relativedelta import relativedelta

from cyclescope.flows.cli import common


def _period(text: str) -> date:
    """The first day of a quarter or month, or the day given."""
    try:
        if match := re.fullmatch(r"(\d{4})-?Q([1-4])", text.upper()):
            return date(int(match[1]), 3 * int(match[2]) - 2, 1)
        return date.fromisoformat(f"{text}-01" if re.fullmatch(r"\d{4}-\d\d", text) else text)
    except ValueError:
        raise typer.BadParameter(
            f"{text!r} is not a quarter, month or day such as 2010Q1, 2020-03, 2020-03-01."
        ) from None


def _end_of(text: str) -> date:
    """The last day of a quarter or month, or the day given."""
    months = 3 if "Q" in text.upper() else 1 if re.fullmatch(r"\d{4}-\d\d", text) else 0
    return _period(text) + relativedelta(months=months, days=-bool(months))


def backtest(
    index: Annotated[
        str, typer.Argument(metavar="INDEX", help="state_weekly, an index with nowcasts, or your own FILE.toml.")
    ],
    home: common.HomeOption = None,
    data: common.DataOption = None,
    live: common.LiveOption = False,
    sample: common.SampleOption = False,
    entities: common.EntitiesOption = None,
    quick: common.QuickOption = False,
    seed: common.SeedOption = 0,
    as_of: common.AsOfOption = None,
    settings: common.SetOption = None,
    first: Annotated[
        date | None, typer.Option("--from", parser=_period, metavar="PERIOD", help="The first target, such as 2010Q1.")
    ] = None,
    until: Annotated[
        str | None, typer.Option("--to", metavar="PERIOD", help="The last target, such as 2021-09.")
    ] = None,
    vintages: Annotated[bool, typer.Option("--vintages", help="Values as first published, where known.")] = False,
    threads: common.ThreadsOption = None,
    dask: common.DaskOption = None,
) -> None:
    """Repeat an index's nowcasts or weekly readings from what was known on earlier days, and score them."""
    from cyclescope.flows.cli.launch import launching
    from cyclescope.flows.tasks.plan import make_plan
    from cyclescope.models.indices.recipe import backtest_of

    parameters = common.plan_parameters(locals())
    plan = make_plan([index], **parameters)
    definition = plan.indices[0].definition
    # A month or quarter is dated by its first day, but has weeks up to its last.
    last = None if until is None else _period(until) if definition.target else _end_of(until)
    backtest_of(definition).check_span(first, last)
    with launching(plan):
        from cyclescope.flows.backtest import backtest_index

        backtest_index(
            index, **parameters, first_target=first, last_target=last, vintages=vintages, threads=threads, dask=dask
        )
