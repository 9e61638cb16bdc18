"""Ratios of a metro's own banks, from the FDIC's call reports.

A via's id is `ratio:weight`. Banks count where their head office is, and only below $5 billion of assets,
as in the series that FRED ended in 2020: a larger bank's results say little about its home town.
ROA and NIMY are for the year to date, at an annual rate.
"""

from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import IO

import polars as pl
from dateutil.relativedelta import relativedelta

from cyclescope.sources.http.client import Client
from cyclescope.sources.http.failures import BadReplyError, NotPublishedError
from cyclescope.sources.http.request import Request, Service
from cyclescope.sources.providers import tidy
from cyclescope.sources.providers.metros import counties_of
from cyclescope.sources.providers.query import Frames, Query, all_pages, period_by_period

API = Service("FDIC API", "api.fdic.gov", 100, 60)

FIELDS = ("CERT", "REPDTE", "STCNTY", "ASSET", "LNLSGR", "ROA", "NIMY", "LNATRESR")
PAGE_ROWS = 10_000
LARGEST_ASSETS = 5_000_000  # thousands of dollars
_RENUMBERED = {"12025": "12086"}  # Dade County became Miami-Dade in 1997


def parse_page(file: IO[bytes], fields: Sequence[str] = FIELDS) -> tuple[int, pl.DataFrame]:
    """The stated total and this page's banks. A bank may lack a field, but not all of them may."""
    reply = tidy.read_json(file)
    if error := reply.get("errors") or reply.get("error"):
        raise BadReplyError(str(error))
    banks = [row["data"] for row in reply["data"]]
    for name in fields if banks else ():
        if not any(name in bank for bank in banks):
            raise BadReplyError(f"no field {name}")
    table = tidy.text_table(([bank.get(name) for name in fields] for bank in banks), fields)
    return int(reply["meta"]["total"]), pl.DataFrame([tidy.numbers(table[name]) for name in fields])


def _quarter(client: Client, quarter: date, settled_on: date) -> pl.DataFrame:
    day = f"{quarter + relativedelta(months=3, days=-1):%Y%m%d}"
    query = {"filters": f"REPDTE:{day}", "fields": ",".join(FIELDS), "sort_by": "CERT", "sort_order": "ASC"}
    requests: list[Request] = []

    def page(offset: int) -> tuple[int, pl.DataFrame]:
        paging = {"limit": PAGE_ROWS, "offset": offset, "format": "json"}
        requests.append(Request(API, "banks/financials", query | paging, settled_on=settled_on))
        return client.read(requests[-1], parse_page)

    total, rows = all_pages(page)
    banks = rows.filter(REPDTE=int(day)).unique("CERT").sort("CERT")
    if total and len(banks) == total:
        return banks
    for request in requests:
        client.forget(request)
    if total:
        raise BadReplyError(f"{API.name}, {day}: {len(banks)} distinct banks of the stated {total}")
    raise NotPublishedError(f"{API.name}: no reports of {day}")


def metro_ratios(members: pl.DataFrame, banks: pl.DataFrame, formula: str) -> pl.DataFrame:
    ratio, weight = map(pl.col, formula.split(":"))
    # An unreported ratio can come as zero, and foreign banks' branches report no income.
    reports_income = pl.any_horizontal(pl.col("ROA", "NIMY") != 0)
    return (
        banks.filter(pl.col("ASSET") < LARGEST_ASSETS, reports_income, ratio.is_not_null(), weight > 0)
        .with_columns(county=pl.col("STCNTY").cast(pl.Int64).cast(pl.String).str.zfill(5).replace(_RENUMBERED))
        .join(members, on="county")
        .sort("CERT")
        .group_by("entity", "date")
        .agg(value=((ratio * weight).sum() / weight.sum()).round(6))
    )


def read(query: Query) -> Frames:
    members = counties_of(query)
    banks = query.client.once(
        (API, query.via.start), lambda: period_by_period(query, "quarterly", partial(_quarter, query.client))
    )
    yield metro_ratios(members, banks, query.via.id)
