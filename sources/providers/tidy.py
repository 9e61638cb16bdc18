"""From providers' text to numbers and dates. What is neither a number nor a known marker is an error."""

import io
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import IO, Any

import fastexcel
import polars as pl

from cyclescope.catalog.calendars import MONTHS_PER_PERIOD, Frequency
from cyclescope.catalog.feeds import OBSERVATION_SCHEMA
from cyclescope.sources.http.failures import BadReplyError

SERIES_SCHEMA = pl.Schema({"id": pl.String, "date": pl.Date, "value": pl.Float64})

MISSING = (
    *("", ".", "-", "--", "...", ".....", "…", "*", "N", "NA", "N/A", "NM", "W", "#N/A", "null"),
    *("(D)", "(L)", "(NA)", "(NM)", "(S)", "(T)", "(X)", "(Z)"),
)

BLOCK_BYTES = 1 << 22
_PERIOD = r"^(\d{4})(?:[-:]?Q([1-4])|[-M]?(\d\d)(?:-?(\d\d))?)?(?: 00:00:00)?$"


def numbers(cells: pl.Series) -> pl.Series:
    """Null for a marker of a missing or suppressed value."""
    text = cells.cast(pl.String).str.strip_chars()
    grouped = text.str.contains(r"^-?\d{1,3}(,\d{3})+(\.\d*)?$")
    values = text.str.replace_all(",", "").zip_with(grouped, text).cast(pl.Float64, strict=False)
    strange = text.filter(~values.is_finite().fill_null(False) & ~text.is_in(MISSING))
    if len(strange):
        raise BadReplyError(f"{strange[0]!r} where a number belongs")
    return values


def dates(cells: pl.Series) -> pl.Series:
    """The first day of `2024`, `2024:Q1`, `2024-01`, `2024M01`, `202401`, `2024-01-06`, `20240106` or `1/6/2024`."""
    text = cells.cast(pl.String).str.strip_chars()
    year, quarter, month, day = (
        pl.lit(part.cast(pl.Int32)) for part in text.str.extract_groups(_PERIOD).struct.unnest()
    )
    days = pl.select(
        pl.coalesce(
            pl.date(year, pl.coalesce(month, quarter * 3 - 2, 1), day.fill_null(1)),
            text.str.to_date("%m/%d/%Y", strict=False),
        ).alias(cells.name)
    ).to_series()
    strange = text.filter((days.dt.year() < 1700).fill_null(True))
    if len(strange):
        raise BadReplyError(f"{strange[0]!r} where a date belongs")
    return days


def quarter_start(year: str, quarter: str) -> pl.Expr:
    return pl.date(pl.col(year).cast(pl.Int32), pl.col(quarter).cast(pl.Int32) * 3 - 2, 1)


def series_table(rows: pl.DataFrame) -> pl.DataFrame:
    """SERIES_SCHEMA from the same columns as text, without the missing values."""
    return pl.DataFrame(
        {"id": rows["id"].cast(pl.String), "date": dates(rows["date"]), "value": numbers(rows["value"])}
    ).drop_nulls("value")


def text_table(rows: Iterable[Sequence[Any]], columns: Sequence[str]) -> pl.DataFrame:
    cells = [[None if cell is None else str(cell) for cell in row] for row in rows]
    return pl.DataFrame(cells, schema=dict.fromkeys(columns, pl.String), orient="row")


def read_csv(file: IO[bytes], columns: Sequence[str] = (), *, header: bool = True) -> pl.DataFrame:
    """Every cell as trimmed text; only `columns`, if they are given."""
    table = pl.read_csv(file.read(), infer_schema=False, has_header=header, encoding="utf8-lossy")
    table = table.rename(str.strip).filter(~pl.all_horizontal(pl.all().is_null()))
    lacking = [name for name in columns if name not in table.columns]
    if lacking:
        raise BadReplyError(f"no column {lacking[0]}")
    if table.is_empty():
        raise BadReplyError("no rows")
    return table.select((pl.col(columns) if columns else pl.all()).str.strip_chars())


def blocks(file: IO[bytes] | io.BufferedIOBase) -> Iterator[bytes]:
    """The rest of a large text file, in pieces of whole lines."""
    while block := file.read(BLOCK_BYTES) + file.readline(10_000):
        yield block


def matching_lines(block: bytes, pattern: str) -> pl.Series:
    lines = pl.read_csv(
        io.BytesIO(block),
        has_header=False,
        schema={"line": pl.String},
        separator="\x1f",
        quote_char=None,
        encoding="utf8-lossy",
    )["line"]
    return lines.filter(lines.str.contains(pattern))


def read_json(file: IO[bytes]) -> Mapping[str, Any]:
    body = file.read()
    try:
        return json.loads(body, strict=False)
    except UnicodeDecodeError:
        return json.loads(body.decode("latin-1"), strict=False)


def read_sheet(file: IO[bytes], sheet: str | int) -> list[tuple[Any, ...]]:
    return sheet_rows(fastexcel.read_excel(file.read()), sheet)


def sheet_rows(book: fastexcel.ExcelReader, sheet: str | int) -> list[tuple[Any, ...]]:
    return book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string").to_polars().rows()


def observations(rows: pl.DataFrame, frequency: Frequency) -> pl.DataFrame:
    """Rows as a feed holds them, refused if their dates do not fit the frequency or contradict each other."""
    if "vintage" not in rows.columns:
        rows = rows.with_columns(vintage=None)
    rows = (
        rows.select(OBSERVATION_SCHEMA.names())
        .cast(OBSERVATION_SCHEMA)
        .filter(pl.col("value").is_finite() | (pl.col("value").is_null() & pl.col("vintage").is_not_null()))
        .unique()
        .sort("entity", "date", "vintage")
    )
    twice = rows.filter(pl.struct("entity", "date", "vintage").is_duplicated())
    if len(twice):
        raise BadReplyError(f"two values for {twice['entity'][0]} on {twice['date'][0]}")
    if not rows.is_empty() and not _fits(rows, frequency):
        raise BadReplyError(f"dates that are not {frequency}")
    return rows


def _fits(rows: pl.DataFrame, frequency: Frequency) -> bool:
    day = pl.col("date")
    if frequency in MONTHS_PER_PERIOD:
        return rows.select((day == day.dt.truncate(f"{MONTHS_PER_PERIOD[frequency]}mo")).all()).item()
    steps = rows.unique(["entity", "date"], maintain_order=True).select(day.diff().over("entity").drop_nulls())
    usual = steps.select(day.dt.total_days().median()).item()
    return usual is None or frequency == "daily" or usual == 7
