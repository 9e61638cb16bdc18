"""The San Francisco Fed's daily news sentiment. A via's id is a column of its workbook."""

from typing import IO

import polars as pl

from cyclescope.catalog.places import NATION
from cyclescope.sources.http.failures import BadReplyError
from cyclescope.sources.http.request import Request, Service
from cyclescope.sources.providers import tidy
from cyclescope.sources.providers.query import Frames, Query

FILES = Service("San Francisco Fed files", "www.frbsf.org")


def parse_workbook(file: IO[bytes], column: str) -> pl.DataFrame:
    header, *rows = tidy.read_sheet(file, "Data")
    if (header[0] or "").lower() != "date" or column not in header:
        raise BadReplyError(f"no columns date and {column}")
    cells = ((column, row[0], row[header.index(column)]) for row in rows if row[0])
    return tidy.series_table(tidy.text_table(cells, ("id", "date", "value")))


def read(query: Query) -> Frames:
    request = Request(FILES, f"wp-content/uploads/{query.via.file}")
    yield query.client.read(request, lambda file: parse_workbook(file, query.via.id)).with_columns(
        entity=pl.lit(NATION)
    )
