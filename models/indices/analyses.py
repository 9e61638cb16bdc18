"""The analyses across entities that an index's definition may name."""

from collections import defaultdict
from collections.abc import Callable, Mapping

import polars as pl

from cyclescope.models.analysis.comovement import analyse_comovement
from cyclescope.models.analysis.depth_regressions import analyse_depths
from cyclescope.models.analysis.history import analyse_history
from cyclescope.models.core.inputs import Analysis, AnalysisInputs
from cyclescope.models.cycles.weakness.analysis import analyse_weakness


def _repeat_notes(inputs: AnalysisInputs) -> Analysis:
    """Repeat the fits' notes as warnings, so that every run says how thin the index is and what it left out."""
    return Analysis(notes=tuple(inputs.read("marts.fits").filter(status="ok")["message"].drop_nulls()))


# The warehouse's queries make all of `concordance`, and further tables of `comovement` and `history`.
_ANALYSES: Mapping[str, Callable[[AnalysisInputs], Analysis]] = {
    "weakness": analyse_weakness,
    "concordance": lambda inputs: Analysis(),
    "depth_regressions": analyse_depths,
    "comovement": analyse_comovement,
    "history": analyse_history,
    "notes": _repeat_notes,
}


def analyse(inputs: AnalysisInputs) -> Analysis:
    """Run the definition's analyses on its published entities, and gather their rows and notes."""
    parts = defaultdict(list)
    notes: list[str] = []
    for name in inputs.definition.analyses:
        analysis = _ANALYSES[name](inputs)
        notes += analysis.notes
        for table, rows in analysis.tables.items():
            parts[table].append(rows)
    tables = {table: pl.concat(frames, how="diagonal_relaxed") for table, frames in parts.items()}
    return Analysis(tables, tuple(dict.fromkeys(notes)))
