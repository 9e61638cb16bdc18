"""BEA's regional accounts: the API with a key, the zip files without.

A via's id is `table:line:word`. The word must begin one in the line's description, so that a renumbered table is
refused and not misread. The option `power` is the route's unit as a power of ten: 6 for millions.
"""

import csv
import io
import re
import zipfile
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import IO, Any

import polars as pl

from cyclescope.sources.http.failures import BadReplyError, NotPublishedError, RefusedError
from cyclescope.sources.http.keys import ApiKey
from cyclescope.sources.http.request import Request, Service
from cyclescope.sources.providers import tidy
from cyclescope.sources.providers.query import (
    Frames,
    Query,
    Reader,
    batched,
    combined,
    series_ids,
    state_fips,
    terms,
)

# A minute allows 100 calls, 30 errors and 100 MB.
API = Service("BEA API", "apps.bea.gov", 80, 60, ApiKey("BEA_API_KEY", "UserID"), error_cost=2, bytes_per_call=10**6)
FILES = Service("BEA files", "apps.bea.gov")

AREAS_PER_CALL = 100
_SUPPRESSED = r"\((D|L|NA|NM|S|T|X)\)"
_POWERS = {"thousand": 3, "million": 6, "billion": 9}

LineReader = Callable[[Query, str, Sequence[str]], pl.DataFrame]
"""Gives `area, date, value` of one table line for some areas, in the route's unit."""


def power_of(unit: str) -> int:
    return next((power for word, power in _POWERS.items() if word in unit.lower()), 0)


def in_route_unit(rows: pl.DataFrame, query: Query) -> pl.DataFrame:
    shift = pl.col("power") - query.via.options.get("power", 0)
    moved = (pl.col("value") * pl.lit(10.0).pow(shift)).round(6)
    return rows.with_columns(value=pl.when(shift == 0).then("value").otherwise(moved))


def results(file: IO[bytes]) -> Mapping[str, Any]:
    """The results of an API reply, which is HTTP 200 even when it holds an error."""
    reply = tidy.read_json(file)["BEAAPI"]
    found = _first(reply.get("Results") or {})
    if error := _first(reply.get("Error") or found.get("Error") or {}):
        code = str(error.get("APIErrorCode"))
        message = f"error {code}: {error.get('APIErrorDescription')}"
        if code in ("1", "4"):
            raise RefusedError(f"check BEA_API_KEY: {message}")
        raise NotPublishedError(message) if code in ("40", "101", "204") else BadReplyError(message)
    return found


def _first(value: Any) -> Mapping[str, Any]:
    return value[0] if isinstance(value, list) else value


def api_request(dataset: str, **query: str) -> Request:
    fixed = {"method": "GetData", "datasetname": dataset, "Year": "ALL", "ResultFormat": "JSON"}
    return Request(API, "api/data", fixed | query)


def parse_reply(file: IO[bytes]) -> pl.DataFrame:
    """`area, description, date, value, power`. A suppressed cell may arrive as a zero with a note."""
    found = results(file)
    fields = ("GeoFips", "TimePeriod", "DataValue", "UNIT_MULT")
    rows = tidy.text_table(
        ([*(row[name] for name in fields), row.get("NoteRef", "")] for row in found["Data"]), (*fields, "note")
    ).filter(~pl.col("note").fill_null("").str.contains(_SUPPRESSED))
    return rows.select(
        area="GeoFips",
        description=pl.lit(found["Statistic"], pl.String),
        date=tidy.dates(rows["TimePeriod"]),
        value=tidy.numbers(rows["DataValue"]),
        power=pl.col("UNIT_MULT").cast(pl.Int64),
    ).drop_nulls("value")


def api_line(query: Query, line: str, areas: Sequence[str]) -> pl.DataFrame:
    table, code, _ = line.split(":")
    requests = (
        api_request("Regional", TableName=table, LineCode=code, GeoFips=",".join(batch))
        for batch in batched(areas, AREAS_PER_CALL)
    )
    return _checked(pl.concat(query.client.read(request, parse_reply) for request in requests), query, line)


def parse_table(file: IO[bytes], line: str) -> pl.DataFrame:
    """One line of a wide table, with the columns of `parse_reply`."""
    header, *rows = csv.reader(io.StringIO(file.read().decode("latin-1"), newline=""), skipinitialspace=True)
    code, description, unit = (header.index(name) for name in ("LineCode", "Description", "Unit"))
    chosen = [row for row in rows if len(row) > unit and row[code] == line]
    if any(len(row) != len(header) for row in chosen):
        raise BadReplyError(f"a row of line {line} is shorter or longer than the header")
    cells = tidy.text_table(
        ([row[0].strip('" '), row[description], power_of(row[unit]), *row[unit + 1 :]] for row in chosen),
        ("area", "description", "power", *header[unit + 1 :]),
    ).unpivot(index=["area", "description", "power"], variable_name="date")
    return cells.select(
        "area", "description", tidy.dates(cells["date"]), tidy.numbers(cells["value"]), pl.col("power").cast(pl.Int64)
    ).drop_nulls("value")


def _check_zip(file: IO[bytes]) -> None:
    with zipfile.ZipFile(file) as archive:
        tables = [name for name in archive.namelist() if "_ALL_AREAS_" in name]
        if not tables:
            raise BadReplyError("no table of all areas in the archive")
        for name in tables:
            with archive.open(name) as member:
                if b"GeoFIPS" not in member.read(100):
                    raise BadReplyError(f"{name} is not a table")
                while member.read(1 << 20):  # the checksum is tested at the end
                    pass


def _zipped_line(path: Path, table: str, code: str) -> pl.DataFrame:
    # Members carry their years in the name, and BEA has dropped the N of some NAICS tables.
    pattern = re.compile(rf"(^|/){table.removesuffix('N')}N?_+ALL_AREAS_\d{{4}}_\d{{4}}\.csv$")
    with zipfile.ZipFile(path) as archive:
        names = sorted(filter(pattern.search, archive.namelist()), key=lambda name: name[-8:])
        if not names:
            raise NotPublishedError(f"{FILES.name}: no table {table}")
        with archive.open(names[-1]) as member:
            return parse_table(member, code)


def zip_line(query: Query, line: str, areas: Sequence[str]) -> pl.DataFrame:
    table, code, _ = line.split(":")
    path = query.client.download(Request(FILES, f"regional/zip/{query.via.file}"), _check_zip)
    rows = query.client.once((path, table, code), lambda: _zipped_line(path, table, code))
    return _checked(rows.filter(pl.col("area").is_in(areas)), query, line)


def _checked(rows: pl.DataFrame, query: Query, line: str) -> pl.DataFrame:
    table, code, word = line.split(":")
    for description in rows["description"].unique():
        # A total stays first, however worded; "farm" must not pass for "nonfarm".
        if code != "1" and not re.search(rf"\b{re.escape(word)}", description, re.I):
            raise BadReplyError(f"BEA: line {code} of {table} is now {description.strip()!r}, not {word!r}")
    return in_route_unit(rows, query).select("area", "date", "value")


def _read(read_line: LineReader, query: Query) -> Frames:
    """States and the nation are areas of one line; sectors are lines of the nation."""
    sectors = query.route.level == "sector"
    areas = {entity: "00000" if sectors else f"{state_fips(entity)}000" for entity in query.entities}
    patterns = {entity: query.pattern(entity) for entity in query.entities}
    frames = []
    for line in series_ids(patterns):
        rows = read_line(query, line, sorted(set(areas.values())))
        frames.append(rows.select("date", "value", id=pl.format("{}@{}", pl.lit(line), "area")))
    wanted = {
        entity: " + ".join(f"{line}@{areas[entity]}" for _, line in terms(pattern))
        for entity, pattern in patterns.items()
    }
    yield combined(wanted, pl.concat(frames))


READERS = (Reader(partial(_read, api_line), keyed=True), Reader(partial(_read, zip_line)))
