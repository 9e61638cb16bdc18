"""How quarterly and annual series relate to the months."""

from typing import Literal

import numpy as np

from cyclescope.models.core.panel import Flags, Floats

Aggregation = Literal["growth", "average"]
"""How a low-frequency series relates to the months.

`growth`: its change from the period before, so factor and error both take Mariano and Murasawa's triangle,
(1, 2, 3, 2, 1) / 9 for a quarter. `average`: a level or year-over-year change, so the factor is averaged over
the period (Harvey's cumulator) and the error is that of its last month.
"""


def aggregation_weights(span: int, aggregation: Aggregation) -> tuple[Floats, Floats]:
    """The weights on the factor and on the idiosyncratic component, for a period of `span` months, latest first."""
    mean = np.full(span, 1 / span)
    if aggregation == "average":
        return mean, np.ones(1)
    triangle = np.convolve(mean, mean).astype(np.float64)
    return triangle, triangle


def touching(months: Flags, spans: tuple[int, ...], aggregation: Aggregation) -> Flags:
    """Months by series: whether an observation would depend on one of the flagged months."""
    return np.column_stack(
        [np.convolve(months, aggregation_weights(span, aggregation)[0])[: len(months)] > 0 for span in spans]
    )
