"""The flow behind `cyclescope project`."""

from datetime import date
from pathlib import Path

import polars as pl
from prefect import flow

from cyclescope.catalog.feeds import Notice
from cyclescope.expectations.suite import from_notices
from cyclescope.flows.notify import report_failure
from cyclescope.flows.tasks.session import publishing
from cyclescope.flows.tasks.study import Study, estimate_study
from cyclescope.flows.tasks.summary import conclude
from cyclescope.flows.tasks.terminal import console
from cyclescope.warehouse import rows
from cyclescope.warehouse.home import Home, reading_as_stored
from cyclescope.warehouse.publish import exclusive


@flow(name="project", on_failure=[report_failure], on_crashed=[report_failure])
def project_effects(
    treatment: Path,
    day: date,
    horizon: int = 24,
    controls: list[int] | None = None,
    exclude: list[str] | None = None,
    name: str | None = None,
    home: Path | None = None,
    sample: bool = False,
    as_of: date | None = None,
    index: str = "state_weekly",
) -> Path:
    """Estimate a treatment's effects on a published weekly index. Returns the warehouse's path.

    Args:
        treatment: A file with the columns state (or region, as the index has) and value.
        day: Any day of the week in which they were treated.
        horizon: The last week after it to estimate.
        controls: The index this many weeks earlier is held equal; 2 and 7 if not given.
        exclude: Codes of states or regions to leave out.
        name: The study's name; the file's if empty. A study of the same name is replaced.
        home: The folder of the warehouse and report.
        sample: Use the simulated economy's home.
        as_of: Use the indices of an earlier as-of run.
        index: The name of a published weekly index, built-in or your own.
    """
    found = Home.at(home, sample, as_of)
    with reading_as_stored(found):  # a folder that is no home gets no lock file
        pass
    with exclusive(found, console.print):  # the indices must not change between reading and publishing
        lags = (2, 7) if controls is None else controls
        study = estimate_study(treatment, day, horizon, lags, exclude or (), name, found, index)
        with publishing(study.plan, "project") as session:
            effects = study.effects.with_columns(run_id=session.run_id)
            rows.replace(session.connection, "marts.local_projections", effects, index_name=index, study=study.name)
            session.record(from_notices((Notice("projection_states", note) for note in study.notes), "marts", index))
            earlier = rows.read(session.connection, "marts.runs")["as_of_basis"].drop_nulls()
            session.outcome.as_of_basis = earlier[-1] if len(earlier) else None
            session.outcome.built += _describe(study, index)
    conclude(session, f"from marts.local_projections where run_id = {session.run_id}")
    return found.warehouse


def _describe(study: Study, index: str) -> list[str]:
    impact, total = study.effects.row(0, named=True), study.effects.filter(pl.col("response") == "cumulative")[-1]
    shown = {f"Effect of one unit in the week ending {impact['date']}": impact}
    shown[f"Summed over weeks 0 to {total['horizon'][0]}"] = total.row(0, named=True)
    return [
        f"local projections of {study.name}: {impact['states']} {study.level}s",
        *(f"{what}: {r['effect']:.3g} (90% band {r['lower']:.3g} to {r['upper']:.3g})" for what, r in shown.items()),
        f"Chart: {study.plan.home.report.with_name(f'{index}.projections.html')}",
    ]
