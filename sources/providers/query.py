"""What a connector is asked for, and the steps that several connectors share."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TypeVar

import polars as pl

from cyclescope.catalog.calendars import MONTHS_PER_PERIOD, Frequency
from cyclescope.catalog.places import NATION, states
from cyclescope.catalog.routes import Route, Via
from cyclescope.sources.http.client import Client
from cyclescope.sources.http.failures import NotPublishedError

T = TypeVar("T")
Frames = Iterator[pl.DataFrame]


@dataclass(frozen=True)
class Query:
    client: Client
    route: Route
    via: Via
    entities: tuple[str, ...]
    as_of: date | None = None

    def pattern(self, entity: str) -> str:
        return self.via.exceptions.get(entity) or self.via.id.replace("{code}", self.via.codes.get(entity, ""))


@dataclass(frozen=True)
class Reader:
    """One way to a dataset. `read` yields `entity, date, value` and perhaps `vintage`, each entity whole in one
    frame, and leaves out what the provider lacks. Frames yielded before a failure are kept; a reader that
    yields none leaves the query to the next."""

    read: Callable[[Query], Frames]
    keyed: bool = False
    """It is used only if the provider's key is set."""
    vintages: bool = False
    """It answers as of a day, and is used only then."""


def terms(formula: str) -> list[tuple[int, str]]:
    """`A - B` as [(1, "A"), (-1, "B")]."""
    parts = re.split(r" ([+-]) ", formula)
    return [(-1 if sign == "-" else 1, name) for sign, name in zip(["+", *parts[1::2]], parts[::2], strict=True)]


def combined(formulas: dict[str, str], series: pl.DataFrame) -> pl.DataFrame:
    """Each entity's formula over `series` (id, date, value), on the dates that have all its terms."""
    wanted = pl.DataFrame(
        [
            (entity, name, sign, len(terms(formula)))
            for entity, formula in formulas.items()
            for sign, name in terms(formula)
        ],
        schema={"entity": pl.String, "id": pl.String, "sign": pl.Int64, "terms": pl.Int64},
        orient="row",
    )
    rows = series.unique().join(wanted, on="id")
    single = rows.filter(pl.col("terms") == 1).drop("id", "sign", "terms")
    several = (
        rows.filter(pl.col("terms") > 1)
        .group_by("entity", "date")
        .agg(
            (pl.col("value") * pl.col("sign")).sum().round(6),
            whole=(pl.col("id").n_unique() == pl.col("terms").first()) & (pl.len() == pl.col("terms").first()),
        )
        .filter("whole")
        .drop("whole")
    )
    return pl.concat([single, several], how="diagonal")


def series_ids(formulas: dict[str, str]) -> list[str]:
    return sorted({name for formula in formulas.values() for _, name in terms(formula)})


def as_they_arrive(formulas: dict[str, str], batches: Iterable[pl.DataFrame]) -> Frames:
    """`combined`, batch by batch where no formula can straddle two."""
    if all(len(terms(formula)) == 1 for formula in formulas.values()):
        yield from (combined(formulas, batch) for batch in batches)
    elif frames := list(batches):
        yield combined(formulas, pl.concat(frames))


def annual_means(months: pl.DataFrame) -> pl.DataFrame:
    """The mean of each entity's finished years. One month may be missing, as October 2025 is from prices."""
    whole = (pl.count("value") >= 11) & (pl.col("date").dt.month().max() == 12)
    years = months.group_by("entity", year=pl.col("date").dt.truncate("1y"))
    return years.agg(pl.mean("value").round(6), whole=whole).filter("whole").rename({"year": "date"})


def state_fips(entity: str) -> str:
    return "00" if entity == NATION else states()[entity].fips


def postal_code(fips: pl.Expr) -> pl.Expr:
    """Null for anything but a state."""
    codes = {state.fips: code for code, state in states().items()}
    return fips.str.zfill(2).replace_strict(codes, default=None, return_dtype=pl.String)


def batched(items: Sequence[T], size: int) -> Iterator[Sequence[T]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def all_pages(read: Callable[[int], tuple[int, pl.DataFrame]]) -> tuple[int, pl.DataFrame]:
    """The stated total and all rows of a paged reply, from `read(offset)`, which gives the same of one page."""
    total, rows = read(0)
    page = rows
    while len(page) and len(rows) < total:
        total, page = read(len(rows))
        rows = pl.concat([rows, page])
    return total, rows


def period_by_period(query: Query, frequency: Frequency, read: Callable[[date, date], pl.DataFrame]) -> pl.DataFrame:
    """All of a dataset that comes as one file a period, from `read(period, settled_on)`.

    The newest go first: they show whether the provider is up, so that old cached files alone never
    pass for a pull. A period without a file is a gap.
    """
    months = MONTHS_PER_PERIOD[frequency]
    today = query.client.clock.now().date()
    periods = pl.date_range(date(query.via.start, 1, 1), today, f"{months}mo", eager=True).reverse()
    frames: list[pl.DataFrame] = []
    for age, period in enumerate(periods):
        settled_on = date(period.year + 3, 1, 1) if frames else date.max
        try:
            frames.append(read(period, settled_on).with_columns(date=period))
        except NotPublishedError:
            if not frames and age * months >= 36:
                raise
    if not frames:
        raise NotPublishedError(f"{query.via.dataset} has no period since {query.via.start}")
    return pl.concat(frames)
