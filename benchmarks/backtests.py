"""A backtest as the flow would run it, without Prefect or a home."""

import tempfile
from datetime import date
from pathlib import Path

import duckdb
import polars as pl

from benchmarks.inputs import entity_inputs, real_delivery
from cyclescope.flows.tasks.replay import advance, history_of, origin_days, panels_on, store_on
from cyclescope.models.forecasting.replay import Replay
from cyclescope.models.indices.recipe import backtest_of
from cyclescope.models.indices.settings import configured
from cyclescope.warehouse import loading, tables
from cyclescope.warehouse.vintages import History

SEASONAL_CACHE = Path(tempfile.gettempdir()) / "cyclescope-benchmark-x13"


def staged_history(feeds, definition, entities, vintages=False) -> History:
    with duckdb.connect(config={"threads": 1}) as connection:
        tables.create_missing(connection)
        relevant = [feed for feed in feeds if feed.level in (definition.level, "national")]
        loading.load(connection, relevant, 1, date.today())
        loading.select_known(connection, 1, False, None)
        return history_of(connection, definition, entities, vintages)


def backtest_tables(
    feeds, index, entities=None, first=None, last=None, vintages=False, quick=False, keep=None, **settings
):
    """Every table of the backtest by name, with an `entity` column. `keep` chooses among the origins' days."""
    definition, _ = configured(index, settings)
    history = staged_history(feeds, definition, entities or definition.entities(), vintages)
    latest = entity_inputs(store_on(date.max, history, SEASONAL_CACHE), index, entities, quick, **settings)
    replays = {entity: Replay(backtest_of(inputs.definition), inputs, first, last) for entity, inputs in latest.items()}
    for day in filter(keep, origin_days(replays)):
        for entity, panel in panels_on(day, replays, history, SEASONAL_CACHE).items():
            advance(replays[entity], {day: panel})
    parts = {}
    for entity, replay in replays.items():
        for name, rows in replay.tables().items():
            parts.setdefault(name, []).append(rows.with_columns(entity=pl.lit(entity)))
    return {name: pl.concat(frames, how="diagonal_relaxed") for name, frames in parts.items()}


def real_backtest(index, entities=None, first=None, last=None, **options) -> pl.DataFrame:
    """The rows of marts.backtests."""
    feeds = real_delivery().feeds
    return backtest_tables(feeds, index, entities, first, last, **options)["marts.backtests"]
