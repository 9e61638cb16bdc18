"""The series that an index file nowcasts, and the references from which it does."""

from collections.abc import Sequence

from cyclescope.catalog import measures
from cyclescope.catalog.indicators import Indicator

TARGET = "target"
"""The name of the reference that holds the target's level."""
PREDICTOR = "predictor"
"""The category of the references that predict it."""


def predictors_of(indicators: Sequence[Indicator], target: Indicator) -> list[Indicator]:
    """Return each indicator as a monthly or quarterly change over a year, which needs no seasonal adjustment."""
    return [
        indicator.model_copy(
            update={
                "name": f"{PREDICTOR} {indicator.name}",
                "category": PREDICTOR,
                "frequency": "quarterly" if indicator.frequency == "quarterly" else "monthly",
                "transformation": _over_a_year(indicator),
                "seasonal_adjustment": False,
                "required": False,
                "stand_ins": (),
                "key": "",
            }
        )
        for indicator in indicators
        if (indicator.variable, indicator.national) != (target.variable, target.national)
    ]


def _over_a_year(indicator: Indicator) -> str:
    if indicator.transformation == "level":
        return "yoy_log_growth" if measures.variable(indicator.variable).kind == "amount" else "level"
    return "yoy_difference" if indicator.transformation.endswith("difference") else "yoy_log_growth"
