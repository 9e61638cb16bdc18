"""Why some metros' recessions are deeper, and how growth spills over to neighbours."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from scipy.special import ndtr, ndtri

from cyclescope.catalog.errors import EstimationError, NotEnoughDataError
from cyclescope.models.analysis.characteristics import FILE, coordinates, regressors
from cyclescope.models.analysis.spatial import fit_spatial_model, neighbour_weights
from cyclescope.models.analysis.spillovers import MINIMUM_PERIODS, spillovers
from cyclescope.models.core.panel import Floats
from cyclescope.models.cycles.phases import Flags

NEIGHBOURS = (2, 4, 6)
_SPARE_METROS = 5  # beyond the number of terms
_FEWEST_FOR_SPILLOVERS = 10


def depth_regression(depth: Floats, metros: pl.DataFrame, notes: list[str]) -> Iterator[pl.DataFrame]:
    """Least squares with White's errors. `metros` are the characteristics, in the order of `depth`."""
    from statsmodels.regression.linear_model import OLS

    names, design, complete = _design(depth, metros, np.ones(len(depth), dtype=np.bool_), notes)
    fit = OLS(depth[complete], design).fit(cov_type="HC0")
    yield _rows("least_squares", 0, names, fit.params, fit.bse, float(fit.rsquared), len(design))


def spatial_regressions(depth: Floats, metros: pl.DataFrame, notes: list[str]) -> Iterator[pl.DataFrame]:
    places = coordinates(metros)
    names, design, complete = _design(depth, metros, _complete(places), notes)
    for count in NEIGHBOURS:
        try:
            fit = fit_spatial_model(depth[complete], design, neighbour_weights(places[complete], count))
        except EstimationError as error:
            notes.append(f"The spatial model with {count} neighbours was skipped. {error}")
            continue
        terms = [*names, "spatial_effect"]
        yield _rows("spatial", count, terms, fit.estimates, fit.standard_errors, fit.r_squared, len(design))


def spillover_regressions(growth: Floats, metros: pl.DataFrame, notes: list[str]) -> Iterator[pl.DataFrame]:
    """`growth` is months by metros, in the order of `metros`."""
    places = coordinates(metros)
    located = _complete(places)
    if located.sum() < _FEWEST_FOR_SPILLOVERS:
        raise NotEnoughDataError(f"{_FEWEST_FOR_SPILLOVERS} metros with coordinates are needed, not {located.sum()}.")
    codes, margin = metros["cbsa"].filter(located), ndtri(0.975)
    for count in NEIGHBOURS:
        found = spillovers(growth[:, located], neighbour_weights(places[located], count))
        if not found:
            raise NotEnoughDataError(f"The metros have under {MINIMUM_PERIODS} months in common.")
        rows = pl.DataFrame([each._asdict() | {"entity": codes[each.place]} for each in found])
        if absent := sorted(set(metros["cbsa"]) - set(rows["entity"])):
            notes.append(f"The spillovers lack {', '.join(absent)}: no coordinates, or too few months.")
        yield rows.drop("place").with_columns(
            neighbours=pl.lit(count),
            lower=pl.col("estimate") - margin * pl.col("standard_error"),
            upper=pl.col("estimate") + margin * pl.col("standard_error"),
        )


def _complete(rows: Floats) -> Flags:
    return np.asarray(np.isfinite(rows).all(axis=1))


def _design(depth: Floats, metros: pl.DataFrame, eligible: Flags, notes: list[str]) -> tuple[list[str], Floats, Flags]:
    """The terms' names, their values, and which metros have them all."""
    terms, lacking = regressors(metros)
    if not terms:
        raise NotEnoughDataError(f"{FILE} has none of {', '.join(lacking)} for these metros.")
    complete = eligible & _complete(np.column_stack(list(terms.values())))
    if complete.sum() < (needed := len(terms) + 1 + _SPARE_METROS):
        raise NotEnoughDataError(f"{needed} metros with every characteristic are needed, not {complete.sum()}.")
    if np.ptp(depth[complete]) == 0:
        raise EstimationError("Every metro has the same depth of recession.")
    if lacking:
        notes.append(f"The depth regressions do without {', '.join(lacking)}, which {FILE} lacks.")
    if not complete.all():
        absent = ", ".join(metros["cbsa"].filter(~complete))
        notes.append(f"The depth regressions leave out {absent}, for which {FILE} is incomplete.")
    names, design = ["intercept"], np.ones((complete.sum(), 1))
    for name, values in terms.items():
        wider = np.column_stack([design, values[complete]])
        if np.linalg.matrix_rank(wider) > len(names):
            names, design = [*names, name], wider
        else:
            notes.append(f"The depth regressions do without {name}, which the other terms determine.")
    return names, design, complete


def _rows(
    model: str, neighbours: int, terms: list[str], estimates: Floats, errors: Floats, r_squared: float, metros: int
) -> pl.DataFrame:
    statistics = estimates / errors
    return pl.DataFrame(
        {
            "model": model,
            "neighbours": neighbours,
            "term": terms,
            "estimate": estimates,
            "standard_error": errors,
            "t_statistic": statistics,
            "p_value": 2 * ndtr(-np.abs(statistics)),
            "r_squared": r_squared,
            "metros": metros,
        }
    )
