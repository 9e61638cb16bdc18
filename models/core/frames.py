"""A user's polars or pandas frame, as a polars frame with a `date` column."""

from datetime import time, timedelta
from typing import Any

import polars as pl

from cyclescope.catalog.calendars import Frequency, period_reported
from cyclescope.catalog.errors import InputError

_EAST_OF_UTC = time(10)  # no zone's midnight is earlier in UTC's day


def dated_frame(data: Any, frequency: Frequency) -> pl.DataFrame:
    if not isinstance(data, pl.DataFrame):
        data = _from_pandas(data)
    if "date" not in data.columns or data["date"].dtype not in (pl.Date, pl.Datetime):
        raise InputError("The data need a column or index named `date` that holds dates, not text or numbers.")
    if data["date"].has_nulls():
        raise InputError(f"Row {data['date'].is_null().arg_max()} of the data has no date.")
    if data["date"].dtype == pl.Datetime:
        _refuse_shifted(data["date"], frequency)
    return data.with_columns(pl.col("date").dt.date()).sort("date")


def _from_pandas(data: Any) -> pl.DataFrame:
    if not hasattr(data, "reset_index"):
        raise InputError(f"The data must be a polars or pandas data frame, not {type(data).__name__}.")
    if data.ndim == 1:
        data = data.to_frame("value" if data.name is None else data.name)
    if data.columns.nlevels > 1 or ("date" not in data.columns and data.index.nlevels > 1):
        raise InputError("The data have several levels of labels. Give them one name a column and one date a row.")
    data = data.rename(columns=str)
    if data.columns.has_duplicates:
        raise InputError(f"The data have two columns named {data.columns[data.columns.duplicated()][0]}.")
    if "date" not in data.columns:
        data = data.rename_axis("date").reset_index()
    if str(data["date"].dtype).startswith("period"):
        data = data.assign(date=data["date"].dt.to_timestamp(how="end"))
    return pl.DataFrame([_column(data, name) for name in data.columns])


def _column(data: Any, name: str) -> pl.Series:
    column = data[name]
    if name != "date" and column.dtype == object:
        for day, value in zip(data["date"], column.where(column.notna(), 0.0), strict=True):
            if not hasattr(value, "__float__"):
                raise InputError(f"The column {name} holds {value!r} on {str(day)[:10]}. Write a number, or NaN.")
        column = column.where(column.notna(), float("nan")).astype(float)
    try:
        return pl.Series(name, column)
    except (TypeError, ValueError, NotImplementedError, pl.exceptions.PolarsError):
        raise InputError(f"The column {name} holds {column.dtype} values that cannot be read.") from None


def _refuse_shifted(moments: pl.Series, frequency: Frequency) -> None:
    """Midnights that were moved to a zone further west fall on the day before, and so in the wrong period."""
    times, days = moments.dt.time(), moments.dt.date()
    is_evening = (times >= _EAST_OF_UTC) & (moments.dt.second() == 0) & (moments.dt.minute() % 15 == 0)
    is_midnight = times == time()
    has_summer_time = 1 < times.n_unique() <= 3
    is_utc = getattr(moments.dtype, "time_zone", None) == "UTC"
    if not ((is_evening | is_midnight).all() and (has_summer_time or is_utc)):
        return
    own, next_days = (period_reported(d.filter(is_evening).to_numpy(), frequency) for d in (days, days + timedelta(1)))
    if (own != next_days).any():
        raise InputError(
            f"The dates, such as {moments.filter(is_evening)[0]}, look like midnights of another time zone, which "
            "would put each value in the period before its own. Convert them to their own zone, or pass plain dates."
        )
