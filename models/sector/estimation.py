"""Fitting the cumulator model to one sector's indicators."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.core.outliers import local_outliers
from cyclescope.models.core.panel import Panel
from cyclescope.models.estimators.monthly.fit import FitOptions, fit_panel, unusable_series
from cyclescope.models.estimators.monthly.model import Parameters
from cyclescope.models.estimators.monthly.results import FactorFit
from cyclescope.models.sector.settings import Settings

COUNTERCYCLICAL = ("continued_claims", "initial_claims")
_SPRING_2020 = date(2020, 3, 1), date(2020, 6, 1)


@dataclass(frozen=True)
class Estimate:
    panel: Panel
    """As it was fitted, without the outliers."""
    fit: FactorFit
    outliers: pl.DataFrame
    """The rows of marts.outliers."""
    left_out: dict[str, str]


def estimate(inputs: EntityInputs, start: Parameters | None = None) -> Estimate:
    settings: Settings = inputs.settings
    window = _SPRING_2020 if settings.excludes_spring(inputs.entity) else None
    options = FitOptions(aggregation="average", method=settings.em_method, exclude=window)
    panel = Panel.from_long(inputs.indicators, "monthly")
    left_out = {name: f"it {reason}" for name, reason in unusable_series(panel, options).items()}
    if left_out:
        kept = inputs.indicators.filter(~pl.col("variable").is_in(list(left_out)))
        if kept["variable"].n_unique() < inputs.definition.minimum_indicators:
            reasons = " ".join(f"{name} is left out: {reason}." for name, reason in left_out.items())
            raise NotEnoughDataError(f"Too few indicators are usable. {reasons}")
        panel = Panel.from_long(kept, "monthly")
    if "monthly" not in panel.frequencies:
        raise NotEnoughDataError("A monthly index needs a monthly indicator, such as employment.")
    cleaned, outliers = without_outliers(panel, settings.remove_outliers)
    if unusable_series(cleaned, options):  # the outliers were all the variation that a series had
        cleaned, outliers = without_outliers(panel, False)
    return Estimate(cleaned, fit_panel(cleaned, options, start), outliers, left_out)


def without_outliers(panel: Panel, remove: bool) -> tuple[Panel, pl.DataFrame]:
    flags = np.zeros(panel.values.shape, np.bool_)
    for i, category in enumerate(panel.categories):
        if remove and category == "labor_market":
            flags[:, i] = local_outliers(panel.values[:, i])
    months, series = np.nonzero(flags)
    names = pl.Series(panel.names).gather(series)
    rows = pl.DataFrame({"date": panel.dates[months], "variable": names, "value": panel.values[flags]})
    return replace(panel, values=np.where(flags, np.nan, panel.values)), rows
