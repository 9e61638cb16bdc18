"""The inputs that the flow would hand each fit, made without Prefect or DuckDB."""

import tempfile
from functools import cache
from pathlib import Path

import polars as pl

from cyclescope.catalog.feeds import Delivery
from cyclescope.expectations.spikes import TYPO, rate_spikes
from cyclescope.flows.tasks.pooling import pooled_panels, share_of
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.core.result import IndexFit
from cyclescope.models.indices.recipe import recipe_of
from cyclescope.models.indices.settings import configured
from cyclescope.sources.files.folder import read_folder
from cyclescope.sources.sample import simulate
from cyclescope.warehouse.harmonize.panel import build_panel
from cyclescope.warehouse.harmonize.store import SeriesStore

SHARED = Path(__file__).resolve().parents[2] / "shared"


def store_of(delivery: Delivery) -> SeriesStore:
    """The latest vintage of everything, less the typing errors."""
    rows = pl.concat(
        feed.observations.sort("vintage")
        .unique(["entity", "date"], keep="last")
        .drop_nulls("value")
        .with_columns(
            level=pl.lit(feed.level),
            variable=pl.lit(feed.variable),
            frequency=pl.lit(feed.frequency),
            rank=pl.lit(rank),
            origin=pl.lit(feed.origin),
            priority=pl.lit(feed.priority),
            source=pl.lit(feed.source),
            unit=pl.lit(feed.unit),
            seasonally_adjusted=pl.lit(feed.seasonally_adjusted),
        )
        for rank, feed in enumerate(sorted(delivery.feeds, key=lambda feed: feed.priority))
    )
    usable = rate_spikes(rows, ["rank", "entity"]).filter(pl.col("spike") != TYPO)
    return SeriesStore(usable, Path(tempfile.gettempdir()) / "cyclescope-benchmark-x13")


@cache
def real_delivery() -> Delivery:
    return read_folder(SHARED / "data")


@cache
def real_store() -> SeriesStore:
    return store_of(real_delivery())


@cache
def sample_store() -> SeriesStore:
    return store_of(simulate())


def entity_inputs(store, index, entities=None, quick=False, seed=0, **settings) -> dict[str, EntityInputs]:
    definition, validated = configured(index, settings)
    pooled = pooled_panels(definition, validated, store)
    panels = {e: pooled.get(e) or build_panel(definition, e, store) for e in entities or definition.entities()}
    return {
        entity: EntityInputs(
            definition, entity, panel.indicators, panel.references, validated, seed, quick, share_of(panel)
        )
        for entity, panel in panels.items()
    }


def real_inputs(index, entities=None, **options) -> dict[str, EntityInputs]:
    return entity_inputs(real_store(), index, entities, **options)


def sample_inputs(index, entities=None, **options) -> dict[str, EntityInputs]:
    return entity_inputs(sample_store(), index, entities, **options)


def estimate(inputs: EntityInputs) -> IndexFit:
    """The index with its sign and scale, but not dated or tabulated."""
    return recipe_of(inputs.definition)(inputs).estimate()
