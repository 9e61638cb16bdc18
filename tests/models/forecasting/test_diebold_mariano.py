import numpy as np
import polars as pl
import pytest
from scipy import stats

from cyclescope.catalog.errors import InputError
from cyclescope.models.forecasting.diebold_mariano import diebold_mariano


def test_matches_the_reference(shared):
    errors = pl.read_csv(shared / "reference" / "dm_hln_errors.csv")
    for horizon, power, *expected in pl.read_csv(shared / "reference" / "dm_hln_expected.csv").iter_rows():
        test = diebold_mariano(errors["error_1"], errors["error_2"], horizon, power)
        assert [test.p_value, test.p_greater, test.p_less] == pytest.approx(expected, abs=1e-4)


def test_one_step_ahead_it_is_the_paired_t_test():
    first, second = np.random.default_rng(0).normal(size=(2, 30))
    expected = stats.ttest_rel(first**2, second**2)
    test = diebold_mariano(first, second)
    assert (test.statistic, test.p_value) == pytest.approx((expected.statistic, expected.pvalue))


def test_a_negative_variance_falls_back_to_bartlett_weights():
    test = diebold_mariano(np.tile([1.0, 2.0], 10), np.full(20, 2.0), horizon=2)
    assert test.statistic < 0 and test.p_less < 0.01


def test_identical_forecasts_cannot_be_told_apart():
    assert np.isnan(diebold_mariano([1, 2, 3], [-1, 2, -3]).p_value)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2, 3], [1, 2]), "3 and 2 errors"),
        (([1, np.nan, 3], [1, 2, 3]), "position 1"),
        (([1, 2, 3], [3, 2, 2], 3), "horizon"),
        (([1, 2, 3], [3, 2, 2], 1, 0), "power"),
        ((["a"], ["b"]), "numbers"),
        (([], []), "horizon"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        diebold_mariano(*arguments)
