"""What a user may say about a table. Each setting is a manifest column and an option of `read`."""

import calendar
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from cyclescope.catalog.calendars import FREQUENCIES, Frequency
from cyclescope.catalog.errors import InputError
from cyclescope.catalog.places import Level
from cyclescope.sources.files import limits

_KEYWORDS = (
    *("level", "frequency", "decimal_mark", "date_order", "split_years", "week_dates"),
    *("dashes", "brackets", "districts", "bad_cells", "unknown_entities"),
)
_SYNONYMS = {
    ".": "point",
    ",": "comma",
    "us": "national",
    "nation": "national",
    "msa": "metro",
    "states": "state",
    "metros": "metro",
    "sectors": "sector",
    "regions": "region",
    "industry": "sector",
    "day": "daily",
    "week": "weekly",
    "month": "monthly",
    "quarter": "quarterly",
    "year": "annual",
    "yearly": "annual",
    "annually": "annual",
    **{frequency[0]: frequency for frequency in FREQUENCIES},
}


class ReadSettings(BaseModel):
    """None leaves the matter to the table itself. docs/your-own-files.md describes each setting."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    level: Level | None = None
    frequency: Frequency | None = None
    variable: str | None = None
    sheet: str | None = None
    lines: str | None = None
    encoding: str | None = None
    separator: str | None = None
    entity_column: str | None = None
    date_column: str | None = None
    value_column: str | None = None
    skip_columns: str | None = None
    row_filter: str | None = None
    table_entity: str | None = None
    table_date: str | None = None
    decimal_mark: Literal["point", "comma"] | None = None
    date_order: Literal["mdy", "dmy", "ymd"] | None = None
    first_year: int | None = Field(default=None, ge=limits.FIRST_YEAR, le=limits.LAST_YEAR - 100)
    split_years: Literal["first", "last"] | None = None
    year_starts: int | None = Field(default=None, ge=1, le=12)
    week_dates: Literal["first", "last"] | None = None
    time_zone: ZoneInfo | None = None
    dashes: Literal["missing", "zero"] | None = None
    brackets: Literal["negative", "footnote"] | None = None
    districts: Literal["sum"] | None = None
    bad_cells: Literal["stop", "skip"] = "stop"
    unknown_entities: Literal["stop", "skip"] | None = None

    @field_validator(*_KEYWORDS, mode="before")
    @classmethod
    def _as_keyword(cls, typed: Any) -> Any:
        if not isinstance(typed, str):
            return typed
        word = typed.strip().casefold()
        word = word.rstrip(".") or word
        return _SYNONYMS.get(word, word)

    @field_validator("year_starts", mode="before")
    @classmethod
    def _as_month(cls, typed: Any) -> Any:
        months = [name.casefold() for name in calendar.month_abbr[1:]]
        return months.index(name) + 1 if (name := str(typed)[:3].casefold()) in months else typed

    @classmethod
    def parse(cls, typed: Mapping[str, Any], where: str) -> Self:
        """Settings from a manifest row or the command line; blanks mean the default."""
        try:
            return cls.model_validate({key: cell for key, cell in typed.items() if cell not in (None, "")})
        except ValidationError as error:
            problem = error.errors()[0]
            name = str(problem["loc"][0])
            raise InputError(f"{where}: {name} is {typed[name]!r}. {problem['msg']}.") from None


def names_in(typed: str | None) -> list[str]:
    """The columns of a setting such as `A|B`."""
    return [name.strip() for name in (typed or "").split("|") if name.strip()]


def advice(setting: str, value: str) -> str:
    """The words that tell a user which setting settles a doubt."""
    return f"set {setting} (--{setting.replace('_', '-')}) to {value}"


_ADVICE = re.compile(r"set (\w+) \(--[\w-]+\) to .*", re.S)
_REWRITING = {
    "decimal_mark": "write the numbers with a decimal point and no thousands marks, as 1234.5 or 1.2340.",
    "brackets": "write a negative number with a minus sign, and leave a missing one blank.",
    "date_order": "write the dates as 2024-01-31.",
    "frequency": "write the dates as 2024-01-31.",
    "time_zone": "write the dates as 2024-01-31.",
    "split_years": "write one year.",
    "year_starts": "write the dates as 2024-01-31.",
}


@contextmanager
def without_settings() -> Iterator[None]:
    """For a table that no manifest row describes: an error says how to change the file, not what to set."""
    try:
        yield
    except InputError as error:
        message = _ADVICE.sub(lambda found: _REWRITING.get(found[1], "save the table as CSV UTF-8."), str(error))
        raise InputError(message) from None
