"""Estimators, the indices built on them, dating and analysis.

The names exported here are the Python API. They load when first used, so that one estimator's
imports are not paid for by another.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cyclescope.models.core.result import IndexFit
    from cyclescope.models.estimators.annual.fit import AnnualFit, fit_annual_index
    from cyclescope.models.estimators.monthly.conditions import ConditionsIndex, fit_conditions_index
    from cyclescope.models.estimators.monthly.fit import fit_factor_model
    from cyclescope.models.estimators.monthly.results import FactorFit
    from cyclescope.models.estimators.retail.fit import RetailFit, fit_retail
    from cyclescope.models.estimators.weekly.fit import WeeklyIndex, fit_weekly_index
    from cyclescope.models.forecasting.diebold_mariano import AccuracyTest, diebold_mariano
    from cyclescope.models.series_tools import bry_boschan, denton, splice

__all__ = [
    "AccuracyTest",
    "AnnualFit",
    "ConditionsIndex",
    "FactorFit",
    "IndexFit",
    "RetailFit",
    "WeeklyIndex",
    "bry_boschan",
    "denton",
    "diebold_mariano",
    "fit_annual_index",
    "fit_conditions_index",
    "fit_factor_model",
    "fit_retail",
    "fit_weekly_index",
    "splice",
]

_MODULES = {
    "AccuracyTest": "forecasting.diebold_mariano",
    "AnnualFit": "estimators.annual.fit",
    "ConditionsIndex": "estimators.monthly.conditions",
    "FactorFit": "estimators.monthly.results",
    "IndexFit": "core.result",
    "RetailFit": "estimators.retail.fit",
    "WeeklyIndex": "estimators.weekly.fit",
    "bry_boschan": "series_tools",
    "denton": "series_tools",
    "splice": "series_tools",
    "diebold_mariano": "forecasting.diebold_mariano",
    "fit_annual_index": "estimators.annual.fit",
    "fit_conditions_index": "estimators.monthly.conditions",
    "fit_factor_model": "estimators.monthly.fit",
    "fit_retail": "estimators.retail.fit",
    "fit_weekly_index": "estimators.weekly.fit",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
