"""What a run leaves on its page in the Prefect UI."""

import re
from base64 import b64encode
from collections.abc import Iterable, Sequence

import polars as pl
from prefect.artifacts import create_image_artifact, create_link_artifact, create_markdown_artifact

from cyclescope.expectations.suite import Result
from cyclescope.flows.server.report import report_link
from cyclescope.flows.tasks.plan import Plan
from cyclescope.reports.findings import labels, leading, tally
from cyclescope.reports.snapshot import Snapshot
from cyclescope.reports.store import Store
from cyclescope.reports.text import interval, sentence, shortened
from cyclescope.reports.thumbnail import index_svg
from cyclescope.warehouse.home import reading

_MOST_FINDINGS = 10
_AT_EACH_END = 5
_OUTCOMES = {"stop": "stopped the run", "set_aside": "set aside", "warn": "warning"}
_QUICK = "Rough estimates from --quick. Not for publication."


def summary(plan: Plan, run_id: int, built: Sequence[str], changes: Sequence[str], findings: pl.DataFrame) -> None:
    """Leave the way to the report, and what the run published and changed."""
    if link := report_link(plan.home):
        create_link_artifact(link, "Open the report", "report", _QUICK if plan.quick else None)
    lists = ["\n".join(f"- {_plain(line)}" for line in lines) for lines in (built, changes)]
    parts = [_to_report(plan), lists[0], lists[1] and f"## What changed\n\n{lists[1]}", tally(findings)]
    _markdown("summary", heading(f"Run {run_id}", plan.sample, plan.quick), *parts)


def quality(plan: Plan, findings: pl.DataFrame, results: Sequence[Result]) -> None:
    """Show the findings that are new or touch a latest reading, and count the others."""
    lines = [
        (", ".join(labels(one)), _OUTCOMES[one["severity"]], one["check_name"], shortened(one["message"]))
        for one in leading(findings, _MOST_FINDINGS).iter_rows(named=True)
    ]
    counts = f"{sum(result.passed for result in results)} of {len(results)} checks passed. {tally(findings)}"
    table = markdown_table(("Finding", "Outcome", "Check", "Message"), lines) if lines else ""
    title = heading("Data quality", plan.sample, plan.quick)
    _markdown("data-quality", title, counts, table, _to_report(plan, "quality.html"))


def stopped(plan: Plan, results: Sequence[Result]) -> None:
    """Keep the checks of a run that was stopped, as they reach no warehouse."""
    failed = [result for result in results if not result.passed]
    failed.sort(key=lambda result: (list(_OUTCOMES).index(result.severity), result.layer != "sources"))
    lines = [(_OUTCOMES[r.severity], r.name, r.failures.height, shortened(r.details)) for r in failed[:_MOST_FINDINGS]]
    if lines:
        counts = f"The run stopped and published nothing. {len(failed)} of {len(results)} checks found something."
        table = markdown_table(("Outcome", "Check", "Findings", "The first"), lines)
        _markdown("data-quality", heading("Data quality", plan.sample, plan.quick), counts, table)


def latest_values(plan: Plan) -> None:
    """For each index of the run, its weakest and strongest latest values, the nation's, and a chart."""
    planned = {index.definition.name for index in plan.indices}
    with reading(plan.home) as connection:
        store = Store(connection)
        for index in store.indices:
            if index.name not in planned or not (snapshot := Snapshot(store, index)).all:
                continue
            ends = [*snapshot.ranked[:_AT_EACH_END], *snapshot.ranked[-_AT_EACH_END:], snapshot.whole]
            shown = [v for v in snapshot.all if v in ends or len(snapshot.all) <= len(ends)]
            lines = [
                (v.name, v.date, index.number(v.value), interval(v.lower, v.upper, index.digits), v.status, v.converged)
                for v in shown
            ]
            table = markdown_table(("Name", "Date", "Value", sentence(index.band), "Status", "Converged"), lines)
            quick = bool(snapshot.fits["quick"].any())
            which = f" These are the weakest and strongest of {len(snapshot.all)}." * (len(shown) < len(snapshot.all))
            title, unit = heading(_plain(index.title), plan.sample, quick), f"In {_plain(index.unit)}.{which}"
            key = index.name.replace("_", "-")
            _markdown(f"{key}-readings", title, unit, table, _to_report(plan, index.page()))
            if chart := index_svg(snapshot):
                # The UI strips links to local files, so the picture travels inside the artifact.
                picture = f"data:image/svg+xml;base64,{b64encode(chart.encode()).decode()}"
                create_image_artifact(picture, f"{key}-chart", _QUICK if quick else None)


def heading(title: str, simulated: bool, quick: bool) -> str:
    return f"# {title}{' (simulated data)' * simulated}" + f"\n\n**{_QUICK}**" * quick


def _markdown(key: str, *parts: str) -> None:
    create_markdown_artifact("\n\n".join(filter(None, parts)), key=key)


def _to_report(plan: Plan, page: str = "index.html") -> str:
    if link := report_link(plan.home):
        return f"[Open the report]({link}{page})"
    return f"The report is in the file {_plain(plan.home.report.with_name(page))}"


def markdown_table(header: Sequence[str], lines: Iterable[Sequence[object]]) -> str:
    cells = [header, ["---"] * len(header), *([_plain(cell) for cell in line] for line in lines)]
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def _plain(cell: object) -> str:
    """File and source names are users' text, and must not become Markdown or HTML."""
    return re.sub(r"([\\`*_\[\]<>|&~!#:@])", r"\\\1", " ".join(str("" if cell is None else cell).split()))
