"""Everything that is computed across the published metros."""

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import period_of
from cyclescope.catalog.errors import CyclescopeError
from cyclescope.models.analysis.characteristics import FILE, rows_for
from cyclescope.models.analysis.depth_regressions import depth_regression, spatial_regressions, spillover_regressions
from cyclescope.models.core.inputs import Analysis, AnalysisInputs
from cyclescope.models.core.panel import Floats
from cyclescope.models.cycles.concordance import compare_cycles

_REGRESSIONS, _SPILLOVERS = "marts.metro_depth_regressions", "marts.metro_spillovers"


def analyse(inputs: AnalysisInputs) -> Analysis:
    indices = inputs.read("marts.indices")
    if indices.is_empty():
        return Analysis()
    phases, shares = compare_cycles(indices, inputs.read("marts.recessions"))
    entities, depth = phases["entity"].to_list(), phases["total_depth"].to_numpy()
    growth = _usual_growth(indices, inputs.read("marts.metro_shock_months"), entities)
    characteristics = inputs.side_tables.get("metro_characteristics")
    results: dict[str, list[pl.DataFrame]] = {_REGRESSIONS: [], _SPILLOVERS: []}
    notes: list[str] = []
    if characteristics is None:
        notes.append(f"The depth regressions and the spillovers were skipped: they need {FILE} in the data folder.")
    else:
        for title, table, regress, values in (
            ("depth regression", _REGRESSIONS, depth_regression, depth),
            ("spatial model", _REGRESSIONS, spatial_regressions, depth),
            ("spillover regression", _SPILLOVERS, spillover_regressions, growth),
        ):
            try:
                results[table] += list(regress(values, rows_for(characteristics, entities), notes))
            except CyclescopeError as error:
                notes.append(f"The {title} was skipped. {error}")
    # An empty table clears the rows of an earlier run, which would describe other indices.
    tables = {name: pl.concat(parts) if parts else pl.DataFrame() for name, parts in results.items()}
    tables |= {"marts.metro_phases": phases, "marts.metro_recession_shares": shares}
    return Analysis(tables, tuple(dict.fromkeys(notes)))


def _usual_growth(indices: pl.DataFrame, shocks: pl.DataFrame, entities: list[str]) -> Floats:
    """Months by metros, without the months of a shock: a few of them would decide every regression."""
    first, last = period_of(indices["date"].sort().to_numpy()[[0, -1]], "monthly")
    growth = np.full((last - first + 1, len(entities)), np.nan)
    usual = indices.join(shocks, on=["entity", "date"], how="anti")
    columns = usual["entity"].replace_strict(entities, range(len(entities))).to_numpy()
    growth[period_of(usual["date"].to_numpy(), "monthly") - first, columns] = usual["value"].to_numpy()
    return growth
