from datetime import date

import numpy as np
import polars as pl
import pytest

from benchmarks.accuracy_metro_monthly import correlations, cut, depth_regressions, metros_in_recession, published
from benchmarks.inputs import estimate, real_inputs
from cyclescope.catalog.definitions import load_index
from cyclescope.models.indices.recipe import fit_entity
from cyclescope.warehouse import results, rows, runs
from cyclescope.warehouse.dictionary import empty_warehouse

NEW_YORK = "35620"  # the paper's Tables 3 and 4 disagree about it


@pytest.fixture(scope="module")
def fits(shared):
    return {entity: fit_entity(inputs) for entity, inputs in real_inputs("metro_monthly", quick=True).items()}


def test_all_fifty_fit_and_follow_the_published_indices(fits):
    assert len(fits) == 50 and all(fit.converged for fit in fits.values())
    found = correlations(fits)
    assert len(found) == 25 and np.median(found) > 0.95 and found.min() > 0.65


def test_the_national_recessions_appear_and_none_precedes_the_pandemic(fits):
    assert metros_in_recession(fits, date(2008, 1, 1), date(2009, 12, 1)) >= 45
    assert metros_in_recession(fits, date(2020, 4, 1), date(2020, 4, 1)) >= 45
    assert metros_in_recession(fits, date(2019, 12, 1), date(2019, 12, 1)) <= 3


def test_the_papers_window_has_its_finding_on_housing_and_schooling(fits):
    both = depth_regressions(fits)
    with empty_warehouse() as connection:
        rows.append(connection, "marts.regressions", both, index_name="metro_monthly")
        released = rows.read(connection, "marts.metro_depth_regressions")
    assert sorted(released["estimate"]) == sorted(both.filter(sample="all")["estimate"])
    found = dict(both.filter(sample="to June 2015").select("term", "t_statistic").rows())
    assert found["housing_supply_elasticity"] < -2 and found["high_school_share"] < -2


def test_the_states_payrolls_keep_las_vegas_on_course_when_its_own_stop(fits):
    def growth(index):
        return index.filter(pl.col("date").dt.year().is_between(2020, 2023))["value"].sum() / 12

    errors = {}
    for borrows in (True, False):
        inputs = real_inputs("metro_monthly", ["29820"], quick=True, state_payrolls=borrows)["29820"]
        stopped = estimate(cut(inputs, ["nonfarm_employment"], date(2019, 3, 1)))
        errors[borrows] = abs(growth(stopped.index) - growth(fits["29820"].tables["marts.indices"]))
    assert errors[True] < 3 < 8 < errors[False]


def test_only_metros_without_monthly_labor_data_end_thin(fits):
    thin = {entity for entity, fit in fits.items() if fit.tables["marts.indices"]["thin"][-1]}
    assert {"14460", "17460", "25540", "39300"} <= thin and len(thin) <= 5  # Boston, Cleveland, Hartford, Providence


def test_the_papers_turning_points_give_its_phase_table(shared):
    table = published("metro_phase_match").filter(pl.col("cbsa") != NEW_YORK).sort("cbsa")
    months = pl.date_range(date(1990, 2, 1), date(2015, 6, 1), "1mo", eager=True).to_frame("date")
    indices = table.select(entity="cbsa", value=0.0).join(months, how="cross")
    turns = published("metro_turning_points").drop_nulls("peak").rename({"cbsa": "entity"})
    stored = {
        "indices": indices,
        "recessions": turns.select("entity", "peak", "trough"),
        "fits": table.select(entity="cbsa"),
    }
    with empty_warehouse() as connection:
        results.replace_tables(connection, "metro_monthly", "fit", {f"marts.{k}": v for k, v in stored.items()})
        results.store_definition(connection, load_index("metro_monthly"), 0.95)
        runs.build_marts(connection)
        phases = rows.read(connection, "marts.metro_phases").sort("entity")
    columns = table.columns[2:]
    assert table.height == 49
    np.testing.assert_allclose(phases.select(columns), table.select(columns), atol=0.006)
