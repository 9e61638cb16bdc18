"""Taking a backtest's entities through its origins, with every step of harmonization redone at each."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection

from cyclescope.catalog.corrections import Correction
from cyclescope.catalog.definitions import IndexDefinition
from cyclescope.catalog.errors import EstimationError, NotEnoughDataError
from cyclescope.expectations.corrections import corrected, match
from cyclescope.expectations.staging import needed_rows, passing
from cyclescope.flows.tasks.pooling import pooled_panels, share_of
from cyclescope.models.forecasting.replay import Replay
from cyclescope.warehouse import rows
from cyclescope.warehouse.harmonize.panel import EntityPanel, build_panel, require_enough
from cyclescope.warehouse.harmonize.store import SeriesStore, needs
from cyclescope.warehouse.vintages import History


def history_of(
    connection: DuckDBPyConnection,
    definition: IndexDefinition,
    entities: Sequence[str],
    vintages: bool,
    corrections: Sequence[Correction] = (),
) -> History:
    """Of the series that the index declares, and those that a user may add to it by name."""
    needed = needed_rows(needs(definition.without_analyses(), entities)).select("variable", "entity")
    if definition.own_series:
        staged = rows.read(connection, "staging.feeds_in_use").select(pl.col(needed.columns).cast(pl.String))
        needed = pl.concat([needed, staged.filter(pl.col("variable").str.starts_with(definition.own_series.variable))])
    return History(connection, needed, vintages, corrections)


def origin_days(replays: Mapping[str, Replay]) -> list[date]:
    return sorted({day for replay in replays.values() for day in replay.origins})


def store_on(day: date, history: History, seasonal_cache: Path | None) -> SeriesStore:
    """Typing errors, splices and seasonal factors are all judged from what was known."""
    known = history.known_on(day)
    known = corrected(known, match(history.corrections, known))
    return SeriesStore(known if known.is_empty() else passing(known), seasonal_cache)


def panels_on(
    day: date, replays: Mapping[str, Replay], history: History, seasonal_cache: Path | None
) -> dict[str, EntityPanel]:
    """For the entities that forecast on that day."""
    store = store_on(day, history, seasonal_cache)
    due = {entity: replay.latest.definition for entity, replay in replays.items() if day in replay.origins}
    if due and (some := replays[min(due)].latest).definition.pool():
        pooled = pooled_panels(some.definition, some.settings, store, day)
        return {entity: pooled[entity] for entity in due}
    return {entity: build_panel(definition.without_analyses(), entity, store) for entity, definition in due.items()}


def advance(replay: Replay, panels: Mapping[date, EntityPanel]) -> Replay:
    """Forecast on each day in turn. One with too little data, or no usable fit, is recorded as skipped."""
    for day, panel in sorted(panels.items()):
        try:
            require_enough(replay.latest.definition, replay.latest.entity, panel)
            replay.forecast(day, panel.indicators, panel.references, share_of(panel))
        except (NotEnoughDataError, EstimationError) as error:
            replay.skipped[day] = str(error)
    return replay
