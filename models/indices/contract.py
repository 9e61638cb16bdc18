"""What the pipeline hands an index's module, and what it expects back."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Protocol, cast

import polars as pl
from pydantic import BaseModel, ValidationError

from cyclescope.catalog.custom import CustomDefinition
from cyclescope.catalog.custom_file import explained
from cyclescope.catalog.definitions import IndexDefinition, load_index
from cyclescope.catalog.errors import InputError
from cyclescope.models.core.inputs import EntityInputs

Evaluate = Callable[[pl.DataFrame, date], float]
"""The index on a date from other indicator rows, with all that was estimated held fixed: parameters,
standardization and scaling. An indicator may have no rows, and the date may lie past the last of them."""


@dataclass(frozen=True)
class EntityFit:
    converged: bool
    iterations: int
    tables: Mapping[str, pl.DataFrame]
    """Rows by table, such as `marts.indices`. The warehouse adds `index_name` and `entity`."""
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    """Columns of marts.fits: `r_hat`, `effective_sample_size`, `log_likelihood`."""
    left_out: Mapping[str, str] = field(default_factory=dict)
    """Indicators that the model itself did not use, with the reason."""
    notes: tuple[str, ...] = ()
    evaluate: Evaluate | None = None
    """Lets marts.changes say what moved the latest reading."""


class IndexModule(Protocol):
    """A module may also offer `analyse(inputs: AnalysisInputs) -> Analysis`, and
    `configure(definition, settings) -> IndexDefinition` where a setting changes the indicators."""

    Settings: type[BaseModel]

    def fit_entity(self, inputs: EntityInputs) -> EntityFit:
        """Runs in a worker thread. Raises a CyclescopeError if the entity cannot be fitted."""


def index_module(definition: IndexDefinition) -> IndexModule:
    if isinstance(definition, CustomDefinition):
        estimators = importlib.import_module("cyclescope.models.indices.custom").BY_FREQUENCY
        return cast(IndexModule, estimators[definition.frequency])
    return cast(IndexModule, importlib.import_module(f"cyclescope.models.indices.{definition.name}"))


def configured(index: str | IndexDefinition, changes: Mapping[str, Any]) -> tuple[IndexDefinition, BaseModel]:
    """The index's definition and validated settings, after a user's changes to the defaults."""
    definition = load_index(index) if isinstance(index, str) else index
    module = index_module(definition)
    try:
        settings = module.Settings.model_validate(definition.settings | dict(changes))
    except ValidationError as error:
        if isinstance(definition, CustomDefinition):
            for fault in error.errors():
                if not changes or (fault["loc"] and fault["loc"][0] in definition.settings.keys() - changes.keys()):
                    raise explained(definition.file, fault, module.Settings, "settings") from None
        faults = "; ".join(f"{'.'.join(map(str, e['loc'])) or 'settings'}: {e['msg']}" for e in error.errors())
        raise InputError(f"A setting of {definition.name} cannot be used. {faults}.") from None
    for key, value in changes.items():
        if isinstance(value, bool) and not isinstance(getattr(settings, key), bool):  # pydantic takes true for 1
            raise InputError(f"The setting {key} of {definition.name} is a number, not true or false.")
    configure = getattr(module, "configure", None)
    return configure(definition, settings) if configure else definition, settings
