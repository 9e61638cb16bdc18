"""The effects of a policy on an index's regions, by local projections."""

import polars as pl

from cyclescope.reports import text
from cyclescope.reports.blocks import Column, Columns, Folded, Page, Section, Table
from cyclescope.reports.charts import colours
from cyclescope.reports.charts.plot import Band, Layer, Line, Plot, plot
from cyclescope.reports.store import Index, Store

_MOST_STUDIES = 40
_RESPONSES = {"level": "Effect on the index", "cumulative": "Cumulative effect"}


def projections_page(store: Store, index: Index) -> Page | None:
    rows = store.read("marts.local_projections", index).sort("run_id", descending=True, maintain_order=True)
    studies = [_study(index, study) for study in rows.partition_by("study")[:_MOST_STUDIES]]
    lead = (
        f"How the {index.nouns}’ indices moved after a policy, by how much of it each {index.noun} received. The "
        f"effect is causal only if, given the controls, that amount had nothing to do with a {index.noun}’s prospects."
    )
    return Page(index.page("projections"), "Local projections", studies, lead) if studies else None


def _study(index: Index, rows: pl.DataFrame) -> Section:
    first = rows.sort("horizon").row(0, named=True)
    lead = _verdict(rows) + (
        f"Treatment in {text.period_in_words(first['date'], 'weekly')}; {first['states']} {index.nouns}; "
        f"estimated in run {first['run_id']}. One standard deviation of the treatment is {first['treatment_sd']:.3g}."
    )
    responses = {title: rows.filter(response=name).sort("horizon") for name, title in _RESPONSES.items()}
    charts = Columns([_chart(title, own) for title, own in responses.items()])
    tables = Columns([_table(title, own) for title, own in responses.items() if own.height])
    return Section(text.message(first["study"]), [charts, Folded("The estimates as tables", [tables])], lead)


def _verdict(rows: pl.DataFrame) -> str:
    """On the last week's cumulative effect: among many single weeks, some differ from zero by chance."""
    total = rows.filter(response="cumulative").drop_nulls(["effect", "lower", "upper"]).sort("horizon")
    if total.is_empty():
        return ""
    last = total.row(-1, named=True)
    digits = text.digits_for(last["upper"] - last["lower"])
    effect, band = text.number(last["effect"], digits, signed=True), text.interval(last["lower"], last["upper"], digits)
    verdict = "cannot be told from zero" if last["lower"] <= 0 <= last["upper"] else "differs from zero"
    return f"By week {last['horizon']} the cumulative effect is {effect} (90% band {band}), which {verdict}. "


def _chart(title: str, rows: pl.DataFrame) -> Plot | None:
    layers: list[Layer] = [
        Band(rows["horizon"], rows["lower"], rows["upper"], "90% band"),
        Band(rows["horizon"], rows["lower_68"], rows["upper_68"], "68% band", colours.INNER_BAND),
        Line(rows["horizon"], rows["effect"], "Estimate"),
    ]
    return plot(title, "Index points for one more unit of treatment, by weeks since it", layers)


def _table(title: str, rows: pl.DataFrame) -> Table:
    digits = text.digits_for(rows["effect"].abs().quantile(0.75) or 0)
    cells = [
        (str(horizon), text.number(effect, digits, signed=True), text.interval(lower, upper, digits))
        for horizon, effect, lower, upper in rows.select("horizon", "effect", "lower", "upper").head(156).iter_rows()
    ]
    return Table([Column(name, "number") for name in ("Weeks", "Effect", "90% band")], cells, title)
