import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from cyclescope.catalog.errors import InputError
from cyclescope.warehouse.harmonize.denton import denton

AGGREGATIONS = st.sampled_from(["sum", "mean", "first", "last"])


def constraints(size, spans, aggregation):
    matrix = np.zeros((len(spans), size))
    for row, (first, last) in zip(matrix, spans, strict=True):
        if aggregation in ("sum", "mean"):
            row[first : last + 1] = 1 if aggregation == "sum" else 1 / (last - first + 1)
        else:
            row[first if aggregation == "first" else last] = 1
    return matrix


def random_spans(rng, size):
    edges = np.sort(rng.choice(size + 1, rng.integers(2, size + 2), replace=False))
    spans = np.column_stack([edges[:-1], edges[1:] - 1])
    return spans[np.r_[True, rng.random(len(spans) - 1) < 0.7]]


@pytest.mark.parametrize(("name", "tolerance"), [("denton_1971", 1e-5), ("denton_imf", 0.06)])
def test_matches_other_programs(shared, name, tolerance):
    table = pl.read_csv(shared / "reference" / f"{name}.csv")
    result = denton(table["indicator"], table["annual_sum"].to_numpy()[::4], 4)
    np.testing.assert_allclose(result, table["expected"], atol=tolerance, rtol=0)


@pytest.mark.parametrize("proportional", [True, False])
@pytest.mark.parametrize("cholette", [True, False])
@given(seed=st.integers(0, 10_000), size=st.integers(1, 40), aggregation=AGGREGATIONS)
def test_equals_the_dense_solution(proportional, cholette, seed, size, aggregation):
    rng = np.random.default_rng(seed)
    indicator, spans = rng.uniform(80, 120, size), random_spans(rng, size)
    matrix = constraints(size, spans, aggregation)
    benchmarks = matrix @ (indicator * rng.uniform(1, 1.3, size))
    difference = (np.eye(size) - np.eye(size, k=-1))[int(cholette) :] / (indicator if proportional else 1)
    system = np.block([[difference.T @ difference, matrix.T], [matrix, np.zeros((len(spans),) * 2)]])
    adjustment = np.linalg.solve(system, np.r_[np.zeros(size), benchmarks - matrix @ indicator])[:size]
    result = denton(indicator, benchmarks, spans, aggregation=aggregation, proportional=proportional, cholette=cholette)
    np.testing.assert_allclose(result, indicator + adjustment, rtol=1e-8)


@given(st.integers(0, 10_000), st.integers(1, 200), AGGREGATIONS, st.booleans(), st.booleans())
def test_wild_positive_inputs_give_positive_results(seed, size, aggregation, proportional, cholette):
    rng = np.random.default_rng(seed)
    indicator, spans = rng.lognormal(0, 2, size), random_spans(rng, size)
    benchmarks = rng.lognormal(0, 3, len(spans))
    result = denton(indicator, benchmarks, spans, aggregation=aggregation, proportional=proportional, cholette=cholette)
    assert result.min() > 0
    np.testing.assert_allclose(constraints(size, spans, aggregation) @ result, benchmarks, rtol=1e-6)


def test_the_floored_solution_is_the_smoothest_above_the_floor():
    benchmarks = np.array([400.0, 4, 400])
    best = minimize(
        lambda x: np.sum(np.diff(x) ** 2) / 1e3,
        np.repeat(benchmarks / 4, 4),
        bounds=[(floor, None) for floor in np.repeat(benchmarks / 400, 4)],
        constraints={"type": "eq", "fun": lambda x: x.reshape(3, 4).sum(axis=1) - benchmarks},
        tol=1e-14,
    )
    np.testing.assert_allclose(denton(np.ones(12), benchmarks, 4), best.x, atol=1e-3)


def test_a_long_series_with_long_spans_fits_in_memory():
    result = denton(np.ones(200_000), [1.0, 2.0], 100_000, aggregation="mean")
    np.testing.assert_allclose(result.reshape(2, -1).mean(axis=1), [1, 2], rtol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 0, 1, 1], [4], 4), "position 1"),
        (([1, np.nan], [4], 2), "gaps"),
        (([1, 1, 1], [4], 4), "3 periods"),
        (([1, 1], [np.nan], 2), "at least one"),
        (([1, 1, 1], [2, 2], [[0, 1], [1, 2]]), "overlap"),
        (([1, 1], [2], 1.5), "whole number"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        denton(*arguments)
