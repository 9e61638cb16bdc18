"""The monthly sector index of Opschoor (2023), with nowcasts of each sector's GDP growth."""

from datetime import date
from functools import partial

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import period_of
from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.core.panel import Floats, Panel
from cyclescope.models.cycles.growth_cycles import cycle_tables
from cyclescope.models.estimators.monthly.conditions import ConditionsIndex, conditions_index, signed_loadings
from cyclescope.models.forecasting.nowcast import last_published, nowcast, outdated
from cyclescope.models.indices.contract import EntityFit
from cyclescope.models.indices.sector_backtest import BACKTEST
from cyclescope.models.sector.estimation import COUNTERCYCLICAL, Estimate, estimate, without_outliers
from cyclescope.models.sector.settings import Settings

__all__ = ["BACKTEST", "Settings", "fit_entity"]

_MOST_TARGETS = 4


def fit_entity(inputs: EntityInputs) -> EntityFit:
    fitted = estimate(inputs)
    panel = fitted.panel
    index = conditions_index(fitted.fit, panel.frequencies, COUNTERCYCLICAL)
    fit = index.fit
    nowcasts, nowcast_notes = _nowcasts(inputs, fitted)
    tables = {
        "marts.indices": index.to_frame().with_columns(indicator_count=_observed_counts(panel)),
        "marts.contributions": _contributions(panel, index.contributions),
        "marts.loadings": pl.DataFrame(
            {"variable": panel.names, "category": panel.categories, "value": fit.parameters.loadings}
        ),
        "marts.nowcasts": nowcasts,
        "marts.outliers": fitted.outliers,
        **cycle_tables(panel.dates, index.values),
    }
    notes = list(fit.notes)
    if fit.degeneracy:
        notes.append(f"The indicators share little: {fit.degeneracy}.")
    if contrary := np.array(panel.names)[signed_loadings(fit, COUNTERCYCLICAL) < 0].tolist():
        notes.append(f"The loading of {' and '.join(contrary)} has the opposite of the usual sign.")
    diagnostics = {"log_likelihood": fit.log_likelihood}
    evaluate = partial(_evaluate, index, inputs.settings.remove_outliers)
    return EntityFit(
        fit.converged, fit.iterations, tables, diagnostics, fitted.left_out, (*notes, *nowcast_notes), evaluate
    )


def _evaluate(index: ConditionsIndex, remove_outliers: bool, rows: pl.DataFrame, day: date) -> float:
    month, names = int(period_of(np.array([day], "datetime64[D]"), "monthly")[0]), index.fit.names
    rows = rows.filter(pl.col("variable").is_in(names))
    if rows.is_empty():
        return float(index.apply(np.full((1, len(names)), np.nan), np.array([month]))[0])
    panel, _ = without_outliers(Panel.from_long(rows, "monthly"), remove_outliers)
    months = np.arange(min(panel.periods[0], month), max(panel.periods[-1], month) + 1)
    values = np.full((len(months), len(names)), np.nan)
    values[np.ix_(panel.periods - months[0], [names.index(name) for name in panel.names])] = panel.values
    return float(index.apply(values, months)[month - months[0]])


def _nowcasts(inputs: EntityInputs, fitted: Estimate) -> tuple[pl.DataFrame, list[str]]:
    """Every unpublished quarter up to the one after that of the latest data."""
    by_factor = inputs.settings.nowcast == "factor"
    used = inputs.indicators if by_factor else inputs.references
    try:
        published = last_published(inputs)
        months = period_of(used.filter(pl.col("frequency") == "monthly")["date"].to_numpy(), "monthly")
        month = int(months.max(initial=3 * published + 2))
        targets = np.arange(published + 1, month // 3 + 2)[-_MOST_TARGETS:]
        rows = nowcast(inputs, targets, month, fitted if by_factor else None)
    except NotEnoughDataError as error:
        return pl.DataFrame(), [f"There is no nowcast. {error}"]
    unused = {} if by_factor else outdated(inputs)
    notes = [f"The nowcast does without {name}, which ends in {end}." for name, end in unused.items()]
    return rows.rename({"forecast": "value"}).drop("random_walk"), notes


def _observed_counts(panel: Panel) -> pl.Series:
    """A quarterly value counts in each of its months."""
    seen = ~np.isnan(panel.values)
    counts = np.zeros(len(seen), np.int64)
    for i, column in enumerate(seen.T):
        counts += np.convolve(column[::-1], np.ones(panel.spans(i)[0], np.int64))[: len(seen)][::-1]
    return pl.Series(counts)


def _contributions(panel: Panel, parts: Floats) -> pl.DataFrame:
    months, series = parts.shape
    return pl.DataFrame(
        {
            "date": np.tile(panel.dates, series),
            "variable": np.repeat(panel.names, months),
            "category": np.repeat(panel.categories, months),
            "value": parts.T.ravel(),
        }
    )
