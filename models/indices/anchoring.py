"""Joining an update to the fit that it continues, so that it shows only what the new data changed.

A smoother at stored parameters comes close to a sampler's posterior mean or a bootstrap's band, but does not repeat it.
What it misses on the fit's own data is stored, and added to every update.
"""

from dataclasses import replace

import numpy as np

from cyclescope.catalog.calendars import PERIODS_PER_YEAR, Frequency
from cyclescope.models.core.held import Held, continued
from cyclescope.models.core.panel import Floats
from cyclescope.models.core.result import CONSTANT, IndexFit

NEGLIGIBLE = 0.002
"""A value stays as it was fitted unless it moves by more than this many of the index's standard deviations."""

_OPEN_YEARS = 3  # data that arrive late can still narrow a band


def anchor_of(fit: IndexFit, smoothed: IndexFit, frequency: Frequency) -> Held:
    """From a fit, and the same data smoothed at its stored parameters."""
    recent = slice(-_OPEN_YEARS * PERIODS_PER_YEAR[frequency], None)
    fitted_width, smoothed_width = (float(np.abs(_margins(one)[recent]).sum()) for one in (fit, smoothed))
    return {
        "index": fit.index.select("value", "lower", "upper").to_numpy(),
        "missed": (_parts(fit) - _parts(smoothed)).astype(np.float32),
        "widening": fitted_width / smoothed_width,
        "negligible": NEGLIGIBLE * float(np.std(fit.values if fit.shocked is None else fit.values[~fit.shocked])),
    }


def anchored(smoothed: IndexFit, anchor: Held, frequency: Frequency) -> IndexFit:
    length, fitted_length = len(smoothed.dates), len(anchor["index"])
    fitted, periods = continued(anchor["index"], length), np.arange(length)
    parts = _parts(smoothed) + continued(anchor["missed"], length)
    is_same = (np.abs(parts.sum(axis=1) - fitted[:, 0]) <= anchor["negligible"]) & (periods < fitted_length)
    values = np.where(is_same, fitted[:, 0], parts.sum(axis=1))
    is_series = (smoothed.decomposition["variable"][: parts.shape[1]] != CONSTANT).to_numpy()
    parts += np.outer(values - parts.sum(axis=1), is_series / is_series.sum())
    is_open = np.logical_or.accumulate(
        ~is_same & (periods >= fitted_length - _OPEN_YEARS * PERIODS_PER_YEAR[frequency])
    )
    edges = np.where(
        is_open[:, None],
        values[:, None] + anchor["widening"] * _margins(smoothed),
        fitted[:, 1:] + (values - fitted[:, 0])[:, None],
    )
    return replace(
        smoothed,
        index=smoothed.index.with_columns(value=values, lower=edges[:, 0], upper=edges[:, 1]),
        decomposition=smoothed.decomposition.with_columns(value=parts.ravel()),
    )


def _parts(fit: IndexFit) -> Floats:
    return fit.decomposition["value"].to_numpy().reshape(len(fit.dates), -1)


def _margins(fit: IndexFit) -> Floats:
    return np.asarray(fit.index.select("lower", "upper").to_numpy() - fit.values[:, None])
