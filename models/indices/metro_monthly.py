"""What is particular to the metro index of Arias, Gascon and Rapach (2016): its income spline and its least data."""

import numpy as np
import polars as pl
from scipy.interpolate import CubicSpline

from cyclescope.catalog.calendars import date_of, period_of
from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.models.core.options import Options
from cyclescope.models.core.panel import Panel
from cyclescope.models.indices.recipe import IndexRecipe


class MetroOptions(Options):
    income_spline: bool = False


class Recipe(IndexRecipe):
    Settings = MetroOptions

    def prepare(self, rows: pl.DataFrame) -> pl.DataFrame:
        for indicator in self.definition.indicators if self.settings.income_spline else ():
            if indicator.variable == "per_capita_personal_income":
                rows = spline_income(rows, indicator.name)
        return rows

    def screen(self, panel: Panel) -> tuple[Panel, dict[str, str]]:
        panel, left_out = super().screen(panel)
        if "monthly" not in panel.frequencies:
            problem = "A monthly indicator is needed, such as nonfarm_employment or unemployment_rate."
        elif self.definition.sign and not self.definition.sign.keys() & set(panel.names):
            problem = "Employment or the unemployment rate is needed to give the index its sign."
        else:
            return panel, left_out
        raise NotEnoughDataError(
            " ".join([problem, *(f"{name} is left out: {why}." for name, why in left_out.items())])
        )


def spline_income(rows: pl.DataFrame, income: str) -> pl.DataFrame:
    """Replace annual income growth by quarterly growth along a cubic spline through the mid-year log levels."""
    is_income = (pl.col("variable") == income) & (pl.col("frequency") == "annual")
    annual = rows.filter(is_income)
    years, growth = period_of(annual["date"].to_numpy(), "annual"), annual["value"].to_numpy()
    parts = [rows.filter(~is_income)]
    for run in np.split(np.arange(len(years)), np.flatnonzero(np.diff(years) > 1) + 1) if len(years) else ():
        knots = np.arange(years[run[0]] - 1, years[run[-1]] + 1)
        level = CubicSpline(knots + 0.5, np.append(0, np.cumsum(growth[run])), bc_type="natural")
        quarters = np.arange(4 * knots[1] - 1, 4 * knots[-1] + 4)
        values = {"date": date_of(quarters[1:], "quarterly"), "value": np.diff(level((quarters + 0.5) / 4))}
        labels = annual.select("variable", "category", frequency=pl.lit("quarterly")).head(1)
        parts.append(labels.join(pl.DataFrame(values), how="cross").select(rows.columns))
    return pl.concat(parts).sort("variable", "date")
