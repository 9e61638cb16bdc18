"""Local projections across states: equations 12 and 13 of Baumeister, Leiva-León and Sims (2021)."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl

from cyclescope.catalog.errors import InputError, NotEnoughDataError
from cyclescope.models.core.panel import Floats

LONGEST_HORIZON = 520
FEWEST_SPARE_STATES = 6
"""Beyond one for each coefficient."""


def local_projections(
    indices: pl.DataFrame,
    treatment: Mapping[str, float],
    day: date,
    horizon: int = 24,
    control_weeks: Sequence[int] = (2, 7),
) -> pl.DataFrame:
    """Regress the index 0 to `horizon` weeks after `day`, and its running sum, on the treatment.

    `indices` has the columns `entity`, `date` (a week's Saturday) and `value`. The regressions have a row for
    each entity in `treatment`, a constant, and as controls the index `control_weeks` before the week of `day`.
    Standard errors are HC3 and bands use Student's t. The columns are those of marts.local_projections.
    """
    from statsmodels.api import OLS

    lags, entities = sorted(set(control_weeks)), sorted(treatment)
    _check_request(indices, len(entities), horizon, lags)
    week = _week_of(indices, day.date() if isinstance(day, datetime) else day)
    values = _window(indices, entities, week, [*(-lag for lag in lags), *range(horizon + 1)])
    doses = np.array([treatment[entity] for entity in entities], dtype=float)
    design = _design(doses, values[:, : len(lags)], entities)
    level, spread, rows = values[:, len(lags) :], float(doses.std(ddof=1)), []
    for response, outcomes in (("level", level), ("cumulative", level.cumsum(axis=1))):
        for ahead, outcome in enumerate(outcomes.T):
            fit = OLS(outcome, design).fit(cov_type="HC3", use_t=True)
            estimates = np.r_[fit.params[0], fit.bse[0], fit.conf_int(0.1)[0], fit.conf_int(0.32)[0]] / spread
            rows.append((response, ahead, week + timedelta(weeks=ahead), *estimates.tolist()))
    names = ["response", "horizon", "date", "effect", "standard_error", "lower", "upper", "lower_68", "upper_68"]
    return pl.DataFrame(rows, names, orient="row").with_columns(
        treatment_sd=spread, states=len(entities), control_weeks=pl.lit(lags, pl.List(pl.Int64))
    )


def _check_request(indices: pl.DataFrame, count: int, horizon: int, lags: Sequence[int]) -> None:
    if not {"entity", "date", "value"} <= set(indices.columns) or indices.schema["date"] != pl.Date:
        raise InputError("The indices need the columns entity, date (of type Date) and value.")
    if indices.select("entity", "date").is_duplicated().any():
        raise InputError("The indices repeat an entity and date. Pass the rows of one index only.")
    if not 0 <= horizon <= LONGEST_HORIZON:
        raise InputError(f"The horizon must be from 0 to {LONGEST_HORIZON} weeks, not {horizon}.")
    if lags and not 1 <= lags[0] <= lags[-1] <= LONGEST_HORIZON:
        raise InputError(f"Controls must lie 1 to {LONGEST_HORIZON} weeks before the treatment, not {list(lags)}.")
    if count < (fewest := 2 + len(lags) + FEWEST_SPARE_STATES):
        raise NotEnoughDataError(f"The regressions need {fewest} states with a treatment and an index, not {count}.")


def _week_of(indices: pl.DataFrame, day: date) -> date:
    """The Saturday that ends it."""
    if indices.is_empty():
        raise NotEnoughDataError("The indices have no rows.")
    first, last = indices.select(first=pl.col("date").min(), last=pl.col("date").max()).row(0)
    if not first - timedelta(days=6) <= day <= last:
        raise InputError(f"The treatment's date, {day}, is outside the indices, which run from {first} to {last}.")
    return day + timedelta(days=(5 - day.weekday()) % 7)


def _window(indices: pl.DataFrame, entities: Sequence[str], week: date, offsets: Sequence[int]) -> Floats:
    """Entities by offsets. Every horizon has the same states, or its effects would not compare with the others."""
    days = [week + timedelta(weeks=offset) for offset in offsets]
    rows = indices.filter(pl.col("date").is_in(days)).select("entity", "date", "value")
    known = {(entity, day): value for entity, day, value in rows.iter_rows()}
    values = np.array([[known.get((entity, day)) for day in days] for entity in entities], dtype=float)
    if (absent := ~np.isfinite(values)).any():
        at = int(absent.any(axis=0).argmax())
        lacking = "any state" if absent[:, at].all() else ", ".join(np.array(entities)[absent[:, at]])
        remedy = f" The longest horizon with all states is {offsets[at] - 1}." if offsets[at] > 0 else ""
        role = "a control" if offsets[at] < 0 else f"horizon {offsets[at]}"
        raise NotEnoughDataError(f"There is no index for {lacking} in the week ending {days[at]} ({role}).{remedy}")
    return values


def _design(doses: Floats, controls: Floats, entities: Sequence[str]) -> Floats:
    """The treatment comes first, standardized so that its unit cannot cost precision."""
    if not (finite := np.isfinite(doses)).all():
        raise InputError(f"The treatment is not a finite number for {', '.join(np.array(entities)[~finite])}.")
    if np.ptp(doses) <= 1e-12 * np.abs(doses).max():
        raise InputError("The treatment is the same in every state, so its effect cannot be told from the constant.")
    design = np.column_stack([(doses - doses.mean()) / doses.std(ddof=1), np.ones(len(doses)), controls])
    if np.linalg.matrix_rank(design, rtol=1e-9) < design.shape[1]:
        raise InputError("The treatment and the controls repeat each other, so their effects cannot be told apart.")
    leverage = np.sum(np.linalg.qr(design)[0] ** 2, axis=1)
    if leverage.max() > 1 - 1e-8:
        raise InputError(
            f"The estimate would rest on {entities[leverage.argmax()]} alone, so it has no robust standard error. "
            "The treatment must differ among the other states too."
        )
    return design
