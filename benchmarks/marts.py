"""The marts that the flow would make of an index's fits, built in memory and without Prefect."""

from collections.abc import Mapping
from functools import partial

import polars as pl

from cyclescope.flows.tasks.analyse import whole_references
from cyclescope.models.core.inputs import Analysis, AnalysisInputs, EntityInputs
from cyclescope.models.indices import analyses
from cyclescope.models.indices.settings import band_probability
from cyclescope.warehouse import results, rows, runs, tables
from cyclescope.warehouse.dictionary import empty_warehouse
from cyclescope.warehouse.harmonize.store import SeriesStore
from cyclescope.warehouse.rows import stacked


def analysed(
    fitted: Mapping[str, Mapping[str, pl.DataFrame]], inputs: Mapping[str, EntityInputs], store: SeriesStore
) -> Analysis:
    """Return every mart, with the released names, and the notes of the analyses. `fitted` has tables by entity."""
    one = next(iter(inputs.values()))
    definition, name = one.definition, one.definition.name
    with empty_warehouse() as connection:
        for entity, own in fitted.items():
            fit = pl.DataFrame({"status": ["ok"], "quick": [one.quick]})
            results.replace_tables(connection, name, "fit", {**own, "marts.fits": fit}, entity=entity)
        results.store_definition(connection, definition, band_probability(definition, one.settings))
        references = stacked({entity: inputs[entity].references for entity in fitted})
        read, whole = partial(results.read, connection, name), partial(whole_references, definition, store)
        analysis = analyses.analyse(AnalysisInputs(definition, one.settings, read, references, {}, 0, one.quick, whole))
        results.replace_tables(connection, name, "analysis", analysis.tables)
        runs.build_marts(connection)
        return Analysis({table: rows.read(connection, table) for table in tables.in_layers("marts")}, analysis.notes)
