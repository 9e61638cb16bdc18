"""A benchmarked weekly index beside what a reader could do by hand: a spline, and an AR(1)."""

import numpy as np
import polars as pl
from scipy.interpolate import CubicSpline

from cyclescope.reports import text
from cyclescope.reports.blocks import Column, Section, Table
from cyclescope.reports.charts import colours
from cyclescope.reports.charts.plot import Line, plot
from cyclescope.reports.history import History, recent


def with_spline(weeks: pl.DataFrame) -> pl.DataFrame:
    """Rows of marts.benchmarked_weeks to the last published month, with a cubic `spline` through the months' logs."""
    weeks = weeks.sort("date").with_row_index("week")
    months = (
        weeks.filter("is_benchmarked")
        .group_by(pl.col("date").dt.month_start(), maintain_order=True)
        .agg(pl.mean("week", "value"))
    )
    weeks = weeks.filter(pl.col("week") < months["week"][-1] + 2)
    curve = CubicSpline(months["week"].to_numpy(), np.log(months["value"].to_numpy()))
    return weeks.with_columns(spline=np.exp(curve(weeks["week"].to_numpy()))).drop("week")


def rivals_section(history: History) -> Section | None:
    index, store = history.index, history.store
    weeks = store.read("marts.benchmarked_weeks", index)
    if weeks.is_empty():
        return None
    growth = recent(index, with_spline(weeks).with_columns(pl.col("value", "spline").log().diff() * 100).slice(1))
    layers = [
        Line(growth["date"], growth["spline"], "Spline through the months", colours.GREY, "dashed"),
        Line(growth["date"], growth["value"], "The index"),
    ]
    nowcasts = store.read("marts.nowcasts", index).sort("target_date").select("target_date", "value", "benchmark")
    rows = [
        [text.period(day, "monthly"), *(text.number(change, 2, signed=True) for change in changes)]
        for day, *changes in nowcasts.iter_rows()
    ]
    columns = [Column("Month", "date"), Column("Nowcast", "number"), Column("AR(1)", "number")]
    table = Table(columns, rows, "The nowcast and an AR(1)", "Percent growth over the month before")
    chart = plot("The weeks and a spline", "Percent (log) growth over the week before", layers)
    lead = (
        "A spline draws a smooth curve through the published months, and an AR(1) extends their past. "
        f"No weekly measure of spending shapes {growth['is_thin'].sum()} of the {growth.height} weeks shown"
        + (", and such weeks say little more than the spline." if growth["is_thin"].any() else ".")
    )
    return Section("Beside the simplest rivals", [chart, table if rows else None], lead)
