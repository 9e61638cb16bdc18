"""EIA: version 2 of the API with a key; without, the bulk files and the petroleum history workbooks.

A via's id is the series' name in the bulk file, such as `PET.WGFUPUS2.W`. Its options describe the same series
to the API: `path`, `column`, the fixed `facets`, and `facet`, which names a state or a petroleum series.
"""

import json
import re
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import IO, Any

import polars as pl

from cyclescope.catalog.calendars import MONTHS_PER_PERIOD
from cyclescope.catalog.routes import vias_in
from cyclescope.sources.http.failures import BadReplyError, NotPublishedError, RefusedError
from cyclescope.sources.http.keys import ApiKey
from cyclescope.sources.http.request import Request, Service
from cyclescope.sources.providers import tidy
from cyclescope.sources.providers.metros import formulas
from cyclescope.sources.providers.query import Frames, Query, Reader, all_pages, combined, series_ids

API = Service("EIA API", "api.eia.gov", 4, 1, ApiKey("EIA_API_KEY", "api_key"))
BULK = Service("EIA bulk files", "api.eia.gov")
WORKBOOKS = Service("EIA workbooks", "www.eia.gov")
OPEN_DATA = Service("EIA open data files", "www.eia.gov")

PAGE_ROWS = 5000
FEW_WORKBOOKS = 12  # up to here they are lighter than the bulk file
_COLUMNS = ("id", "date", "value")


def parse_page(file: IO[bytes], facet: str, column: str) -> tuple[int, pl.DataFrame]:
    """The stated total and this page's rows, missing values included, since they count towards it."""
    reply = tidy.read_json(file)
    if error := reply.get("error") or reply.get("response", {}).get("error"):
        raise RefusedError(f"check EIA_API_KEY: {error}") if "API_KEY" in str(error) else BadReplyError(error)
    response = reply["response"]
    rows = tidy.text_table(((row[facet], row["period"], row[column]) for row in response["data"]), _COLUMNS)
    return int(response["total"]), rows.with_columns(tidy.dates(rows["date"]), tidy.numbers(rows["value"]))


def _read_api(query: Query) -> Frames:
    options = query.via.options
    facet, column = options.get("facet", "series"), options.get("column", "value")
    wanted = {entity: name.split(".")[1] if facet == "series" else entity for entity, name in formulas(query).items()}
    facets = {facet: series_ids(wanted)} | options.get("facets", {})
    asked: dict[str, Any] = {"frequency": query.route.frequency, "data[0]": column}
    asked |= {f"facets[{name}][]": values for name, values in facets.items()}
    # Rows of one period come in any order, which repeats some and skips others from page to page.
    for position, name in enumerate(("period", facet)):
        asked |= {f"sort[{position}][column]": name, f"sort[{position}][direction]": "asc"}

    def page(offset: int) -> tuple[int, pl.DataFrame]:
        paging = {"offset": offset, "length": PAGE_ROWS}
        request = Request(API, f"v2/{options['path']}/data/", asked | paging, explains_400=True)
        return query.client.read(request, partial(parse_page, facet=facet, column=column))

    total, rows = all_pages(page)
    if (distinct := rows.n_unique(["id", "date"])) != total:
        raise BadReplyError(f"{API.name}, {options['path']}: {distinct} distinct rows of the stated {total}")
    if rows["value"].count():  # otherwise the facets may be at fault, and the bulk file may do better
        yield combined(wanted, rows.drop_nulls("value"))


def parse_bulk(file: IO[bytes], ids: str) -> pl.DataFrame:
    """The series that match the regular expression `ids`, from an archive of one JSON series a line."""
    wanted = re.compile(rf'"series_id":\s*"(?:{ids})"'.encode())
    rows: list[tuple[Any, ...]] = []
    with zipfile.ZipFile(file) as archive:
        (name,) = (name for name in archive.namelist() if name.endswith(".txt"))
        with archive.open(name) as member:
            for line in member:
                if wanted.search(line, 0, 200):
                    series = json.loads(line)
                    rows += [(series["series_id"], period, value) for period, value in series["data"]]
    if not rows:
        raise BadReplyError("none of the catalog's series is in the archive")
    return tidy.series_table(tidy.text_table(rows, _COLUMNS))


def _catalog_ids(file: str) -> str:
    names = {name for via in vias_in(file) for name in (via.id, *via.exceptions.values())}
    return "|".join("[A-Z]{2}".join(map(re.escape, name.split("{postal}"))) for name in sorted(names))


def _read_bulk(service: Service, folder: str, query: Query) -> Frames:
    name = query.via.file
    rows = query.client.read(Request(service, f"{folder}/{name}"), partial(parse_bulk, ids=_catalog_ids(name)))
    yield combined(formulas(query), rows)


def parse_workbook(file: IO[bytes]) -> pl.DataFrame:
    """A history workbook, with its source keys as ids and its own dates."""
    _, keys, _, *rows = tidy.read_sheet(file, "Data 1")
    if keys[0] != "Sourcekey":
        raise BadReplyError("no row of source keys")
    cells = ((key, row[0], cell) for row in rows if row[0] for key, cell in zip(keys[1:], row[1:], strict=True))
    return tidy.series_table(tidy.text_table(cells, _COLUMNS))


def _read_workbooks(sizes: Sequence[int], query: Query) -> Frames:
    if query.via.file != "PET.zip" or len(query.entities) not in sizes:
        return
    months = MONTHS_PER_PERIOD.get(query.route.frequency)
    for entity, name in formulas(query).items():
        _, key, letter = name.split(".")
        with suppress(NotPublishedError):
            rows = query.client.read(Request(WORKBOOKS, f"dnav/pet/hist_xls/{key}{letter.lower()}.xls"), parse_workbook)
            if months:  # dated in mid-period
                rows = rows.with_columns(pl.col("date").dt.truncate(f"{months}mo"))
            yield combined({entity: key}, rows)


READERS = (
    Reader(_read_api, keyed=True),
    Reader(partial(_read_workbooks, range(FEW_WORKBOOKS + 1))),
    Reader(partial(_read_bulk, BULK, "bulk")),
    Reader(partial(_read_bulk, OPEN_DATA, "opendata/bulk")),
    Reader(partial(_read_workbooks, range(100))),
)
