"""The tasks that bring data in: read or fetch, stage, check."""

from datetime import date

import polars as pl
from prefect import task
from prefect.cache_policies import NO_CACHE

from cyclescope.catalog.errors import InputError
from cyclescope.catalog.feeds import Delivery
from cyclescope.expectations.corrections import check_corrections, corrected, match, unsettled
from cyclescope.expectations.staging import check_staging, needed_rows, only_needed, set_aside
from cyclescope.expectations.suite import from_notices
from cyclescope.flows.tasks import graph
from cyclescope.flows.tasks.session import Session
from cyclescope.flows.tasks.terminal import progress
from cyclescope.sources.files.folder import read_folder
from cyclescope.sources.files.regions import Regions
from cyclescope.sources.live import fetch, no_provider
from cyclescope.sources.sample import simulate
from cyclescope.warehouse import loading, rows
from cyclescope.warehouse.harmonize.store import SeriesStore

_BASES = {"vintage": "true vintages", "own_pull": "earlier pulls", "publication_lag": "publication lags"}


@task(name="Load the data", cache_policy=NO_CACHE)
def load(session: Session) -> Session:
    """Bring staging up to date, and select what was known on the run's day. The result links it in the graph."""
    plan, connection = session.plan, session.connection
    delivery = _deliver(session)
    session.side_tables = delivery.side_tables
    session.notices = delivery.notices
    with progress("Staging"):
        loading.load(connection, delivery.feeds, session.run_id, date.today())
        loading.select_known(connection, session.run_id, plan.live, plan.as_of)
    if loading.feeds_in_use(connection, session.run_id).is_empty():
        reason = next((notice.message for notice in delivery.notices), "")
        if not plan.live:
            raise InputError(f"The {plan.inputs} holds no observations. {reason}".strip())
        raise no_provider(reason)
    if plan.as_of:
        counts = only_needed(loading.as_of_basis(connection), needed_rows(plan.needs()))["basis"].to_list()
        if not counts:
            raise InputError(f"None of the data had been published by --as-of {plan.as_of}.")
        session.outcome.as_of_basis = ", ".join(f"{counts.count(key)} series by {text}" for key, text in _BASES.items())
    return session


@task(name="Check the inputs", cache_policy=NO_CACHE)
def check_inputs(session: Session) -> SeriesStore:
    """The store of harmonized series, over the observations that pass, with the user's corrections."""
    connection, session.last_tasks = session.connection, graph.this_task()
    with progress("Checking the inputs"):
        feeds, needs = loading.feeds_in_use(connection, session.run_id), session.plan.needs()
        known = loading.known_observations(connection)
        matched = _match_corrections(session, known)
        known = corrected(known, matched, with_dropped=True)
        results = session.record(check_staging(known, feeds, needs, session.today))
        del known  # a second copy is about to be read
        usable = corrected(loading.usable_observations(connection, set_aside(results)), matched)
        return SeriesStore(usable, session.plan.home.cache / "x13")


def _match_corrections(session: Session, known: pl.DataFrame) -> pl.DataFrame:
    matched = match(session.plan.corrections, known)
    if session.plan.as_of:  # the value may not have been published, or revised to this, by that day
        matched = matched.filter(pl.col("problem").is_null())
    rows.replace(session.connection, "marts.corrections", matched)
    session.record(from_notices(unsettled(session.notices, matched)))
    if session.plan.corrections:
        session.record(check_corrections(matched))
    return matched


def _deliver(session: Session) -> Delivery:
    plan = session.plan
    delivery = Delivery()
    if plan.sample:
        with progress("Simulating an economy"):
            delivery += simulate()
    if plan.data:
        with progress(f"Reading {plan.data}"):
            delivery += read_folder(plan.data, Regions.of(index.definition for index in plan.indices))
    if plan.live:
        with progress("Fetching from the providers") as relabel:
            needs = [need for need in plan.needs() if need.level != "region"]
            delivery += fetch(needs, plan.home.cache, plan.as_of, relabel)
    return delivery
