"""The Census Bureau's weekly business applications and monthly building permits."""

import csv
from datetime import date
from functools import partial
from typing import IO

import polars as pl

from cyclescope.catalog.places import NATION
from cyclescope.sources.http.failures import BadReplyError, GapError, NotPublishedError, TryAgainError
from cyclescope.sources.http.request import Request, Service
from cyclescope.sources.providers import tidy
from cyclescope.sources.providers.county_linking import linked_sums
from cyclescope.sources.providers.metros import CENSUS_FILES, counties_of
from cyclescope.sources.providers.query import Frames, Query, period_by_period, postal_code

WEBSITE = Service("Census website", "www.census.gov")

MOST_LOST_MONTHS = 2  # more is an outage
_WEEK = (pl.col("Year").cast(pl.Int32), pl.col("Week").cast(pl.Int32))


def parse_applications(file: IO[bytes]) -> pl.DataFrame:
    """`entity, Year, Week, value`; the nation's file has no column of states."""
    table = tidy.read_csv(file)
    entity = pl.col("State") if "State" in table.columns else pl.lit(NATION)
    return table.select(*_WEEK, entity=entity, value=tidy.numbers(table["BA_NSA"]))


def parse_weeks(file: IO[bytes]) -> pl.DataFrame:
    """`Year, Week, date`. The last week of 2020 is listed as a fortnight, but its count is one week's worth."""
    table = tidy.read_csv(file).rename(str.capitalize)
    seventh_day = tidy.dates(table["Start date"]).dt.offset_by("6d")
    return table.select(*_WEEK, date=pl.min_horizontal(seventh_day, tidy.dates(table["End date"])))


def read_applications(query: Query) -> Frames:
    counts = query.client.read(Request(WEBSITE, f"econ/bfs/csv/{query.via.file}"), parse_applications)
    weeks = query.client.read(Request(WEBSITE, "econ/bfs/csv/date_table.csv"), parse_weeks)
    rows = counts.join(weeks, on=["Year", "Week"], how="left")
    for year, week in rows.filter(pl.col("date").is_null()).select("Year", "Week").head(1).rows():
        raise BadReplyError(f"{WEBSITE.name}: the table of dates lacks week {week} of {year}")
    yield rows


def parse_permits(file: IO[bytes], period: str) -> pl.DataFrame:
    """`area, value`: housing units of all four sizes, with imputations, in a state or county file."""
    _, header, *rows = csv.reader(file.read().decode("latin-1").splitlines())
    header = [name.strip() for name in header]
    units = [column for column, name in enumerate(header) if name == "Units"][:4]
    rows = [[cell.strip() for cell in row] for row in rows if len(row) > 1]
    if header[:2] != ["Date", "State"] or len(units) < 4 or not rows:
        raise BadReplyError("not a file of permits")
    if other := {row[0] for row in rows} - {period, period[2:]}:  # some files leave out the century
        raise BadReplyError(f"rows of {min(other)[:20]} in the file of {period}")
    county, name_column = header[2] == "County", units[0] - 2
    cells = []
    for row in rows:
        area = row[1].zfill(2) + ("".join(row[2:3]).zfill(3) if county else "")
        # Counted from the end, because a name may hold a comma.
        if len(row) < len(header) or row[name_column - len(header)].isdecimal():
            raise BadReplyError(f"the row of {area[:20]} does not fit the header")
        cells.append([area, *(row[column - len(header)] for column in units)])
    table = tidy.text_table(cells, ("area", *"abcd"))
    total = pl.sum_horizontal((tidy.numbers(table[size]) for size in "abcd"), ignore_nulls=False)
    return table.select("area", value=total)


def read_permits(query: Query) -> Frames:
    """The Bureau's firewall keeps rejecting the odd valid address, which must not cost all other months.

    A recent month is not spared, as its absence would withdraw the stored value; an old one comes from the cache.
    """
    lost: list[TryAgainError] = []

    def one(month: date, settled_on: date) -> pl.DataFrame:
        request = Request(CENSUS_FILES, f"econ/bps/{query.via.id}{month:%y%m}c.txt", settled_on=settled_on)
        try:
            return query.client.read(request, partial(parse_permits, period=f"{month:%Y%m}"))
        except TryAgainError as error:
            if settled_on > query.client.clock.now().date() or len(lost) == MOST_LOST_MONTHS:
                raise
            lost.append(error)
            raise NotPublishedError(str(error)) from None

    if query.route.level == "metro":
        members = counties_of(query)
        permits = period_by_period(query, "monthly", one).rename({"area": "county"})
        yield linked_sums(members, permits)
    else:
        yield period_by_period(query, "monthly", one).with_columns(entity=postal_code(pl.col("area")))
    if lost:
        raise GapError("; ".join(f"{error}, so that month is left out" for error in lost))
