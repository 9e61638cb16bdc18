"""The weekly index of one economy: from indicators to the scaled index, its band and its contributions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import polars as pl
from pydantic import Field, ValidationError

from cyclescope.catalog.calendars import Frequency
from cyclescope.catalog.definitions import Declared
from cyclescope.catalog.errors import InputError
from cyclescope.models.core.mcmc import effective_sample_size, split_r_hat
from cyclescope.models.core.panel import Panel
from cyclescope.models.core.scaling import Scale, match_moments, period_means
from cyclescope.models.estimators.weekly.inputs import indicator_counts, standardized
from cyclescope.models.estimators.weekly.layout import period_bounds
from cyclescope.models.estimators.weekly.posterior import CHAINS, Posterior, sample_posterior
from cyclescope.models.estimators.weekly.priors import cycle_prior, paper_prior
from cyclescope.models.estimators.weekly.start import rough_component
from cyclescope.models.estimators.weekly.structures import Floats

FULL_SWEEPS = 12_000
MAXIMUM_R_HAT = 1.05
MINIMUM_EFFECTIVE_DRAWS = 100

_SECOND_TRY = 3  # times the sweeps
_CHECKED_EVERY = 13  # weeks between the values of the index that must have converged


class WeeklyOptions(Declared):
    sweeps: int = Field(FULL_SWEEPS, ge=100, le=1_000_000)
    """Of all chains together, warm-up included."""
    shocks: Literal["gaussian", "fat_tailed"] = "gaussian"
    prior: Literal["cycle", "paper"] = "cycle"
    anchors: tuple[str, ...] = ()
    """Series that rise with activity. Their mean is the rough cycle on which the prior centres the loadings."""
    band: float = Field(0.9, gt=0, lt=1)


@dataclass(frozen=True)
class WeeklyIndex:
    index: pl.DataFrame
    """`date`, `value`, `lower`, `upper` and `indicator_count`, for every week."""
    contributions: pl.DataFrame
    """`date`, `variable`, `category` and `value`. With the row `constant`, they sum to the index."""
    loadings: pl.DataFrame
    """`variable`, `category`, `value` (the posterior median), `lower` and `upper`."""
    r_hat: float
    """The largest among the loadings and the index in every thirteenth week, back from the last."""
    effective_sample_size: float
    """The smallest among the same."""
    sweeps: int
    left_out: Mapping[str, str]
    """Series that were not used, with the reason."""
    panel: Panel
    """The series that were used, standardized."""
    standardization: Mapping[str, Scale]
    """From each series' own units to the panel's."""
    posterior: Posterior
    scale: Scale
    """From (λ'λ)⁻¹λ'y to the index."""

    @property
    def converged(self) -> bool:
        return self.r_hat <= MAXIMUM_R_HAT and self.effective_sample_size >= MINIMUM_EFFECTIVE_DRAWS


def fit_weekly_index(
    data: Any,
    frequencies: Mapping[str, Frequency] | None = None,
    *,
    gdp_growth: Any = None,
    anchors: Sequence[str] = (),
    shocks: Literal["gaussian", "fat_tailed"] = "gaussian",
    prior: Literal["cycle", "paper"] = "cycle",
    sweeps: int = FULL_SWEEPS,
    band: float = 0.9,
    seed: int = 0,
) -> WeeklyIndex:
    """Estimate a weekly index of economic conditions from your own series.

    `data` is a polars or pandas frame with a `date` column or index and a column for each series, already
    transformed and seasonally adjusted, with gaps anywhere. `frequencies` names those that are "monthly",
    "quarterly" or "annual". `gdp_growth` is a frame of the same kind with one quarterly column; the index gets
    its standard deviation, or else 1, and a mean of zero. It rises with the `anchors` if any are named, else
    with `gdp_growth`, else with the first series.
    """
    try:
        options = WeeklyOptions(sweeps=sweeps, shocks=shocks, prior=prior, anchors=anchors, band=band)  # type: ignore[arg-type]
    except ValidationError as error:
        raise InputError("; ".join(f"`{e['loc'][0]}`: {e['msg']}" for e in error.errors()) + ".") from None
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"`seed` must be a whole number from 0 up, not {seed!r}.")
    panel = Panel.from_wide(data, frequencies or {}, "weekly")
    if unknown := sorted(set(anchors) - set(panel.names)):
        raise InputError(f"`anchors` names columns that the data lack: {', '.join(unknown)}.")
    if "constant" in panel.names:
        raise InputError("Rename the column `constant`: the contributions use that name.")
    reference = None if gdp_growth is None else Panel.from_wide(gdp_growth, {}, "quarterly")
    if reference is not None and len(reference.names) > 1:
        raise InputError(f"`gdp_growth` must have one column besides the date, not {len(reference.names)}.")
    return estimate_index(panel, reference, options, np.random.SeedSequence(seed))


def estimate_index(
    panel: Panel, reference: Panel | None, options: WeeklyOptions, seed: np.random.SeedSequence
) -> WeeklyIndex:
    """A fit of full length that does not converge is made once more, longer. A shorter one is only a trial."""
    fit = _estimate_once(panel, reference, options, seed)
    if fit.converged or options.sweeps < FULL_SWEEPS:
        return fit
    return _estimate_once(panel, reference, options.model_copy(update={"sweeps": _SECOND_TRY * options.sweeps}), seed)


def _estimate_once(
    panel: Panel, reference: Panel | None, options: WeeklyOptions, seed: np.random.SeedSequence
) -> WeeklyIndex:
    """Anchors that the panel lacks are passed over."""
    panel, standardization, left_out = standardized(panel)
    _scale(np.arange(len(panel.periods), dtype=float), panel, reference)  # fails now rather than after sampling
    anchors = [i for i, name in enumerate(panel.names) if name in options.anchors]
    component = rough_component(panel, anchors)
    fat_tailed = options.shocks == "fat_tailed"
    prior = cycle_prior(panel, component.loadings, fat_tailed) if options.prior == "cycle" else paper_prior(panel)
    spells = period_bounds(panel, "monthly")[: None if fat_tailed else 0]
    posterior = sample_posterior(panel, component, spells, prior, options.sweeps, seed)
    if _points_down(posterior, panel, anchors, reference):
        posterior = posterior.turned()
    parts = _parts(posterior)
    scale = _scale(parts.sum(axis=1), panel, reference)
    edges = [(1 - options.band) / 2, (1 + options.band) / 2]
    value = scale.apply(parts.sum(axis=1))
    draws = scaled_draws(posterior, parts.sum(axis=1), scale)
    lower, upper = np.quantile(draws, edges, axis=(0, 1))
    loadings = np.quantile(posterior.parameters.loadings, [0.5, *edges], axis=(0, 1))
    checked = np.dstack([posterior.parameters.loadings, draws[:, :, ::-_CHECKED_EVERY]])
    return WeeklyIndex(
        index=pl.DataFrame(
            {
                "date": panel.dates,
                "value": value,
                "lower": np.minimum(lower, value),
                "upper": np.maximum(upper, value),
                "indicator_count": indicator_counts(panel),
            }
        ),
        contributions=_contributions(panel, parts, scale),
        loadings=pl.DataFrame(
            {"variable": panel.names, "category": panel.categories}
            | dict(zip(("value", "lower", "upper"), loadings, strict=True))
        ),
        r_hat=float(split_r_hat(checked).max()),
        effective_sample_size=float(effective_sample_size(checked).min()),
        sweeps=options.sweeps // CHAINS * CHAINS,
        left_out=left_out,
        panel=panel,
        standardization=standardization,
        posterior=posterior,
        scale=scale,
    )


def scaled_draws(posterior: Posterior, unscaled: Floats, scale: Scale) -> Floats:
    """Draws of the index in its final units. Each is first given the point estimate's mean and amplitude."""
    draws = posterior.index_draws - posterior.index_draws.mean(axis=2, keepdims=True, dtype=float)
    centred = unscaled - unscaled.mean()
    draws *= (np.sum(centred**2) / np.einsum("cdt,t->cd", draws, centred))[:, :, None]
    return scale.apply(draws + unscaled.mean())


def _parts(posterior: Posterior) -> Floats:
    """Equation 11, (λ'λ)⁻¹λ'y, term by term."""
    loadings = np.median(posterior.parameters.loadings, axis=(0, 1))
    return posterior.weekly_values * loadings / np.sum(loadings**2)


def _by_quarter(values: Floats, panel: Panel, reference: Panel) -> Floats:
    return period_means(values, panel.periods, "weekly", reference.periods, reference.frequency)


def _points_down(posterior: Posterior, panel: Panel, anchors: list[int], reference: Panel | None) -> bool:
    if anchors or reference is None:
        return bool(posterior.parameters.loadings[:, :, anchors or [0]].mean() < 0)
    index, growth = _by_quarter(_parts(posterior).sum(axis=1), panel, reference), reference.values[:, 0]
    both = np.isfinite(index) & np.isfinite(growth)
    return bool(np.corrcoef(index[both], growth[both])[0, 1] < 0)


def _scale(index: Floats, panel: Panel, reference: Panel | None) -> Scale:
    """Quarterly means of the index get the spread of the reference, and zero stands for its mean."""
    if reference is None:
        return Scale(float(-index.mean() / index.std()), float(1 / index.std()))
    quarters, growth = _by_quarter(index, panel, reference), reference.values[:, 0]
    matched = match_moments(quarters, growth)
    return Scale(matched.intercept - float(np.nanmean(growth[np.isfinite(quarters)])), matched.slope)


def _contributions(panel: Panel, parts: Floats, scale: Scale) -> pl.DataFrame:
    labels = pl.DataFrame({"variable": [*panel.names, "constant"], "category": [*panel.categories, "constant"]})
    values = np.column_stack([scale.slope * parts, np.full(len(parts), scale.intercept)])
    rows = pl.DataFrame({"date": panel.dates}).join(labels, how="cross", maintain_order="left_right")
    return rows.with_columns(value=values.ravel())
