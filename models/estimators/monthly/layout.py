"""Where every month and observation stands in the E-step's matrix. It depends only on the gaps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cyclescope.models.core.aggregation import Aggregation, aggregation_weights
from cyclescope.models.core.panel import Floats
from cyclescope.models.kernels.skyline import Indices

Flags = NDArray[np.bool_]
Integers = NDArray[np.int64]


class Layout(NamedTuple):
    """Observations are listed series by series. The factor comes last, as a monthly series of zeros with
    loading one, whose likelihood is exactly the factor's prior."""

    starts: Integers
    """Where each series' observations begin in `months` and `rows`, and where the last one's end."""
    months: Integers
    """Counted from the first month on which any observation depends."""
    rows: Integers
    """A slower observation's own row; for a monthly one, the factor's row in that month."""
    factor_rows: Integers
    first: Indices
    offset: Indices
    spans: Integers
    factor_lengths: Integers
    factor_weights: Floats
    error_lengths: Integers
    error_products: Floats
    """Σ_k v[k] v[k+h] for each lag h."""
    bands: Integers
    """How many earlier quasi-differenced errors each one is correlated with: 0, 1 or 2."""
    bandwidths: Integers
    """The longest lag at which each error's autocovariance is needed."""


class Workspace(NamedTuple):
    """Memory for one E-step, which leaves its results here."""

    matrix: Floats
    inverse: Floats
    inverse_pivots: Floats
    solution: Floats
    tables: Floats
    """Series by (ρ^h, its derivative, autocovariance for unit shocks, its derivative) by lag h."""
    units: Floats
    """Series by (noise for unit shocks, the derivative of its log in ρ)."""
    scores: Floats
    """Series by derivative of the log likelihood in (loading, persistence, log shock variance)."""
    loading_information: Floats


def lay_out(observed: Flags, spans: tuple[int, ...], aggregation: Aggregation, skipped: Flags) -> Layout:
    """`observed` is months by series, and every series has an observation. The factor's prior leaves out
    the `skipped` months, so a monthly series must be observed in each of them."""
    all_spans = np.array([*spans, 1])
    on_factor, on_error = zip(*(aggregation_weights(span, aggregation) for span in all_spans), strict=True)
    lengths, error_lengths = (np.array([len(w) for w in part]) for part in (on_factor, on_error))
    times = [np.flatnonzero(column) for column in observed.T]
    lead = max(0, *(length - 1 - own[0] for length, own in zip(lengths, times, strict=False)))
    calendar = np.arange(len(observed) + lead)
    times = [*(own + lead for own in times), np.delete(calendar, np.flatnonzero(skipped) + lead)]
    counts = np.array([len(own) for own in times])
    starts, months = np.append(0, np.cumsum(counts)), np.concatenate(times)
    series = np.repeat(np.arange(len(times)), counts)
    bands = 1 + (error_lengths - 2) // all_spans

    # Each month's factor is followed by the slower observations that end in that month.
    slow = np.flatnonzero(all_spans[series] > 1)
    positions = np.argsort(np.argsort(np.concatenate([calendar, months[slow]]), kind="stable"))
    factor_rows = positions[: len(calendar)]
    rows = factor_rows[months]
    rows[slow] = positions[len(calendar) :]

    def earlier(steps: Integers | int) -> Integers:
        return np.maximum(np.arange(len(months)) - steps, starts[series])

    oldest_month = months[earlier(1)] - lengths[series] + 1
    first = np.arange(len(positions))
    np.minimum.at(first, rows, np.minimum(factor_rows[oldest_month], rows[earlier(bands[series])]))
    offset = np.cumsum(np.arange(len(first)) - first + 1) - 1 - np.arange(len(first))
    bandwidths = np.maximum.reduceat(months - months[earlier(bands[series] + 1)], starts[:-1])
    return Layout(
        starts,
        months,
        rows,
        factor_rows,
        first.astype(np.uint64),
        offset.astype(np.uint64),
        all_spans,
        lengths,
        _padded(list(on_factor)),
        error_lengths,
        _padded([np.correlate(v, v, "full")[len(v) - 1 :] for v in on_error]),
        bands,
        np.maximum(bandwidths, np.maximum(all_spans, error_lengths)),
    )


def workspace(layout: Layout) -> Workspace:
    size, series = len(layout.first), len(layout.spans)
    entries = int(layout.offset[-1]) + size
    lags = int((layout.bandwidths + layout.error_lengths).max()) + 1
    return Workspace(
        np.empty(entries),
        np.empty(entries),
        np.empty(size),
        np.empty(size),
        np.empty((series, 4, lags)),
        np.empty((series, 2)),
        np.empty((series, 3)),
        np.empty(series),
    )


def _padded(rows: list[Floats]) -> Floats:
    table = np.zeros((len(rows), max(map(len, rows))))
    for i, row in enumerate(rows):
        table[i, : len(row)] = row
    return table
