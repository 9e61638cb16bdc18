"""Checks of an index's results before they replace the published ones, and of the finished marts."""

import polars as pl

from cyclescope.catalog.calendars import Frequency
from cyclescope.expectations.periods import period_days
from cyclescope.expectations.suite import Check, Result, at_most, never, number, unique, validate

LOST = "Lost since the last fit"
"""How the message of a fit begins if it lacks an indicator that it had."""

_SUM_TOLERANCE = 1e-6
_EXTREME_SCORE = 40.0
_LARGEST_REAL_MOVE = 40.0  # log percent in one period, a third of the economy; lockdowns and hurricanes took less
_MOST_PERIODS_BEHIND = 6


def check_results(index: str, indices: pl.DataFrame, contributions: pl.DataFrame) -> list[Result]:
    """New results of several entities. An entity that fails one of these keeps its last good result."""
    optional = {name: pl.lit(None, pl.Float64) for name in ("lower", "upper", "growth") if name not in indices.columns}
    rows = indices.with_columns(**optional).fill_nan(None)
    total = pl.col("growth" if "growth" in indices.columns else "value")
    sums = contributions.group_by("entity", "date").agg(summed=pl.col("value").sum())
    explained = rows.filter(total.is_not_null()).join(sums, on=["entity", "date"], how="left")
    distance = (pl.col("summed") - total).abs() / total.abs().clip(1)
    checks = [
        Check(
            "keys",
            "set_aside",
            "An index has one value for each entity and date.",
            rows,
            unique("entity", "date"),
            pl.format("The index of {} has a second value on {}.", "entity", "date"),
        ),
        Check(
            "finite",
            "set_aside",
            "Every value of the index is a number.",
            rows.with_columns(undefined=~pl.col("value").is_finite().fill_null(False)),
            never("undefined"),
            pl.format("The index of {} is not a number on {}.", "entity", "date"),
        ),
        Check(
            "bands",
            "set_aside",
            "A band's lower edge is not above its upper edge.",
            rows.with_columns(crossed=(pl.col("lower") > pl.col("upper")).fill_null(False)),
            never("crossed"),
            pl.format("The band of {} is upside down on {}.", "entity", "date"),
        ),
        Check(
            "contributions",
            "set_aside",
            "The contributions sum to the index.",
            explained.with_columns(distance=distance.fill_nan(None).fill_null(float("inf")), total=total),
            at_most("distance", _SUM_TOLERANCE),
            pl.format(
                "The contributions of {} on {} sum to {}, not {}.", "entity", "date", number("summed"), number("total")
            ),
        ),
    ]
    return validate(checks, "marts", index)


def check_published(index: str, frequency: Frequency, indices: pl.DataFrame, fits: pl.DataFrame) -> list[Result]:
    """The index as it is about to be published, older results included."""
    value = pl.col("value")
    spread = (value.quantile(0.9) - value.quantile(0.1)).over("entity")
    rows = indices.sort("entity", "date").with_columns(frequency=pl.lit(frequency))
    # An annual rate multiplies a month's shock by twelve, so what it does to the level has the last word.
    move = 100 * pl.col("level").log().diff().over("entity") if "level" in indices.columns else pl.lit(None, pl.Float64)
    score = ((value - value.median().over("entity")).abs() / spread).fill_nan(0)
    rows = rows.with_columns(
        move=move,
        step=pl.col("date").diff().over("entity").dt.total_days() / period_days(),
        score=pl.when(move.abs() < _LARGEST_REAL_MOVE).then(0.0).otherwise(score),
        behind=(pl.col("date").max() - pl.col("date")).dt.total_days() / period_days(),
    )
    percent = (100 * (pl.col("move") / 100).exp() - 100).round().cast(pl.Int64, strict=False)
    in_the_level = pl.format(", which changes its level by {}% in that period", percent)
    checks = [
        Check(
            "lost_indicators",
            "warn",
            "Every fit has the indicators that the one before it had.",
            fits.with_columns(lost=pl.col("message").cast(pl.String).str.starts_with(LOST).fill_null(False)),
            never("lost"),
            pl.format("{}: {}", "entity", "message"),
        ),
        Check(
            "fitted",
            "warn",
            "Every entity's latest fit succeeded.",
            fits.with_columns(failed=pl.col("status") != "ok"),
            never("failed"),
            pl.format("{} is {}: {}", "entity", "status", "message"),
        ),
        Check(
            "converged",
            "warn",
            "Every fit converged.",
            fits.filter(pl.col("status") != "failed"),
            never("converged", False),
            pl.format(
                "The fit of {} did not converge in {} iterations{}.",
                "entity",
                "iterations",
                pl.when("quick").then(pl.lit(" (--quick)")).otherwise(pl.lit("")),
            ),
        ),
        Check(
            "ranges",
            "warn",
            "No value lies forty times the index's usual range from its median, "
            "unless it is a growth rate that moves the level by under 40 log percent.",
            rows,
            at_most("score", _EXTREME_SCORE),
            pl.format("The index of {} is {} on {}{}.", "entity", number("value"), "date", in_the_level.fill_null("")),
        ),
        Check(
            "gaps",
            "warn",
            "The index skips no period.",
            rows.drop_nulls("step"),
            at_most("step", 1.5),
            pl.format("The index of {} has a gap before {}.", "entity", "date"),
        ),
        Check(
            "staleness",
            "warn",
            "Every entity's index ends within six periods of the latest.",
            rows.group_by("entity", maintain_order=True).last(),
            at_most("behind", _MOST_PERIODS_BEHIND),
            pl.format("The index of {} ends on {}, before the others.", "entity", "date"),
        ),
    ]
    return validate(checks, "marts", index)


def check_grains(repeated_keys: pl.DataFrame) -> list[Result]:
    check = Check(
        "grains",
        "stop",
        "Every table has one row for each value of its stated key.",
        repeated_keys,
        at_most("repeated", 0),
        pl.format("{} has {} rows too many.", "table", "repeated"),
    )
    return validate([check], "marts")
