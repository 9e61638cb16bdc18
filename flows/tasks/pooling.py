"""The step that an index with a pool takes across its entities, before each is fitted and after."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from cyclescope.catalog.definitions import IndexDefinition
from cyclescope.flows.tasks.fitting import explain_failure
from cyclescope.models.core.inputs import EntityInputs, Share
from cyclescope.models.forecasting.contract import Joint, Published
from cyclescope.models.indices.recipe import recipe_of
from cyclescope.warehouse import results
from cyclescope.warehouse.harmonize.panel import EntityPanel, build_panel
from cyclescope.warehouse.harmonize.store import SeriesStore
from cyclescope.warehouse.rows import by_entity


@dataclass(frozen=True)
class PooledPanel(EntityPanel):
    share: Share


def join(
    definition: IndexDefinition,
    settings: Any,
    panels: Mapping[str, EntityPanel],
    through: date | None = None,
    held: bytes | None = None,
) -> Joint:
    """`panels` holds the whole pool, so that no entity's numbers depend on which others were asked for."""
    pool = {
        entity: EntityInputs(
            definition, entity, panels[entity].indicators, panels[entity].references, settings, 0, False, held=held
        )
        for entity in definition.pool()
    }
    try:
        return recipe_of(definition).join(pool, through) if pool else Joint({})
    except Exception as error:  # even a fault of ours here must not cost the other indices
        return Joint(dict.fromkeys(pool, Share(failure=explain_failure("The step across entities failed.", error))))


def pooled_panels(
    definition: IndexDefinition, settings: Any, store: SeriesStore, day: date | None = None
) -> dict[str, PooledPanel]:
    panels = {entity: build_panel(definition, entity, store) for entity in definition.pool()}
    shares = join(definition, settings, panels, day).shares
    return {entity: PooledPanel(**vars(panel), share=shares[entity]) for entity, panel in panels.items()}


def share_of(panel: EntityPanel) -> Share | None:
    return panel.share if isinstance(panel, PooledPanel) else None


def explain(
    connection: DuckDBPyConnection, index: str, joint: Joint, entities: Sequence[str]
) -> dict[str, dict[str, pl.DataFrame]]:
    """What moved these entities' results since their last editions, by entity and table."""
    if joint.explain is None:
        return {}
    indicators, indices, nowcasts = (
        by_entity(results.read(connection, index, table))
        for table in ("marts.indicators", "marts.indices", "marts.nowcasts")
    )
    editions = {}
    for entity in indices.keys() & set(entities):
        day, value = indices[entity].sort("date").select("date", "value").row(-1)
        own = nowcasts[entity].select("target_date", "value").iter_rows() if entity in nowcasts else ()
        editions[entity] = Published(day, value, dict(own))
    return joint.explain(indicators, editions) if editions else {}
