"""BEA's national accounts, from the flat files that hold every NIPA series of one frequency.

A via's id is a series code such as `A191RX`. Dollars are millions.
"""

import csv
from functools import partial
from typing import IO

import polars as pl

from cyclescope.catalog.routes import vias_in
from cyclescope.sources.http.failures import BadReplyError
from cyclescope.sources.http.request import Request
from cyclescope.sources.providers import bea, tidy
from cyclescope.sources.providers.query import Frames, Query, combined


def parse_flat_file(file: IO[bytes], codes: set[str]) -> pl.DataFrame:
    """`id, date, value` of the series with these codes."""
    if file.readline(1000).decode("utf-8-sig").strip() != "%SeriesCode,Period,Value":
        raise BadReplyError("not the header of a NIPA flat file")
    pattern = rf"^(?:{'|'.join(codes)}),"
    lines = (line for block in tidy.blocks(file) for line in tidy.matching_lines(block, pattern))
    return tidy.series_table(tidy.text_table(csv.reader(lines, strict=True), ("id", "date", "value")))


def read(query: Query) -> Frames:
    name = query.via.file
    parse = partial(parse_flat_file, codes={via.id for via in vias_in(name)})
    rows = query.client.read(Request(bea.FILES, f"national/Release/TXT/{name}"), parse)
    yield combined(dict.fromkeys(query.entities, query.via.id), rows)
