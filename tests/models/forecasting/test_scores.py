from datetime import date

import numpy as np
import polars as pl
import pytest
from statsmodels.tsa.ar_model import AutoReg

from cyclescope.models.estimators.autoregression import Autoregression
from cyclescope.models.forecasting.diebold_mariano import diebold_mariano
from cyclescope.models.forecasting.scores import score


def test_the_benchmark_matches_statsmodels():
    values = np.random.default_rng(0).normal(size=40).cumsum()
    forecasts = [Autoregression.fit(values).forecast(values[-1], steps) for steps in (1, 2, 3)]
    assert forecasts == pytest.approx(AutoReg(values, 1).fit().forecast(3))


def test_each_benchmark_is_scored_on_the_targets_that_it_has():
    errors = np.arange(1.0, 13)
    rows = pl.DataFrame(
        {
            "target_date": [date(2020, month, 1) for month in range(1, 13)],
            "forecast": errors,
            "benchmark": -2 * errors,
            "consensus": [None] * 10 + [1.0, 3.0],
            "lower": errors - 3,
            "upper": errors + 3,
        }
    ).with_columns(actual=0.0, horizon=0, horizon_label=pl.lit("now"), steps=2)
    periods = {"spring": (date(2020, 3, 1), date(2020, 5, 1))}
    scores = score(rows.reverse(), "absolute", periods).filter(horizon=0)
    everything, consensus, spring = scores.iter_rows(named=True)
    assert (everything["rmse_ratio"], everything["mae"], everything["coverage"]) == (0.5, 6.5, 0.25)
    assert everything["dm_p_value"] == diebold_mariano(errors, 2 * errors, 2, 1).p_value
    assert (consensus["forecasts"], consensus["mae_ratio"], consensus["dm_p_value"]) == (2, 5.75, None)
    assert (spring["period"], spring["mae"]) == ("spring", 4)
