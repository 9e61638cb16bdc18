"""The options of estimators and the settings of indices, and their validation."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Annotated, Any, ParamSpec, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, field_validator

from cyclescope.catalog.errors import InputError, suggestion

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_Options = TypeVar("_Options", bound=BaseModel)


def _split_names(names: Any) -> Any:
    return tuple(name.strip() for name in names.split(",") if name.strip()) if isinstance(names, str) else names


Names = Annotated[tuple[str, ...], BeforeValidator(_split_names)]
"""A list of names, or one text with commas between them."""


class Options(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @field_validator("*", mode="wrap")
    @classmethod
    def _true_is_no_number(cls, typed: Any, convert: Any) -> Any:
        value = convert(typed)
        if isinstance(typed, bool) and not isinstance(value, bool):
            raise ValueError("write a number, not true or false")
        return value


def validated(model: type[_Options], values: Mapping[str, Any], subject: str = "An option") -> _Options:
    """Raises an InputError that names each key at fault."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        faults = (
            ".".join(map(str, fault["loc"])) + ": " * bool(fault["loc"]) + fault["msg"] for fault in error.errors()
        )
        raise InputError(f"{subject} cannot be used. {'; '.join(faults).replace('Value error, ', '')}.") from None


def seed_sequence(seed: Any) -> np.random.SeedSequence:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"`seed` must be a whole number from 0 up, not {seed!r}.")
    return np.random.SeedSequence(seed)


def naming_unknown_keywords(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """A misspelt option of the Python API raises an InputError, like any other that cannot be used."""
    known = list(inspect.signature(function).parameters)

    @wraps(function)
    def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        if unknown := [name for name in keywords if name not in known]:
            raise InputError(f"`{unknown[0]}` is not an option of {function.__name__}.{suggestion(unknown[0], known)}")
        return function(*arguments, **keywords)

    return checked
