"""USDA NASS Quick Stats: the surveys' yearly crop figures, from the bulk file of over a gigabyte.

A via's id is a short description, such as `CORN, GRAIN - ACRES HARVESTED`. The cache keeps only the catalog's rows.
"""

import gzip
import re
from collections.abc import Collection
from datetime import timedelta
from functools import partial
from typing import IO

import polars as pl

from cyclescope.catalog.routes import vias_in
from cyclescope.sources.http.failures import BadReplyError, TryAgainError
from cyclescope.sources.http.request import Extract, Request, Service
from cyclescope.sources.providers import tidy
from cyclescope.sources.providers.query import Frames, Query

FILES = Service("USDA NASS files", "www.nass.usda.gov")

MAX_AGE = timedelta(days=365)
_KEPT = ("SHORT_DESC", "STATE_ALPHA", "YEAR", "REFERENCE_PERIOD_DESC", "VALUE")
_WANTED = {
    "SOURCE_DESC": ["SURVEY"],
    "AGG_LEVEL_DESC": ["STATE", "NATIONAL"],
    "FREQ_DESC": ["ANNUAL"],
    "REFERENCE_PERIOD_DESC": ["YEAR", "MARKETING YEAR"],  # the others are forecasts
    "DOMAIN_DESC": ["TOTAL"],
}


def parse_listing(file: IO[bytes], name: str) -> str:
    """The newest day, as in `qs.crops_20261114.txt.gz`, for which the page links to the file."""
    days = re.findall(rf"{re.escape(name)}_(\d{{8}})\.txt\.gz", file.read().decode("latin-1"))
    if not days:
        raise TryAgainError(f"no link to {name}")
    return max(days)


def select_rows(file: IO[bytes], ids: Collection[str], this_year: str) -> bytes:
    """The rows of these series as CSV, read a block at a time. The year of the file is left out: until the
    harvest is counted, its figure is only the latest forecast."""
    pattern = rf"\t(?:{'|'.join(map(pl.escape_regex, ids))})\t"
    with gzip.GzipFile(fileobj=file) as text:
        header = text.readline(10_000).decode("utf-8-sig").strip().split("\t")
        if lacking := {*_KEPT, *_WANTED} - {*header, "DOMAIN_DESC"}:
            raise BadReplyError(f"no column {min(lacking)}")
        wanted = [pl.col(name).is_in(values) for name, values in _WANTED.items() if name in header]
        kept = [",".join(_KEPT) + "\n"]
        for block in tidy.blocks(text):
            lines = tidy.matching_lines(block.replace(b"\0", b""), pattern)  # the file holds stray NUL bytes
            rows = lines.str.split_exact("\t", len(header) - 1).struct.rename_fields(header).struct.unnest()
            kept.append(rows.filter(*wanted, pl.col("YEAR") < this_year).select(_KEPT).write_csv(include_header=False))
    return "".join(kept).encode()


def parse_rows(file: IO[bytes]) -> pl.DataFrame:
    """`id, entity, date, value`. A price of the marketing year, which belongs to its harvest, goes before one of
    the calendar year; a series never mixes the two."""
    marketing = pl.col("REFERENCE_PERIOD_DESC") == "MARKETING YEAR"
    rows = tidy.read_csv(file, _KEPT).filter(marketing == marketing.any().over("SHORT_DESC", "STATE_ALPHA"))
    return rows.select(
        id="SHORT_DESC", entity="STATE_ALPHA", date=tidy.dates(rows["YEAR"]), value=tidy.numbers(rows["VALUE"])
    )


def read(query: Query) -> Frames:
    """The page is asked for in every run, so that the extract never passes for a pull while NASS is down."""
    name = query.via.file
    day = query.client.read(Request(FILES, "datasets/", web_page=True), partial(parse_listing, name=name))
    ids = sorted({via.id for via in vias_in(name)})
    extract = Extract(name, "; ".join(ids), partial(select_rows, ids=ids, this_year=day[:4]), MAX_AGE)
    request = Request(FILES, f"datasets/{name}_{day}.txt.gz", extract=extract)
    yield query.client.read(request, parse_rows).filter(id=query.via.id)
