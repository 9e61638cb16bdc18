import numpy as np
import polars as pl
import pytest

from cyclescope.models.indices.recipe import fit_entity
from cyclescope.models.indices.rivals import _mean_of_standardized
from tests.models.indices.simulation import inputs_of, write_country
from tests.models.indices.test_recipe import index_file


def test_a_users_index_is_set_beside_employment_and_the_mean_as_one_would_compute_them(tmp_path):
    write_country(tmp_path, "monthly")
    inputs = inputs_of(tmp_path, index_file("monthly", 'scale = "real_gdp"', yearly=True))
    tables = fit_entity(inputs).tables
    wide = inputs.indicators.pivot("variable", index="date", values="value")
    wide = wide.join(tables["marts.indices"].select("date", index="value"), on="date")
    quarters = wide.group_by(pl.col("date").dt.truncate("1q")).mean()
    quarters = quarters.filter(~pl.col("date").dt.year().is_in([2020, 2021]))
    score = {name: (pl.col(name) - pl.col(name).mean()) / pl.col(name).std() for name in wide.columns[1:]}
    quarters = quarters.with_columns(equal_weights=score["employment"] + score["turnover"] - score["unemployment_rate"])
    both = quarters.join(inputs.references.filter(variable="scale"), on="date")

    found = tables["marts.rivals"].filter(sample="without 2020-21")
    assert found["rival"].to_list() == ["equal_weights", "employment"] and set(found["yardstick"]) == {"real_gdp"}
    for row in found.iter_rows(named=True):
        expected = np.corrcoef(both.select("index", row["rival"], "value").to_numpy().T)
        figures = [row[name] for name in ("agreement", "index_correlation", "rival_correlation")]
        assert figures == pytest.approx(expected[np.triu_indices(3, 1)]) and row["periods"] == both.height


def test_without_a_scale_the_rivals_are_compared_with_the_index_alone(tmp_path):
    write_country(tmp_path, "annual")
    found = fit_entity(inputs_of(tmp_path, index_file("annual"))).tables["marts.rivals"]
    assert found["yardstick"].is_null().all() and found["index_correlation"].is_nan().all()
    assert found.height == 4 and found["agreement"].min() > 0.7


def test_the_mean_repeats_to_the_last_digit():
    series, is_usual = list(np.random.default_rng(0).normal(size=(24, 2000))), np.ones(2000, bool)
    assert len({_mean_of_standardized(series, is_usual).tobytes() for _ in range(200)}) == 1
