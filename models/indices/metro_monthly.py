"""What is particular to the metro index of Arias, Gascon and Rapach (2016): stopped payrolls and least data."""

import numpy as np
import polars as pl
from scipy.interpolate import CubicSpline

from cyclescope.catalog.calendars import date_of, month_of, period_of
from cyclescope.catalog.definitions import IndexDefinition
from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.catalog.indicators import Indicator
from cyclescope.catalog.places import entity_names
from cyclescope.models.core.options import Options
from cyclescope.models.core.panel import Panel
from cyclescope.models.core.result import IndexFit
from cyclescope.models.indices.recipe import IndexRecipe, Tables

_STATE = "state_payrolls"
_PAYROLLS = ("nonfarm_employment", "private_service_employment", "goods_producing_employment")
_PAYROLL_GROWTH = {(variable, "log_growth") for variable in _PAYROLLS}
_LATE_MONTHS = 2  # a series that trails the others by more has stopped
_FEWEST_MONTHS = 60


class MetroOptions(Options):
    income_spline: bool = False
    state_payrolls: bool = True


class Recipe(IndexRecipe):
    Settings = MetroOptions

    @classmethod
    def configure(cls, definition: IndexDefinition, settings: MetroOptions) -> IndexDefinition:
        state = Indicator(
            name=_STATE,
            variable="nonfarm_employment",
            frequency="monthly",
            transformation="log_growth",
            seasonal_adjustment=True,
            statewide=True,
            entities=tuple(entity_names("metro")),
        )
        return definition.model_copy(update={"references": definition.references + (state,) * settings.state_payrolls})

    def prepare(self, rows: pl.DataFrame) -> pl.DataFrame:
        if borrowed := self._borrowed(rows):
            rows = pl.concat([rows, *borrowed]).sort("variable", "date")
        for indicator in self.definition.indicators if self.settings.income_spline else ():
            if indicator.variable == "per_capita_personal_income":
                rows = spline_income(rows, indicator.name)
        return rows

    def _borrowed(self, rows: pl.DataFrame) -> list[pl.DataFrame]:
        """The months by which the state's payrolls continue each of the metro's that has stopped."""
        if rows.is_empty() or not self.settings.state_payrolls:
            return []
        last = rows["date"].sort()[-1]
        state = self.inputs.references.filter(pl.col("date") <= last, variable=_STATE)
        names = [i.name for i in self.definition.indicators if (i.variable, i.transformation) in _PAYROLL_GROWTH]
        series = rows.filter(pl.col("variable").is_in(names), frequency="monthly").partition_by("variable")
        stopped = (own for own in series if month_of(last) - month_of(own["date"].sort()[-1]) > _LATE_MONTHS)
        return [later for own in stopped if (later := continued_by(state, own)).height]

    def tabulate(self, fit: IndexFit) -> tuple[Tables, list[str]]:
        tables, notes = super().tabulate(fit)
        return tables, notes + [
            f"From {rows['date'][0]:%Y-%m} {name} is inferred from the state's payrolls."
            for rows in self._borrowed(self.inputs.indicators)
            if (name := rows["variable"][0]) in fit.names
        ]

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


def continued_by(state: pl.DataFrame, own: pl.DataFrame) -> pl.DataFrame:
    """Rows for the months after `own` ends, from its regression on the state's growth.

    That is fitted to twelve-month means, since a single month is mostly noise, and without the pandemic.
    """
    both = own.join(state, on="date").filter(~pl.col("date").dt.year().is_in([2020, 2021])).sort("date")
    means = both.select(pl.col("value_right", "value").rolling_mean(12)).drop_nulls().to_numpy()
    if both.height < _FEWEST_MONTHS or not np.ptp(means[:, 0]) > 1e-9:
        return own.clear()
    slope, intercept = np.polyfit(means[:, 0], means[:, 1], 1)
    later = state.filter(pl.col("date") > own["date"].max()).select("date", value=intercept + slope * pl.col("value"))
    return own.head(1).drop("date", "value").join(later, how="cross").select(own.columns)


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
