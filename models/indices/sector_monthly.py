"""What is particular to the sector index of Opschoor (2023): its nowcasts of GDP growth, and their backtest.

The backtest is the paper's exercise, which forecasts each quarter in eight successive months.
"""

from datetime import date, timedelta
from typing import Any, Literal

import numpy as np
import polars as pl
from pydantic import field_validator

from cyclescope.catalog.calendars import date_of, last_day, month_of, period_of
from cyclescope.catalog.episodes import SPRING_2020
from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.catalog.lags import publication_lag
from cyclescope.catalog.places import NATION, is_entity
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.core.options import Options
from cyclescope.models.core.panel import Panel, Window
from cyclescope.models.core.result import IndexFit
from cyclescope.models.estimators.monthly.conditions import ConditionsIndex, estimate
from cyclescope.models.estimators.monthly.model import Parameters
from cyclescope.models.forecasting.contract import Backtest, Forecast, Origin, Target
from cyclescope.models.forecasting.nowcast import last_published, nowcast, outdated, published_growth
from cyclescope.models.forecasting.quarters import MOST_TARGETS, horizon_label
from cyclescope.models.indices.recipe import IndexRecipe, Tables

_HORIZONS = range(5, -3, -1)  # months to the end of the target quarter
_JOBS_REPORT = timedelta(publication_lag("sector", "employment", "monthly"))


def _origins(latest: EntityInputs) -> list[Origin]:
    """A month's forecasts are made once its employment is out, on the 10th of the next."""
    quarters = period_of(published_growth(latest)["target_date"].to_numpy(), "quarterly")
    lag = timedelta(publication_lag("national" if latest.entity == NATION else "sector", "real_gdp", "quarterly"))
    span = np.arange(quarters[0] - 4, quarters[-1] + 1)
    releases = np.array([end + lag for end in last_day(span, "quarterly").tolist()])
    targets: dict[date, list[Target]] = {}
    for position, (quarter, start) in enumerate(zip(span, date_of(span, "quarterly").tolist(), strict=True)):
        ends = last_day(3 * quarter + 2 - np.array(_HORIZONS), "monthly").tolist()
        for horizon, day in zip(_HORIZONS, (end + _JOBS_REPORT for end in ends), strict=True):
            if quarter in quarters and (steps := position + 1 - int((releases <= day).sum())) > 0:
                targets.setdefault(day, []).append(Target(start, horizon, horizon_label(horizon), steps))
    return [Origin(day, tuple(targets[day])) for day in sorted(targets)]


def _forecast(known: EntityInputs, origin: Origin, start: Parameters | None) -> Forecast:
    quarters = np.array([month_of(target.date) // 3 for target in origin.targets])
    month = 3 * int(quarters[0]) + 2 - origin.targets[0].horizon
    unpublished = quarters[quarters > last_published(known)]
    if not len(unpublished):
        return Forecast(pl.DataFrame(), start)
    if known.settings.nowcast != "factor":
        return Forecast(nowcast(known, unpublished, month, None))
    recipe = Recipe(known)
    fit = estimate(recipe.screen(recipe.panel())[0], known.settings, start=start).fit
    return Forecast(nowcast(known, unpublished, month, fit), fit.parameters)


class SectorOptions(Options):
    exclude_spring_2020: bool | tuple[str, ...] = False
    nowcast: Literal["bridge", "factor"] = "bridge"

    @field_validator("exclude_spring_2020", mode="before")
    @classmethod
    def _sectors(cls, value: Any) -> Any:
        if isinstance(value, bool) or str(value).lower() in ("true", "false"):
            return str(value).lower() == "true"
        listed = value if isinstance(value, list | tuple) else str(value).split(",")
        codes = tuple(code for item in listed if (code := str(item).strip().upper()))
        if unknown := [code for code in codes if not is_entity("sector", code)]:
            raise ValueError(f"{unknown[0]!r} is no sector; give true, false or NAICS codes such as 11,72")
        return codes


class Recipe(IndexRecipe):
    Settings = SectorOptions
    backtest = Backtest(
        _origins,
        _forecast,
        published_growth,
        first_target=date(2010, 1, 1),
        periods={
            "2010Q1-2019Q4": (date(2010, 1, 1), date(2019, 10, 1)),
            "2010Q1-2021Q2": (date(2010, 1, 1), date(2021, 4, 1)),
            "since 2021Q3": (date(2021, 7, 1), date.max),
        },
    )

    def set_apart(self, panel: Panel) -> tuple[Window, ...]:
        chosen = self.settings.exclude_spring_2020
        return (SPRING_2020,) * (chosen if isinstance(chosen, bool) else self.inputs.entity in chosen)

    def screen(self, panel: Panel) -> tuple[Panel, dict[str, str]]:
        panel, left_out = super().screen(panel)
        if "monthly" not in panel.frequencies:
            raise NotEnoughDataError("A monthly index needs a monthly indicator, such as employment.")
        return panel, left_out

    def tabulate(self, fit: IndexFit) -> tuple[Tables, list[str]]:
        """With nowcasts of every unpublished quarter, up to the one after that of the latest data."""
        assert isinstance(fit, ConditionsIndex)
        (tables, notes), inputs, by_factor = super().tabulate(fit), self.inputs, self.settings.nowcast == "factor"
        if self.definition.target_series:
            return tables, notes
        used = (inputs.indicators if by_factor else inputs.references).filter(frequency="monthly")
        try:
            published = last_published(inputs)
            month = int(period_of(used["date"].to_numpy(), "monthly").max(initial=3 * published + 2))
            targets = np.arange(published + 1, month // 3 + 2)[-MOST_TARGETS:]
            rows = nowcast(inputs, targets, month, fit.fit if by_factor else None)
        except NotEnoughDataError as error:
            return tables | {"marts.nowcasts": pl.DataFrame()}, [*notes, f"There is no nowcast. {error}"]
        unused = {} if by_factor else outdated(inputs)
        notes += [f"The nowcast does without {name}, which ends in {end}." for name, end in unused.items()]
        return tables | {"marts.nowcasts": rows.rename({"forecast": "value"}).drop("random_walk")}, notes
