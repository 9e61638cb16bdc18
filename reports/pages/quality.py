"""The data-quality page."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from cyclescope.reports import text
from cyclescope.reports.blocks import Block, Cell, Column, Folded, Link, Links, Page, Paragraph, Row, Section, Table
from cyclescope.reports.charts import colours
from cyclescope.reports.charts.heat import heat_map
from cyclescope.reports.history import History
from cyclescope.reports.pages.checks import Checks
from cyclescope.reports.pages.comparisons import entity_order
from cyclescope.reports.store import Store

_TITLE = "Data quality"
_ROWS_OPEN = 12
_MOST_ROWS = 600
_STEPS = {
    "observed": "As its source published it",
    "kept": "Confirmed by one of your corrections",
    "replaced": "Replaced by one of your corrections",
    "spliced": "From a lower source, shifted to join the one above",
    "unlinked": "From a lower source that has no overlap to join on",
    "interpolated": "Filled in between its neighbours",
    "denton": "Spread from a longer period by Denton’s method",
    "x13": "Seasonally adjusted by X-13",
    "stl": "Seasonally adjusted by STL",
    "weekly_seasonal": "Seasonally adjusted week by week",
    "product": "Multiplied out from other series",
    "ratio": "One series divided by another",
    "sum": "Added up from other series",
    "chained": "Joined from several related series",
    "rebased": "Moved to a common base period",
    "deflated": "Turned into constant prices",
    "aggregated": "Summed or averaged from shorter periods",
    "split": "Shared out from a larger territory",
}


def quality_page(store: Store, checks: Checks, histories: Sequence[History]) -> Page:
    sections = [
        *checks.sections(),
        _fits(histories),
        _freshness(store),
        _coverage(histories),
        Section("Splices and imputations", [_steps(store), _splices(store)], anchor="splices"),
        checks.trend(),
    ]
    contents = Links([Link(section.title, f"#{section.anchor}") for section in sections if any(section.blocks)])
    sections.insert(0, Section("", [contents]))
    return Page("quality.html", checks.headline, sections, checks.summary, short_title=_TITLE, kicker=_TITLE)


def _folded(table: Table, what: str) -> Block | None:
    """A long table opens on a click, and stops at a length that keeps the page small."""
    count = len(table.rows)
    if count > _MOST_ROWS:
        table = replace(table, rows=table.rows[:_MOST_ROWS], note=f"The first {_MOST_ROWS} of {count:,}.")
    return Folded(f"{what} ({count:,})", [table]) if count > _ROWS_OPEN else table if count else None


def _fits(histories: Sequence[History]) -> Section:
    blocks: list[Block | None] = []
    total = doubtful = 0
    for history in histories:
        index, fits = history.index, history.snapshot.fits
        listed = fits.filter((pl.col("status") != "ok") | ~pl.col("converged")).sort("status", descending=True)
        total, doubtful = total + fits.height, doubtful + listed.height
        failed: list[Row] = []
        unconverged: list[Row] = []
        for fit in listed.iter_rows(named=True):
            name, href = index.name_of(fit["entity"]), index.page_of(fit["entity"])
            if fit["status"] != "ok":
                tag = "stale" if fit["status"] == "stale" else "no result"
                failed.append((Cell(name, href, [tag]), text.shortened(fit["message"])))
            else:
                figures = (fit["iterations"], 0), (fit["r_hat"], 2), (fit["effective_sample_size"], 0)
                unconverged.append(
                    (Cell(name, href, ["quick"] * bool(fit["quick"])), *(text.number(*f) for f in figures))
                )
        first = Column(text.sentence(index.noun))
        numbers = [Column(title, "number") for title in ("Iterations", "R-hat", "Effective draws")]
        for columns, rows, what in (
            ([first, Column("Why", "prose")], failed, "failed"),
            ([first, *numbers], unconverged, "not converged"),
        ):
            blocks.append(_folded(Table(columns, rows, f"{index.title}: {what}"), f"{index.title}: {what}"))
    outcome = f"{doubtful} of {total} fits failed or did not converge." if doubtful else f"All {total} fits converged."
    return Section("Fits", [Paragraph(outcome if total else "Nothing has been fitted."), *blocks], anchor="fits")


def _freshness(store: Store) -> Section:
    feeds = store.read("marts.freshness")
    if feeds.is_empty():
        return Section("Freshness by source", [Paragraph("The latest run read no data.")], anchor="freshness")
    feeds = feeds.sort("is_fresh", "last_date", "name", descending=[False, True, False])
    by_source: list[Row] = [
        (
            Cell(text.shortened(own["source"][0]) or "Not named", tags=["not delivered"] * (not own["is_fresh"].all())),
            str(own.height),
            *(text.period(*own.sort("last_date").select("last_date", "frequency").row(at)) for at in (-1, 0)),
            text.period(own["pulled_on"].sort()[0]),
        )
        for own in feeds.partition_by("source")
    ]
    columns = [
        Column("Source", "prose"),
        Column("Feeds", "number", on_phone=False),
        Column("Newest ends", "date"),
        Column("Oldest ends", "date"),
        Column("Delivered", "date", on_phone=False),
    ]
    by_feed: list[Row] = [
        (
            Cell(
                text.shortened(row["name"]),
                tags=["not delivered"] * (not row["is_fresh"]),
                detail=text.shortened(row["source"]),
            ),
            str(row["entities"]),
            *(text.period(row[end], row["frequency"]) for end in ("first_date", "last_date")),
        )
        for row in feeds.iter_rows(named=True)
    ]
    feed_columns = [
        Column("Feed", "prose"),
        Column("Entities", "number", on_phone=False),
        Column("From", "date", on_phone=False),
        Column("Through", "date"),
    ]
    note = "A feed is a file or a provider’s route. Where one was not delivered, stored data stand in."
    blocks = [
        Table(columns, by_source[:_MOST_ROWS], "Each source’s newest and oldest feed", note=note),
        _folded(Table(feed_columns, by_feed), "Every feed"),
    ]
    return Section("Freshness by source", blocks, anchor="freshness")


def _coverage(histories: Sequence[History]) -> Section:
    blocks: list[Block | None] = []
    for history in histories:
        index = history.index
        counts = history.store.query(
            """
            select entity, make_date(year(date), 1, 1) as date, count(distinct variable)::double as value
            from marts.indicators where index_name = ? group by all
            """,
            index.name,
        )
        if counts.height:
            scale = colours.counts(int(counts.select(pl.col("value").max()).item()))
            subtitle = "Indicators with a value in the year; white means none"
            chart = heat_map(index.title, subtitle, index, counts, scale, entity_order(history))
            blocks.append(chart if not blocks else Folded(index.title, [chart]))
    return Section("Coverage by entity and year", blocks, anchor="coverage")


def _steps(store: Store) -> Table | None:
    steps = store.query("""
        with counts as (select variable, method, count(*) as n from marts.series group by all),
        steps as (select variable, unnest(list_distinct(string_split(method, '+'))) as step, n from counts),
        totals as (select step, variable, sum(n)::bigint as n from steps group by all)
        select step, sum(n)::bigint as total, list(variable order by n desc, variable) as variables
        from totals group by all order by total desc, step
    """)
    rows = [
        (Cell(text.label(step), detail=_STEPS.get(step, "")), f"{count:,}", text.listing([*map(text.words, names)], 4))
        for step, count, names in steps.iter_rows()
    ]
    columns = [Column("Step", "prose"), Column("Values", "number"), Column("Variables", "prose", on_phone=False)]
    note = "A value can pass through several steps. marts.series names those of each value."
    return Table(columns, rows, "How the input values were made", note=note) if rows else None


def _splices(store: Store) -> Block | None:
    splices = store.query("""
        select
            variable, level, frequency, source, method, count(*) as entities, min(first_date) as first_date,
            max(last_date) as last_date, min(overlap) as overlap, max(disagreement) as disagreement
        from marts.splices
        group by variable, level, frequency, source, method
        order by method != 'unlinked', variable, level, frequency, source, method
    """)
    rows = [
        (
            Cell(
                f"{text.label(row['variable'])}, {row['level']}, {row['frequency']}",
                detail=text.shortened(row["source"]),
            ),
            Cell(tags=["unlinked"]) if row["method"] == "unlinked" else text.label(row["method"]),
            str(row["entities"]),
            " to ".join(text.period(row[end], row["frequency"]) for end in ("first_date", "last_date")),
            text.number(row["overlap"], 0),
            text.number(row["disagreement"], 3),
        )
        for row in splices.iter_rows(named=True)
    ]
    columns = [
        Column("Series, and the source joined to it", "prose"),
        Column("Join"),
        Column("Entities", "number"),
        Column("It supplies", "date", on_phone=False),
        Column("Least overlap", "number", on_phone=False),
        Column("Worst disagreement", "number", on_phone=False),
    ]
    return _folded(Table(columns, rows, "Splices"), "Every splice")
