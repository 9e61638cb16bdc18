"""Every other table of an index, shown from its own description and grain; a new mart needs no code here."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from cyclescope.reports import text
from cyclescope.reports.blocks import Block, Cell, Column, Columns, Folded, Glossary, Link, Links, Page, Section, Table
from cyclescope.reports.charts import colours
from cyclescope.reports.charts.plot import Band, Line, Plot, plot
from cyclescope.reports.history import national_recessions
from cyclescope.reports.store import Index, Store
from cyclescope.warehouse import tables

# Other pages show these, or they are inputs and bookkeeping.
_SHOWN_ELSEWHERE = {
    *("indices", "latest_readings", "contributions", "category_contributions", "loadings", "recessions", "heat_map"),
    *("editions", "changes", "definitions", "entities", "fits", "coverage", "indicators", "nowcasts", "backtests"),
    *("backtest_differences", "weakness", "weakness_parts", "weakness_distribution", "probabilities", "forecasts"),
    *("local_projections", "drivers", "first_readings", "revision_scores", "alarms", "forecast_scores"),
    *("probability_backtests", "nowcast_changes", "leads_and_lags", "recession_bands"),
}
_ROWS_OPEN = 16
_ROWS_IN_PREVIEW = 6
_MOST_ROWS = 200
_MOST_CHARTS = 4


def analysis_page(store: Store, index: Index) -> Page | None:
    general = [table for table in tables.tables().values() if "index_name" in table.grain and not table.released_for]
    general.sort(key=lambda table: ("entity" in table.grain and "date" in table.grain, table.name))
    sections = [
        Section(text.label(name), blocks, table.description, anchor=table.name)
        for table in general
        if (name := table.name.removeprefix("marts.")) != table.name and name not in _SHOWN_ELSEWHERE
        if (blocks := _blocks(store, index, table))
    ]
    contents = Section("", [Links([Link(section.title, f"#{section.anchor}") for section in sections])])
    lead = "For the technical reader. Each is a table of the warehouse, where it can be queried or exported in full."
    return Page(index.page("analysis"), "Analysis tables", [contents, *sections], lead) if sections else None


def _blocks(store: Store, index: Index, table: tables.Table) -> list[Block | None]:
    source = f"(select * exclude (index_name) from {table.name} where index_name = ?)"
    keys = [key for key in table.grain if key != "index_name"]
    if not (total := store.query(f"select count(*) from {source}", index.name).item()):
        return []
    is_panel = "date" in keys and len(index.names) > 1 and "entity" in keys
    order = ", ".join(f'"{key}"{" desc" * (key == "date")}' for key in sorted(keys, key=lambda key: key != "date"))
    rows = store.query(f"from {source} order by {order or 'all'} limit {_MOST_ROWS}", index.name)
    rows = rows.select(column for column in rows if column.count())  # a shared table has columns for other indices
    charts = []
    if "date" in keys and not is_panel and total <= 50_000:
        charts = _charts(store.query(f"from {source} order by date", index.name), table, index, keys)
    if rows.height < total:
        extent = f"The {'latest' if 'date' in keys else 'first'} {rows.height} of {total:,} rows"
    else:
        extent = f"All {total} rows" if total > 1 else "The one row"
    shown = _table(rows, index, f"{extent} of {table.name}.")
    terms = [(text.label(name), table.column_descriptions.get(name, "")) for name in rows.columns]
    return [
        Columns(charts) if charts else None,
        None if total <= _ROWS_OPEN or charts else _table(rows.head(_ROWS_IN_PREVIEW), index, ""),
        shown if total <= _ROWS_OPEN else Folded(f"Show {extent.lower()}", [shown]),
        Folded("What the columns mean", [Glossary(terms)]),
    ]


def _charts(rows: pl.DataFrame, table: tables.Table, index: Index, keys: Sequence[str]) -> list[Plot | None]:
    """A chart for each measure, with a line for each value of the last key, and further charts for other keys."""
    labels = [key for key in keys if key != "date" and rows[key].n_unique() > 1]
    measures = [name for name, kind in rows.schema.items() if kind.is_float() and name not in ("lower", "upper")]
    if rows["date"].n_unique() < 8 or len(labels) > 2 or (labels and rows[labels[-1]].n_unique() > 7):
        return []
    panels = rows.sort(labels, maintain_order=True).partition_by(labels[0]) if len(labels) == 2 else [rows]
    charts = []
    for measure, panel in [(measure, panel) for measure in measures for panel in panels][:_MOST_CHARTS]:
        if labels:
            parts = panel.sort(labels[-1], maintain_order=True).partition_by(labels[-1])
            names = [_key_label(labels[-1], part[labels[-1]][0]) for part in parts]
            layers = [
                Line(p["date"], p[measure], name, colour)
                for p, name, colour in zip(parts, names, colours.CATEGORIES, strict=False)
            ]
        else:
            layers = [Line(panel["date"], panel[measure])]
        banded = not labels and measure == "value" and {"lower", "upper"} <= set(panel.columns)
        band = Band(panel["date"], panel["lower"], panel["upper"]) if banded else None
        title = _key_label(labels[0], panel[labels[0]][0]) if len(labels) == 2 else text.label(measure)
        title = "" if title == "Value" and len(measures) == 1 else title
        subtitle = table.column_descriptions.get(measure, "").removesuffix(".")
        charts.append(plot(title, subtitle, [national_recessions(index), band, *layers], zero=False, crop=True))
    return charts


def _key_label(column: str, value: object) -> str:
    return text.label(value) if isinstance(value, str) else f"{text.label(column)} {value}"


def _table(rows: pl.DataFrame, index: Index, note: str) -> Table:
    columns, cells = [], []
    for series in rows.drop(["entity"] * (len(index.names) == 1), strict=False).iter_columns():
        title = text.sentence(index.noun) if series.name == "entity" else text.label(series.name)
        columns.append(
            Column(title, "number" if series.dtype.is_numeric() else "date" if series.dtype == pl.Date else "text")
        )
        cells.append(_cells(series, index))
    return Table(columns, list(zip(*cells, strict=True)), note=note)


def _cells(series: pl.Series, index: Index) -> list[Cell | str]:
    if series.name == "entity":
        return [Cell(index.name_of(e), index.page_of(e)) if e in index.names else e or text.MISSING for e in series]
    if series.dtype.is_float():
        typical = series.abs().quantile(0.75) or 0
        digits = min(text.digits_for(typical), 3 if typical > 0.01 else 6)
        return [text.number(value, digits) for value in series]
    return [_plain(value, series.name, index) for value in series.to_list()]


def _plain(value: object, column: str, index: Index) -> str:
    if value is None:
        return text.MISSING
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, date):
        return (
            index.period(value)
            if (column.endswith(("date", "peak", "trough")) and column != "target_date") or index.frequency == "annual"
            else text.period(value)
        )
    return text.shortened(text.words(value)) if isinstance(value, str) else str(value).replace("-", "−")
