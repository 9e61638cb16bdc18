"""The estimators that an index file may choose, behind one interface."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cyclescope.models.core.held import Held
from cyclescope.models.core.options import Options
from cyclescope.models.core.result import IndexFit
from cyclescope.models.estimators import disaggregation
from cyclescope.models.estimators.annual import fit as annual
from cyclescope.models.estimators.monthly import activity, conditions, results
from cyclescope.models.estimators.monthly import fit as monthly
from cyclescope.models.estimators.retail import fit as retail
from cyclescope.models.estimators.retail.settings import RetailOptions
from cyclescope.models.estimators.weekly import fit as weekly
from cyclescope.models.forecasting.pooled.regression import PooledOptions


@dataclass(frozen=True)
class Estimator:
    options: type[Options]
    screen: Callable[[Any, Any], dict[str, str]]
    """From a panel and the options: the series that it cannot use, each with the reason."""
    estimate: Callable[[Any, Any, np.random.SeedSequence, bool], IndexFit]
    """From a screened panel, the options, a seed, and whether a rough fit will do."""
    smooth: Callable[[Any, Any, Held], IndexFit]
    """From a panel, the options and an earlier fit's `held()`: the index at that fit's parameters."""
    band: float | None = None
    """The probability of its intervals, unless that is an option."""
    is_anchored: bool = False
    """`smooth` does not repeat the values or bands of `estimate` exactly."""
    has_units: bool = False
    """Its index needs no scale."""
    tables: Mapping[str, str] = field(default_factory=dict)
    """More marts, each with the attribute of its result that fills it."""


ESTIMATORS = {
    "weekly": Estimator(weekly.WeeklyOptions, weekly.screen, weekly.estimate, weekly.smooth, is_anchored=True),
    "monthly": Estimator(
        activity.MonthlyOptions, activity.screen, activity.estimate, monthly.smooth, results.BAND, is_anchored=True
    ),
    "conditions": Estimator(
        conditions.ConditionsOptions,
        conditions.screen,
        conditions.estimate,
        conditions.smooth,
        conditions.BAND,
        has_units=True,
        tables={"marts.outliers": "outliers", "marts.withheld": "withheld"},
    ),
    "annual": Estimator(
        annual.AnnualOptions,
        annual.screen,
        annual.estimate,
        annual.smooth,
        is_anchored=True,
        tables={"marts.volatility": "volatility"},
    ),
    "pooled": Estimator(
        PooledOptions, lambda panel, options: {}, disaggregation.estimate, disaggregation.estimate, 0.9, has_units=True
    ),
    "retail": Estimator(
        RetailOptions,
        lambda sources, options: {},  # it can judge a series only on its own calendar
        retail.estimate_index,
        retail.smooth,
        retail.BAND,
        has_units=True,
        tables={
            f"marts.{name}": name
            for name in ("nowcasts", "nowcast_contributions", "variance_shares", "parameters", "weekly_series")
        },
    ),
}
