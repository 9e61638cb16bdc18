"""Bringing one index up to date: fit what is due, check the results and store those that pass."""

from collections import defaultdict
from datetime import date
from typing import Any

import polars as pl
from prefect.task_engine import run_task_sync
from prefect.task_runners import TaskRunner

from cyclescope.catalog.feeds import Notice
from cyclescope.expectations.marts import LOST, check_published, check_results
from cyclescope.expectations.suite import from_notices
from cyclescope.flows.tasks import graph, pooling
from cyclescope.flows.tasks.analyse import analyse_index
from cyclescope.flows.tasks.due import find_due
from cyclescope.flows.tasks.fitting import Attempt, Job, explain_failure, fit_all
from cyclescope.flows.tasks.harmonize import Panels
from cyclescope.flows.tasks.opaque import Opaque
from cyclescope.flows.tasks.plan import IndexPlan
from cyclescope.flows.tasks.session import Session
from cyclescope.flows.tasks.terminal import progress
from cyclescope.models.forecasting.contract import Joint
from cyclescope.models.forecasting.news import without_re_estimation
from cyclescope.models.indices.fingerprint import fingerprint
from cyclescope.models.indices.refitting import StoredFit
from cyclescope.models.indices.settings import band_probability
from cyclescope.warehouse import results
from cyclescope.warehouse.harmonize.panel import EntityPanel
from cyclescope.warehouse.harmonize.records import coverage_rows
from cyclescope.warehouse.harmonize.store import SeriesStore
from cyclescope.warehouse.rows import stacked

_MOST_NAMED = 6


def estimate(session: Session, index: IndexPlan, panels: Panels, store: SeriesStore, runner: TaskRunner[Any]) -> int:
    """Fit, check and store the index. Return how many of the entities asked for are up to date."""
    connection, name = session.connection, index.definition.name
    results.retire(connection, index.definition)
    due = find_due(session, index, panels)
    panels = {entity: panels[entity] for entity in index.entities}
    unchanged = len(panels) - len(due.jobs) - len(due.failures)
    attempts, errors = fit_all(runner, name, due.jobs, session.last_tasks)
    fits_made = graph.after((task for attempt in attempts.values() for task in attempt.tasks), "opaque")
    failures = due.failures | errors
    with progress(f"Checking and storing {name}"):
        failures |= _rejected(session, name, attempts)
        fitted = [entity for entity in index.entities if entity in attempts and entity not in failures]
        news, tally = (
            _pooled_news(session, name, due.joint, fitted),
            _tally([attempts[e].job for e in fitted], unchanged),
        )
        if fitted:
            _store(session, name, {entity: attempts.pop(entity) for entity in fitted}, panels, news)
        for entity, message in sorted(failures.items()):
            stale = results.mark_failed(connection, name, entity, message, panels[entity].indicators)
            session.outcome.problems.append(f"{message}{' Its last good result stays, marked stale.' * stale}")
        if coverage := {e: coverage_rows(panels[e]).drop("undefined") for e in (*fitted, *sorted(failures))}:
            results.replace_entities(connection, name, "marts.coverage", coverage)
        indices, fits = (results.read(connection, name, table) for table in ("marts.indices", "marts.fits"))
        session.record(check_published(name, index.definition.frequency, indices, fits))
    results.store_definition(connection, index.definition, band_probability(index.definition, index.settings))
    if fitted or unchanged:
        with progress(f"Analysing {name}"):
            analysis = analyse_index.with_options(task_run_name=f"Analyse {name}")
            parameters = {"session": session, "opaque": Opaque(index), "store": store}
            run_task_sync(analysis, parameters=parameters, dependencies=fits_made)
        dates = indices.filter(pl.col("entity").is_in(index.entities))["date"]
        session.outcome.built.append(
            f"{name}: {len(fitted) + unchanged} of {len(panels)} entities, {dates.min()!s} to {dates.max()!s}" + tally
        )
    return len(fitted) + unchanged


def _tally(jobs: list[Job], unchanged: int) -> str:
    """How many entities stand or were updated, and which were estimated again in an update, and why."""
    updated, by_reason = sum(bool(job.inputs.held) for job in jobs), defaultdict(list)
    for job in jobs:
        by_reason[job.refit_reason].append(job.inputs.entity)
    parts = [f"{count} {what}" for count, what in ((unchanged, "unchanged"), (updated, "updated")) if count]
    refits = [
        f"{', '.join(entities) if len(entities) <= _MOST_NAMED else len(entities)} estimated again, because {reason}"
        for reason, entities in by_reason.items()
        if reason
    ]
    more = [f"{len(refits) - _MOST_NAMED} more reasons are in marts.fits"] * (len(refits) > _MOST_NAMED)
    return f" ({'; '.join(listed)})" if (listed := [*parts, *refits[:_MOST_NAMED], *more]) else ""


def _pooled_news(session: Session, name: str, joint: Joint, entities: list[str]) -> dict[str, dict[str, pl.DataFrame]]:
    try:
        return pooling.explain(session.connection, name, joint, entities)
    except Exception as error:  # otherwise an old edition could keep every later one from being published
        note = explain_failure("The change since the last edition could not be explained.", error)
        session.record(from_notices([Notice("news", note)], "marts", name))
        return {}


def _rejected(session: Session, name: str, attempts: dict[str, Attempt]) -> dict[str, str]:
    if not attempts:
        return {}
    indices, contributions = (
        stacked({entity: attempts[entity].fit.tables[table] for entity in sorted(attempts)})
        for table in ("marts.indices", "marts.contributions")
    )
    return {
        entity: f"The result of {name} for {entity} failed the check {result.name}. {message}"
        for result in session.record(check_results(name, indices, contributions))
        for entity, message in result.failures.unique("entity", keep="first").select("entity", "message").iter_rows()
    }


def _store(
    session: Session, name: str, attempts: dict[str, Attempt], panels: Panels, news: dict[str, dict[str, pl.DataFrame]]
) -> None:
    fits, today = results.read(session.connection, name, "marts.fits"), date.today()
    estimated_on = dict(fits.select("entity", "estimated_on").iter_rows())
    tables, changes, parameters = {}, {}, {}
    for entity, attempt in attempts.items():
        inputs, fit = attempt.job.inputs, attempt.fit
        panels[entity] = panels[entity].without(dict(fit.left_out))
        changes[entity] = news.get(entity) or {"marts.changes": attempt.changes}
        if fit.held is None:
            changes[entity] = {table: without_re_estimation(rows) for table, rows in changes[entity].items()}
        else:
            row = pl.DataFrame([vars(StoredFit.of(inputs, today, fit.ends_in_shock, fit.held))])
            parameters[entity], estimated_on[entity] = row.with_columns(run_id=session.run_id), today
        record = _fit_row(attempt, panels[entity]).with_columns(
            estimated_on=estimated_on[entity], run_id=session.run_id
        )
        tables[entity] = {**fit.tables, "marts.fits": record, "marts.indicators": panels[entity].indicators}
    results.add_editions(session.connection, name, session.run_id, tables, changes)
    if parameters:
        results.replace_entities(session.connection, name, "intermediate.stored_fits", parameters)


def _fit_row(attempt: Attempt, panel: EntityPanel) -> pl.DataFrame:
    job, fit = attempt.job, attempt.fit
    lost = panel.lost_since(job.last.indicators) if job.last else []
    notes = [f"{LOST}: {'; '.join(lost)}.", *fit.notes] if lost else fit.notes
    record = {
        "status": "ok",
        "message": " ".join(notes) or None,
        "converged": bool(fit.converged),
        "iterations": int(fit.iterations),
        "seconds": attempt.seconds,
        "quick": job.inputs.quick,
        "fingerprint": fingerprint(job.inputs),
        "updated": fit.held is None,
        "refit_reason": job.refit_reason,
    }
    return pl.DataFrame([record | {key: float(value) for key, value in fit.diagnostics.items()}])
