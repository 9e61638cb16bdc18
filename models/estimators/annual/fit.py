"""Fitting the annual factor model to a panel, and summarizing its posterior."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from scipy.special import ndtri

from cyclescope.catalog.errors import InputError, NotEnoughDataError, suggestion
from cyclescope.models.core.mcmc import effective_sample_size, split_r_hat
from cyclescope.models.core.panel import Panel
from cyclescope.models.core.scaling import Scale, match_moments
from cyclescope.models.estimators.annual.model import LEAST_FLOOR, Floats, calibrate, lay_out, start_chain
from cyclescope.models.estimators.annual.prediction import FixedModel
from cyclescope.models.estimators.annual.sampler import Draws, joined, run_chain
from cyclescope.models.kernels.random import random_state

FACTOR = "factor"
FEWEST_OBSERVATIONS = 15
QUICK = {"sweeps": 400, "burn_in": 150, "extensions": 0}
_MOST_YEARS, _MOST_SERIES = 2000, 200
_WORST_R_HAT, _FEWEST_EFFECTIVE_DRAWS = 1.05, 100


class AnnualOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    lags: int = Field(2, ge=1, le=4)
    sweeps: int = Field(7000, le=1_000_000)
    """In each chain, the burn-in included."""
    burn_in: int = Field(2000, ge=0)
    extensions: int = Field(4, ge=0, le=20)
    """How often the chains may go on for another `sweeps - burn_in` while they have not converged."""
    chains: int = Field(2, ge=1, le=16)
    stochastic_volatility: bool = True
    volatility_prior_shape: float | None = Field(None, gt=0)
    """A hundredth of the number of years by default."""
    volatility_prior_scale: float = Field(1e-4, gt=0, le=1)
    noise_floor: float = Field(0.05, ge=LEAST_FLOOR, le=1)
    """The share of a series' variance below which its own shocks' variance is not believed."""
    band: float = Field(0.9, gt=0, lt=1)

    @model_validator(mode="after")
    def _leaves_draws(self) -> "AnnualOptions":
        if self.sweeps < self.burn_in + 50:
            raise ValueError(f"sweeps ({self.sweeps}) must exceed burn_in ({self.burn_in}) by 50 or more")
        return self


@dataclass(frozen=True)
class AnnualFit:
    index: pl.DataFrame
    """date, value, lower, upper, indicator_count"""
    contributions: pl.DataFrame
    """date, variable, category, value. They sum to the index."""
    loadings: pl.DataFrame
    """variable, category, value, lower, upper"""
    volatility: pl.DataFrame
    """date, variable, value, lower, upper: the standard deviation of shocks, in the index's or series' unit."""
    sweeps: int
    converged: bool
    r_hat: float
    effective_sample_size: float
    """The worst over every year of the factor and every loading."""


@dataclass(frozen=True)
class Posterior:
    panel: Panel
    options: AnnualOptions
    chains: list[Draws]
    sweeps: int

    @cached_property
    def diagnostics(self) -> tuple[float, float]:
        """The largest R-hat and the smallest effective sample size."""
        watched = np.array([np.hstack([c.factor[:, self.options.lags :], c.loadings[:, 1:]]) for c in self.chains])
        return float(split_r_hat(watched).max()), float(effective_sample_size(watched).min())

    @property
    def converged(self) -> bool:
        r_hat, effective = self.diagnostics
        return r_hat < _WORST_R_HAT and effective >= _FEWEST_EFFECTIVE_DRAWS

    @property
    def factor(self) -> Floats:
        """The posterior mean."""
        return np.asarray(np.mean([chain.contributions[0, self.options.lags :] for chain in self.chains], axis=0))

    @cached_property
    def _fixed(self) -> FixedModel:
        return FixedModel(self.panel.values, self.chains)

    def factor_on(self, rows: pl.DataFrame, day: date) -> float:
        """The factor in that year from other indicator rows, with all that was estimated held fixed."""
        names, first = self.panel.names, self.panel.dates[0].item().year
        rows = rows.filter(pl.col("variable").is_in(names), pl.col("date").dt.year() >= first)
        years, wanted = rows["date"].dt.year().to_numpy() - first, max(day.year - first, 0)
        values = np.full((max(wanted, years.max(initial=0)) + 1, len(names)), np.nan)
        values[years, np.array([names.index(name) for name in rows["variable"]], np.int64)] = rows["value"].to_numpy()
        return float(self._fixed.factor(values)[wanted])

    def summarize(self, scale: Scale) -> AnnualFit:
        paths = np.array([chain.factor[:, self.options.lags :] for chain in self.chains])
        loadings = np.array([chain.loadings[:, 1:] for chain in self.chains])
        panel, tails = self.panel, (0.5 - self.options.band / 2, 0.5 + self.options.band / 2)
        lower, upper = scale.apply(np.quantile(paths, tails, axis=(0, 1)))
        low_loading, high_loading = np.quantile(loadings, tails, axis=(0, 1))
        count = np.isfinite(panel.values).sum(axis=1)
        index = {"date": panel.dates, "value": scale.apply(self.factor), "lower": lower, "upper": upper}
        names = {"variable": panel.names, "category": panel.categories}
        return AnnualFit(
            index=pl.DataFrame(index | {"indicator_count": count}),
            contributions=self._contributions(scale),
            loadings=pl.DataFrame(
                names | {"value": loadings.mean(axis=(0, 1)), "lower": low_loading, "upper": high_loading}
            ),
            volatility=self._volatility(scale, ndtri(tails[1])),
            sweeps=self.sweeps,
            converged=self.converged,
            r_hat=self.diagnostics[0],
            effective_sample_size=self.diagnostics[1],
        )

    def _contributions(self, scale: Scale) -> pl.DataFrame:
        parts = scale.slope * np.mean([chain.contributions[:, self.options.lags :] for chain in self.chains], axis=0)
        parts[0] = scale.intercept
        rows, years = parts.shape
        return pl.DataFrame(
            {
                "date": np.tile(self.panel.dates, rows),
                "variable": np.repeat(["constant", *self.panel.names], years),
                "category": np.repeat(["constant", *self.panel.categories], years),
                "value": parts.ravel(),
            }
        )

    def _volatility(self, scale: Scale, reach: float) -> pl.DataFrame:
        """Bands take the posterior of a log standard deviation as normal, so no draws need be held."""
        mean, square = np.mean([chain.log_deviation[:, :, self.options.lags :] for chain in self.chains], axis=0)
        spread = reach * np.sqrt(np.maximum(square - mean**2, 0))
        centre = mean + np.log(np.r_[scale.slope, np.nanstd(self.panel.values, axis=0)])[:, None]
        rows, years = mean.shape
        shown = np.vstack([np.ones(years, np.bool_), np.isfinite(self.panel.values).T])
        edges = {"value": centre, "lower": centre - spread, "upper": centre + spread}
        labels = {"date": np.tile(self.panel.dates, rows), "variable": np.repeat([FACTOR, *self.panel.names], years)}
        return pl.DataFrame(labels | {name: np.exp(edge).ravel() for name, edge in edges.items()}).filter(shown.ravel())


def unusable(panel: Panel) -> dict[str, str]:
    """The series that the model cannot take, with the reason."""
    reasons = {}
    for name, column in zip(panel.names, panel.values.T, strict=True):
        seen = column[np.isfinite(column)]
        if len(seen) < FEWEST_OBSERVATIONS:
            reasons[name] = f"it has {len(seen)} years, and {FEWEST_OBSERVATIONS} are needed"
        elif not np.ptp(seen) > 1e-9 * np.abs(seen).max():
            reasons[name] = "it is constant"
    return reasons


def sample_posterior(panel: Panel, reference: str, options: AnnualOptions, seed: np.random.SeedSequence) -> Posterior:
    """The first chain starts at the prior means and the others far from them."""
    years, series = panel.values.shape
    if years > _MOST_YEARS or series > _MOST_SERIES:
        raise InputError(f"The limit is {_MOST_YEARS} years of {_MOST_SERIES} series, not {years} of {series}.")
    if series < 2:
        raise NotEnoughDataError(f"A common factor needs two series or more, and there are {series}.")
    if reasons := unusable(panel):
        raise NotEnoughDataError(" ".join(f"{name} cannot be used: {why}." for name, why in reasons.items()))
    values = (panel.values - np.nanmean(panel.values, axis=0)) / np.nanstd(panel.values, axis=0)
    shape = options.volatility_prior_shape or years / 100
    scale = options.volatility_prior_scale if options.stochastic_volatility else 0.0
    data = lay_out(values, options.lags)
    priors = calibrate(values, options.lags, panel.names.index(reference), shape, scale, options.noise_floor)
    running = [
        (random_state(stream), data, priors, start_chain(data, priors, np.random.default_rng(stream) if n else None))
        for n, stream in enumerate(seed.spawn(options.chains))
    ]
    draws = [run_chain(*chain, options.sweeps, options.burn_in) for chain in running]
    posterior, more = Posterior(panel, options, draws, options.sweeps), options.sweeps - options.burn_in
    for _ in range(options.extensions):
        if posterior.converged:
            break
        draws = [joined(kept, run_chain(*chain, more, 0)) for kept, chain in zip(draws, running, strict=True)]
        posterior = Posterior(panel, options, draws, posterior.sweeps + more)
    return posterior


def fit_annual_index(
    data: Any, *, reference: str | None = None, scale_to: str | None = None, seed: int = 0, **options: Any
) -> AnnualFit:
    """The common factor of annual growth rates, with stochastic volatility and any pattern of gaps.

    `data` is a polars or pandas frame with a `date` column or index, and a column for each series.
    The index rises with `reference`, by default the first series. `scale_to` names a column, such as GDP
    growth, that is not fitted but gives the index its mean and standard deviation in the years it covers.
    The other keywords are `lags`, `stochastic_volatility`, `volatility_prior_shape`, `volatility_prior_scale`,
    `noise_floor`, `sweeps`, `burn_in`, `chains`, `extensions` and `band`.
    """
    try:
        validated = AnnualOptions(**options)
    except ValidationError as error:
        faults = "; ".join(f"{'.'.join(map(str, e['loc'])) or 'options'}: {e['msg']}" for e in error.errors())
        raise InputError(f"An option cannot be used. {faults}.") from None
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"`seed` must be a whole number from 0 up, not {seed!r}.")
    whole = Panel.from_wide(data, {}, "annual")
    if reserved := {FACTOR, "constant"} & set(whole.names):
        raise InputError(f"Rename the column {reserved.pop()}: the results use that name.")
    panel = whole.keep([i for i, name in enumerate(whole.names) if name != scale_to])
    for role, name, known in (("scale_to", scale_to, whole.names), ("reference", reference, panel.names)):
        if name is not None and name not in known:
            raise InputError(f"`{role}` is {name!r}, which is none of {', '.join(known)}.{suggestion(name, known)}")
    covered = np.flatnonzero(np.isfinite(panel.values).any(axis=1))
    years = slice(covered[0], covered[-1] + 1) if len(covered) else slice(None)
    panel = replace(panel, periods=panel.periods[years], values=panel.values[years])
    posterior = sample_posterior(
        panel, reference or next(iter(panel.names), ""), validated, np.random.SeedSequence(seed)
    )
    if scale_to is None:
        return posterior.summarize(Scale(0.0, 1.0))
    return posterior.summarize(match_moments(posterior.factor, whole.values[years, whole.names.index(scale_to)]))
