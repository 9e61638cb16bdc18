"""Metro accounts from BEA's counties, since BEA publishes none for metros any more.

A via's id is one line, which is summed; `A / B`, a ratio of sums; or `REAL by NOMINAL`, a chained aggregate.
"""

from functools import partial

import polars as pl

from cyclescope.catalog.routes import geography
from cyclescope.sources.providers import bea
from cyclescope.sources.providers.metros import counties_of, county_sums
from cyclescope.sources.providers.query import Frames, Query, Reader


def chained(members: pl.DataFrame, real: pl.DataFrame, nominal: pl.DataFrame) -> pl.DataFrame:
    """A Fisher quantity index over each metro's counties, in chained dollars, which cannot simply be added.

    Its level is the counties' sum in the year whose prices are nearest the reference year's, where they do add.
    A gap breaks the chain, so only the years after the last gap are given.
    """
    now = real.rename({"value": "real"}).join(nominal.rename({"value": "nominal"}), on=["county", "date"])
    before = now.select("county", pl.col("date").dt.offset_by("1y"), was_real="real", was_nominal="nominal")
    growth = pl.col("real") / pl.col("was_real")
    pairs = now.join(before, on=["county", "date"]).select(
        "county",
        "date",
        "was_nominal",
        at_old_prices=pl.col("was_nominal") * growth,
        old_at_new_prices=pl.col("nominal") / growth,
    )
    laspeyres = pl.col("at_old_prices") / pl.col("was_nominal")
    paasche = pl.col("nominal") / pl.col("old_at_new_prices")
    links = (
        county_sums(members, now)
        .join(county_sums(members, pairs), on=["entity", "date"], how="left")
        .sort("entity", "date")
        .with_columns(link=(laspeyres * paasche).sqrt())
        .with_columns(stretch=pl.col("link").is_null().cum_sum().over("entity"))
        .filter(pl.col("stretch") == pl.col("stretch").max().over("entity"))
    )
    index = pl.col("link").fill_null(1.0).cum_prod()
    reference = (pl.col("real") / pl.col("nominal")).log().abs().arg_min()
    level = index * (pl.col("real") / index).get(reference)
    return links.select("entity", "date", value=level.over("entity").round(3))


def _read(read_line: bea.LineReader, query: Query) -> Frames:
    merged = {county: area for area, counties in geography().bea_areas.items() for county in counties}
    members = counties_of(query).with_columns(pl.col("county").replace(merged)).unique()
    if members.is_empty():
        return

    def counties(line: str) -> pl.DataFrame:
        rows = read_line(query, line, sorted(set(members["county"]))).rename({"area": "county"})
        return rows.filter(pl.col("value") != 0)  # no county's total is zero: the county did not exist that year

    if " by " in query.via.id:
        yield chained(members, *map(counties, query.via.id.split(" by ")))
    elif " / " in query.via.id:
        above, below = map(counties, query.via.id.split(" / "))
        sums = county_sums(members, above.join(below, on=["county", "date"], suffix="_below"))
        yield sums.select("entity", "date", value=(pl.col("value") / pl.col("value_below")).round(6))
    else:
        yield county_sums(members, counties(query.via.id))


READERS = (Reader(partial(_read, bea.api_line), keyed=True), Reader(partial(_read, bea.zip_line)))
