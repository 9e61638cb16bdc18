from datetime import date
from functools import cache

import numpy as np
import polars as pl
import pytest

from cyclescope.catalog.places import entity_names
from cyclescope.models.analysis.depth_regressions import analyse_depths
from cyclescope.models.core.inputs import AnalysisInputs
from cyclescope.models.cycles.growth_rules import date_recessions
from cyclescope.models.cycles.phases import recession_rows
from cyclescope.models.indices.settings import configured
from cyclescope.sources.sample.metros import simulated_characteristics

MONTHS = pl.date_range(date(2000, 1, 1), date(2012, 12, 1), "1mo", eager=True)
METROS = simulated_characteristics(0)
DEPTHS = 20 - 3 * METROS["saiz_elasticity"].to_numpy() + np.random.default_rng(0).normal(0, 0.5, 50)


@cache
def simulated_marts():
    """Every metro loses its DEPTHS in 2008, and grows before and after."""
    rng, indices, recessions = np.random.default_rng(1), [], []
    for entity, depth in zip(entity_names("metro"), DEPTHS, strict=True):
        growth = np.where(MONTHS.dt.year() == 2008, -depth, rng.uniform(1, 3, len(MONTHS)))
        indices.append(pl.DataFrame({"entity": entity, "date": MONTHS, "value": growth}))
        rows = recession_rows(date_recessions(growth), MONTHS.to_numpy(), np.cumsum(growth) / 12)
        recessions.append(rows.with_columns(entity=pl.lit(entity)))
    shocks = pl.DataFrame({"entity": ["12060"], "date": [date(2005, 9, 1)]})
    return {
        "marts.indices": pl.concat(indices).with_columns(thin=False),
        "marts.recessions": pl.concat(recessions),
        "marts.shock_months": shocks,
    }


def analysis(characteristics, metros=50):
    codes = list(entity_names("metro"))[:metros]
    sides = {} if characteristics is None else {"metro_characteristics": characteristics}

    def read(table):
        return simulated_marts()[table].filter(pl.col("entity").is_in(codes))

    return analyse_depths(AnalysisInputs(*configured("metro_monthly", {}), read, pl.DataFrame(), sides, 0, True))


def test_finds_the_planted_depths_and_their_cause():
    result = analysis(METROS)
    assert not result.notes
    elasticity = result.tables["marts.regressions"].filter(term="housing_supply_elasticity")
    assert elasticity["neighbours"].to_list() == [0, 2, 4, 6]
    np.testing.assert_allclose(elasticity["estimate"], -3, atol=0.3)
    spillovers = result.tables["marts.regressions"].filter(regression="spillovers")
    assert spillovers.height == 150
    assert set(spillovers.filter(entity="12060")["observations"]) == {len(MONTHS) - 3}


def test_the_errors_are_whites():
    rows = analysis(METROS.select("cbsa", "saiz_elasticity")).tables["marts.regressions"]
    design = np.column_stack([np.ones(50), METROS["saiz_elasticity"]])
    hat = np.linalg.pinv(design)
    np.testing.assert_allclose(rows["standard_error"], np.sqrt(hat**2 @ (DEPTHS - design @ hat @ DEPTHS) ** 2))
    np.testing.assert_allclose(rows["upper"] - rows["estimate"], 1.959964 * rows["standard_error"], rtol=1e-6)


@pytest.mark.parametrize(
    ("characteristics", "metros", "note", "has_depth", "has_spillovers"),
    [
        (None, 50, "need metro_characteristics.csv", False, False),
        (METROS, 2, "needed, not 2", False, False),
        (METROS.drop("latitude"), 50, "`latitude`", True, False),
        (METROS.select("cbsa", "latitude", "longitude"), 50, "has none of", False, True),
        (METROS[1:], 50, "leave out 12060", True, True),
        (METROS.with_columns(government_share=0.1), 50, "without government_share", True, True),
        (METROS.with_columns(saiz_elasticity=pl.lit("high")), 50, "'high' as the saiz_elasticity", False, True),
        (pl.concat([METROS, METROS[:1]]), 50, "12060 more than once", False, False),
    ],
)
def test_only_what_lacks_its_inputs_is_skipped(characteristics, metros, note, has_depth, has_spillovers):
    result = analysis(characteristics, metros)
    assert note in " ".join(result.notes)
    found = {row["regression"] for rows in result.tables.values() for row in rows.to_dicts()}
    assert ("depth" in found, "spillovers" in found) == (has_depth, has_spillovers)


def test_the_papers_window_cuts_a_recession_at_june_2015_and_leaves_out_later_ones():
    months = pl.date_range(date(2010, 1, 1), date(2022, 12, 1), "1mo", eager=True)
    rng, indices, recessions = np.random.default_rng(2), [], []
    for entity, depth in zip(entity_names("metro"), DEPTHS, strict=True):
        growth = np.select([months.dt.year() == 2015, months.dt.year() == 2020], [-depth, -rng.uniform(5, 50)], 2.0)
        indices.append(pl.DataFrame({"entity": entity, "date": months, "value": growth, "thin": False}))
        rows = recession_rows(date_recessions(growth), months.to_numpy(), np.cumsum(growth) / 12)
        recessions.append(rows.with_columns(entity=pl.lit(entity)))
    marts = simulated_marts() | {"marts.indices": pl.concat(indices), "marts.recessions": pl.concat(recessions)}
    sides = {"metro_characteristics": METROS.select("cbsa", "saiz_elasticity")}
    inputs = AnalysisInputs(*configured("metro_monthly", {}), marts.__getitem__, pl.DataFrame(), sides, 0, True)
    rows = analyse_depths(inputs).tables["marts.regressions"].filter(term="housing_supply_elasticity")
    assert rows["sample"].to_list() == ["all", "to June 2015"]
    assert rows["estimate"][1] == pytest.approx(np.polyfit(METROS["saiz_elasticity"], DEPTHS / 2, 1)[0])
