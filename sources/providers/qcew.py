"""The Quarterly Census of Employment and Wages, from its slices by industry.

A via's id is `industry:ownership`. Metros get the average weekly wage of their counties, because the published
metro rows change boundaries without revising the past; states get their yearly count of establishments.
"""

from datetime import date
from functools import partial
from typing import IO

import polars as pl

from cyclescope.catalog.places import NATION
from cyclescope.sources.http.request import Request, Service
from cyclescope.sources.providers import tidy
from cyclescope.sources.providers.bls import CONTACT_ADVICE
from cyclescope.sources.providers.metros import counties_of, county_sums
from cyclescope.sources.providers.query import Frames, Query, period_by_period, postal_code

SLICES = Service("QCEW slices", "data.bls.gov", advice=CONTACT_ADVICE)

_MONTHS = ("month1_emplvl", "month2_emplvl", "month3_emplvl")
QUARTERLY = ("total_qtrly_wages", *_MONTHS)
_WEEKS_PER_QUARTER = 13


def parse_slice(file: IO[bytes], ownership: str, columns: tuple[str, ...]) -> pl.DataFrame:
    """`area` and the columns. A suppressed row holds zeros, and is dropped; its establishments are real."""
    table = tidy.read_csv(file, ("area_fips", "own_code", "disclosure_code", *columns))
    rows = table.filter(own_code=ownership)
    hidden = ["-"] if all(name.endswith("estabs") for name in columns) else ["-", "N"]
    rows = rows.filter(~pl.col("disclosure_code").fill_null("").is_in(hidden))
    return rows.select(*(tidy.numbers(rows[name]) for name in columns), area="area_fips")


def _slices(query: Query, columns: tuple[str, ...]) -> pl.DataFrame:
    industry, ownership = query.via.id.split(":")

    def one(period: date, settled_on: date) -> pl.DataFrame:
        part = "a" if query.route.frequency == "annual" else (period.month + 2) // 3
        request = Request(SLICES, f"cew/data/api/{period.year}/{part}/industry/{industry}.csv", settled_on=settled_on)
        return query.client.read(request, partial(parse_slice, ownership=ownership, columns=columns))

    return period_by_period(query, query.route.frequency, one)


def read(query: Query) -> Frames:
    if query.route.level == "metro":
        sums = county_sums(counties_of(query), _slices(query, QUARTERLY).rename({"area": "county"}))
        wage = pl.col("total_qtrly_wages") / pl.mean_horizontal(_MONTHS) / _WEEKS_PER_QUARTER
        yield sums.select("entity", "date", value=wage.round(6))
        return
    area = pl.col("area")
    entity = pl.when(area == "US000").then(pl.lit(NATION)).otherwise(postal_code(area.str.strip_suffix("000")))
    yield _slices(query, ("annual_avg_estabs",)).select("date", entity=entity, value="annual_avg_estabs")
