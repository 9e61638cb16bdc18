"""The sector index's settings."""

from typing import Any, Literal

from pydantic import Field, field_validator

from cyclescope.catalog.definitions import Declared
from cyclescope.catalog.places import NATION, is_entity
from cyclescope.models.estimators.monthly.problem import Method


class Settings(Declared):
    exclude_spring_2020: bool | tuple[str, ...]
    remove_outliers: bool
    em_method: Method
    nowcast: Literal["bridge", "factor"]
    common_factors: int = Field(ge=1, le=4)

    @field_validator("exclude_spring_2020", mode="before")
    @classmethod
    def _sectors(cls, value: Any) -> Any:
        if isinstance(value, bool) or str(value).lower() in ("true", "false"):
            return str(value).lower() == "true"
        listed = value if isinstance(value, list | tuple) else str(value).split(",")
        codes = tuple(code for item in listed if (code := str(item).strip().upper()))
        if unknown := [code for code in codes if code != NATION and not is_entity("sector", code)]:
            raise ValueError(f"{unknown[0]!r} is no sector; give true, false or NAICS codes such as 11,72")
        return codes

    def excludes_spring(self, entity: str) -> bool:
        chosen = self.exclude_spring_2020
        return chosen if isinstance(chosen, bool) else entity in chosen
