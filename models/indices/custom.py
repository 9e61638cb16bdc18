"""A user's own index: its frequency picks the estimator, and its file gives the sign and the units."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ValidationError

from cyclescope.catalog.custom import CustomDefinition
from cyclescope.catalog.custom_file import explained, mistake
from cyclescope.catalog.errors import suggestion
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.custom.cycles import with_recessions
from cyclescope.models.custom.estimators import MonthlySettings, fit_annual, fit_monthly, fit_weekly
from cyclescope.models.custom.units import Unscaled, in_units
from cyclescope.models.estimators.annual.fit import AnnualOptions
from cyclescope.models.estimators.weekly.fit import WeeklyOptions
from cyclescope.models.indices.contract import EntityFit, IndexModule


@dataclass
class _Estimator:
    """Stands where a built-in index has its module."""

    Settings: type[BaseModel]
    fit: Callable[[EntityInputs, CustomDefinition], Unscaled]

    def fit_entity(self, inputs: EntityInputs) -> EntityFit:
        definition = inputs.definition
        assert isinstance(definition, CustomDefinition)
        unscaled = self.fit(inputs, definition)
        return with_recessions(in_units(unscaled, definition, inputs.references), definition, unscaled.shocked)

    def configure(self, definition: CustomDefinition, settings: Any) -> CustomDefinition:
        self._check_types(definition)
        known = [indicator.name for indicator in definition.indicators]
        for name in getattr(settings, "anchors", ()):
            if name not in known:
                problem = f"{name!r} is not the name of an indicator.{suggestion(name, known)}"
                raise mistake(definition.file, "settings.anchors", problem)
        return definition

    def _check_types(self, definition: CustomDefinition) -> None:
        """Settings convert the text of --set, and so would take the file's `true` for 1 and its 0 for a date."""
        typed = {key: tuple(value) if isinstance(value, list) else value for key, value in definition.settings.items()}
        try:
            self.Settings.model_validate(typed, strict=True)
        except ValidationError as error:
            for fault in error.errors():
                if fault["type"].endswith("_type"):
                    raise explained(definition.file, fault, self.Settings, "settings") from None


BY_FREQUENCY: dict[str, IndexModule] = {
    "weekly": _Estimator(WeeklyOptions, fit_weekly),
    "monthly": _Estimator(MonthlySettings, fit_monthly),
    "annual": _Estimator(AnnualOptions, fit_annual),
}
