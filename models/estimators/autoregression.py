"""The AR(1) benchmark."""

from dataclasses import dataclass

import numpy as np

from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.models.core.panel import Floats

_FEWEST_PAIRS = 4


@dataclass(frozen=True)
class Autoregression:
    """y[t] = intercept + slope y[t-1] + noise."""

    intercept: float
    slope: float

    @classmethod
    def fit(cls, values: Floats) -> "Autoregression":
        """Least squares on consecutive periods, with NaN in the gaps."""
        paired = ~np.isnan(values[1:] + values[:-1])
        now, before = values[1:][paired], values[:-1][paired]
        if len(now) < _FEWEST_PAIRS:
            raise NotEnoughDataError(f"An AR(1) needs {_FEWEST_PAIRS} pairs of consecutive values and has {len(now)}.")
        centred = before - before.mean()
        slope = float(centred @ now / (centred @ centred)) if np.ptp(before) > 0 else 0.0
        return cls(float(now.mean() - slope * before.mean()), slope)

    def forecast(self, last: float, steps: int = 1) -> float:
        for _ in range(steps):
            last = self.intercept + self.slope * last
        return float(last)
