"""The tasks that turn checked observations into each entity's panel."""

import os
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor

from prefect import task
from prefect.cache_policies import NO_CACHE

from cyclescope.expectations.panel import check_panel, check_scale, check_splices
from cyclescope.flows.tasks import graph
from cyclescope.flows.tasks.opaque import Opaque
from cyclescope.flows.tasks.plan import IndexPlan
from cyclescope.flows.tasks.session import Session
from cyclescope.flows.tasks.terminal import progress
from cyclescope.flows.tasks.unchanged import pipeline_hash
from cyclescope.models.indices.fingerprint import digest
from cyclescope.warehouse.harmonize import records
from cyclescope.warehouse.harmonize.panel import EntityPanel, build_panel
from cyclescope.warehouse.harmonize.store import SeriesStore
from cyclescope.warehouse.rows import stacked

Panels = dict[str, EntityPanel]


@task(name="Harmonize and check", cache_policy=NO_CACHE)
def harmonize(session: Session, store: SeriesStore, standing: Collection[str] = ()) -> Opaque[dict[str, Panels]]:
    """Build and check the panels of each index but those whose results are `standing`.

    Every series made on the way is stored for marts.series, and so is any other whose observations have changed.
    """
    session.last_tasks, connection = graph.this_task(), session.connection
    indices = [index for index in session.plan.indices if index.definition.name not in standing]
    panels = {index.definition.name: _checked_panels(session, index, store) for index in indices}
    with progress("Storing the harmonized series"):
        digests = {variable: digest(pipeline_hash(), own) for variable, own in store.digests.items()}
        changed = records.changed_variables(connection, digests)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(lambda key: store.get(*key), (key for key in store.observed_keys() if key[2] in changed)))
        records.store_series(connection, store, digests, session.run_id)
        session.record(check_splices(*records.spliced(connection), session.plan.needs()))
    return Opaque(panels)


def _checked_panels(session: Session, index: IndexPlan, store: SeriesStore) -> Panels:
    name, entities, panels = index.definition.name, index.definition.with_pool(index.entities), {}
    # X-13 is a program of its own, so threads run several at once.
    with progress(f"Harmonizing {name}", len(entities)) as advance, ThreadPoolExecutor(os.cpu_count()) as pool:
        built = pool.map(lambda entity: build_panel(index.definition, entity, store), entities)
        for entity, panel in zip(entities, built, strict=True):
            panels[entity] = panel
            advance()
    indicators = stacked({entity: panel.indicators for entity, panel in panels.items()})
    coverage = stacked({entity: records.coverage_rows(panel) for entity, panel in panels.items()})
    if scale := index.definition.scale:
        owners = {index.definition.source_of(scale, entity): panel for entity, panel in panels.items()}
        scales = {owner: panel.references.filter(variable=scale.name) for owner, panel in owners.items()}
        session.record(check_scale(name, stacked(scales)))
    for result in session.record(check_panel(name, indicators, coverage)):
        if result.severity == "set_aside":
            for entity, variable, message in result.failures.select("entity", "variable", "message").iter_rows():
                panels[entity] = panels[entity].without({variable: message})
    return panels
