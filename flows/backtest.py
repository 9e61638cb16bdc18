"""The flow behind `cyclescope backtest`."""

from datetime import date
from pathlib import Path
from typing import Any

import polars as pl
from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import TaskRunner
from pydantic import PositiveInt

from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.catalog.feeds import Notice
from cyclescope.expectations.suite import from_notices
from cyclescope.flows.notify import report_failure
from cyclescope.flows.tasks import graph, scoreboard
from cyclescope.flows.tasks import replay as steps
from cyclescope.flows.tasks.fitting import explain_failure
from cyclescope.flows.tasks.inputs import check_inputs, load
from cyclescope.flows.tasks.opaque import Opaque
from cyclescope.flows.tasks.plan import make_plan
from cyclescope.flows.tasks.session import Session, publishing
from cyclescope.flows.tasks.summary import announce, conclude, listed
from cyclescope.flows.tasks.terminal import progress
from cyclescope.flows.tasks.workers import workers
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.forecasting.replay import Replay
from cyclescope.models.indices.recipe import backtest_of
from cyclescope.reports.description import store_description
from cyclescope.warehouse import results, rows
from cyclescope.warehouse.harmonize.panel import EntityPanel, build_panel, require_enough
from cyclescope.warehouse.harmonize.store import SeriesStore
from cyclescope.warehouse.home import reading
from cyclescope.warehouse.vintages import History

_BATCH = 24  # origins whose panels are held in memory at once


@flow(name="backtest", on_failure=[report_failure], on_crashed=[report_failure])
def backtest_index(
    index: str = "sector_monthly",
    home: Path | None = None,
    data: Path | None = None,
    live: bool = False,
    sample: bool = False,
    entities: list[str] | None = None,
    quick: bool = False,
    seed: int = 0,
    as_of: date | None = None,
    settings: dict[str, Any] | None = None,
    first_target: date | None = None,
    last_target: date | None = None,
    vintages: bool = False,
    threads: PositiveInt | None = None,
    dask: str | None = None,
) -> Path:
    """Repeat an index's nowcasts or weekly readings as known on earlier days, and score them.

    Returns the warehouse's path.

    Args:
        index: A built-in index that has nowcasts, or the TOML file of your own that has a target.
        home: The folder of the warehouse, report and caches.
        data: A data folder to read instead of the providers.
        live: Ask the providers as well as the data folder.
        sample: Use the simulated economy.
        entities: Only these, such as 23 or 31-33; the others keep their results.
        quick: Looser estimation, where the index has any. Not for publication.
        seed: The same seed gives the same numbers.
        as_of: The backtest as it could have been run on this day, beside the current results. Implies vintages.
        settings: Changes to the index's settings.
        first_target: Forecast the quarters or months that start on this day or later.
        last_target: Forecast those that start on this day or earlier.
        vintages: Use values as they were first published and revised, where the data say so.
        threads: Entities to estimate at once; one for each core if empty.
        dask: The address of a Dask scheduler, to estimate on its cluster.
    """
    plan = make_plan([index], home, data, live, sample, entities, quick, seed, as_of, settings)
    definition, vintages = plan.indices[0].definition, vintages or as_of is not None
    backtest_of(definition).check_span(first_target, last_target)
    announce(plan)
    with workers(threads, dask) as runner, publishing(plan, "backtest") as session:
        load(session)
        replays = _start(session, check_inputs(session), first_target, last_target)
        history = steps.history_of(session.connection, definition, list(replays), vintages, plan.corrections)
        _replay_all(session, replays, history, runner)
        stored = _store_all(session, replays, vintages)
        if not stored:
            raise NotEnoughDataError(f"Nothing could be backtested.\n{listed(session.outcome.problems)}")
        store_description(session.connection, definition)
        session.outcome.built += _describe(session, stored, history if vintages else None)
    with reading(plan.home) as connection:  # views are made on publishing
        scores, revisions, forecasts = (
            rows.read(connection, f"marts.{name}_scores", index_name=definition.name)
            for name in ("backtest", "revision", "forecast")
        )
    if revisions.height:
        scoreboard.show_track_record(definition, revisions, forecasts, plan)
    else:
        scoreboard.show(definition, backtest_of(definition).loss, scores.filter(pl.col("entity").is_in(stored)), plan)
    conclude(
        session, "from marts." + ("revision_scores" if revisions.height else "backtest_scores where horizon is null")
    )
    return plan.home.warehouse


def _fail(session: Session, entity: str, error: Exception) -> None:
    """Even a fault of ours in one entity must not cost the others. Its earlier backtest stays."""
    name = session.plan.indices[0].definition.name
    session.outcome.problems.append(explain_failure(f"The backtest of {name} for {entity} failed.", error))


def _start(session: Session, store: SeriesStore, first: date | None, last: date | None) -> dict[str, Replay]:
    plan, index, replays = session.plan, session.plan.indices[0], {}
    for entity in index.entities:
        try:
            panel = build_panel(index.definition, entity, store)
            require_enough(index.definition, entity, panel)
            latest = EntityInputs(
                index.definition, entity, panel.indicators, panel.references, index.settings, plan.seed, plan.quick
            )
            replays[entity] = Replay(backtest_of(index.definition), latest, first, last)
        except Exception as error:
            _fail(session, entity, error)
    return replays


def _replay_all(session: Session, replays: dict[str, Replay], history: History, runner: TaskRunner[Any]) -> None:
    days, cache = steps.origin_days(replays), session.plan.home.cache / "x13"
    with progress(f"Forecasting from {len(days)} origins", len(days)) as advance:
        for start in range(0, len(days), _BATCH):
            panels: dict[str, dict[date, EntityPanel]] = {}
            for day in days[start : start + _BATCH]:
                for entity, panel in steps.panels_on(day, replays, history, cache).items():
                    panels.setdefault(entity, {})[day] = panel
                advance()
            futures = {
                entity: runner.submit(
                    _forecast.with_options(task_run_name=f"Forecast {entity} from {min(own)}"),
                    {"job": Opaque((replays.pop(entity), own))},
                    dependencies=graph.after(session.last_tasks),
                )
                for entity, own in panels.items()
            }
            for entity, future in futures.items():
                try:
                    replays[entity] = future.result().content
                except Exception as error:
                    _fail(session, entity, error)


@task(name="Forecast", cache_policy=NO_CACHE)
def _forecast(job: Opaque[tuple[Replay, dict[date, EntityPanel]]]) -> Opaque[Replay]:
    return Opaque(steps.advance(*job.content))


def _store_all(session: Session, replays: dict[str, Replay], vintages: bool) -> list[str]:
    """Returns the entities that were stored."""
    name, stored, notices = session.plan.indices[0].definition.name, [], []
    with progress("Scoring"):
        for entity, replay in sorted(replays.items()):
            try:
                tables = replay.tables()
            except Exception as error:
                _fail(session, entity, error)
                continue
            tables["marts.backtests"] = tables["marts.backtests"].with_columns(vintages=vintages, run_id=session.run_id)
            results.replace_tables(session.connection, name, "backtest", tables, entity=entity)
            stored.append(entity)
            if replay.skipped:
                day, count = max(replay.skipped), f"{len(replay.skipped)} of {len(replay.origins)}"
                message = f"{entity} has no forecast at {count} origins. On {day}: {replay.skipped[day]}"
                notices.append(Notice("backtest_origins", message))
    session.record(from_notices(notices, "marts", name))
    return stored


def _describe(session: Session, entities: list[str], with_vintages: History | None) -> list[str]:
    index = session.plan.indices[0]
    made = rows.read(session.connection, "marts.backtests", run_id=session.run_id)["target_date"]
    basis = "the latest values, each from the end of its publication lag"
    if with_vintages:
        dated, total = with_vintages.count_series()
        basis = f"true vintages for {dated} of {total} series; earlier pulls or publication lags for the rest"
    return [
        f"{index.definition.name} backtest: {len(made):,} forecasts for {len(entities)} of {len(index.entities)} "
        f"entities, targets {made.min()!s} to {made.max()!s}",
        f"The origins saw {basis}.",
    ]
