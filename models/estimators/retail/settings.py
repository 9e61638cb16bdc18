"""What a user may change, and what the model must be told about a daily or weekly series."""

from datetime import date
from typing import Literal

from pydantic import Field

from cyclescope.models.core.options import Names, Options


class Treatment(Options):
    form: Literal["auto", "level", "change", "signed"] = "auto"
    """A positive `level`, a fractional `change` from a base period, or a `signed` index, which is differenced.
    `auto` is signed if any value is negative, and else a level."""
    moving_average: int = Field(default=1, ge=1, le=31)
    """The days in the trailing average that a daily series is published as."""
    seasonal: Literal["census", "own", "none"] = "census"
    """Where the factors of a series that its source did not adjust come from."""
    spending: bool = True
    """It measures sales, so it is expected to move one for one with them."""
    price: bool = False
    """It is the price, on its date, of something that is sold. It is then no measure of spending."""


class RetailOptions(Options):
    start: date = Field(date(2018, 1, 1), ge=date(1992, 1, 1))
    shocks: Literal["correlated", "diagonal"] = "correlated"
    shrinkage: float = Field(1.0, ge=0, le=1000)
    starts: int = Field(6, ge=1, le=100)
    turbulence: float | None = Field(3.0, gt=0)
    weeks: Literal["supported", "all"] = "supported"
    bridge: bool = True
    revision_deviation: float = Field(0.2, ge=0, le=10)
    deflator: Literal["consumer_price_index", "pce_price_index"] = "consumer_price_index"
    series: dict[str, Treatment] = Field(default_factory=dict)
    without: Names = ()
