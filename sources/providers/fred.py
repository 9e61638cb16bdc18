"""FRED and ALFRED: the API with a key, the graph downloads without.

A via with the option `vintages = false` is never asked of ALFRED.
"""

import io
import re
import zipfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import partial
from typing import IO, Any

import polars as pl

from cyclescope.catalog.errors import ProviderError
from cyclescope.sources.http.client import Client
from cyclescope.sources.http.failures import BadReplyError, NotPublishedError, RefusedError, TryAgainError
from cyclescope.sources.http.keys import ApiKey
from cyclescope.sources.http.request import Request, Service
from cyclescope.sources.providers import tidy
from cyclescope.sources.providers.metros import formulas
from cyclescope.sources.providers.query import Frames, Query, Reader, all_pages, as_they_arrive, batched, series_ids

API = Service("FRED API", "api.stlouisfed.org", 110, 60, ApiKey("FRED_API_KEY", "api_key"))
GRAPH = Service("FRED downloads", "fred.stlouisfed.org", 100, 60)
VINTAGE_GRAPH = Service("ALFRED downloads", "alfred.stlouisfed.org", 100, 60)

SERIES_PER_GRAPH = 12
VINTAGES_PER_CALL = 500  # 2,000 are allowed, but large windows time out
PAGE_ROWS = {"observations": 100_000, "vintage_dates": 10_000}
_FIRST_REALTIME = date(1776, 7, 4)

Download = Callable[[Client, Sequence[str], date | None], Frames]


class TooManyVintagesError(BadReplyError):
    """The window must be split."""


def parse_page(file: IO[bytes]) -> tuple[int, pl.DataFrame]:
    """The stated total, and this page's rows: `date, value, start, end`, or only `date` for a list of vintages."""
    reply = tidy.read_json(file)
    if "error_code" in reply:
        raise _meaning(reply["error_message"])
    if "vintage_dates" in reply:
        days = pl.Series("date", reply["vintage_dates"], pl.String)
        return int(reply["count"]), tidy.dates(days).to_frame()
    fields = ("date", "value", "realtime_start", "realtime_end")
    rows = tidy.text_table(([row[name] for name in fields] for row in reply["observations"]), fields)
    return int(reply["count"]), pl.DataFrame(
        {
            "date": tidy.dates(rows["date"]),
            "value": tidy.numbers(rows["value"]),
            "start": tidy.dates(rows["realtime_start"]),
            "end": tidy.dates(rows["realtime_end"]),
        }
    )


def _meaning(message: str) -> Exception:
    """All of these are HTTP 400; only the message tells them apart."""
    if "api_key" in message:
        return RefusedError(f"check FRED_API_KEY: {message}")
    if re.search("does not exist|no vintage dates", message, re.I):
        return NotPublishedError(message)
    return TooManyVintagesError(message) if "vintage dates" in message else BadReplyError(message)


def _listing(client: Client, listing: str, query: Mapping[str, Any]) -> pl.DataFrame:
    path = f"fred/series/{listing.replace('_', '')}"
    asked = {**query, "file_type": "json", "limit": PAGE_ROWS[listing]}
    total, rows = all_pages(
        lambda offset: client.read(Request(API, path, asked | {"offset": offset}, explains_400=True), parse_page)
    )
    rows = rows.unique(maintain_order=True)
    if len(rows) != total:
        raise BadReplyError(f"{API.name}, {query['series_id']}: {len(rows)} distinct rows of the stated {total}")
    return rows


def _spans(client: Client, name: str, as_of: date) -> pl.DataFrame:
    """Every value up to `as_of` with the days on which it held, cut at the edges of each window."""

    def window(listing: str, start: date, end: date) -> pl.DataFrame:
        query = {"series_id": name, "realtime_start": str(start), "realtime_end": str(end)}
        return _listing(client, listing, query)

    try:
        return window("observations", _FIRST_REALTIME, as_of)
    except TooManyVintagesError:
        vintages = window("vintage_dates", _FIRST_REALTIME, as_of)["date"].sort().to_list()
    starts = vintages[::VINTAGES_PER_CALL]
    ends = [start - timedelta(days=1) for start in starts[1:]] + [as_of]
    return pl.concat(window("observations", start, end) for start, end in zip(starts, ends, strict=True))


def publications(spans: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """`date, value, vintage`: a row when a value was first printed, revised or withdrawn.

    A span that only repeats its predecessor began at the seam between two windows, not at a release.
    """
    day_after = pl.col("end") + pl.duration(days=1)
    spans = spans.filter(pl.col("start") <= as_of).sort("date", "start")
    lapsed = spans.filter(pl.col("end") < as_of, day_after.ne_missing(pl.col("start").shift(-1).over("date")))
    events = pl.concat(
        [
            spans.select("date", "value", vintage="start"),
            lapsed.select("date", value=pl.lit(None, pl.Float64), vintage=day_after),
        ]
    ).sort("date", "vintage")
    return events.filter(pl.col("value").ne_missing(pl.col("value").shift().over("date")))


def _api_series(client: Client, ids: Sequence[str], as_of: date | None) -> Frames:
    for name in ids:
        with suppress(NotPublishedError):
            if as_of:
                rows = publications(_spans(client, name, as_of), as_of)
            else:
                rows = _listing(client, "observations", {"series_id": name}).select("date", "value").drop_nulls()
            yield rows.with_columns(id=pl.lit(name))


def parse_graph(file: IO[bytes]) -> pl.DataFrame:
    """A graph download, with its column names as ids. Series on different calendars come zipped."""
    if zipfile.is_zipfile(file):
        with zipfile.ZipFile(file) as archive:
            members = [name for name in archive.namelist() if name.endswith(".csv")]
            return pl.concat(parse_graph(io.BytesIO(archive.read(name))) for name in members)
    file.seek(0)
    table = tidy.read_csv(file)
    first = table.columns[0]
    if first.lower() not in ("observation_date", "date"):
        raise BadReplyError(f"the first column is {first[:80]!r}, not a date")
    return tidy.series_table(table.rename({first: "date"}).unpivot(index="date", variable_name="id"))


def _graphs(client: Client, ids: Sequence[str], as_of: date | None) -> Frames:
    for batch in batched(ids, SERIES_PER_GRAPH):
        try:
            rows = _graph(client, batch, as_of)
        except (TryAgainError, RefusedError):
            raise
        except ProviderError as error:
            if len(batch) == 1 and not isinstance(error, NotPublishedError):
                raise
            rows = pl.DataFrame(schema=tidy.SERIES_SCHEMA)
        if len(rows):
            yield rows
        # One unknown id spoils its whole batch, or is dropped from it without a word.
        for name in sorted(set(batch) - set(rows["id"])) if len(batch) > 1 else ():
            yield from _graphs(client, [name], as_of)


def _graph(client: Client, ids: Sequence[str], as_of: date | None) -> pl.DataFrame:
    query = {"id": ",".join(ids)}
    if as_of is None:
        rows = client.read(Request(GRAPH, "graph/fredgraph.csv", query), parse_graph)
        return rows.filter(pl.col("id").is_in(ids))
    query["vintage_date"] = ",".join([str(as_of)] * len(ids))
    rows = client.read(Request(VINTAGE_GRAPH, "graph/alfredgraph.csv", query), parse_graph)
    return as_known_on(rows, as_of).filter(pl.col("id").is_in(ids))


def as_known_on(rows: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """The columns that really are of that day: a server that lacks the vintage sends another without saying so.

    A download names no release days, so `vintage` is the day by which the values are known to have been out.
    """
    vintage = pl.col("id").str.extract(r"_(\d{8})$").str.to_date("%Y%m%d")
    return (
        rows.with_columns(vintage=vintage)
        .filter(pl.col("vintage") <= as_of, pl.col("date").max().over("id") <= as_of)
        .with_columns(pl.col("id").str.replace(r"_\d{8}$", ""))
    )


def _read_latest(download: Download, query: Query) -> Frames:
    wanted = formulas(query)
    return as_they_arrive(wanted, download(query.client, series_ids(wanted), None))


def _read_vintages(download: Download, query: Query) -> Frames:
    """ALFRED is asked only for single series, and for a day that has come."""
    wanted = {entity: name for entity, name in formulas(query).items() if " " not in name}
    if query.as_of and query.as_of < query.client.clock.now().date() and query.via.options.get("vintages", True):
        yield from as_they_arrive(wanted, download(query.client, series_ids(wanted), query.as_of))


READERS = (
    Reader(partial(_read_vintages, _api_series), keyed=True, vintages=True),
    Reader(partial(_read_vintages, _graphs), vintages=True),
    Reader(partial(_read_latest, _api_series), keyed=True),
    Reader(partial(_read_latest, _graphs)),
)
