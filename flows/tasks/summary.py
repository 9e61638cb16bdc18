"""What a run says as it starts, and its closing summary: on the terminal, in Prefect and in a notification."""

import shlex
import textwrap
from collections.abc import Iterator, Sequence

import polars as pl
from prefect.runtime import flow_run

from cyclescope.catalog.errors import IncompleteRunError
from cyclescope.flows import notify
from cyclescope.flows.server.report import report_link
from cyclescope.flows.tasks import artifacts
from cyclescope.flows.tasks.plan import Plan
from cyclescope.flows.tasks.session import Session
from cyclescope.flows.tasks.terminal import console, log, say
from cyclescope.reports.changes import Changes
from cyclescope.reports.findings import HOW_TO_SETTLE, IS_PRESSING, correction_line, labels, leading, tally
from cyclescope.reports.store import Store
from cyclescope.warehouse.home import Home, reading

_MOST_FINDINGS = 6
_MOST_PROBLEMS = 5


def announce(plan: Plan) -> None:
    """Log what was asked for, and say where each setting went."""
    names = ", ".join(index.definition.name for index in plan.indices)
    log(f"Starting on {names}, from {plan.inputs}, in {plan.home.results}.")
    if link := report_link(plan.home):  # at the top of the log, which may grow long
        log(f"The report will be at {link}")
    for line in plan.settings_applied:
        say(f"Setting {line}")


def conclude(session: Session, query: str) -> None:
    """Say what was built, what changed and what was found. Then raise if something asked for is missing."""
    plan, outcome = session.plan, session.outcome
    with reading(plan.home) as connection:
        store = Store(connection)
        command = store.query("select command from marts.runs where run_id = ?", session.run_id).item()
        findings = store.findings.filter(run_id=session.run_id)
        changes = Changes(store, session.run_id).lines() if command == "run" and not outcome.repeats else []
    published = f"Published{' from SIMULATED data' * plan.sample}{' with --quick, not for publication' * plan.quick}:"
    parts = {published: list(_built(session)), "What changed:": changes, tally(findings): list(_found(findings))}
    parts = {title: lines for title, lines in parts.items() if lines or title != "What changed:"}
    where = f"Warehouse: {plan.home.warehouse}\nReport:    {report_link(plan.home) or plan.home.report}"
    missing = f"Not everything was published.\n{listed(outcome.problems)}" * bool(outcome.problems)

    console.print()
    for title, lines in parts.items():
        console.print(title, style="bold")
        if lines:
            console.print(listed(lines, len(lines)))
    console.print(f"{where}\nTry:       {shlex.join(['cyclescope', 'sql', *_locating(plan.home, plan.sample), query])}")

    paragraphs = [f"{title}\n{listed(lines, len(lines))}".strip() for title, lines in parts.items()]
    log("\n".join([*paragraphs, where]))
    artifacts.quality(plan, findings, outcome.checks)
    artifacts.summary(plan, session.run_id, [*outcome.problems[:_MOST_PROBLEMS], *outcome.built], changes, findings)
    if missing or command in ("run", "check"):
        title = f"{command} {session.run_id} {'is partial' if missing else 'is complete'}"
        notify.send(str(flow_run.id), title, "\n\n".join(filter(None, [missing, where, *paragraphs])))
    if missing:
        raise IncompleteRunError(missing)


def listed(lines: Sequence[str], most: int = _MOST_PROBLEMS) -> str:
    more = [f"... and {len(lines) - most} more."] if len(lines) > most else []
    return "\n".join(f"  {line}" for line in (*lines[:most], *more))


def _built(session: Session) -> Iterator[str]:
    plan, outcome = session.plan, session.outcome
    if outcome.repeats:
        yield f"nothing has changed since run {outcome.repeats}, whose results stand:"
    yield from outcome.built
    if plan.as_of:
        yield f"As known on {plan.as_of}: {outcome.as_of_basis}. The current results are unchanged."


def _found(findings: pl.DataFrame) -> Iterator[str]:
    # What a study or a backtest left out qualifies the figures just printed, however often it was said before.
    is_caveat = pl.col("check_name").str.contains(r"\.(projection_states|backtest_origins)$")
    shown = leading(findings, _MOST_FINDINGS, IS_PRESSING | is_caveat).to_dicts()
    for finding in shown:
        yield f"[{', '.join(labels(finding))}] {finding['check_name']}: {textwrap.shorten(finding['message'], 300)}"
        if line := correction_line(finding):
            yield f"    {line}"
    if any(map(correction_line, shown)):
        yield HOW_TO_SETTLE
    if findings.height > len(shown):
        yield "The report's quality page and marts.open_findings list them all."


def _locating(home: Home, sample: bool) -> list[str]:
    day = ["--as-of", home.as_of.isoformat()] if home.as_of else []
    if home.root != Home.at(None, sample).root:
        return ["--home", str(home.root), *day]
    return ["--sample", *day] if sample else day
