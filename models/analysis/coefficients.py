"""A regression's coefficients as rows of marts.regressions."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from scipy.special import stdtr, stdtrit

from cyclescope.models.core.panel import Floats


def coefficient_rows(terms: Sequence[str], estimates: Floats, errors: Floats, degrees: float = np.inf) -> pl.DataFrame:
    """Add tests and 95% intervals from a t distribution with `degrees` of freedom, which by default is normal."""
    statistics, margins = estimates / errors, stdtrit(degrees, 0.975) * errors
    rows = {"term": terms, "estimate": estimates, "standard_error": errors, "t_statistic": statistics}
    bounds = {"lower": estimates - margins, "upper": estimates + margins}
    return pl.DataFrame(rows | bounds | {"p_value": 2 * stdtr(degrees, -np.abs(statistics))})
