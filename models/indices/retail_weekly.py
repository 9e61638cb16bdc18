"""What is particular to a weekly index of sales that is benchmarked to monthly totals."""

from pydantic import ValidationError

from cyclescope.catalog.definitions import IndexDefinition
from cyclescope.catalog.errors import InputError, suggestion
from cyclescope.catalog.index_file import explained
from cyclescope.catalog.indicators import Indicator
from cyclescope.models.core.result import IndexFit
from cyclescope.models.estimators.retail.data import Sources
from cyclescope.models.estimators.retail.settings import RetailOptions, Treatment
from cyclescope.models.indices.recipe import IndexRecipe, Tables
from cyclescope.models.indices.retail_backtest import BACKTEST, sources_of

_YEARS_OF_HISTORY = 13  # for the seasonal factors and the benchmark


class Recipe(IndexRecipe):
    backtest = BACKTEST

    @classmethod
    def configure(cls, definition: IndexDefinition, settings: RetailOptions) -> IndexDefinition:
        """Add and describe the series that the settings name, and choose the deflator."""
        indicators, pattern = {indicator.name: indicator for indicator in definition.indicators}, definition.own_series
        for indicator in definition.indicators:
            try:
                Treatment.model_validate(indicator.treatment)
            except ValidationError as error:
                raise explained(definition.file, error.errors()[0], Treatment, indicator.key, "treatment") from None
        if definition.target in (*settings.series, *settings.without):
            raise InputError(
                f"{definition.target} is the benchmark; `series` and `without` take daily and weekly series."
            )
        for name, treatment in settings.series.items():
            known = indicators.get(name) or _own(name)
            changes = treatment.model_dump(exclude_unset=True)
            indicators[name] = known.model_copy(update={"treatment": known.treatment | changes})
        for name in settings.without:
            if name not in indicators and not (pattern and name.startswith(pattern.variable)):
                raise InputError(f"`without` names {name}, which the index does not use.{suggestion(name, indicators)}")
            # Still declared, for no entity, so that a user's own series is not found again by its prefix.
            indicators[name] = _own(name).model_copy(update={"entities": ()})
        references = tuple(
            one.model_copy(update={"variable": settings.deflator}) if one.name == "prices" and not one.key else one
            for one in definition.references
        )
        start = min(definition.start, definition.start.replace(year=settings.start.year - _YEARS_OF_HISTORY, day=1))
        changed = {"indicators": tuple(indicators.values()), "references": references, "start": start}
        return definition.model_copy(update=changed)

    def panel(self) -> Sources:
        return sources_of(self.inputs)

    def screen(self, panel: Sources) -> tuple[Sources, dict[str, str]]:
        return panel, {}

    def tabulate(self, fit: IndexFit) -> tuple[Tables, list[str]]:
        tables, notes = super().tabulate(fit)
        return tables | {
            "marts.benchmarked_weeks": fit.index.drop("lower", "upper", "growth", "indicator_count")
        }, notes


def _own(name: str) -> Indicator:
    return Indicator(name=name, category="own", variable=name, frequency="daily", as_published=True)
