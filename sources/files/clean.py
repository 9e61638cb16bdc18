"""The quick way through a clean `entity,date,value` file. Anything in doubt takes the general way."""

import polars as pl

from cyclescope.catalog.calendars import Frequency
from cyclescope.sources.files import limits
from cyclescope.sources.files.entities import Place, is_code, place
from cyclescope.sources.files.parsing import READING_SCHEMA
from cyclescope.sources.files.periods import shown_frequency
from cyclescope.sources.files.settings import ReadSettings

_HEADERS = (b"entity,date,value", b"entity,date,value,vintage")
_CLEAN_BYTES = b"0123456789-.,\r\nABCDEFGHIJKLMNOPQRSTUVWXYZe+"
_PLAIN_NUMBER = r"^-?\d{1,30}(\.\d{1,30})?(e[-+]\d\d)?$"
_PROVES_POINT = r"\.(\d{1,2}|\d{4,})(e|$)|^-?(0|\d{4,})\."
_DESCRIPTIVE = {"level", "frequency", "variable"}


def clean_readings(raw: bytes, settings: ReadSettings) -> tuple[pl.DataFrame, Frequency] | None:
    """What the general reader would make of the file, or None if it is not clean."""
    table = _clean_text(raw) if settings.model_fields_set <= _DESCRIPTIVE else None
    if table is None:
        return None
    entities = table["entity"].unique().to_list()
    if settings.level is None and any(map(is_code, entities)):
        return None
    if any(place(code, settings.level or "state") != Place("entity", code) for code in entities):
        return None
    values = table["value"]
    if not values.str.contains(_PLAIN_NUMBER).all():
        return None
    if not values.str.contains(_PROVES_POINT).any() and values.str.contains(".", literal=True).any():
        return None
    dates, vintages = _iso_dates(table["date"]), _iso_dates(table["vintage"])
    if dates is None or vintages is None:
        return None
    readings = pl.DataFrame([table["entity"], dates, values.cast(pl.Float64), vintages]).with_columns(
        kind=pl.lit("entity"), line=pl.int_range(2, table.height + 2), column=2
    )
    frequency = settings.frequency or shown_frequency(dates.unique().to_list())
    return readings.select(READING_SCHEMA.names()).cast(READING_SCHEMA), frequency


def _clean_text(raw: bytes) -> pl.DataFrame | None:
    header, _, body = raw.partition(b"\n")
    rows = body.count(b"\n") + (not body.endswith(b"\n"))
    if (
        header.removesuffix(b"\r") not in _HEADERS
        or not body
        or body.translate(None, _CLEAN_BYTES)
        or rows >= limits.ROWS
    ):
        return None
    if (rows + 1) * (header.count(b",") + 1) > limits.CELLS:
        return None
    try:
        table = pl.read_csv(raw, infer_schema=False)
    except pl.exceptions.PolarsError:
        return None
    if raw.count(b"\r") != raw.count(b"\r\n") or table.height != rows or any(table.null_count().row(0)):
        return None
    return table if "vintage" in table.columns else table.with_columns(vintage=pl.lit(None, pl.String))


def _iso_dates(texts: pl.Series) -> pl.Series | None:
    dates = texts.str.to_date("%Y-%m-%d", strict=False)
    is_sound = (
        dates.null_count() == texts.null_count()
        and (texts.str.len_bytes() == len("2024-01-31")).all()
        and dates.unique().dt.year().is_between(limits.FIRST_YEAR, limits.LAST_YEAR).all()
    )
    return dates if is_sound else None
