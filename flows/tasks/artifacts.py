"""What a run leaves on its page in the Prefect UI."""

import re
from base64 import b64encode
from collections.abc import Iterable, Sequence

from prefect.artifacts import create_image_artifact, create_markdown_artifact

from cyclescope.expectations.suite import Result
from cyclescope.flows.tasks.plan import Plan
from cyclescope.reports.snapshot import Snapshot
from cyclescope.reports.store import Store
from cyclescope.reports.text import interval, sentence
from cyclescope.reports.thumbnail import index_svg
from cyclescope.warehouse.home import reading


def stopped(plan: Plan, results: list[Result]) -> None:
    """The checks of a run that was stopped reach no warehouse."""
    simulated = plan.sample
    if not results:
        return
    lines = [
        (r.name, "passed" if r.passed else "FAILED", r.severity, f"{r.failures.height:,} of {r.checked:,}", r.details)
        for r in sorted(results, key=lambda result: result.passed)
    ]
    table = markdown_table(("Check", "Result", "Severity", "Failed", "Details"), lines)
    create_markdown_artifact(f"{heading('Data quality', simulated)}\n\n{table}", key="data-quality")


def latest_values(plan: Plan) -> None:
    """For each index of the run, its latest values, weakest first, and a chart."""
    planned = {index.definition.name for index in plan.indices}
    with reading(plan.home) as connection:
        store = Store(connection)
        for index in store.indices:
            if index.name not in planned or not (snapshot := Snapshot(store, index)).all:
                continue
            lines = [
                (v.name, v.date, index.number(v.value), interval(v.lower, v.upper, index.digits), v.status, v.converged)
                for v in snapshot.all
            ]
            table = markdown_table(("Name", "Date", "Value", sentence(index.band), "Status", "Converged"), lines)
            text = f"{heading(_plain(index.title), plan.sample)}\n\nIn {_plain(index.unit)}.\n\n{table}"
            key = index.name.replace("_", "-")
            create_markdown_artifact(text, key=f"{key}-readings")
            if chart := index_svg(snapshot):
                # The UI strips links to local files, so the picture travels inside the artifact.
                create_image_artifact(f"data:image/svg+xml;base64,{b64encode(chart.encode()).decode()}", f"{key}-chart")


def heading(title: str, simulated: bool) -> str:
    return f"# {title}{' (simulated data)' if simulated else ''}"


def markdown_table(header: Sequence[str], lines: Iterable[Sequence[object]]) -> str:
    cells = [header, ["---"] * len(header), *([_plain(cell) for cell in line] for line in lines)]
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def _plain(cell: object) -> str:
    """File and source names are users' text, and must not become Markdown or HTML."""
    return re.sub(r"([\\`*_\[\]<>|&~!#:@])", r"\\\1", " ".join(str("" if cell is None else cell).split()))
