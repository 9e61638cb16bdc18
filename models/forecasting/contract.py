"""What an index's recipe offers, as its `backtest`, to be backtested."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal

import polars as pl

from cyclescope.catalog.errors import InputError
from cyclescope.models.core.inputs import EntityInputs, Share

Loss = Literal["squared", "absolute"]

BENCHMARKS = ("benchmark", "recursive_benchmark", "random_walk", "consensus")
"""The columns of marts.backtests that forecasts are scored against, where they are filled."""


@dataclass(frozen=True)
class Published:
    """An edition's latest value, and its nowcasts by the target's first day."""

    day: date
    value: float
    nowcasts: Mapping[date, float]


Explain = Callable[[Mapping[str, pl.DataFrame], Mapping[str, Published]], dict[str, dict[str, pl.DataFrame]]]
"""From the entities' indicators at their last editions, and what some of them published then: for each of those,
the rows of marts.changes and marts.nowcast_changes."""


@dataclass(frozen=True)
class Joint:
    """The result of the step that an index takes across all the entities of its pool."""

    shares: Mapping[str, Share]
    explain: Explain | None = None
    is_estimated: bool = False
    """Whether it estimated parameters that its entities share, rather than holding them or having none."""


@dataclass(frozen=True)
class Target:
    date: date
    """The first day of the period that is forecast."""
    horizon: int
    label: str
    steps: int = 1
    """How many periods the target lies beyond the last published one: the Diebold-Mariano test's horizon."""


@dataclass(frozen=True)
class Origin:
    day: date
    """The forecasts see what was public by the end of this day."""
    targets: tuple[Target, ...]


@dataclass(frozen=True)
class Forecast:
    rows: pl.DataFrame
    """`target_date`, `horizon`, `forecast` and `benchmark` for each target that can be forecast, and any of `lower`,
    `upper` (90%), `lower_70`, `upper_70` and BENCHMARKS. Other columns reach `explain` and are not stored."""
    memory: Any = None
    """Handed to the same entity's next origin, as for a warm start."""


@dataclass(frozen=True)
class Backtest:
    """Only `forecast` may produce a forecast, and it alone never sees the latest data."""

    origins: Callable[[EntityInputs], list[Origin]]
    """From the latest data; one for each day, in order. Targets without an outcome are dropped afterwards."""
    forecast: Callable[[EntityInputs, Origin, Any], Forecast]
    """From the inputs as they were harmonized on the origin's day, and the memory (None at first).
    NotEnoughDataError skips the origin."""
    actuals: Callable[[EntityInputs], pl.DataFrame]
    """From the latest data: `target_date` and `actual`, and `consensus` if there is one."""
    first_target: date
    """Unless the user asks for another."""
    loss: Loss = "squared"
    """Of the Diebold-Mariano test and of the ratio on the terminal: RMSE or MAE."""
    periods: Mapping[str, tuple[date, date]] = field(default_factory=dict)
    """First and last targets of the spans that are scored beside `all`."""
    explain: Callable[[EntityInputs, pl.DataFrame], Mapping[str, pl.DataFrame]] | None = None
    """More tables for the entity, from the latest data and all its rows, with `origin` and `actual`."""

    def check_span(self, first: date | None, last: date | None) -> None:
        """Refuse, before any data are read, targets that end before they start."""
        if last and last < (first := first or self.first_target):
            raise InputError(f"The last target, {last}, is before the first, {first}. Change --from or --to.")
