"""Finding the observations that the user's corrections name, and applying them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import polars as pl

from cyclescope.catalog.corrections import ACTIONS, Correction
from cyclescope.catalog.errors import suggestion
from cyclescope.catalog.feeds import Notice
from cyclescope.catalog.measures import variables
from cyclescope.expectations.suite import Check, Result, never, validate

_KEY = ["feed_id", "entity", "date"]
_SCHEMA = pl.Schema(
    {"file": pl.String, "line": pl.Int32, "feed_id": pl.Int32, "level": pl.String, "entity": pl.String}
    | {"variable": pl.String, "frequency": pl.String, "date": pl.Date, "value": pl.Float64, "action": pl.String}
    | {"replacement": pl.Float64, "reason": pl.String, "problem": pl.String}
)
_TOLERANCE = 1e-6  # a finding shows seven figures
_LENGTHS = {"monthly": "1mo", "quarterly": "3mo", "annual": "1y"}

Row = dict[str, Any]


def match(corrections: Sequence[Correction], observations: pl.DataFrame) -> pl.DataFrame:
    """Return the rows of marts.corrections: one for each value corrected, or one with the `problem`."""
    if not corrections:
        return _SCHEMA.to_frame()
    length = pl.col("frequency").replace_strict(_LENGTHS, default="1d")
    series = (
        observations.filter(pl.col("variable").is_in({one.variable for one in corrections}))
        .cast({pl.Categorical: pl.String})
        .with_columns(code=pl.col("entity").str.to_uppercase(), end=pl.col("date").dt.offset_by(length))
        .with_columns(pl.col("end").dt.offset_by("-1d"))
        .partition_by("variable", "code", as_dict=True)
    )
    matched: list[Row] = []
    taken: dict[tuple[object, ...], Correction] = {}
    for one in corrections:
        own = next((series[one.variable, code] for code in one.codes if (one.variable, code) in series), None)
        found, problem = _find(one, own)
        keys = [tuple(row[name] for name in _KEY) for row in found]
        if earlier := next((taken[key] for key in keys if key in taken), None):
            found, problem = [], f"{earlier.where} already corrects that value."
        else:
            taken |= dict.fromkeys(keys, one)
        typed = one._asdict() | {"entity": one.codes[-1], "date": one.dates[-1], "problem": problem}
        matched += [typed | row for row in found or [{}]]
    return pl.DataFrame(matched, schema=_SCHEMA)


def corrected(observations: pl.DataFrame, matched: pl.DataFrame, *, with_dropped: bool = False) -> pl.DataFrame:
    """Drop and replace values. If any was matched, the column `correction` says what was done to each."""
    applied = matched.filter(pl.col("problem").is_null())
    if applied.is_empty():
        return observations
    verdicts = applied.select(*_KEY, "replacement", correction=pl.col("action").replace_strict(ACTIONS))
    verdicts = verdicts.cast({name: observations.schema[name] for name in _KEY})
    return (
        observations.join(verdicts, on=_KEY, how="left", maintain_order="left")
        .filter(pl.col("correction").ne_missing("dropped") | with_dropped)
        .with_columns(value=pl.coalesce("replacement", "value"))
        .drop("replacement")
    )


def unsettled(notices: Iterable[Notice], matched: pl.DataFrame) -> list[Notice]:
    """A reader's doubt about a value ends with the user's verdict on it."""
    settled = set(matched.filter(pl.col("problem").is_null()).select("entity", "date", "value").iter_rows())
    return [notice for notice in notices if notice.observation not in settled]


def check_corrections(matched: pl.DataFrame) -> list[Result]:
    check = Check(
        "corrections",
        "warn",
        "Every correction matches an observation.",
        matched.with_columns(unmatched=pl.col("problem").is_not_null()),
        never("unmatched"),
        pl.format("{}, line {} was not applied: {}", "file", "line", "problem"),
    )
    return validate([check], "staging")


def _find(one: Correction, series: pl.DataFrame | None) -> tuple[list[Row], str | None]:
    name = f"{one.variable} of {one.codes[-1]}"
    if series is None:
        hint = "" if one.variable in variables() else suggestion(one.variable, variables())
        return [], f"the data hold no {name}.{hint}"
    dated = series.filter(pl.col("date").is_in(one.dates) | pl.col("end").is_in(one.dates)).to_dicts()
    if not dated:
        nearest = series.sort((pl.col("date") - one.dates[-1]).abs())["date"][0]
        return [], f"{name} has no value on {' or '.join(map(str, one.dates))}. The nearest is on {nearest}."
    found = list(_with_value(dated, one.value))
    if not found:
        now = " and ".join(f"{row['value']:.15g}" for row in dated)
        return [], f"{name} on {dated[0]['date']} is now {now}, not {one.value:.15g}."
    if len({(row["level"], row["frequency"], row["date"], row["value"]) for row in found}) > 1:
        choices = ", ".join(f"{row['value']:.15g} ({row['frequency']}, {row['date']})" for row in found)
        return [], f"it could mean several values of {name}: {choices}. Give the value, and the date as shown here."
    return found, None


def _with_value(rows: list[Row], value: float | None) -> Iterator[Row]:
    return (row for row in rows if value is None or math.isclose(row["value"], value, rel_tol=_TOLERANCE))
