"""What is particular to the annual index of Hoon, Liu, Müller and Zheng (2025): its rules of coverage and scale."""

from dataclasses import replace
from datetime import date
from typing import Literal

import numpy as np
import polars as pl
from pydantic import Field

from cyclescope.catalog.definitions import IndexDefinition
from cyclescope.catalog.episodes import PANDEMIC_RELIEF, SPREAD_OF_THE_CAR, WAR_CONTROLS
from cyclescope.catalog.errors import EstimationError, NotEnoughDataError
from cyclescope.models.core.options import Names, Options
from cyclescope.models.core.panel import Panel
from cyclescope.models.core.result import IndexFit, Scale
from cyclescope.models.core.scaling import MINIMUM_OVERLAP, ScaleSeries
from cyclescope.models.core.screening import screened
from cyclescope.models.indices.coverage import select
from cyclescope.models.indices.recipe import IndexRecipe

_NATIONAL = "national_growth"
_DISTORTED = {
    "motor_vehicle_registrations": (SPREAD_OF_THE_CAR, WAR_CONTROLS),
    "state_general_revenue": (WAR_CONTROLS,),
    "state_general_expenditure": (WAR_CONTROLS,),
    "personal_income": (PANDEMIC_RELIEF,),
    "state_debt": (WAR_CONTROLS,),
}
"""The years in which a variable moved for reasons other than the cycle, and so far that the factor would follow it."""


class AnnualIndexOptions(Options):
    start_year: int | None = Field(None, ge=1790, le=2100)
    minimum_coverage: float = Field(0.25, ge=0, le=1)
    start_categories: int = Field(1, ge=1, le=6)
    national_gdp: bool = False
    set_distortions_apart: bool = True
    exclude: Names = ()
    scaling: Literal["moments", "regression", "national"] = "moments"
    scaling_first_year: int = 1964
    scaling_last_year: int = 2021


class Recipe(IndexRecipe):
    Settings = AnnualIndexOptions

    @classmethod
    def configure(cls, definition: IndexDefinition, settings: AnnualIndexOptions) -> IndexDefinition:
        kept = tuple(one for one in definition.indicators if settings.national_gdp or one.name != "national_gdp")
        start = date(settings.start_year, 1, 1) if settings.start_year else definition.start
        return definition.model_copy(update={"indicators": kept, "start": start})

    def prepare(self, rows: pl.DataFrame) -> pl.DataFrame:
        distorted = [
            (pl.col("variable") == indicator.name) & pl.col("date").is_between(*episode)
            for indicator in self.definition.indicators
            for episode in _DISTORTED.get(indicator.variable, ())
        ]
        return rows.filter(~pl.any_horizontal(False, *distorted)) if self.settings.set_distortions_apart else rows

    def screen(self, panel: Panel) -> tuple[Panel, dict[str, str]]:
        settings, supplied = self.settings, self.inputs.indicators
        covered, left_out = select(
            panel,
            supplied,
            settings.minimum_coverage,
            settings.start_categories,
            lambda p: self.estimator.screen(p, settings),
        )
        screened(panel, left_out)  # for the definition's own demands
        return covered, left_out

    def scale(self, fit: IndexFit) -> IndexFit:
        settings, series = self.settings, self.scale_series(fit)
        if settings.scaling != "national" and series.rows["variable"][0] == _NATIONAL:
            span = f"from {settings.scaling_first_year} to {settings.scaling_last_year}"
            fit = fit.noting(f"Scaled to the nation's GDP growth, for want of its own {span}.")
        fit = super().scale(fit)
        if settings.scaling != "regression":
            return fit
        if (correlation := series.correlation(fit.values)) <= 0:
            raise EstimationError("The factor does not rise with GDP growth, so a regression cannot scale it.")
        return fit.rescaled(Scale((1 - correlation) * float(series.overlap(fit.values)[1].mean()), correlation))

    def scale_series(self, fit: IndexFit) -> ScaleSeries:
        """The state's own growth within the scaling years, or else the nation's in all years."""
        settings, own = self.settings, super().scale_series(fit)
        first, last, years = settings.scaling_first_year, settings.scaling_last_year, fit.index["date"].dt.year()
        choices = [own.rows.filter(pl.col("date").dt.year().is_between(first, last))] * (settings.scaling != "national")
        for rows in (*choices, self.inputs.references.filter(variable=_NATIONAL)):
            if np.isin(rows["date"].dt.year(), years).sum() >= MINIMUM_OVERLAP:
                return replace(own, name="GDP growth", rows=rows)
        raise NotEnoughDataError(
            f"Scaling the index needs {MINIMUM_OVERLAP} years of growth in real_gdp between {years[0]} and "
            f"{years[-1]}: the state's within {first} to {last}, or the nation's."
        )
