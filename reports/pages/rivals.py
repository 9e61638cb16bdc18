"""An index beside the measures that a reader could compute by hand."""

import polars as pl

from cyclescope.reports import text
from cyclescope.reports.blocks import Column, Section, Table
from cyclescope.reports.store import Index

_NAMES = {"employment": "Employment alone", "equal_weights": "The indicators’ mean"}
_SAMPLES = {"without 2020-21": "Without 2020-21", "all": "All"}
_TIE = 0.02


def simpler_measures(index: Index, rows: pl.DataFrame) -> Section | None:
    """From rows of marts.rivals: one entity's, or those of several, whose medians are shown."""
    if rows.is_empty():
        return None
    gain, count = pl.col("index_correlation") - pl.col("rival_correlation"), rows["entity"].n_unique()
    medians = pl.col("index_correlation", "rival_correlation", "agreement").median()
    found = rows.group_by("rival", "sample").agg(medians, closer=(gain > 0).sum(), count=gain.count())
    found = found.sort("sample", "rival", descending=[True, False])
    names = rows["yardstick"].drop_nulls().mode().sort()
    yardstick = text.words(names[0]) if len(names) else ""
    figures = {"index_correlation": f"The index with {yardstick}", "rival_correlation": "The measure with it"}
    figures = (figures if yardstick else {}) | {"agreement": "The measure with the index"}
    counts = bool(yardstick) and count > 1
    columns = [
        Column("Simpler measure"),
        Column("Periods"),
        *(Column(title, "number") for title in figures.values()),
        *[Column("The index is closer in", "number", on_phone=False)] * counts,
    ]
    cells = [
        (
            _NAMES[row["rival"]],
            _SAMPLES[row["sample"]],
            *(text.number(row[name], 2) for name in figures),
            *[f"{row['closer']} of {row['count']}"] * counts,
        )
        for row in found.iter_rows(named=True)
    ]
    note = "The mean gives each standardized indicator the same weight. Thin values are left out."
    note += f" If {yardstick} is an indicator, both the index and the mean contain it." * bool(yardstick)
    table = Table(columns, cells, "Correlations", f"Medians of {count} {index.nouns}" * (count > 1), note)
    return Section("Beside simpler measures", [table], _verdict(found, yardstick))


def _verdict(found: pl.DataFrame, yardstick: str) -> str:
    usual = found.filter(sample="without 2020-21").drop_nulls(["index_correlation", "rival_correlation"])
    clauses = []
    for rival, ours, theirs in usual.select("rival", "index_correlation", "rival_correlation").iter_rows():
        how = (
            "about as closely as"
            if abs(ours - theirs) < _TIE
            else f"{'more' if ours > theirs else 'less'} closely than"
        )
        clauses.append(f"{how} {_NAMES[rival].lower()} does")
    return f"Outside 2020 and 2021 the index follows {yardstick} {', and '.join(clauses)}." if clauses else ""
