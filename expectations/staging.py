"""Checks of the observations as their sources delivered them."""

from collections.abc import Iterable, Iterator
from datetime import date

import polars as pl

from cyclescope.catalog import measures
from cyclescope.catalog.feeds import Need
from cyclescope.catalog.lags import publication_lag
from cyclescope.expectations.periods import days_since_end, period_days, spans, with_periods
from cyclescope.expectations.spikes import DOUBTFUL, PLAUSIBLE, TYPO, rate_spikes
from cyclescope.expectations.suite import Check, Result, at_most, never, number, unique, validate

_GRACE_DAYS = 14
_SERIES = pl.format("{} of {} in {}", "variable", "entity", "name")


def check_staging(observations: pl.DataFrame, feeds: pl.DataFrame, needs: Iterable[Need], today: date) -> list[Result]:
    """Everything is checked for values to set aside; warnings keep to the series that the run needs."""
    names = feeds.select("feed_id", pl.col("name").cast(pl.Categorical)).unique()
    rows = with_periods(observations).join(names, on="feed_id", maintain_order="left")
    needed = needed_rows(needs)
    checks = [
        Check(
            "keys",
            "stop",
            "A series has one value for each period.",
            rows,
            unique("feed_id", "entity", "period"),
            pl.format("{} has another {} value in the period of {}.", _SERIES, "frequency", "date"),
        ),
        *_value_checks(rows, needed),
        *_series_checks(only_needed(rows, needed), today),
        *_delivery_checks(only_needed(feeds, needed)),
    ]
    return validate(checks, "staging")


def set_aside(results: Iterable[Result]) -> pl.DataFrame:
    """The rows of intermediate.set_aside."""
    return pl.concat(
        result.failures.select("feed_id", "entity", "date", check_name=pl.lit(result.name))
        for result in results
        if result.severity == "set_aside"
    )


def needed_rows(needs: Iterable[Need]) -> pl.DataFrame:
    listed = [(need.level, need.variable, entity) for need in needs for entity in need.entities]
    return pl.DataFrame(listed, schema=dict.fromkeys(("level", "variable", "entity"), pl.String), orient="row")


def only_needed(rows: pl.DataFrame, needed: pl.DataFrame) -> pl.DataFrame:
    return rows.join(
        needed.cast({name: rows.schema[name] for name in needed.columns}),
        on=needed.columns,
        how="semi",
        maintain_order="left",
    )


def passing(observations: pl.DataFrame) -> pl.DataFrame:
    """The rows that `check_staging` would not set aside, without its warnings and far faster."""
    possible = _with_impossible(observations).filter(~pl.col("impossible"))
    return _rated(possible).filter(pl.col("spike") != TYPO).select(observations.columns)


def _with_impossible(rows: pl.DataFrame) -> pl.DataFrame:
    listed = [measures.variable(name) for name in rows["variable"].unique()]
    lowest = {v.name: v.minimum if v.minimum is not None or v.kind != "amount" else 0.0 for v in listed}
    highest = {v.name: v.maximum for v in listed}
    value = pl.col("value")
    is_low = value < pl.col("variable").replace_strict(lowest, return_dtype=pl.Float64)
    is_high = value > pl.col("variable").replace_strict(highest, return_dtype=pl.Float64)
    is_outside = (is_low | is_high).fill_null(False)
    return rows.with_columns(impossible=~value.is_finite() | (is_outside & ~_was(rows, "kept")))


def _rated(rows: pl.DataFrame) -> pl.DataFrame:
    """A value that the user keeps is settled. A replacement is used, but may be mistyped like any other."""
    worst = pl.when(_was(rows, "kept")).then(PLAUSIBLE).when(_was(rows, "replaced")).then(DOUBTFUL).otherwise(TYPO)
    return rate_spikes(rows, ["feed_id", "entity"]).with_columns(spike=pl.min_horizontal("spike", worst))


def _was(rows: pl.DataFrame, correction: str) -> pl.Expr:
    return pl.col("correction").eq_missing(correction) if "correction" in rows.columns else pl.lit(False)


def _value_checks(rows: pl.DataFrame, needed: pl.DataFrame) -> Iterator[Check]:
    # A value that the user dropped is judged no more, but is no gap in what the source delivered.
    rows = _with_impossible(rows.filter(~_was(rows, "dropped")))
    reading = pl.format("{} is {} on {}", _SERIES, number("value"), "date")
    yield Check(
        "ranges",
        "set_aside",
        "Values lie in the range that their variable allows.",
        rows,
        never("impossible"),
        pl.format("{}, outside its possible range; set aside.", reading),
    )
    rated = _rated(rows.filter(~pl.col("impossible")))
    yield Check(
        "typos",
        "set_aside",
        "No value jumps to a multiple of its neighbours and straight back.",
        rated,
        never("spike", TYPO),
        pl.format("{}, next to {}; set aside as a likely typing or reporting error.", reading, number("neighbour")),
    )
    yield Check(
        "spikes",
        "warn",
        "No value stands far from its neighbours, even where a real event could explain it.",
        only_needed(rated, needed),
        never("spike", DOUBTFUL),
        pl.format("{}, next to {}; kept, as it may be real.", reading, number("neighbour")),
    )


def _series_checks(rows: pl.DataFrame, today: date) -> Iterator[Check]:
    series = spans(rows, ["level", "variable", "frequency", "entity", "name"])
    yield Check(
        "gaps",
        "warn",
        "Weekly, monthly and quarterly series have no holes.",
        series.filter(~pl.col("frequency").is_in(["daily", "annual"])),
        at_most("missing", 0),
        pl.format("{} lacks {} periods; the longest gap ends before {}.", _SERIES, "missing", "resumes_on"),
    )
    latest = series.group_by("level", "variable", "frequency", maintain_order=True).agg(pl.col("date").max())
    lags = pl.Series([publication_lag(*key) for key in latest.drop("date").iter_rows()], dtype=pl.Int64)
    overdue = days_since_end(pl.lit(today), "date") - lags - period_days() - _GRACE_DAYS
    yield Check(
        "staleness",
        "warn",
        "Each variable reaches the latest period that should have been published.",
        # A variable is as fresh as its freshest frequency: an annual history need not be kept up.
        latest.with_columns(overdue=overdue).filter(
            pl.col("overdue") == pl.col("overdue").min().over("level", "variable")
        ),
        at_most("overdue", 0),
        pl.format("The {} {} {} ends on {}.", "frequency", "level", "variable", "date"),
    )


def _delivery_checks(feeds: pl.DataFrame) -> Iterator[Check]:
    by_feed = feeds.group_by("feed_id", "name", "level", "variable", maintain_order=True).agg(
        pl.col("withdrawn").sum(), pl.col("pulled_on").min(), not_pulled=(~pl.col("is_fresh")).sum()
    )
    yield Check(
        "delivered",
        "warn",
        "Every source delivered in this run.",
        by_feed,
        at_most("not_pulled", 0),
        pl.format(
            "{} is stale for {} entities: {} did not deliver, so data stored on {} are used.",
            "variable",
            "not_pulled",
            "name",
            "pulled_on",
        ),
    )
    yield Check(
        "withdrawn",
        "warn",
        "Sources still hold the values that they delivered before.",
        by_feed,
        at_most("withdrawn", 0),
        pl.format("{} no longer holds {} values of {}; they stay in marts.revisions.", "name", "withdrawn", "variable"),
    )
