"""Calendar arithmetic on frames that mix frequencies."""

import polars as pl

from cyclescope.catalog.calendars import FREQUENCIES, PERIODS_PER_YEAR, period_reported


def with_periods(rows: pl.DataFrame) -> pl.DataFrame:
    """Add `period`, in which neighbouring periods of a row's own frequency differ by one."""
    dates = rows["date"].to_numpy()
    period = pl.coalesce(
        pl.when(pl.col("frequency") == frequency).then(pl.Series(period_reported(dates, frequency)))
        for frequency in FREQUENCIES
    )
    return rows.with_columns(period=period)


def period_days() -> pl.Expr:
    return 365.25 / pl.col("frequency").replace_strict(dict(PERIODS_PER_YEAR), return_dtype=pl.Float64)


def days_since_end(today: pl.Expr, last: str) -> pl.Expr:
    """Days from the end of the period dated `last`; days and weeks are already dated by their end."""
    length = pl.when(pl.col("frequency").is_in(["daily", "weekly"])).then(0).otherwise(period_days())
    return (today - pl.col(last)).dt.total_days() - length


def spans(rows: pl.DataFrame, series: list[str]) -> pl.DataFrame:
    """For each series its last `date`, how many periods are `missing` inside it, and the longest such gap."""
    gap = pl.col("period").diff().fill_null(1) - 1
    return (
        rows.sort("date")
        .group_by(*series)
        .agg(
            pl.col("date").last(),
            missing=gap.sum(),
            longest_gap=gap.max(),
            resumes_on=pl.col("date").get(gap.arg_max()),
        )
        .sort(*series)
    )
