"""Fitting the annual factor model to a panel, and summarizing its posterior."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
import polars as pl
from pydantic import Field, model_validator
from scipy.special import ndtri

from cyclescope.catalog.errors import InputError
from cyclescope.models.core.held import Held, continued
from cyclescope.models.core.mcmc import Diagnostics, checkpoints, until_converged
from cyclescope.models.core.options import Options, naming_unknown_keywords, seed_sequence, validated
from cyclescope.models.core.panel import Flags, Floats, Panel
from cyclescope.models.core.result import CONSTANT, IndexFit, Scale, contribution_rows, index_rows, loading_rows, times
from cyclescope.models.core.scaling import match_moments
from cyclescope.models.core.screening import check_size, doubts, refuse_unusable, screened, unusable_series
from cyclescope.models.estimators.annual.model import LEAST_FLOOR, calibrate, lay_out, start_chain
from cyclescope.models.estimators.annual.prediction import FixedModel
from cyclescope.models.estimators.annual.sampler import Draws, joined, run_chain
from cyclescope.models.kernels.random import random_state

FACTOR = "factor"
FEWEST_OBSERVATIONS = 15
QUICK = {"sweeps": 400, "burn_in": 150, "extensions": 0}
_MOST_YEARS = 2000
_FEWEST_DRAWS, _MOST_DRAWS, _SHORT_BURN_IN = 1500, 60_000, 500
_FIXED_SWEEPS, _FIXED_BURN_IN = 7000, 2000


class AnnualOptions(Options):
    lags: int = Field(2, ge=1, le=4)
    sweeps: int | None = Field(None, le=1_000_000)
    """MCMC iterations in each chain, the burn-in included. By default the chains go on until they converge."""
    burn_in: int | None = Field(None, ge=0)
    extensions: int | None = Field(None, ge=0, le=20)
    """How often chains of a set length may go on for another `sweeps - burn_in` while they have not converged."""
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
        burn_in, (sweeps, *_) = self.schedule()
        if sweeps < burn_in + 50:
            raise ValueError(f"sweeps ({sweeps}) must exceed burn_in ({burn_in}) by 50 or more")
        return self

    def schedule(self) -> tuple[int, list[int]]:
        """The burn-in, and the lengths at which the chains stop if they have converged."""
        if self.sweeps is None and self.extensions is None:
            burn_in = _SHORT_BURN_IN if self.burn_in is None else self.burn_in
            return burn_in, [burn_in + draws for draws in checkpoints(_FEWEST_DRAWS, _MOST_DRAWS)]
        burn_in = _FIXED_BURN_IN if self.burn_in is None else self.burn_in
        draws = (_FIXED_SWEEPS if self.sweeps is None else self.sweeps) - burn_in
        return burn_in, [burn_in + draws * (1 + extension) for extension in range(1 + (self.extensions or 0))]


@dataclass(frozen=True)
class Posterior:
    panel: Panel
    """With the countercyclical series turned over."""
    signs: Floats
    """-1 for those, and 1 for the rest."""
    options: AnnualOptions
    chains: list[Draws]
    sweeps: int

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """They watch every year of the factor and every loading."""
        lags = self.options.lags
        return Diagnostics.of(np.array([np.hstack([c.factor[:, lags:], c.loadings[:, 1:]]) for c in self.chains]))

    @property
    def converged(self) -> bool:
        return self.diagnostics.converged


@dataclass(frozen=True, kw_only=True)
class AnnualFit(IndexFit):
    """The index is the factor's posterior mean."""

    volatility: pl.DataFrame = field(repr=False)
    """`date`, `variable`, `value`, `lower` and `upper`: the shocks' standard deviation, in each one's unit."""
    panel: Panel = field(repr=False)
    _model: FixedModel = field(repr=False)

    @property
    def contributions(self) -> pl.DataFrame:
        return pl.concat(self.decomposition.filter(variable=name) for name in ("constant", *self.names))

    @property
    def sweeps(self) -> int:
        return self.iterations

    def rescaled(self, scale: Scale) -> Self:
        slopes = pl.when(pl.col("variable") == FACTOR).then(abs(scale.slope)).otherwise(1.0)
        return replace(super().rescaled(scale), volatility=times(self.volatility, slopes))

    def held(self) -> Held:
        own = self.rescaled(Scale(slope=1 / self.scale.slope))
        return self.panel.outline() | {
            "model": vars(self._model),
            "loadings": own.loadings.select("value", "lower", "upper").to_numpy().T,
            "volatility": {
                name: rows.select("value", "lower", "upper").to_numpy()
                for (name,), rows in own.volatility.group_by("variable")
            },
        }

    def _predict_unscaled(self, rows: pl.DataFrame, day: date) -> float:
        names, first = self.names, self.dates[0].item().year
        rows = rows.filter(pl.col("variable").is_in(names), pl.col("date").dt.year() >= first)
        years, wanted = rows["date"].dt.year().to_numpy() - first, max(day.year - first, 0)
        values = np.full((max(wanted, years.max(initial=0)) + 1, len(names)), np.nan)
        values[years, np.array([names.index(name) for name in rows["variable"]], np.int64)] = rows["value"].to_numpy()
        return float(self._model.smooth(values)[0][wanted].sum())


@naming_unknown_keywords
def fit_annual_index(
    data: Any,
    *,
    reference: str | None = None,
    scale_to: str | None = None,
    lags: int = 2,
    stochastic_volatility: bool = True,
    volatility_prior_shape: float | None = None,
    volatility_prior_scale: float = 1e-4,
    noise_floor: float = 0.05,
    sweeps: int | None = None,
    burn_in: int | None = None,
    chains: int = 2,
    extensions: int | None = None,
    band: float = 0.9,
    seed: int = 0,
) -> AnnualFit:
    """Estimate an annual factor with stochastic volatility, after Hoon, Liu, Müller and Zheng (2025).

    Args:
        data: A polars or pandas frame with a `date` column or index and a column of growth rates for each series,
            with gaps anywhere.
        reference: The series with which the index rises; the first by default.
        scale_to: A column, such as GDP growth, that is not fitted but gives the index its mean and standard
            deviation in the years that it covers.
        lags: The order of every autoregression.
        stochastic_volatility: Whether the log volatilities follow random walks, or are constant.
        volatility_prior_shape: Of the inverse gamma prior on the variance of those walks; a hundredth of the
            number of years by default.
        volatility_prior_scale: Of the same prior.
        noise_floor: The least share of a series' variance that its idiosyncratic shocks have.
        sweeps: MCMC iterations in each chain, the burn-in included. By default the chains go on until they converge.
        burn_in: Iterations that are discarded: 500 by default, or 2,000 if `sweeps` or `extensions` is set.
        chains: How many chains are run.
        extensions: How often chains of a set length (7,000 unless `sweeps` says otherwise) may go on for another
            `sweeps - burn_in` while they have not converged.
        band: The probability of the credible intervals.
        seed: The same seed gives the same numbers.
    """
    arguments = locals()
    options = validated(AnnualOptions, {name: arguments[name] for name in AnnualOptions.model_fields})
    stream, whole = seed_sequence(seed), Panel.from_wide(data, {}, "annual")
    if reserved := {FACTOR, CONSTANT} & set(whole.names):
        raise InputError(f"Rename the column {reserved.pop()}: the results use that name.")
    whole.require_columns("scale_to", [] if scale_to is None else [scale_to])
    panel = screened(whole, {} if scale_to is None else {scale_to: "it gives the scale"})
    panel.require_columns("reference", [reference := reference or panel.names[0]])
    left_out = screen(panel, options)
    refuse_unusable(panel, {name: why for name, why in left_out.items() if "repeats" not in why or name == reference})
    panel = screened(panel, left_out).with_traits(signs={reference: 1})
    fit = replace(estimate(panel, options, stream), left_out=left_out).noting(*doubts(panel))
    if scale_to is None:
        return fit
    growth = whole.values[panel.periods - whole.periods[0], whole.names.index(scale_to)]
    return fit.rescaled(match_moments(fit.values, growth))


def screen(panel: Panel, options: AnnualOptions) -> dict[str, str]:
    check_size(panel, _MOST_YEARS)
    return unusable_series(panel, FEWEST_OBSERVATIONS)


def estimate(panel: Panel, options: AnnualOptions, seed: np.random.SeedSequence, quick: bool = False) -> AnnualFit:
    """The priors take the mean of the series for the factor, so those that fall in a boom are turned over."""
    options = options.model_copy(update=QUICK) if quick else options
    signs, reference = _cyclicality(panel)
    turned = replace(panel, values=panel.values * signs)
    return _summarize(until_converged(_ever_longer(turned, signs, reference, options, seed)))


def smooth(panel: Panel, options: AnnualOptions, held: Held) -> AnnualFit:
    """The index of a panel at the parameters of `AnnualFit.held`."""
    panel, model = panel.as_outlined(held), FixedModel(**held["model"])
    parts, variances = model.smooth(panel.values)
    factor, margin, shown = parts.sum(axis=1), ndtri(0.5 + options.band / 2) * np.sqrt(variances), _shown(panel)
    edges = np.vstack(
        [
            continued(held["volatility"][name], years.sum())
            for name, years in zip((FACTOR, *panel.names), shown, strict=True)
        ]
    )
    return AnnualFit(
        index=index_rows(panel, factor, factor - margin, factor + margin),
        band=options.band,
        decomposition=contribution_rows(panel, parts),
        loadings=loading_rows(panel, *held["loadings"]),
        converged=True,
        iterations=0,
        volatility=_volatility_rows(panel, *edges.T),
        panel=panel,
        _model=model,
    )


def _cyclicality(panel: Panel) -> tuple[Floats, int]:
    """Each series' sign, and the series that fixes the factor's: as known, or else by the first principal component."""
    if known := [name for name in panel.traits.signs if name in panel.names]:
        return np.array([panel.traits.signs.get(name, 1.0) for name in panel.names]), panel.names.index(known[0])
    values = np.nan_to_num(_standardized(panel))
    loadings = np.linalg.eigh(np.einsum("ti,tj->ij", values, values))[1][:, -1]
    largest = int(np.abs(loadings).argmax())
    return np.where(loadings * loadings[largest] < 0, -1.0, 1.0), largest


def _standardized(panel: Panel) -> Floats:
    return np.asarray((panel.values - np.nanmean(panel.values, axis=0)) / np.nanstd(panel.values, axis=0))


def _ever_longer(
    panel: Panel, signs: Floats, reference: int, options: AnnualOptions, seed: np.random.SeedSequence
) -> Iterator[Posterior]:
    """The first chain starts at the prior means and the others far from them."""
    values, shape = _standardized(panel), options.volatility_prior_shape or len(panel.periods) / 100
    scale = options.volatility_prior_scale if options.stochastic_volatility else 0.0
    data = lay_out(values, options.lags)
    priors = calibrate(values, options.lags, reference, shape, scale, options.noise_floor)
    running = [
        (random_state(stream), data, priors, start_chain(data, priors, np.random.default_rng(stream) if n else None))
        for n, stream in enumerate(seed.spawn(options.chains))
    ]
    burn_in, lengths = options.schedule()
    draws = [run_chain(*chain, lengths[0], burn_in) for chain in running]
    yield Posterior(panel, signs, options, draws, lengths[0])
    for done, length in pairwise(lengths):
        draws = [joined(kept, run_chain(*chain, length - done, 0)) for kept, chain in zip(draws, running, strict=True)]
        yield Posterior(panel, signs, options, draws, length)


def _summarize(posterior: Posterior) -> AnnualFit:
    panel, chains, lags, band = posterior.panel, posterior.chains, posterior.options.lags, posterior.options.band
    tails = (0.5 - band / 2, 0.5 + band / 2)
    paths = np.array([chain.factor[:, lags:] for chain in chains])
    loadings = np.array([chain.loadings[:, 1:] for chain in chains]) * posterior.signs
    factor, *parts = np.mean([chain.contributions[:, lags:] for chain in chains], axis=0)
    return AnnualFit(
        index=index_rows(panel, factor, *np.quantile(paths, tails, axis=(0, 1))),
        band=band,
        decomposition=contribution_rows(panel, np.transpose(parts)),
        loadings=loading_rows(panel, loadings.mean(axis=(0, 1)), *np.quantile(loadings, tails, axis=(0, 1))),
        converged=posterior.converged,
        iterations=posterior.sweeps,
        r_hat=posterior.diagnostics.r_hat,
        effective_sample_size=posterior.diagnostics.effective_sample_size,
        volatility=_volatility(posterior, ndtri(tails[1])),
        panel=panel,
        _model=FixedModel.of(panel.values * posterior.signs, posterior.signs, chains),
    )


def _volatility(posterior: Posterior, deviations: float) -> pl.DataFrame:
    """Bands take the posterior of a log standard deviation as normal, so no draws need be held."""
    panel, lags = posterior.panel, posterior.options.lags
    mean, square = np.mean([chain.log_deviation[:, :, lags:] for chain in posterior.chains], axis=0)
    spread = deviations * np.sqrt(np.maximum(square - mean**2, 0))
    centre = mean + np.log(np.r_[1.0, np.nanstd(panel.values, axis=0)])[:, None]
    return _volatility_rows(
        panel, *(np.exp(edge[_shown(panel)]) for edge in (centre, centre - spread, centre + spread))
    )


def _shown(panel: Panel) -> Flags:
    """The factor and the series by years: those that have a volatility to show."""
    return np.vstack([np.ones(len(panel.periods), np.bool_), np.isfinite(panel.values).T])


def _volatility_rows(panel: Panel, value: Floats, lower: Floats, upper: Floats) -> pl.DataFrame:
    rows, years = np.nonzero(_shown(panel))
    labels = {"date": panel.dates[years], "variable": np.array([FACTOR, *panel.names])[rows]}
    return pl.DataFrame(labels | {"value": value, "lower": lower, "upper": upper})
