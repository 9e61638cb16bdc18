"""FHFA's all-transactions house price indices, which come without a header."""

from typing import IO

import polars as pl

from cyclescope.sources.http.failures import BadReplyError
from cyclescope.sources.http.request import Request, Service
from cyclescope.sources.providers import tidy
from cyclescope.sources.providers.metros import formulas
from cyclescope.sources.providers.query import Frames, Query, combined

FILES = Service("FHFA files", "www.fhfa.gov")

_LAYOUTS = {4: ("id", "year", "quarter", "value"), 6: ("name", "id", "year", "quarter", "value", "error")}


def parse_prices(file: IO[bytes]) -> pl.DataFrame:
    table = tidy.read_csv(file, header=False)
    if table.width not in _LAYOUTS:
        raise BadReplyError(f"{table.width} columns")
    table.columns = list(_LAYOUTS[table.width])
    if not table["year"][0].isdecimal():  # a header, should FHFA add one
        table = table[1:]
    rows = table.select("id", date=tidy.quarter_start("year", "quarter"), value=tidy.numbers(table["value"]))
    return rows.drop_nulls("value")


def read(query: Query) -> Frames:
    request = Request(FILES, f"hpi/download/quarterly_datasets/{query.via.file}")
    yield combined(formulas(query), query.client.read(request, parse_prices))
