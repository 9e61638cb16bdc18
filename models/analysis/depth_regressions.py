"""Why some metros' recessions are deeper, and how growth spills over to neighbours."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import period_of
from cyclescope.catalog.errors import CyclescopeError, EstimationError, NotEnoughDataError
from cyclescope.models.analysis.characteristics import FILE, coordinates, regressors, rows_for
from cyclescope.models.analysis.coefficients import coefficient_rows
from cyclescope.models.analysis.spatial import fit_spatial_model, neighbour_weights
from cyclescope.models.analysis.spillovers import MINIMUM_PERIODS, spillovers
from cyclescope.models.core.inputs import Analysis, AnalysisInputs
from cyclescope.models.core.panel import Flags, Floats
from cyclescope.models.cycles.phases import in_recession_rows

NEIGHBOURS = (2, 4, 6)
PAPER_END = date(2015, 6, 1)
PAPER_SAMPLE = "to June 2015"
_SPARE_METROS = 5  # beyond the number of terms
_FEWEST_FOR_SPILLOVERS = 10


def analyse_depths(inputs: AnalysisInputs) -> Analysis:
    """Run each regression that the data allow, and note why any other was skipped."""
    characteristics = inputs.side_tables.get("metro_characteristics")
    if characteristics is None:
        note = f"The depth regressions and the spillovers were skipped: they need {FILE} in the data folder."
        return Analysis(notes=(note,))
    indices, recessions = inputs.read("marts.indices").filter(~pl.col("thin")), inputs.read("marts.recessions")
    if not (entities := sorted(set(indices["entity"]) - {inputs.definition.nation})):
        return Analysis()
    depth = np.abs([float(recessions.filter(entity=entity)["depth"].sum()) for entity in entities])
    growth = _usual_growth(inputs, indices.filter(pl.col("entity").is_in(entities)), entities)
    results = [pl.DataFrame()]
    notes: list[str] = []
    steps = [
        ("depth regression", depth_regression, depth, "all"),
        ("spatial model", spatial_regressions, depth, "all"),
        ("spillover regression", spillover_regressions, growth, None),
    ]
    # The collapse of 2020 is most of many metros' total, and had other causes than the paper's recessions.
    if (indices["date"] <= PAPER_END).any() and (indices["date"] > PAPER_END).any():
        early = np.array([_depth_in_paper(indices.filter(entity=e), recessions.filter(entity=e)) for e in entities])
        steps += [(f"{title} {PAPER_SAMPLE}", regress, early, PAPER_SAMPLE) for title, regress, *_ in steps[:2]]
    for title, regress, values, sample in steps:
        try:
            found = regress(values, rows_for(characteristics, entities), notes)
            results += [rows.with_columns(sample=pl.lit(sample, pl.String)) for rows in found]
        except CyclescopeError as error:
            notes.append(f"The {title} was skipped. {error}")
    return Analysis({"marts.regressions": pl.concat(results, how="diagonal_relaxed")}, tuple(dict.fromkeys(notes)))


def depth_regression(depth: Floats, metros: pl.DataFrame, notes: list[str]) -> Iterator[pl.DataFrame]:
    """Fit least squares with White's errors. `metros` are the characteristics, in the order of `depth`."""
    from statsmodels.regression.linear_model import OLS

    names, design, complete = _design(depth, metros, np.ones(len(depth), dtype=np.bool_), notes)
    fit = OLS(depth[complete], design).fit(cov_type="HC0")
    yield _depth_rows(coefficient_rows(names, fit.params, fit.bse), "least_squares", 0, fit.rsquared, len(design))


def spatial_regressions(depth: Floats, metros: pl.DataFrame, notes: list[str]) -> Iterator[pl.DataFrame]:
    places = coordinates(metros)
    names, design, complete = _design(depth, metros, _complete(places), notes)
    for count in NEIGHBOURS:
        try:
            fit = fit_spatial_model(depth[complete], design, neighbour_weights(places[complete], count))
        except EstimationError as error:
            notes.append(f"The spatial model with {count} neighbours was skipped. {error}")
            continue
        terms = coefficient_rows([*names, "spatial_effect"], fit.estimates, fit.standard_errors)
        yield _depth_rows(terms, "spatial", count, fit.r_squared, len(design))


def spillover_regressions(growth: Floats, metros: pl.DataFrame, notes: list[str]) -> Iterator[pl.DataFrame]:
    """`growth` is months by metros, in the order of `metros`."""
    places = coordinates(metros)
    located = _complete(places)
    if located.sum() < _FEWEST_FOR_SPILLOVERS:
        raise NotEnoughDataError(f"{_FEWEST_FOR_SPILLOVERS} metros with coordinates are needed, not {located.sum()}.")
    codes = metros["cbsa"].filter(located)
    for count in NEIGHBOURS:
        found = pl.DataFrame(spillovers(growth[:, located], neighbour_weights(places[located], count)))
        if found.is_empty():
            raise NotEnoughDataError(f"The metros have under {MINIMUM_PERIODS} months in common.")
        entities = codes.gather(found["place"])
        if absent := sorted(set(metros["cbsa"]) - set(entities)):
            notes.append(f"The spillovers lack {', '.join(absent)}: no coordinates, or too few months.")
        estimates = found["estimate"].to_numpy(), found["standard_error"].to_numpy()
        yield coefficient_rows(["neighbours_growth"] * len(found), *estimates).with_columns(
            regression=pl.lit("spillovers"), entity=entities, neighbours=count, observations=found["observations"]
        )


def _depth_in_paper(index: pl.DataFrame, recessions: pl.DataFrame) -> float:
    """The log percent lost in months of recession up to the paper's last."""
    early = index.filter(pl.col("date") <= PAPER_END)
    return abs(float(early["value"].to_numpy() @ in_recession_rows(recessions, early["date"].to_numpy()))) / 12


def _complete(rows: Floats) -> Flags:
    return np.asarray(np.isfinite(rows).all(axis=1))


def _design(depth: Floats, metros: pl.DataFrame, eligible: Flags, notes: list[str]) -> tuple[list[str], Floats, Flags]:
    """Return the terms' names, their values, and which metros have them all."""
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


def _depth_rows(terms: pl.DataFrame, model: str, neighbours: int, r_squared: float, metros: int) -> pl.DataFrame:
    described = {"regression": "depth", "model": model, "neighbours": neighbours, "r_squared": r_squared}
    return terms.with_columns(**{name: pl.lit(value) for name, value in described.items()}, observations=metros)


def _usual_growth(inputs: AnalysisInputs, indices: pl.DataFrame, entities: list[str]) -> Floats:
    """Lay out periods by entities, without the months of a shock: a few of them would decide every regression."""
    usual = indices.join(inputs.read("marts.shock_months"), on=["entity", "date"], how="anti")
    periods = period_of(usual["date"].to_numpy(), inputs.definition.frequency)
    growth = np.full((np.ptp(periods) + 1, len(entities)), np.nan)
    columns = usual["entity"].replace_strict(entities, range(len(entities))).to_numpy()
    growth[periods - periods.min(), columns] = usual["value"].to_numpy()
    return growth
