"""The Department of Labor's claims: weekly by state (ETA 539) and monthly by industry (ETA 203)."""

from typing import IO

import polars as pl

from cyclescope.catalog.places import entity_names, states
from cyclescope.sources.http.failures import BadReplyError
from cyclescope.sources.http.request import Request, Service
from cyclescope.sources.providers import tidy
from cyclescope.sources.providers.query import Frames, Query

FILES = Service("DOL files", "oui.doleta.gov")

# As in the sector paper: Washington reports industries only from 2017.
SUMMED_STATES = sorted(set(states()) - {"DC", "WA"})
_FIRST_SECTOR_COLUMN = 49


def parse_weekly(file: IO[bytes]) -> pl.DataFrame:
    """`entity, id, date, value` for the ids `initial` and `continued`, each with work-sharing equivalents.

    A report holds the initial claims of its own week and the continued claims of the week before.
    """
    table = tidy.read_csv(file, ("st", "rptdate", "c2", "c3", "c7", "c8", "c12"))
    week = tidy.dates(table["rptdate"])
    week_before = week.dt.offset_by("-7d")
    stated = table["c2"].drop_nulls()
    if not tidy.dates(stated).eq(week_before.filter(table["c2"].is_not_null())).mode().all():
        raise BadReplyError("c2 is not the week before the report")

    def claims(name: str, dates: pl.Series, regular: str, shared: str) -> pl.DataFrame:
        value = tidy.numbers(table[regular]) + tidy.numbers(table[shared]).fill_null(0)
        return table.select(entity="st", id=pl.lit(name), date=dates, value=value)

    return pl.concat([claims("initial", week, "c3", "c7"), claims("continued", week_before, "c8", "c12")])


def parse_industries(file: IO[bytes]) -> pl.DataFrame:
    """`state, entity, date, value`: claimants by sector. A report of only zeros is no report."""
    sectors = {f"c{column}": code for column, code in enumerate(entity_names("sector"), _FIRST_SECTOR_COLUMN)}
    table = tidy.read_csv(file, ("st", "rptdate", *sectors))
    wide = table.select(
        *(tidy.numbers(table[column]).alias(code) for column, code in sectors.items()),
        state="st",
        date=tidy.dates(table["rptdate"]).dt.month_start(),
    )
    reported = wide.filter(pl.sum_horizontal(sectors.values()) > 0)
    return reported.unpivot(index=["state", "date"], variable_name="entity").drop_nulls()


def national_sums(rows: pl.DataFrame) -> pl.DataFrame:
    """Sums for the months in which every state reported, from when the last began to count the sector."""
    rows = rows.filter(pl.col("state").is_in(SUMMED_STATES)).unique().sort("date")
    counted = pl.col("value").cum_max().over("state", "entity") > 0
    never_counted = pl.col("value").max().over("state", "entity") == 0
    sums = (
        rows.filter(counted | never_counted)
        .group_by("entity", "date")
        .agg(pl.col("value").sum(), states=pl.col("state").n_unique(), reports=pl.len())
    )
    return sums.filter(states=len(SUMMED_STATES), reports=len(SUMMED_STATES))


def read_weekly(query: Query) -> Frames:
    yield query.client.read(Request(FILES, "unemploy/csv/ar539.csv"), parse_weekly).filter(id=query.via.id)


def read_industries(query: Query) -> Frames:
    yield national_sums(query.client.read(Request(FILES, "unemploy/csv/ar203.csv"), parse_industries))
