from dataclasses import replace

import numpy as np
import pytest

from cyclescope.models.core.result import CONSTANT
from cyclescope.models.estimators.retail import nowcast
from cyclescope.models.estimators.retail.bridge import expected_growth, monthly_growth
from cyclescope.models.estimators.retail.path import trace_path
from tests.models.estimators.retail.simulation import simulate, typical_parameters

MONTHS = 60
CALM = np.zeros(MONTHS, bool)


def simulated(noise):
    p = replace(typical_parameters(len(noise)), noise_deviations=np.array(noise), correlations=np.zeros(len(noise)))
    return p, replace(simulate(np.random.default_rng(0), p, MONTHS)[0], large=CALM)


def test_only_a_series_that_follows_the_months_shapes_calm_weeks():
    p, data = simulated([0.3, 8.0])
    assert data.follows_sales.tolist() == [True, False]
    shares = np.abs(trace_path(data, p).contributions).sum(axis=0)
    assert shares[0] > 0 == shares[1]
    assert not data.thin.any()
    assert data.without(0).thin.all()


def test_a_release_ends_turbulence_a_month_after_a_large_move_and_the_unpublished_month_keeps_it():
    _, data = simulated([8.0])
    data = replace(data, large=np.arange(MONTHS) == 50, turbulent=(np.arange(MONTHS) >= 50).repeat(4))
    data, no_spending = data.supported(), replace(data, is_spending=np.array([False])).supported()
    assert np.flatnonzero(no_spending.observed[::4]).tolist() == [50, 51]
    assert np.flatnonzero(data.turbulent[::4]).tolist() == [50, 51, 59]
    assert (data.observed[:, 0] == data.turbulent).all()


def test_thin_weeks_are_smoother_and_have_a_wider_band():
    p, data = simulated([8.0])
    thin, every = trace_path(data, p), trace_path(replace(data, large=None), p)
    assert np.diff(thin.growth).std() < np.diff(every.growth).std()
    assert ((thin.upper / thin.levels - 1)[:-4] > 1.2 * (every.upper / every.levels - 1)[:-4]).all()


@pytest.mark.parametrize("noise", [8.0, 0.01])
def test_the_nowcast_is_the_bridges_unless_a_weekly_series_knows_better(noise):
    p, data = simulated([noise])
    path = trace_path(replace(data, expected={CONSTANT: np.full(MONTHS, 2.0)}), p)
    own = nowcast.percent_changes(trace_path(data, p))[-1]
    assert abs(own - 2) > 0.5
    assert nowcast.percent_changes(path)[-1] == pytest.approx(2 if noise > 1 else own, abs=0.03)
    np.testing.assert_allclose(path.levels.reshape(-1, 4).mean(axis=1)[:-1], data.sales[:-1], rtol=1e-12)
    np.testing.assert_allclose(path.growth[1:], 100 * np.diff(np.log(path.levels)), atol=1e-9)


def test_the_bridge_finds_a_prices_share_in_calm_months_and_holds_a_price_that_has_ended():
    weekly = np.random.default_rng(1).normal(0, 2, 4 * MONTHS)
    census, calm = 0.3 + 0.1 * monthly_growth(weekly), np.arange(MONTHS) != 20
    census[20], weekly[-7:] = -15, np.nan
    parts = expected_growth(census, calm, {"gas": weekly, "new": np.where(np.arange(4 * MONTHS) > 200, weekly, np.nan)})
    assert set(parts) == {CONSTANT, "gas"}
    np.testing.assert_allclose((parts[CONSTANT] + parts["gas"])[21:-2], census[21:-2])
    assert parts["gas"][-1] == 0
    assert not expected_growth(census, np.arange(MONTHS) < 11, {})
