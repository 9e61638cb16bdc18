"""A series as an index declares it."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from cyclescope.catalog.calendars import Frequency
from cyclescope.catalog.measures import variables

Transformation = Literal[
    "level",
    "log",
    "log_ratio_to_median",
    "difference",
    "growth",
    "log_growth",
    "yoy_difference",
    "yoy_growth",
    "yoy_log_growth",
    "yoy_symmetric_growth",
]
"""Growth is in percent and log growth is 100 times the log difference; `yoy` compares with a year before.

Symmetric growth is the change over the mean of the two values, so it lies within ±200. The median is of the five years
up to each value.
"""
_COUNTERCYCLICAL = re.compile("unemploy|jobless|claims|bankrupt|failure|layoffs|bond_spread|loan_loss")


class Declared(BaseModel):
    """Base of everything read from the catalog's TOML files: immutable, and a misspelt key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid")


class Indicator(Declared):
    """A series as a model sees it: fetched at `frequency`, deflated, adjusted, then transformed.

    An indicator's `name` and `category` only label results. A reference's name says which step reads it.
    """

    name: str
    category: str = "reference"
    variable: str
    frequency: Frequency
    """Faster data are aggregated to it."""
    transformation: Transformation = "level"
    deflator: str = ""
    """A national price index; empty for none."""
    seasonal_adjustment: bool = False
    """Adjust it, unless its source already did."""
    as_published: bool = False
    """The retail model has a calendar of its own, so it takes days and weeks on the publisher's dates and untouched,
    with the extra column `seasonally_adjusted`."""
    treatment: dict[str, Any] = {}
    """What the retail model must know about the series."""
    national: bool = False
    """Every entity takes the nation's series."""
    statewide: bool = False
    """A metro takes its state's series."""
    entities: tuple[str, ...] | None = None
    """The only entities that use it."""
    except_entities: tuple[str, ...] = ()
    required: bool = False
    stand_ins: tuple[dict[str, Any], ...] = ()
    """Fallbacks: changes to the keys above, tried in order where the series has no data, or once it has ended."""
    extend_back: bool = False
    """The years before it starts are taken from its annual values, spread smoothly."""
    minimum_level: float = 0.0
    """It counts only while its median over the year before is this large: a tiny series has absurd growth rates."""
    signals_shock: bool = False
    """A collapse of this series starts a shock in the monthly model."""
    trim_outliers: bool = False
    """The conditions model drops its brief jumps, such as strikes."""
    total_of: tuple[str, ...] = ()
    """Indicators that are parts of this one, which is left out where they are all observed."""
    sort_key: str = ""
    """Its place among the fitted series, on which the random draws depend. The name serves if this is empty."""
    key: str = Field(default="", exclude=True)
    """Where a user's file declares it, for messages."""

    @property
    def is_yearly_change(self) -> bool | None:
        """None for a level, and for an annual series, whose period before is the year before."""
        if self.frequency == "annual" or self.transformation in ("level", "log", "log_ratio_to_median"):
            return None
        return self.transformation.startswith("yoy_")

    @property
    def cyclicality(self) -> int:
        """-1 if its variable falls in a boom, 1 for any other in the catalog, and 0 if unknown, as chômage or paro."""
        return -1 if _COUNTERCYCLICAL.search(self.variable) else int(self.variable in variables())

    def applies_to(self, entity: str) -> bool:
        return entity not in self.except_entities and (self.entities is None or entity in self.entities)

    def choices(self) -> Iterator["Indicator"]:
        """The series itself, then each of its fallbacks."""
        yield self
        for changes in self.stand_ins:
            yield Indicator.model_validate(self.model_dump() | changes | {"stand_ins": ()})


def is_year_on_year(frequency: Frequency, indicators: Sequence[Indicator]) -> bool:
    """Whether an index of these series compares with a year before rather than with the period before."""
    spans = [indicator.is_yearly_change for indicator in indicators]
    return frequency == "weekly" or spans.count(True) > spans.count(False)


def is_growth(frequency: Frequency, indicators: Sequence[Indicator], scale: Indicator | None) -> bool:
    """Whether the index is in percent growth from one period to the next, so that below zero activity shrinks."""
    return bool(scale and scale.transformation.endswith("growth") and not is_year_on_year(frequency, indicators))
