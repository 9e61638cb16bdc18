"""What is particular to monthly state GDP: each entity's months follow from its share of one pooled nowcast."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from pydantic import ValidationError

from cyclescope.catalog.calendars import date_of, period_of
from cyclescope.catalog.definitions import IndexDefinition
from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.catalog.index_file import explained, mistake
from cyclescope.catalog.lags import publication_lag
from cyclescope.catalog.places import level_of
from cyclescope.models.core.inputs import EntityInputs, Share
from cyclescope.models.core.panel import Panel
from cyclescope.models.core.result import IndexFit
from cyclescope.models.estimators.disaggregation import MonthlyLevels
from cyclescope.models.forecasting.contract import Backtest, Forecast, Joint, Origin
from cyclescope.models.forecasting.pooled.pool import Treatment
from cyclescope.models.forecasting.quarters import at_origin, monthly_origins
from cyclescope.models.indices import state_gdp_joint as joint
from cyclescope.models.indices.recipe import EntityFit, IndexRecipe, Tables


def _share(inputs: EntityInputs) -> Share:
    assert inputs.share is not None, "the joint step comes first"
    if inputs.share.failure:
        raise NotEnoughDataError(inputs.share.failure)
    return inputs.share


def _actuals(latest: EntityInputs) -> pl.DataFrame:
    rows = latest.indicators.filter(pl.col("variable") == latest.definition.target, pl.col("value") > 0)
    quarters, logs = period_of(rows["date"].to_numpy(), "quarterly"), 100 * np.log(rows["value"].to_numpy())
    follows = np.diff(quarters) == 1
    growth = joint.annualized(np.diff(logs))
    return pl.DataFrame({"target_date": date_of(quarters[1:][follows], "quarterly"), "actual": growth[follows]})


def _origins(latest: EntityInputs) -> list[Origin]:
    definition = latest.definition
    variable = next(indicator.variable for indicator in definition.indicators if indicator.name == definition.target)
    lag = publication_lag(level_of(definition.level, latest.entity), variable, "quarterly")
    return monthly_origins(_actuals(latest), lag)


def _forecast(known: EntityInputs, origin: Origin, memory: None) -> Forecast:
    return Forecast(at_origin(_share(known).tables["nowcasts"], origin))


class Recipe(IndexRecipe):
    backtest = Backtest(
        _origins,
        _forecast,
        _actuals,
        first_target=date(2014, 1, 1),
        periods={
            "2014-19": (date(2014, 1, 1), date(2019, 10, 1)),
            "2020": (date(2020, 1, 1), date(2020, 10, 1)),
            "since 2021": (date(2021, 1, 1), date.max),
        },
    )

    @classmethod
    def configure(cls, definition: IndexDefinition, settings: Any) -> IndexDefinition:
        """Refuse a treatment that cannot be used before any data are read."""
        annual = {reference.name for reference in definition.references if reference.frequency == "annual"}
        for indicator in definition.indicators:
            key = f"{indicator.key or indicator.name}.treatment"
            try:
                share = Treatment.model_validate(indicator.treatment).share
            except ValidationError as error:
                raise explained(definition.file, error.errors()[0], Treatment, key) from None
            if share and not {share, joint.SHARE_OF} <= annual:
                problem = f"a share needs annual references named {share[:60]!r} and {joint.SHARE_OF!r}."
                raise mistake(definition.file, f"{key}.share", problem)
        if joint.guide_of(definition) is None:
            raise mistake(definition.file, "indicators", "the months need an amount to follow, such as employment.")
        return definition

    @classmethod
    def join(cls, pool: Mapping[str, EntityInputs], through: date | None = None) -> Joint:
        return joint.join(pool, through)

    def run(self) -> EntityFit:
        return replace(super().run(), evaluate=None)  # the joint step explains the changes

    def panel(self) -> Panel:
        """Every quarter, published or nowcast, and the guide."""
        path, names = (
            _share(self.inputs).tables["path"],
            (str(self.definition.target), str(joint.guide_of(self.definition))),
        )
        categories = tuple(self._categories()[name] for name in names)
        months, values = period_of(path["date"].to_numpy(), "monthly"), path.select("level", "guide").to_numpy()
        return Panel("monthly", months, names, categories, ("quarterly", "monthly"), values)

    def tabulate(self, fit: IndexFit) -> tuple[Tables, list[str]]:
        """A month of a quarter that is nowcast has that quarter's interval over the year, and no other has one."""
        assert isinstance(fit, MonthlyLevels)
        share = _share(self.inputs)
        shown, yearly = share.tables["path"].filter("is_shown").select("date"), share.tables["yearly"]
        edges = yearly.select(pl.col("lower", "upper") - pl.col("forecast"), quarter="target_date")
        counts = Panel.from_long(self.inputs.indicators, "monthly")
        index = (
            fit.index.select("date", "value", level=fit.levels, quarter=pl.col("date").dt.truncate("1q"))
            .join(shown, on="date", how="semi")
            .join(edges, on="quarter", how="left")
            .join(
                pl.DataFrame({"date": counts.dates, "indicator_count": counts.indicator_counts()}),
                on="date",
                how="left",
            )
            .with_columns(pl.col("lower", "upper") + pl.col("value"))
            .drop("quarter")
            .sort("date")
        )
        category = pl.col("variable").replace(self._categories())
        return {
            "marts.indices": index,
            "marts.contributions": fit.decomposition.join(shown, on="date", how="semi", maintain_order="left"),
            "marts.nowcasts": share.tables["nowcasts"].rename({"forecast": "value"}).drop("recursive_benchmark"),
            "marts.yearly_nowcasts": yearly.rename({"forecast": "value"}),
            "marts.nowcast_contributions": share.tables["parts"].with_columns(category=category),
            "marts.parameters": share.tables["coefficients"],
        }, list(share.notes)

    def _categories(self) -> dict[str, str]:
        return {indicator.name: indicator.category for indicator in self.definition.indicators}
