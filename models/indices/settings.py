"""An index's settings: those of its estimator, its dating and its analyses, with a user's changes."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError

from cyclescope.catalog.definitions import IndexDefinition, load_index, load_index_file
from cyclescope.catalog.errors import InputError, suggestion
from cyclescope.catalog.index_file import explained, mistake, paper_file, shipped_file
from cyclescope.models.core.options import Options, validated
from cyclescope.models.indices.dating import dating_options
from cyclescope.models.indices.estimators import ESTIMATORS
from cyclescope.models.indices.recipe import recipe_of

_NAMING_INDICATORS = ("anchors", "exclude")
# Anchors of the first release, which are now the early years of these indicators.
_MERGED = {"annual_employment": "nonfarm_employment", "annual_real_gdp": "real_gdp"}


class WeaknessOptions(Options):
    minimum_gdp_share: float = Field(0.9, gt=0, le=1)
    """The weakness index is given for the weeks in which entities with an index make this much of GDP."""


class ComovementOptions(Options):
    common_factors: int = Field(2, ge=1, le=4)


class MethodOptions(Options):
    method: Literal["default", "paper"] = "default"
    """`paper` starts from the paper's own indicators and settings."""


_BY_ANALYSIS: Mapping[str, type[Options]] = {"weakness": WeaknessOptions, "comovement": ComovementOptions}


def settings_model(definition: IndexDefinition) -> type[Options]:
    parts = [ESTIMATORS[definition.estimator].options, *dating_options(definition)]
    parts += [options for name, options in _BY_ANALYSIS.items() if name in definition.analyses]
    parts += [MethodOptions] if definition.origin and paper_file(definition.origin).exists() else []
    own = recipe_of(definition).Settings
    return _combined(*([own] if own is not Options else []), *parts)


@cache
def _combined(*parts: type[Options]) -> type[Options]:
    def reduce(settings: Options) -> tuple[Any, ...]:  # a Dask worker has to make the class again
        return _restored, (parts, dict(settings))

    return type("Settings", parts, {"__reduce__": reduce, "__module__": __name__})


def _restored(parts: tuple[type[Options], ...], values: dict[str, Any]) -> Options:
    return _combined(*parts).model_construct(**values)


def band_probability(definition: IndexDefinition, settings: Any) -> float:
    return ESTIMATORS[definition.estimator].band or settings.band


def configured(index: str | IndexDefinition, changes: Mapping[str, Any]) -> tuple[IndexDefinition, Options]:
    """The index's definition and validated settings, after a user's changes to the defaults."""
    definition = load_index(index) if isinstance(index, str) else index
    model = settings_model(definition)
    if "method" in model.model_fields and (definition.settings | dict(changes)).get("method") == "paper":
        definition = load_index_file(Path(definition.file or shipped_file(definition.name)), as_paper=True)
    if definition.file:
        _check_file(definition.file, model, definition.settings, changes)
    settings = validated(model, definition.settings | dict(changes), f"A setting of {definition.name}")
    known = [indicator.name for indicator in definition.indicators]
    if anchors := getattr(settings, "anchors", ()):
        merged = (name if name in known else _MERGED.get(name, name) for name in anchors)
        settings = settings.model_copy(update={"anchors": tuple(dict.fromkeys(merged))})
    for key in _NAMING_INDICATORS:
        for name in [name for name in getattr(settings, key, ()) if name not in known]:
            problem = f"{name!r} is not the name of an indicator.{suggestion(name, known)}"
            if definition.file and key not in changes:
                raise mistake(definition.file, f"settings.{key}", problem)
            raise InputError(f"The setting {key} of {definition.name} cannot be used: {problem}")
    kept = tuple(one for one in definition.indicators if one.name not in getattr(settings, "exclude", ()))
    definition = definition.model_copy(update={"indicators": kept})
    return recipe_of(definition).configure(definition, settings), settings


def _check_file(file: str, model: type[Options], typed: Mapping[str, Any], changes: Mapping[str, Any]) -> None:
    """Name a mistake by its key. Settings convert the text of --set, and so would take the file's 0 for a date."""
    own = {
        key: tuple(value) if isinstance(value, list) else value for key, value in typed.items() if key not in changes
    }
    try:
        model.model_validate(own, strict=True)
    except ValidationError as error:
        # Keys that are wrong only together may be put right by the changes.
        if faults := [fault for fault in error.errors() if fault["loc"] or not changes]:
            raise explained(file, faults[0], model, "settings") from None
