"""An index from new data at an earlier fit's parameters, sign and scale, so that it shows only what the data changed.

A smoother at stored parameters comes close to a sampler's posterior mean or a bootstrap's band, but does not repeat it.
What it misses on the fit's own data is stored as an anchor, and added to every update.
"""

from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from cyclescope.catalog.calendars import PERIODS_PER_YEAR, Frequency
from cyclescope.models.core.held import Held, continued
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.core.panel import Floats
from cyclescope.models.core.result import CONSTANT, DIAGNOSTICS, IndexFit, Scale
from cyclescope.models.indices.estimators import ESTIMATORS

NEGLIGIBLE = 0.002
"""A value stays as it was fitted unless it moves by more than this many of the index's standard deviations."""

_OPEN_YEARS = 3  # data that arrive late can still narrow a band


def hold(inputs: EntityInputs, panel: Any, fit: IndexFit) -> Held:
    """All that `update` needs of a fit. `panel` is the recipe's, before screening."""
    ratios = [(day.isoformat(), ratio) for day, ratio in fit.scale.shock_ratios.items()]
    held = {"model": fit.held(), "scale": (fit.scale.intercept, fit.scale.slope, ratios)}
    definition, smoothed = inputs.definition, _smoothed(inputs, panel, held)
    return held | {
        "anchor": ESTIMATORS[definition.estimator].is_anchored and _anchor(fit, smoothed, definition.frequency),
        "outcome": {name: getattr(fit, name) for name in ("converged", "iterations", "left_out", *DIAGNOSTICS)},
        "notes": [note for note in fit.notes if note not in smoothed.notes],  # the others follow the data
        "joint": inputs.share and inputs.share.held,
    }


def update(inputs: EntityInputs, panel: Any, held: Held) -> IndexFit:
    fit = _smoothed(inputs, panel, held)
    fit = _anchored(fit, held["anchor"], inputs.definition.frequency) if held["anchor"] else fit
    return replace(fit, **held["outcome"]).noting(*held["notes"])


def _smoothed(inputs: EntityInputs, panel: Any, held: Held) -> IndexFit:
    intercept, slope, ratios = held["scale"]
    scale = Scale(intercept, slope, {date.fromisoformat(day): ratio for day, ratio in ratios})
    fit = ESTIMATORS[inputs.definition.estimator].smooth(panel, inputs.settings, held["model"])
    return fit if scale == Scale() else fit.rescaled(scale)


def _anchor(fit: IndexFit, smoothed: IndexFit, frequency: Frequency) -> Held:
    """From a fit, and the same data smoothed at its stored parameters."""
    recent = slice(-_OPEN_YEARS * PERIODS_PER_YEAR[frequency], None)
    fitted_width, smoothed_width = (float(np.abs(_margins(one)[recent]).sum()) for one in (fit, smoothed))
    return {
        "index": fit.index.select("value", "lower", "upper").to_numpy(),
        "counts": fit.index["indicator_count"].to_numpy(),
        "missed": (_parts(fit) - _parts(smoothed)).astype(np.float32),
        "widening": fitted_width / smoothed_width,
        "negligible": NEGLIGIBLE * float(np.std(fit.values if fit.shocked is None else fit.values[~fit.shocked])),
    }


def _anchored(smoothed: IndexFit, anchor: Held, frequency: Frequency) -> IndexFit:
    length, fitted_length = len(smoothed.dates), len(anchor["index"])
    fitted, periods = continued(anchor["index"], length), np.arange(length)
    parts = _parts(smoothed) + continued(anchor["missed"], length)
    is_same = (np.abs(parts.sum(axis=1) - fitted[:, 0]) <= anchor["negligible"]) & (periods < fitted_length)
    values = np.where(is_same, fitted[:, 0], parts.sum(axis=1))
    is_series = (smoothed.decomposition["variable"][: parts.shape[1]] != CONSTANT).to_numpy()
    parts += np.outer(values - parts.sum(axis=1), is_series / is_series.sum())
    is_recounted = smoothed.index["indicator_count"].to_numpy() != continued(anchor["counts"], length)
    is_recent = periods >= fitted_length - _OPEN_YEARS * PERIODS_PER_YEAR[frequency]
    is_open = np.logical_or.accumulate(~is_same & is_recent) | is_recounted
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
