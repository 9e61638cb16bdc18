"""What a calm month's growth of sales is expected to be before any measure of spending is seen."""

from collections.abc import Mapping

import numpy as np

from cyclescope.models.core.panel import Flags, Floats
from cyclescope.models.core.result import CONSTANT
from cyclescope.models.estimators.retail.model import TRIANGLE

FEWEST_CALM_MONTHS = 12

_FEWEST_MONTHS_OF_A_PRICE = 36


def monthly_growth(weekly: Floats) -> Floats:
    """Of each month's mean, from consecutive weeks' growth. A gap spoils the months that it touches."""
    return np.convolve(weekly, TRIANGLE)[3 : len(weekly) : 4]


def expected_growth(census: Floats, calm: Flags, prices: Mapping[str, Floats]) -> dict[str, Floats]:
    """The intercept and each price's part, by month, in a regression of calm months' growth on the prices' growth.

    A price stays where it was last seen. With too few calm months there are no parts.
    """
    columns, usable = {CONSTANT: np.ones(len(census))}, calm & np.isfinite(census)
    if usable.sum() < FEWEST_CALM_MONTHS:
        return {}
    for name, weekly in prices.items():
        if (seen := usable & np.isfinite(monthly_growth(weekly))).sum() >= _FEWEST_MONTHS_OF_A_PRICE:
            columns[name], usable = monthly_growth(np.nan_to_num(weekly)), seen
    slopes = np.linalg.lstsq(np.column_stack([*columns.values()])[usable], census[usable], rcond=None)[0]
    return {name: slope * columns[name] for name, slope in zip(columns, slopes, strict=True)}
