"""From a standardized panel to the arrays of a chain, and parameters in and out of them."""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from cyclescope.catalog.calendars import FREQUENCIES, Frequency, period_of
from cyclescope.models.core.panel import Panel
from cyclescope.models.estimators.weekly.low_frequency_series import set_steps
from cyclescope.models.estimators.weekly.structures import (
    ORDER,
    YEARS_REACHED,
    Blocks,
    Chain,
    Filter,
    Floats,
    Integers,
    LowFrequencySeries,
    Prior,
    Record,
    Volatility,
    WeeklySeries,
    Workspace,
    Years,
)
from cyclescope.models.kernels.autoregression import whitening_rows
from cyclescope.models.kernels.random import RandomState
from cyclescope.models.kernels.simd import WIDTH, aligned_zeros

_SHOCK_VARIANCE, _ONSET_VARIANCE, _ONSET_WEEKS = 10.0, 200.0, 17


@dataclass(frozen=True)
class Parameters:
    """Series are in the panel's order. Draws have two more axes in front: chains and draws."""

    factor_ar: Floats
    factor_variance: Floats
    """Of its shocks, as for the errors."""
    loadings: Floats
    error_ar: Floats
    """Series by lags."""
    error_variances: Floats

    def take(self, draws: tuple[Any, Any]) -> "Parameters":
        """Some of the draws, by their chains and positions."""
        return Parameters(*(getattr(self, field.name)[draws] for field in fields(self)))


def period_bounds(panel: Panel, frequency: Frequency) -> Integers:
    """The first week, and the week after the last, of each period, cut at the panel's ends."""
    changes = np.flatnonzero(np.diff(period_of(panel.dates, frequency))) + 1
    return np.column_stack([np.r_[0, changes], np.r_[changes, len(panel.periods)]]).astype(np.int64)


def shock_variances(panel: Panel) -> Floats:
    """Each week's common volatility s before any draw. It is large in the weeks set apart.

    At an even volatility, the smoother meets a month's cliff with a rise in the weeks before it. The first weeks of a
    shock are wildest, and a change over a year meets them again a year later.
    """
    variances = np.where(panel.within(panel.traits.set_apart), _SHOCK_VARIANCE, 1.0)
    for first, _ in panel.traits.set_apart:
        age = (panel.dates - np.datetime64(first)).astype(np.int64) // 7
        variances[(variances > 1) & (age < 104) & (age % 52 < _ONSET_WEEKS)] = _ONSET_VARIANCE
    return variances


def sampler_order(panel: Panel) -> list[int]:
    """The panel's columns in the order that the sampler holds them: fastest first."""
    return sorted(range(len(panel.names)), key=lambda i: FREQUENCIES.index(panel.frequencies[i]))


def new_chain(panel: Panel, start: Parameters, spells: Integers, prior: Prior, random: RandomState) -> Chain:
    """Each weekly series must span at least four weeks."""
    weeks = len(panel.periods)
    padded = (weeks // WIDTH + 3) * WIDTH
    weekly = _weekly_series(panel, padded)
    blocks, low_frequency = _low_frequency_series(panel)
    work = Workspace(
        bands=aligned_zeros(3, ORDER + 1, padded),
        weeks=aligned_zeros(5, padded),
        blocks=aligned_zeros(2, len(blocks.first), WIDTH),
        shocks=aligned_zeros(weeks + ORDER, WIDTH),
        path=aligned_zeros(weeks + ORDER, WIDTH),
        small=np.zeros((2 * WIDTH, ORDER + 1)),
        lanes=aligned_zeros(6, WIDTH),
        gap_band=np.zeros((ORDER + 2, len(weekly.gaps))),
        years=_years(panel, len(low_frequency.loadings), padded),
    )
    chain = Chain(
        factor=aligned_zeros(padded),
        weekly=weekly,
        blocks=blocks,
        low_frequency=low_frequency,
        current=_empty_filter(blocks),
        trial=_empty_filter(blocks),
        volatility=Volatility(shock_variances(panel), np.ones(weeks + ORDER), np.ascontiguousarray(spells)),
        work=work,
        prior=_by_row(prior, panel, low_frequency),
        random=random,
    )
    set_parameters(chain, start, sampler_order(panel))
    return chain


def _by_row(prior: Prior, panel: Panel, low_frequency: LowFrequencySeries) -> Prior:
    """From a row for the factor and one for each of the panel's columns. Idle lanes copy the factor's."""
    fast = 1 + panel.frequencies.count("weekly")
    rows = np.zeros(fast + low_frequency.stop.size, np.int64)
    rows[np.r_[np.ones(fast, bool), low_frequency.stop.ravel() > 0]] = [0, *(i + 1 for i in sampler_order(panel))]
    return Prior._make([*(np.asarray(field, float)[rows] for field in prior[:-1]), float(prior.degrees_of_freedom)])


def _weekly_series(panel: Panel, padded: int) -> WeeklySeries:
    weeks = len(panel.periods)
    columns = [i for i, frequency in enumerate(panel.frequencies) if frequency == "weekly"]
    observed = np.vstack([np.zeros(weeks), panel.values[:, columns].T])
    rows, seen = len(observed), np.isfinite(observed)
    first, stop = seen.argmax(axis=1), weeks - seen[:, ::-1].argmax(axis=1)
    inside = (np.arange(weeks) >= first[:, None]) & (np.arange(weeks) < stop[:, None])
    values = aligned_zeros(rows, padded)
    for row, known in enumerate(seen):
        values[row, :weeks] = np.interp(np.arange(weeks), np.flatnonzero(known), observed[row, known])
    return WeeklySeries(
        values=values,
        first=first.astype(np.int64),
        stop=stop.astype(np.int64),
        weights=aligned_zeros(rows, padded),
        gaps=np.ascontiguousarray(np.argwhere(inside & ~seen), dtype=np.int64),
        loadings=np.full(rows, -1.0),
        whitening=np.zeros((rows, ORDER + 1, ORDER + 1)),
        variances=np.ones(rows),
    )


def _low_frequency_series(panel: Panel) -> tuple[Blocks, LowFrequencySeries]:
    groups = []
    for frequency in sorted(set(panel.frequencies) - {"weekly"}, key=FREQUENCIES.index):
        columns = [i for i, own in enumerate(panel.frequencies) if own == frequency]
        periods = period_bounds(panel, frequency)
        groups += [(periods, columns[i : i + WIDTH]) for i in range(0, len(columns), WIDTH)]
    bounds = np.cumsum([0] + [len(periods) for periods, _ in groups], dtype=np.int64)
    first, length = np.zeros((2, bounds[-1]), np.int64)
    values, seen = aligned_zeros(2, bounds[-1], WIDTH)
    stop, loadings = aligned_zeros(2, len(groups), WIDTH)
    for group, (periods, columns) in enumerate(groups):
        own, observed = slice(*bounds[group : group + 2]), panel.values[periods[:, 1] - 1][:, columns]
        first[own], length[own] = periods[:, 0], periods[:, 1] - periods[:, 0]
        values[own, : len(columns)], seen[own, : len(columns)] = np.nan_to_num(observed), np.isfinite(observed)
        stop[group] = (seen[own] * periods[:, 1:]).max(axis=0)
    proposal = np.zeros((len(groups), WIDTH, ORDER + 1, ORDER + 1))
    return Blocks(bounds, first, length, seen), LowFrequencySeries(values, stop, loadings, proposal)


def _years(panel: Panel, groups: int, padded: int) -> Years:
    annual_groups = math.ceil(panel.frequencies.count("annual") / WIDTH)
    starts = period_bounds(panel, "annual")[: None if annual_groups else 0, 0]
    return Years(
        first_group=groups - annual_groups,
        edges=np.append(starts, len(panel.periods)),
        weights=np.zeros(len(starts)),
        columns=aligned_zeros(YEARS_REACHED, padded),
        coupling=np.zeros((YEARS_REACHED, len(starts))),
        right_sides=np.zeros(len(starts)),
    )


def _empty_filter(blocks: Blocks) -> Filter:
    groups = len(blocks.bounds) - 1
    steps = aligned_zeros(groups, ORDER + 1, ORDER + 1, WIDTH)
    steps[:, :, 0] = 1.0  # idle lanes hold white noise
    return Filter(
        steps=steps,
        responses=aligned_zeros(groups, int(blocks.length.max(initial=0)) + ORDER, 9, WIDTH),
        gains=aligned_zeros(len(blocks.first), ORDER + 1, WIDTH),
        log_determinants=aligned_zeros(groups, WIDTH),
    )


def set_parameters(chain: Chain, start: Parameters, order: list[int]) -> None:
    weekly, low_frequency = chain.weekly, chain.low_frequency
    fast, rest = order[: len(weekly.first) - 1], order[len(weekly.first) - 1 :]
    weekly.loadings[1:] = start.loadings[fast]
    weekly.variances[:] = np.r_[start.factor_variance, start.error_variances[fast]]
    for rows, terms in zip(weekly.whitening, np.vstack([start.factor_ar, start.error_ar[fast]]), strict=True):
        whitening_rows(terms, rows)
    scratch = np.empty((ORDER + 1, ORDER + 1))
    for column, (group, lane) in zip(rest, np.argwhere(low_frequency.stop > 0), strict=True):
        deviation = np.sqrt(start.error_variances[column])
        set_steps(chain.current.steps[group], lane, start.error_ar[column].copy(), deviation, scratch)
        low_frequency.loadings[group, lane] = start.loadings[column]


def new_record(chain: Chain, panel: Panel, anchor: Floats, draws: int) -> Record:
    rows, weeks = len(panel.names) + 1, len(panel.periods)
    return Record(
        anchor=np.r_[0.0, anchor[sampler_order(panel)]],
        parameters=np.zeros((draws, rows, ORDER + 2)),
        last_weeks=np.zeros((draws, rows, ORDER)),
        index=np.zeros((draws, weeks), np.float32),
        sums=aligned_zeros(rows, len(chain.factor)),
        volatility_sum=np.zeros(weeks),
        latest=aligned_zeros(rows, len(chain.factor)),
    )


def record_rows(panel: Panel) -> Integers:
    """The row of a record that holds each of the panel's columns."""
    return np.argsort(sampler_order(panel)) + 1


def recorded_parameters(recorded: Floats, panel: Panel) -> Parameters:
    """From `Record.parameters`, or from one or a stack of them."""
    series = recorded[..., record_rows(panel), :]
    return Parameters(recorded[..., 0, 1:-1], recorded[..., 0, -1], series[..., 0], series[..., 1:-1], series[..., -1])
