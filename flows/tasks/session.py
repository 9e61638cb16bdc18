"""One run's working copy of the warehouse, and what the run has to report."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from importlib.metadata import version
from uuid import UUID

import polars as pl
from duckdb import DuckDBPyConnection

from cyclescope.catalog.feeds import Notice
from cyclescope.expectations.marts import check_grains
from cyclescope.expectations.staging import needed_rows
from cyclescope.expectations.suite import Result, from_notices, stop_if_failed
from cyclescope.flows.tasks import artifacts
from cyclescope.flows.tasks.plan import Plan
from cyclescope.flows.tasks.terminal import console, progress
from cyclescope.reports.explorer.library import library
from cyclescope.reports.site import write_report
from cyclescope.sources.sample.economy import LAST_DAY
from cyclescope.warehouse import loading, runs
from cyclescope.warehouse.findings import Made
from cyclescope.warehouse.harmonize.store import needs
from cyclescope.warehouse.publish import building, exclusive


class Session:
    """A plain class, because Prefect walks through dataclasses that are passed to a task."""

    def __init__(self, plan: Plan, connection: DuckDBPyConnection) -> None:
        self.plan = plan
        self.connection = connection
        self.run_id = loading.next_run_id(connection)
        self.started_at = datetime.now(UTC)
        self.side_tables: dict[str, pl.DataFrame] = {}
        self.notices: list[Notice] = []
        self.outcome = Outcome()
        self.last_tasks: list[UUID] = []
        """The task runs that the fits follow in the graph."""

    @property
    def today(self) -> date:
        """The day against which data count as stale."""
        return self.plan.as_of or (LAST_DAY if self.plan.sample else date.today())

    def record(self, results: Iterable[Result]) -> list[Result]:
        """Keep the results for the marts, and stop the run if one of them says so."""
        results = list(results)
        self.outcome.checks += results
        stop_if_failed(results)
        return results


@dataclass
class Outcome:
    built: list[str] = field(default_factory=list)
    """A line for each thing published."""
    problems: list[str] = field(default_factory=list)
    """What was asked for and could not be published."""
    checks: list[Result] = field(default_factory=list)
    as_of_basis: str | None = None
    repeats: int | None = None
    """The run whose results were taken over."""


@contextmanager
def publishing(plan: Plan, command: str) -> Iterator[Session]:
    """If the block ends without an error: build the marts, check them, publish, and write the report."""
    with exclusive(plan.home, console.print):
        with suppress(OSError):  # made now, while this process is small; the report says so if it cannot be
            library(plan.home.cache)
        with building(plan.home, plan.sample) as connection:
            session = Session(plan, connection)
            try:
                yield session
                with progress("Building and checking the marts"):
                    _finish(session, command)
            except Exception:
                # The readers' notices join the checks only once the corrections are matched.
                artifacts.stopped(plan, session.outcome.checks or from_notices(session.notices))
                raise
        try:
            write_report(plan.home)
        except OSError as error:
            session.outcome.problems.append(f"The report could not be written: {error}. The marts are published.")


def _finish(session: Session, command: str) -> None:
    connection, plan, outcome = session.connection, session.plan, session.outcome
    session.record(check_grains(runs.build_marts(connection)))
    run = {
        "run_id": session.run_id,
        "started_at": session.started_at.replace(tzinfo=None),
        "seconds": (datetime.now(UTC) - session.started_at).total_seconds(),
        "command": command,
        "status": "partial" if outcome.problems else "complete",
        "indices": [index.definition.name for index in plan.indices],
        "entities": plan.entities,
        "inputs": plan.inputs,
        "simulated": plan.sample,
        "as_of": plan.as_of,
        "as_of_basis": outcome.as_of_basis,
        "settings": json.dumps({i.definition.name: i.settings.model_dump(mode="json") for i in plan.indices}),
        "quick": plan.quick,
        "seed": plan.seed,
        "version": version("cyclescope"),
    }
    checks = [Made(result.record(), result.findings(), result.scope) for result in outcome.checks]
    usable = {index.definition.name: needed_rows(needs(index.definition, index.entities)) for index in plan.indices}
    runs.record_run(connection, run, checks, usable)
