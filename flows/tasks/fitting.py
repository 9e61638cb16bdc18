"""The estimation tasks. They see no warehouse, so they run in threads or on a cluster alike."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any
from uuid import UUID

import polars as pl
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture, as_completed
from prefect.task_runners import TaskRunner

from cyclescope.catalog.errors import CyclescopeError
from cyclescope.flows.tasks import graph
from cyclescope.flows.tasks.opaque import Opaque
from cyclescope.flows.tasks.terminal import progress
from cyclescope.models.core.held import OutdatedFitError
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.forecasting.news import Edition, explain_change
from cyclescope.models.indices.recipe import EntityFit, fit_entity

_BATCH = 7  # updates in one task, since Prefect's record of a task costs a third as much as an update


@dataclass(frozen=True)
class Job:
    inputs: EntityInputs
    last: Edition | None
    refit_reason: str | None = None
    """Why an update estimates it again."""


@dataclass(frozen=True)
class Attempt:
    job: Job
    fit: EntityFit
    seconds: float
    changes: pl.DataFrame
    """The rows of marts.changes; none for a first edition."""
    tasks: Sequence[UUID] = ()
    """The task runs that made it."""


def fit_all(
    runner: TaskRunner[Any], name: str, due: list[Job], after: Sequence[UUID] = ()
) -> tuple[dict[str, Attempt], dict[str, str]]:
    """By entity: the fits that finished, and why the others did not. They follow the tasks `after` in the graph."""
    attempts: dict[str, Attempt] = {}
    failures: dict[str, str] = {}
    if not due:
        return attempts, failures
    updates, fits = [job for job in due if job.inputs.held], [[job] for job in due if not job.inputs.held]
    batches = fits + [updates[first : first + _BATCH] for first in range(0, len(updates), _BATCH)]
    with progress(f"{'Estimating' if fits else 'Updating'} {name}", len(due)) as advance:
        while batches:
            futures = {_submit(runner, name, batch, after): batch for batch in batches}
            batches = []
            for future in as_completed(list(futures)):
                batch = futures[future]
                try:
                    attempts |= future.result().content
                except Exception as error:  # even a fault of ours in one entity must not cost the others
                    if len(batch) > 1:
                        batches += [[job] for job in batch]
                        continue
                    entity = batch[0].inputs.entity
                    failures[entity] = explain_failure(f"The fit of {name} for {entity} failed.", error)
                for _ in batch:
                    advance()
    return attempts, failures


def _submit(runner: TaskRunner[Any], name: str, jobs: list[Job], after: Sequence[UUID]) -> PrefectFuture[Any]:
    title = f"{'Update' if jobs[0].inputs.held else 'Fit'} {name} {', '.join(job.inputs.entity for job in jobs)}"
    named = _fit.with_options(task_run_name=title)
    future: PrefectFuture[Any] = runner.submit(named, {"jobs": Opaque(jobs)}, dependencies=graph.after(after, "jobs"))
    return future


def explain_failure(headline: str, error: Exception) -> str:
    if isinstance(error, CyclescopeError):
        return f"{headline} {error}"
    return f"{headline} This is a fault in Cyclescope, not in the data: {type(error).__name__}: {error}."


@task(name="Fit", cache_policy=NO_CACHE)
def _fit(jobs: Opaque[list[Job]]) -> Opaque[dict[str, Attempt]]:
    return Opaque({job.inputs.entity: _attempt(job) for job in jobs.content})


def _attempt(done: Job) -> Attempt:
    started = time.perf_counter()
    try:
        fit = fit_entity(done.inputs)
    except Exception as error:  # otherwise damaged parameters would hold the entity back until the next full run
        if not done.inputs.held:
            raise
        reason = f"its stored fit could not be used ({type(error).__name__}: {error})"
        reason = str(error) if isinstance(error, OutdatedFitError) else reason
        done = Job(replace(done.inputs, held=None), done.last, reason)
        fit = fit_entity(done.inputs)
    seconds = time.perf_counter() - started
    try:
        changes = _changes(done.inputs, fit, done.last)
    except Exception as error:  # otherwise an old edition could keep every later one from being published
        note = explain_failure("The change since the last edition could not be explained.", error)
        changes, fit = pl.DataFrame(), replace(fit, notes=(*fit.notes, note))
    # The closure holds the estimator's arrays, which need neither stay in memory nor travel.
    return Attempt(done, replace(fit, evaluate=None), seconds, changes, graph.this_task())


def _changes(inputs: EntityInputs, fit: EntityFit, last: Edition | None) -> pl.DataFrame:
    if last is None or fit.evaluate is None:
        return pl.DataFrame()
    day, value = fit.tables["marts.indices"].sort("date").select("date", "value").row(-1)
    used = inputs.indicators.filter(~pl.col("variable").is_in(list(fit.left_out)))
    return explain_change(fit.evaluate, last, Edition(day, value, used)).with_columns(
        previous_date=last.date, previous_value=last.value, date=day, value=value
    )
