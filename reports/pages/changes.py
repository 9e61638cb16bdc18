"""The front page's account of what changed since the last run."""

import polars as pl

from cyclescope.reports import text
from cyclescope.reports.blocks import Block, Cell, Column, Folded, Link, Notice, Paragraph, Row, Section, Table
from cyclescope.reports.changes import Changes
from cyclescope.reports.findings import in_words
from cyclescope.reports.store import Store

_RUNS = """
    select
        (select max(run_id) from marts.runs where command = 'run'),
        (select max(run_id) from marts.changes)
"""


def what_changed(store: Store) -> tuple[list[Notice], Section | None]:
    """Return a line or two for the top of the page, and the section that they lead to."""
    latest, last_to_move = store.query(_RUNS).row(0)
    if latest is None or not (changes := Changes(store, latest)).since:
        return _new_finding(store), None
    blocks = _blocks(changes)
    if not changes.moves:
        blocks.append(Paragraph("No latest reading has moved."))
    # A scheduled run that finds nothing must not wipe out the news before anyone has read it.
    if last_to_move and last_to_move < latest and last_to_move in store.runs:
        earlier = Changes(store, last_to_move)
        title = f"What run {last_to_move} changed, on {text.moment(store.runs[last_to_move].started_at)}"
        blocks.append(Folded(title, [Paragraph(earlier.data_in_words()), *_blocks(earlier)]))
    title = f"What changed since {text.moment(store.runs[changes.since].started_at)}"
    brief = Notice("Since the last run:", _in_brief(changes), Link("What changed", "#changes"))
    return [*_new_finding(store), brief], Section(title, blocks, changes.data_in_words(), f"Run {latest}", "changes")


def _in_brief(changes: Changes) -> str:
    values = f"input values changed ({changes.counts()})" if changes.data.height else "no data are new"
    moved = "some latest readings moved" if changes.moves else "no latest reading moved"
    return " ".join([f"{values}, and {moved}.", *changes.alarms[:1]])


def _new_finding(store: Store) -> list[Notice]:
    found = store.findings.filter("is_new", "touches_latest", pl.col("since_run_id") > min(store.runs, default=0))
    link = Link(f"All {found.height}" if found.height > 1 else "Details", "quality.html#new")
    return [Notice("Check before quoting.", in_words(store, first), link) for first in found.head(1).to_dicts()]


def _blocks(changes: Changes) -> list[Block | None]:
    moves = [
        (
            Cell(move.index.name_of(move.entity), move.index.page_of(move.entity), detail=move.index.title),
            move.before,
            move.after,
            Cell(text.sentence(move.why), detail=move.driver and f"The value rests most on {text.words(move.driver)}"),
        )
        for move in changes.moves
    ]
    columns = [Column("Where", "prose"), Column("Before", "prose"), Column("Now", "prose"), Column("Why", "prose")]
    data: list[Row] = [
        (
            Cell(text.label(row["variable"]), detail=f"{row['level']}, {row['frequency']}"),
            *(f"{row[kind]:,}" for kind in ("new", "revised", "withdrawn")),
            text.period(row["last_date"], row["frequency"]),
        )
        for row in changes.data.iter_rows(named=True)
    ]
    counts = [Column("New", "number"), Column("Revised", "number"), Column("Withdrawn", "number", on_phone=False)]
    by_series = Table([Column("Series", "prose"), *counts, Column("New through", "date")], data)
    return [
        *(Notice(*_split(alarm)) for alarm in changes.alarms),
        Table(columns, moves, "The largest moves of each index’s latest reading") if moves else None,
        Folded("The data that changed", [by_series]) if data else None,
    ]


def _split(sentence: str) -> tuple[str, str]:
    headline, colon, names = sentence.partition(":")
    return headline + colon, names
