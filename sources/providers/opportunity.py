"""The Opportunity Insights Economic Tracker. A via's id is a column of its file."""

from functools import partial
from typing import IO

import polars as pl

from cyclescope.catalog.places import NATION
from cyclescope.catalog.routes import vias_in
from cyclescope.sources.http.failures import NotPublishedError
from cyclescope.sources.http.request import Request, Service
from cyclescope.sources.providers import tidy
from cyclescope.sources.providers.query import Frames, Query, postal_code

FILES = Service("Opportunity Insights files", "raw.githubusercontent.com")


def parse_tracker(file: IO[bytes], columns: set[str]) -> pl.DataFrame:
    """`entity, date, freq` and those of `columns` that the file has. A daily file may turn weekly."""
    table = tidy.read_csv(file)
    (day,) = (name for name in table.columns if name in ("day", "day_endofweek", "day_endofmonth"))
    return table.select(
        *(tidy.numbers(table[name]) for name in table.columns if name in columns),
        entity=postal_code(pl.col("statefips")) if "statefips" in table.columns else pl.lit(NATION),
        date=pl.date(*(pl.col(name).cast(pl.Int32) for name in ("year", "month", day))),
        freq=pl.col("freq") if "freq" in table.columns else pl.lit(None, pl.String),
    )


def read(query: Query) -> Frames:
    name, frequency = query.via.file, query.route.frequency
    columns = {via.id for via in vias_in(name)}
    request = Request(FILES, f"OpportunityInsights/EconomicTracker/main/data/{name}")
    table = query.client.read(request, partial(parse_tracker, columns=columns))
    if query.via.id not in table.columns:
        raise NotPublishedError(f"{FILES.name}, {name}: no column {query.via.id}")
    rows = table.filter(pl.col("freq").is_null() | (pl.col("freq") == frequency[0]))
    day = pl.col("date").dt.month_start() if frequency == "monthly" else pl.col("date")
    yield rows.select("entity", day, value=query.via.id)
