"""The task that computes an index's tables across entities."""

from collections.abc import Sequence
from datetime import date
from functools import partial

import polars as pl
from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE

from cyclescope.catalog.definitions import IndexDefinition
from cyclescope.catalog.feeds import Notice
from cyclescope.expectations.suite import from_notices
from cyclescope.flows.tasks.fitting import explain_failure
from cyclescope.flows.tasks.opaque import Opaque
from cyclescope.flows.tasks.plan import IndexPlan
from cyclescope.flows.tasks.session import Session
from cyclescope.models.core.inputs import AnalysisInputs
from cyclescope.models.indices.analyses import analyse
from cyclescope.warehouse import results
from cyclescope.warehouse.harmonize.panel import build_panel
from cyclescope.warehouse.harmonize.store import SeriesStore
from cyclescope.warehouse.rows import stacked


@task(name="Analyse", cache_policy=NO_CACHE)
def analyse_index(session: Session, opaque: Opaque[IndexPlan], store: SeriesStore) -> None:
    """Analyse every published entity, not just this run's."""
    index = opaque.content
    definition, name, plan = index.definition, index.definition.name, session.plan
    read = partial(results.read, session.connection, name)
    only_references = definition.model_copy(update={"indicators": ()})
    published = read("marts.fits").filter(pl.col("status") != "failed")["entity"]
    references = stacked({e: build_panel(only_references, e, store).references for e in published})
    whole = partial(whole_references, definition, store)
    inputs = AnalysisInputs(
        definition, index.settings, read, references, session.side_tables, plan.seed, plan.quick, whole
    )
    try:
        analysis = analyse(inputs)
    except Exception as error:  # the entities' results are still good
        get_run_logger().exception("The analysis of %s failed", name)
        message = explain_failure(f"The analysis of {name} failed, so its tables are those of an earlier run.", error)
        session.outcome.problems.append(message)
        notes: tuple[str, ...] = (message,)
    else:
        results.replace_tables(session.connection, name, "analysis", analysis.tables)
        notes = analysis.notes
    session.record(from_notices((Notice("analysis", note) for note in notes), "marts", name))


def whole_references(
    definition: IndexDefinition, store: SeriesStore, entities: Sequence[str], names: Sequence[str]
) -> pl.DataFrame:
    """Build references without the index's start and its minimum of observations, which only the fits need."""
    named = tuple(reference for reference in definition.references if reference.name in names)
    changes = {"indicators": (), "references": named, "start": date.min, "minimum_observations": {}}
    uncut = definition.model_copy(update=changes)
    return stacked({entity: build_panel(uncut, entity, store).references for entity in entities})
