"""The arrays that the sampler's kernels share. `layout.py` builds them.

    y[i, t] = λ[i] mean(f) + mean(u[i]),   the means taken over the weeks of the observation's period

The factor f and each u are AR(4). In week t their shocks have the variance σ²[i] s[t], with s
the common volatility. Each process starts from its stationary distribution at s = 1.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

ORDER = 4
YEARS_REACHED = 4


class Prior(NamedTuple):
    """Independent normals on loadings and AR terms, the latter cut to the stationary region; inverse gammas
    on variances. An infinite shape holds the factor's variance fixed.

    Rows are those of `WeeklySeries`, then eight for each group of low-frequency series.
    """

    loading_mean: Floats
    loading_precision: Floats
    ar_mean: Floats
    ar_precision: Floats
    variance_shape: Floats
    variance_scale: Floats
    degrees_of_freedom: float
    """A month's volatility is inverse gamma with half of this as its shape and its scale."""


class WeeklySeries(NamedTuple):
    """One row for each weekly series, after row 0, which is the factor.

    The factor is written as the error of a series that is always 0 and loads -1, so one routine serves
    both. The week axis ends in padding, so that lanes may run past the last week.
    """

    values: Floats
    """Gaps between a series' first and last observation hold their latest draw."""
    first: Integers
    stop: Integers
    weights: Floats
    """1 / s from the series' fifth week to its last, and 0 elsewhere."""
    gaps: Integers
    """The row and week of each gap, in order."""
    loadings: Floats
    whitening: Floats
    """The AR terms, as `whitening_rows` gives them."""
    variances: Floats


class Blocks(NamedTuple):
    """Low-frequency series in groups of up to eight of one frequency, a series to a lane.

    A block is one month, quarter or year of one group; a group's blocks cover every week once.
    """

    bounds: Integers
    """Group g has the blocks from `bounds[g]` up to `bounds[g + 1]`."""
    first: Integers
    length: Integers
    seen: Floats
    """Blocks by lanes: 1 where there is an observation, else 0."""


class Filter(NamedTuple):
    """The parameters of the low-frequency series' errors, and the Kalman filter that they imply."""

    steps: Floats
    """Groups by 5 by 5 by lanes. Row j predicts a value from the j before it: the shock's standard
    deviation, then the coefficients. Rows 0 to 3 make the stationary start and row 4 is the AR(4)."""
    responses: Floats
    """Groups by horizons by 9 by lanes; see `low_frequency_filter.py`."""
    gains: Floats
    """Blocks by 5 by lanes: the Kalman gain, then 1 / the forecast error's standard deviation."""
    log_determinants: Floats


class LowFrequencySeries(NamedTuple):
    values: Floats
    """Blocks by lanes, 0 where not seen."""
    stop: Floats
    """Groups by lanes: the week after the last observation; 0 marks an idle lane."""
    loadings: Floats
    proposal: Floats
    """Groups by lanes by 5 by 5: a square root of the covariance of the Metropolis step."""


class Volatility(NamedTuple):
    variance: Floats
    """s for each week."""
    deviations: Floats
    """√s, after four ones for the weeks that precede the sample."""
    spells: Integers
    """The first week, and the week after the last, of each month that has its own s. Elsewhere s = 1."""


class Years(NamedTuple):
    """The annual series' part of the preconditioner; see `preconditioner.py`. Without any, there are no years."""

    first_group: int
    """The annual groups are the last, from this one on."""
    edges: Integers
    """The first week of each year, then the number of weeks."""
    weights: Floats
    """√w for each year."""
    columns: Floats
    """Row j % 4 holds year j's p."""
    coupling: Floats
    right_sides: Floats


class Workspace(NamedTuple):
    """Allocated once, so that a sweep allocates nothing large."""

    bands: Floats
    weeks: Floats
    blocks: Floats
    shocks: Floats
    """Weeks (after four that precede the sample) by lanes."""
    path: Floats
    small: Floats
    """Rows of five."""
    lanes: Floats
    gap_band: Floats
    years: Years


class Chain(NamedTuple):
    factor: Floats
    weekly: WeeklySeries
    blocks: Blocks
    low_frequency: LowFrequencySeries
    current: Filter
    trial: Filter
    volatility: Volatility
    work: Workspace
    prior: Prior
    random: NDArray[np.uint64]


class Record(NamedTuple):
    """What is kept of a chain. Rows are the factor, the weekly series, then the lanes in use.

    The model cannot tell f and λ from -f and -λ, so each draw is turned to agree with `anchor`.
    """

    anchor: Floats
    """A rough guess at each row's loading; 0 for the factor."""
    parameters: Floats
    """Draws by rows by 6: the loading, the four AR terms and the variance."""
    last_weeks: Floats
    """Draws by rows by 4: the factor and the errors in the last four weeks, oldest first."""
    index: NDArray[np.float32]  # type: ignore[assignment]
    """Draws by weeks: (λ'λ)⁻¹λ'y, with that draw's loadings and weekly values."""
    sums: Floats
    """Rows by weeks: the sum over draws of the mean given the parameters, of f and of each λf + u."""
    volatility_sum: Floats
    latest: Floats
    """Rows by weeks: the last draw of f and of each λf + u."""
