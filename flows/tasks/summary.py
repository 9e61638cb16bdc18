"""What a run says as it starts, and its closing summary."""

import shlex
import textwrap
from collections.abc import Sequence

from prefect import get_run_logger

from cyclescope.catalog.errors import IncompleteRunError
from cyclescope.flows.tasks import artifacts
from cyclescope.flows.tasks.plan import Plan
from cyclescope.flows.tasks.session import Session
from cyclescope.flows.tasks.terminal import console
from cyclescope.warehouse.home import Home

_MOST_WARNINGS = 8
_MOST_PROBLEMS = 5


def announce(plan: Plan) -> None:
    """Say where each setting went, on the terminal and in the flow's log."""
    for line in plan.settings_applied:
        console.print(f"Setting {line}")
        get_run_logger().info("Setting %s", line)


def conclude(session: Session, query: str) -> None:
    """Say what was built and where, then raise if something asked for is missing."""
    plan, outcome = session.plan, session.outcome
    say = console.print
    artifacts.stopped(plan, outcome.checks)
    say(
        f"\nPublished{' from SIMULATED data' * plan.sample}{' with --quick, not for publication' * plan.quick}:",
        style="bold",
    )
    if outcome.repeats:
        say(f"  nothing has changed since run {outcome.repeats}, whose results stand:")
    say(listed(outcome.built, most=len(outcome.built)))
    if plan.as_of:
        say(f"  As known on {plan.as_of}: {outcome.as_of_basis}. The current results are unchanged.")
    failed = [result for result in outcome.checks if not result.passed]
    say(f"Checks: {len(outcome.checks) - len(failed)} passed, {len(failed)} with warnings.", style="bold")
    # Outages, unconverged fits and values set aside matter more than gaps in the inputs.
    failed.sort(key=lambda result: (result.layer not in ("sources", "marts"), result.severity == "warn"))
    failed.sort(key=lambda result: not result.name.endswith(".lost_indicators"))
    warnings = [f"{r.name} ({r.failures.height:,}): {textwrap.shorten(r.failures['message'][0], 160)}" for r in failed]
    if warnings:
        say(listed(warnings, _MOST_WARNINGS, "marts.quality_checks"), style="yellow")
    say(f"Warehouse: {plan.home.warehouse}\nReport:    {plan.home.report}")
    say(f"Try:       {shlex.join(['cyclescope', 'sql', *_locating(plan.home, plan.sample), query])}")
    if outcome.problems:
        raise IncompleteRunError(f"Not everything was published.\n{listed(outcome.problems)}")


def listed(lines: Sequence[str], most: int = _MOST_PROBLEMS, rest: str = "") -> str:
    more = [f"... and {len(lines) - most} more{rest and f' in {rest}'}."] if len(lines) > most else []
    return "\n".join(f"  {line}" for line in (*lines[:most], *more))


def _locating(home: Home, sample: bool) -> list[str]:
    day = ["--as-of", home.as_of.isoformat()] if home.as_of else []
    if home.root != Home.at(None, sample).root:
        return ["--home", str(home.root), *day]
    return ["--sample", *day] if sample else day
