"""Bringing one index up to date: fit what is due, check the results and store those that pass."""

from typing import Any

import polars as pl
from prefect.task_engine import run_task_sync
from prefect.task_runners import TaskRunner

from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.catalog.feeds import Notice
from cyclescope.expectations.marts import LOST, check_published, check_results
from cyclescope.expectations.suite import from_notices
from cyclescope.flows.tasks import graph, pooling
from cyclescope.flows.tasks.analyse import analyse_index
from cyclescope.flows.tasks.fitting import Attempt, explain_failure, fit_all
from cyclescope.flows.tasks.harmonize import Panels, by_entity
from cyclescope.flows.tasks.opaque import Opaque
from cyclescope.flows.tasks.plan import IndexPlan
from cyclescope.flows.tasks.session import Session
from cyclescope.flows.tasks.terminal import progress
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.forecasting.contract import Joint
from cyclescope.models.forecasting.news import Edition
from cyclescope.models.indices.fingerprint import fingerprint
from cyclescope.models.indices.settings import band_probability
from cyclescope.sources.live import explain_absence
from cyclescope.warehouse import results
from cyclescope.warehouse.harmonize.panel import require_enough
from cyclescope.warehouse.harmonize.records import coverage_rows
from cyclescope.warehouse.harmonize.store import SeriesStore, needs


def estimate(session: Session, index: IndexPlan, panels: Panels, store: SeriesStore, runner: TaskRunner[Any]) -> int:
    """Fit, check and store the index. Return how many of the entities asked for are up to date."""
    connection, name = session.connection, index.definition.name
    failures: dict[str, str] = {}
    results.retire(connection, index.definition)
    joint = pooling.join(index.definition, index.settings, panels)
    panels = {entity: panels[entity] for entity in index.entities}
    due = _due(session, index, panels, joint, failures)
    unchanged = len(panels) - len(due) - len(failures)
    attempts, errors = fit_all(
        runner, name, [(inputs, _last_edition(session, inputs)) for inputs in due], session.last_tasks
    )
    fits_made = graph.after((task for attempt in attempts.values() for task in attempt.tasks), "opaque")
    failures |= errors
    with progress(f"Checking and storing {name}"):
        failures |= _rejected(session, name, attempts)
        fitted = [entity for entity in index.entities if entity in attempts and entity not in failures]
        news = _pooled_news(session, name, joint, fitted)
        for entity in fitted:
            _store(session, attempts.pop(entity), panels, news.get(entity))
        for entity, message in sorted(failures.items()):
            stale = results.mark_failed(connection, name, entity, message, panels[entity].indicators)
            session.outcome.problems.append(f"{message}{' Its last good result stays, marked stale.' * stale}")
        for entity in (*fitted, *sorted(failures)):
            results.store_coverage(connection, name, entity, coverage_rows(panels[entity]))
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
            f"{name}: {len(fitted) + unchanged} of {len(panels)} entities, {dates.min()!s} to {dates.max()!s}"
            + (f" ({unchanged} unchanged)" if unchanged else "")
        )
    return len(fitted) + unchanged


def _due(
    session: Session, index: IndexPlan, panels: Panels, joint: Joint, failures: dict[str, str]
) -> list[EntityInputs]:
    """List the entities that have enough data and whose stored result is out of date."""
    plan, definition, due = session.plan, index.definition, []
    stored = results.fingerprints(session.connection, definition.name)
    for entity, panel in panels.items():
        try:
            require_enough(definition, entity, panel)
        except NotEnoughDataError as error:
            failures[entity] = f"{error} {explain_absence(session.notices, needs(definition, [entity]))}".rstrip()
            continue
        share = joint.shares.get(entity)
        inputs = EntityInputs(
            definition, entity, panel.indicators, panel.references, index.settings, plan.seed, plan.quick, share
        )
        if stored.get(entity) != fingerprint(inputs):
            due.append(inputs)
    return due


def _last_edition(session: Session, inputs: EntityInputs) -> Edition | None:
    last = results.last_edition(session.connection, inputs.definition.name, inputs.entity)
    return last and Edition(*last[:2], last[2].select(inputs.indicators.columns))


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
        by_entity({entity: attempts[entity].fit.tables[table] for entity in sorted(attempts)})
        for table in ("marts.indices", "marts.contributions")
    )
    return {
        entity: f"The result of {name} for {entity} failed the check {result.name}. {message}"
        for result in session.record(check_results(name, indices, contributions))
        for entity, message in result.failures.unique("entity", keep="first").select("entity", "message").iter_rows()
    }


def _store(session: Session, attempt: Attempt, panels: Panels, news: results.Frames | None) -> None:
    inputs, fit = attempt.inputs, attempt.fit
    name, entity = inputs.definition.name, inputs.entity
    panels[entity] = panels[entity].without(dict(fit.left_out))
    last = results.last_edition(session.connection, name, entity)
    lost = panels[entity].lost_since(last[2]) if last else []
    notes = [f"{LOST}: {'; '.join(lost)}.", *fit.notes] if lost else fit.notes
    record = {
        "status": "ok",
        "message": " ".join(notes) or None,
        "converged": bool(fit.converged),
        "iterations": int(fit.iterations),
        "seconds": attempt.seconds,
        "quick": inputs.quick,
        "run_id": session.run_id,
        "fingerprint": fingerprint(inputs),
        **{key: float(value) for key, value in fit.diagnostics.items()},
    }
    tables = {**fit.tables, "marts.fits": pl.DataFrame([record]), "marts.indicators": panels[entity].indicators}
    results.add_edition(
        session.connection, name, entity, session.run_id, tables, news or {"marts.changes": attempt.changes}
    )
