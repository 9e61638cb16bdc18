"""An index with a row for each date and a column for each entity."""

import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection

from cyclescope.catalog.errors import InputError
from cyclescope.warehouse import rows, selection
from cyclescope.warehouse.home import Home, reading
from cyclescope.warehouse.selection import Day, Selection

_COLUMNS = ("value", "lower", "upper", "level", "growth", "caution")
_RESERVED = ("date", "unit", "caution", "simulated")


def read_index(
    index: str,
    entities: Sequence[str] | None = None,
    *,
    start: Day = None,
    end: Day = None,
    column: str = "value",
    names: bool = False,
    home: Path | str | None = None,
    sample: bool = False,
    as_of: Day = None,
) -> pl.DataFrame:
    """Read a published index as a frame with `date` and a column for each entity.

    A `UserWarning` says if the numbers are simulated, from --quick, stale, unconverged, withheld or thin.

    Args:
        index: Its name, such as "state_weekly".
        entities: Codes or names, in the order of the columns. By default all, in the order of their codes.
        start: The first date to keep: a date, or text such as "2019", "2019-03" or "2019-03-30".
        end: The last date to keep. A year or a month is kept whole.
        column: "value", "lower", "upper", "level" or "growth" of marts.indices; or "caution", which is
            "withheld" or "thin" where a value should not be counted or ranked, and null elsewhere.
        names: Head the columns with the entities' names, not their codes.
        home: The folder of the warehouse. By default ./cyclescope-home.
        sample: Read ./cyclescope-sample, unless `home` is given.
        as_of: Read the results of the run with this --as-of.
    """
    found = Home.at(None if home is None else Path(home), sample, selection.bound(as_of, is_end=True))
    typed = entities.split(",") if isinstance(entities, str) else None if entities is None else [*map(str, entities)]
    with reading(found) as connection:
        frame = wide(connection, selection.select(connection, index, typed, start, end), column, names)
        if caveats := selection.caveats(connection, found):
            warnings.warn(" ".join(caveats), stacklevel=2)
    return frame


def wide(connection: DuckDBPyConnection, chosen: Selection, column: str, names: bool) -> pl.DataFrame:
    """An entity that was asked for and has no value in the range gets a column of nulls."""
    if column not in _COLUMNS:
        raise InputError(f"The column is one of {', '.join(_COLUMNS)}, not {column!r}.")
    if chosen.index is None:
        raise InputError("A wide table holds one index. Name it, as in --index state_weekly.")
    long = rows.query(
        connection,
        f"""
        select entity, date, "{column}" as cell
        from ({selection.chosen_rows(connection, "marts.indices")})
        left join ({selection.CAUTIONS}) using (index_name, entity, date)
        """,
    )
    if long.is_empty():
        raise InputError(f"{chosen.index} has no values for these entities and dates.")
    if column != "caution" and long["cell"].is_null().all():
        raise InputError(f"{chosen.index} has no {column!r} for these entities and dates.")
    codes = chosen.entities or sorted(set(long["entity"]))
    named = dict(rows.read(connection, "marts.entities", index_name=chosen.index)["entity", "name"].rows())
    headings = _distinct({code: (names and named.get(code)) or code for code in codes})
    cells = {heading: pl.col("cell").filter(pl.col("entity") == code).first() for code, heading in headings.items()}
    return long.group_by("date").agg(cell.alias(heading) for heading, cell in cells.items()).sort("date")


def _distinct(headings: dict[str, str]) -> dict[str, str]:
    """A heading that repeats, or that is one of the table's own, is followed by the entity's code."""
    counts = Counter([*_RESERVED, *headings.values()])
    return {code: heading if counts[heading] == 1 else f"{heading} ({code})" for code, heading in headings.items()}
