"""BLS time series: the API with a key, the flat files without, and the keyless API as a last resort."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import IO

import polars as pl

from cyclescope.catalog.errors import ProviderError
from cyclescope.catalog.routes import vias_in
from cyclescope.sources.http.client import Client
from cyclescope.sources.http.failures import BadReplyError, RefusedError
from cyclescope.sources.http.keys import ApiKey
from cyclescope.sources.http.request import Request, Service
from cyclescope.sources.http.wire import contact_address
from cyclescope.sources.providers import tidy
from cyclescope.sources.providers.metros import formulas
from cyclescope.sources.providers.query import Frames, Query, Reader, batched, combined, series_ids

CONTACT_ADVICE = "BLS asks for a contact address, so set CYCLESCOPE_CONTACT_EMAIL"
FILES = Service("BLS flat files", "download.bls.gov", advice=CONTACT_ADVICE)
API = Service("BLS API", "api.bls.gov", 40, 10, ApiKey("BLS_API_KEY", "registrationkey"))
OPEN_API = replace(API, name="BLS API without a key", key=None)

_LIMITS = {API: (50, 20, 500), OPEN_API: (25, 10, 25)}  # series and years a query, queries a day
_EARLIEST_YEAR = 1912
_COLUMNS = ["series_id", "year", "period", "value"]


def _months(rows: pl.DataFrame) -> pl.DataFrame:
    """M13 is an annual average, and other periods belong to other frequencies."""
    monthly = rows.filter(pl.col("period").str.contains(r"^M(0[1-9]|1[0-2])$"))
    month = pl.col("period").str.slice(1).cast(pl.Int32)
    return monthly.select(
        id="series_id",
        date=pl.date(pl.col("year").cast(pl.Int32), month, 1),
        value=tidy.numbers(monthly["value"]),
    ).drop_nulls("value")


def parse_flat_file(file: IO[bytes], ids: str) -> pl.DataFrame:
    """The monthly values of the series that match the regular expression `ids`, read a block at a time."""
    if file.readline(1000).decode("utf-8-sig").split()[:4] != _COLUMNS:
        raise BadReplyError("not the header of a flat file")
    frames = [_months(_block_rows(block, ids)) for block in tidy.blocks(file)]
    if not frames:
        raise BadReplyError("no rows")
    return pl.concat(frames)


def _block_rows(block: bytes, ids: str) -> pl.DataFrame:
    if block.rstrip(b"\r\n").rpartition(b"\n")[2].count(b"\t") < 4 and not block.endswith(b"\n"):
        raise BadReplyError("the file ends in the middle of a row")
    wanted = tidy.matching_lines(block, rf"^(?:{ids}) *\t")
    fields = wanted.str.split_exact("\t", 3).struct.rename_fields(_COLUMNS).struct.unnest()
    return fields.select(pl.all().str.strip_chars())


def catalog_ids(file: str) -> str:
    """A regular expression for all that the catalog takes from a file."""
    patterns: set[str] = set()
    for via in vias_in(file):
        filled = [via.id.replace("{code}", code) for code in via.codes.values()] or [via.id]
        patterns.update(filled, via.exceptions.values())
    return "|".join(name.replace("{fips}", "[0-9]{2}").replace("{metro}", "[0-9]{5}") for name in sorted(patterns))


def _read_flat_file(query: Query) -> Frames:
    name = query.via.file
    wanted = formulas(query)
    request = Request(FILES, f"pub/time.series/{name[:2]}/{name}")
    rows = query.client.read(request, partial(parse_flat_file, ids=catalog_ids(name)))
    yield combined(wanted, rows.filter(pl.col("id").is_in(series_ids(wanted))))


def parse_reply(file: IO[bytes], ids: Sequence[str] = ()) -> pl.DataFrame:
    """An API reply, which is HTTP 200 whatever went wrong. An unknown id comes back with no data, as does a
    locked one."""
    reply = tidy.read_json(file)
    message = " ".join(reply.get("message") or ())
    if reply["status"] == "REQUEST_NOT_PROCESSED":
        advice = "check BLS_API_KEY: " if "invalid" in message or "expired" in message else ""
        raise RefusedError(advice + (message or reply["status"]))
    if reply["status"] != "REQUEST_SUCCEEDED":
        raise BadReplyError(f"{reply['status']}: {message}")
    if cut := re.search(r"[^.]*(reduced|limit of)[^.]*", message, re.I):
        raise BadReplyError(f"the request was cut short: {cut[0].strip()}")
    if locked := re.search(r"Database is locked for Series \w+", message, re.I):
        raise BadReplyError(locked[0])  # for minutes around a release, so a retry would only spend the quota
    series = reply["Results"]["series"]
    if unanswered := set(ids) - {one["seriesID"] for one in series} - set(re.findall(r"\w+", message)):
        raise BadReplyError(f"no word of {min(unanswered)}")
    rows = ((one["seriesID"], row["year"], row["period"], row["value"]) for one in series for row in one["data"])
    return _months(tidy.text_table(rows, _COLUMNS))


def pooled(service: Service, queries: Sequence[Query]) -> Reader:
    """A reader for several queries, whose series share the API's calls. They are admitted in order, each whole
    or not at all, for as long as the day's quota lasts."""
    client, most_queries = queries[0].client, _LIMITS[service][2]
    starts: dict[str, int] = {}
    for query in queries:
        with suppress(ProviderError):  # met again, and reported, when the query is read
            more = starts | dict.fromkeys(series_ids(formulas(query)), query.via.start)
            if client.calls_to(service) + _cost(service, more, client.clock.now().year) <= most_queries:
                starts = more

    def read(query: Query) -> Frames:
        wanted = formulas(query)
        ids = set(series_ids(wanted))
        if not ids <= starts.keys():
            advice = "" if service.key else "; set BLS_API_KEY"
            raise RefusedError(f"{service.name}: more than the {most_queries} queries allowed in a day{advice}")
        for start, batch in _batches(service, starts):
            if ids.intersection(batch):
                yield combined(wanted, pl.concat(_windows(client, service, batch, start)))

    return Reader(read)


def _batches(service: Service, starts: Mapping[str, int]) -> Iterator[tuple[int, Sequence[str]]]:
    """Each batch of ids with its first year. Those that reach equally far back go together."""
    for batch in batched(sorted(starts, key=starts.__getitem__), _LIMITS[service][0]):
        yield starts[batch[0]], batch


def _cost(service: Service, starts: Mapping[str, int], this_year: int) -> int:
    return sum((this_year - start + 1) // _LIMITS[service][1] + 1 for start, _ in _batches(service, starts))


def _windows(client: Client, service: Service, ids: Sequence[str], start: int) -> Frames:
    """Back to the catalog's first year, and further for as long as the series reach."""
    years = _LIMITS[service][1]
    for last in range(client.clock.now().year, _EARLIEST_YEAR, -years):
        first = last - years + 1
        body = {"seriesid": list(ids), "startyear": str(first), "endyear": str(last)}
        request = Request(service, "publicAPI/v2/timeseries/data/", body=body)
        rows = client.read(request, partial(parse_reply, ids=ids))
        yield rows
        if first <= start and first not in rows["date"].dt.year():
            return


def _read_api(query: Query) -> Frames:
    return pooled(API, [query]).read(query)


def _read_remainder(query: Query) -> Frames:
    """The few series that FRED lacks are not worth a flat file of several hundred megabytes.

    Without a contact address there are no flat files, and the quota is kept for all routes to share at the end.
    """
    years = query.client.clock.now().year - query.via.start
    few = len(query.entities) <= _LIMITS[OPEN_API][0] and years < 40
    if few and query.via != query.route.via[0] and contact_address():
        yield from pooled(OPEN_API, [query]).read(query)


READERS = (Reader(_read_api, keyed=True), Reader(_read_remainder), Reader(_read_flat_file))
