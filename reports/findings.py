"""The open findings and the user's corrections, as pages and messages show them."""

import csv
import re
from collections.abc import Mapping, Sequence
from io import StringIO
from typing import Any

import polars as pl

from cyclescope.catalog.corrections import ACTIONS
from cyclescope.reports import text
from cyclescope.reports.blocks import Block, Cell, Column, Folded, Row, Section, Table
from cyclescope.reports.store import Index, Store

HOW_TO_SETTLE = (
    "To settle a value, copy its line into corrections.csv in the home, under the header "
    "entity,variable,date,value,action,replacement,reason. The ACTION is keep, drop or replace."
)
_OF_OBSERVATIONS = ("staging.ranges", "staging.typos", "staging.spikes")
_OF_A_CHECK = 3
_MOST_OPEN = 10
_MOST_ROWS = 60
_MOST_CORRECTIONS = 200

IS_PRESSING = pl.col("is_new") | pl.col("touches_latest")


def leading(findings: pl.DataFrame, most: int, wanted: pl.Expr = IS_PRESSING) -> pl.DataFrame:
    """Take the most urgent, but few of any one check, so that fifty of a kind do not hide the next."""
    place = pl.int_range(pl.len()).over("check_name", "is_new", "touches_latest")
    return findings.filter(wanted & (place < _OF_A_CHECK)).head(most)


def tally(findings: pl.DataFrame) -> str:
    new, pressing = (findings.filter(column).height for column in ("is_new", "touches_latest"))
    touch = f"{pressing:,} {'touches' if pressing == 1 else 'touch'}" if pressing else "None touches"
    return f"{text.counted(new, 'new finding')} and {findings.height - new:,} known. {touch} a latest reading."


def labels(finding: Mapping[str, Any]) -> list[str]:
    return ["new" if finding["is_new"] else "known", *["latest reading"] * finding["touches_latest"]]


def correction_line(finding: Mapping[str, Any]) -> str:
    """Write the line of corrections.csv that would settle it; empty if it is not about one observation."""
    if finding["check_name"] not in _OF_OBSERVATIONS or finding["value"] is None:
        return ""
    line, observation = StringIO(), [finding[name] for name in ("entity", "variable", "date")]
    csv.writer(line).writerow([*observation, f"{finding['value']:.15g}", "ACTION", "", "REASON"])
    return line.getvalue().strip()


def in_words(store: Store, finding: Mapping[str, Any]) -> str:
    """A reader knows Atlanta, and not 12060."""
    entity, message = finding["entity"], finding["message"] or ""
    if name := store.entity_names.get(entity):
        message = re.sub(rf" of {re.escape(entity)}(?=[ ,])", lambda _: f" of {name} ({entity})", message, count=1)
    return text.message(message)


def findings_table(store: Store, findings: pl.DataFrame, title: str = "") -> Table | None:
    rows: list[Row] = []
    for finding in findings.head(_MOST_ROWS).iter_rows(named=True):
        tags = [label for label in labels(finding) if label != "known"]
        message = Cell(in_words(store, finding), tags=tags, detail=correction_line(finding))
        rows.append((message, Cell(finding["check_name"], detail=f"since run {finding['since_run_id']}")))
    notes = [HOW_TO_SETTLE] * findings["check_name"].head(_MOST_ROWS).is_in(_OF_OBSERVATIONS).any()
    notes += [f"These are the first {_MOST_ROWS}; marts.open_findings has all."] * (findings.height > _MOST_ROWS)
    columns = [Column("Finding", "prose"), Column("Check", on_phone=False)]
    return Table(columns, rows, title, note=" ".join(notes)) if rows else None


def pressing_blocks(store: Store, findings: pl.DataFrame) -> list[Block | None]:
    """Show what is new or touches a latest reading: the first in the open, and the rest on a click."""
    first = leading(findings, _MOST_OPEN)
    rest = findings.filter(IS_PRESSING).join(first, on="finding_id", how="anti", maintain_order="left")
    more = findings_table(store, rest)
    return [findings_table(store, first), more and Folded(f"{rest.height:,} more of these", [more])]


def corrections_table(corrections: pl.DataFrame) -> Table | None:
    rows = []
    for row in corrections.head(_MOST_CORRECTIONS).iter_rows(named=True):
        done = text.sentence(ACTIONS[row["action"]])
        done += f" by {row['replacement']:,.15g}" if row["action"] == "replace" else ""
        value = "" if row["value"] is None else f"{row['value']:,.15g}"
        what = f"{text.label(row['variable'])} of {row['entity']}, {text.period(row['date'], row['frequency'])}"
        verdict = Cell(tags=["not applied"], detail=text.message(row["problem"])) if row["problem"] else done
        rows.append((Cell(what, detail=f"line {row['line']}"), value, verdict, text.shortened(row["reason"])))
    columns = [
        Column("Observation", "prose"),
        Column("Delivered", "number", on_phone=False),
        Column("Verdict", "prose"),
    ]
    note = f"These are the first {len(rows)}; marts.corrections has all." * (corrections.height > len(rows))
    return Table([*columns, Column("Reason", "prose")], rows, "Your corrections", note=note) if rows else None


def entity_section(store: Store, indices: Sequence[Index], entity: str) -> Section:
    """Gather the entity's findings in these indices, and the corrections of its own or the nation's data."""
    names = [index.name for index in indices]
    own = store.findings_by_entity.get(entity)
    corrections = store.corrections
    if corrections.height:
        is_own = (pl.col("entity") == entity) & (pl.col("level") == indices[0].level).fill_null(True)
        is_national = (pl.col("level") == "national") & indices[0].is_american
        corrections = corrections.filter(is_own | is_national)
    blocks: list[Block | None] = []
    if own is not None and (own := own.filter(pl.any_horizontal(map(pl.col("indices").list.contains, names)))).height:
        known = findings_table(store, own.filter(~IS_PRESSING))
        folded = known and Folded(text.counted(own.filter(~IS_PRESSING).height, "known finding"), [known])
        blocks = [*pressing_blocks(store, own), folded]
    return Section("Data quality", [*blocks, corrections_table(corrections)], anchor="quality")
