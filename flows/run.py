"""The flow behind `cyclescope run`."""

from datetime import date
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.task_runners import TaskRunner
from pydantic import PositiveInt

from cyclescope.catalog.definitions import IndexName
from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.expectations.suite import from_notices
from cyclescope.flows.notify import report_failure
from cyclescope.flows.tasks import artifacts
from cyclescope.flows.tasks.estimate import estimate
from cyclescope.flows.tasks.harmonize import harmonize
from cyclescope.flows.tasks.inputs import check_inputs, load
from cyclescope.flows.tasks.plan import make_plan
from cyclescope.flows.tasks.session import Session, publishing
from cyclescope.flows.tasks.summary import announce, conclude, listed
from cyclescope.flows.tasks.unchanged import Build, forget_last_build
from cyclescope.flows.tasks.unused import unused_files
from cyclescope.flows.tasks.workers import workers
from cyclescope.reports.description import store_description
from cyclescope.warehouse.harmonize.store import SeriesStore


@flow(name="run", on_failure=[report_failure], on_crashed=[report_failure])
def run_indices(
    indices: list[IndexName] | None = None,
    home: Path | None = None,
    data: Path | None = None,
    live: bool = False,
    sample: bool = False,
    entities: list[str] | None = None,
    quick: bool = False,
    seed: int = 0,
    as_of: date | None = None,
    settings: dict[str, Any] | None = None,
    threads: PositiveInt | None = None,
    dask: str | None = None,
    check_only: bool = False,
    index_files: list[Path] | None = None,
    update: bool = False,
) -> Path:
    """Load, harmonize, check, estimate and publish. Returns the warehouse's path.

    Args:
        indices: The built-in indices to build; all if this and the index files are empty.
        home: The folder of the warehouse, report and caches.
        data: A data folder to read instead of the providers.
        live: Ask the providers as well as the data folder.
        sample: Use the simulated economy.
        entities: Only these, such as CA, 31080 or 31-33; the others keep their results.
        quick: Fewer draws and no bootstrap. Not for publication.
        seed: The same seed gives the same numbers.
        as_of: Rebuild from what was known on this day, beside the current results.
        settings: Changes to the indices' settings, by key or by index.key.
        threads: Entities to estimate at once; one for each core if empty.
        dask: The address of a Dask scheduler, to estimate on its cluster.
        check_only: Load, harmonize and check, and estimate nothing.
        index_files: The TOML files of your own indices.
        update: Take in new and revised data at the stored parameters, and estimate only where that cannot be done.
    """
    plan = make_plan(indices, home, data, live, sample, entities, quick, seed, as_of, settings, index_files, update)
    announce(plan)
    with workers(threads, dask) as runner, publishing(plan, "check" if check_only else "run") as session:
        if check_only:
            load(session)
            harmonize(session, check_inputs(session))
            session.outcome.built.append("the inputs and their checks; no index was estimated")
            forget_last_build(session)
        elif not (build := Build(session)).repeats_files():
            load(session)
            _estimate_all(session, check_inputs(session), runner, build)
            build.remember()
        # Last, and so never carried over: a file that is not listed changes no input.
        session.record(from_notices(unused_files(plan)))
    if check_only:
        conclude(session, f"from marts.quality_checks where run_id = {session.run_id} and not passed")
    else:
        artifacts.latest_values(plan)
        conclude(session, "from marts.latest_readings order by value limit 10")
    return plan.home.warehouse


def _estimate_all(session: Session, store: SeriesStore, runner: TaskRunner[Any], build: Build) -> None:
    standing = build.standing(store)
    panels, counts = harmonize(session, store, standing).content, []
    for index in session.plan.indices:
        if (name := index.definition.name) in standing:
            session.outcome.built.append(standing[name])
        else:
            counts.append(estimate(session, index, panels.pop(name), store, runner))
            store_description(session.connection, index.definition)
    if not standing and not any(counts):
        raise NotEnoughDataError(f"Nothing could be fitted or published.\n{listed(session.outcome.problems)}")
