"""Which indicators and years enter an annual fit, and what stands behind each year."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl

from cyclescope.catalog.definitions import IndexDefinition
from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.models.core.panel import Panel

_CROPS = "farm_products_sold"


def select(
    panel: Panel,
    supplied: pl.DataFrame,
    minimum_coverage: float,
    start_categories: int,
    unusable: Callable[[Panel], dict[str, str]],
) -> tuple[Panel, dict[str, str]]:
    """The panel that the rules leave, and why each other indicator is out.

    The index starts in the first year with enough categories, and ends in the last year with any indicator.
    Coverage is the share of the years from that start that an indicator has in `supplied`, even if set apart.
    """
    sample = panel.dates[np.argmax(_category_counts(panel) >= start_categories) :]
    counts = dict(supplied.filter(pl.col("date") >= sample[0].item())["variable"].value_counts().iter_rows())
    left_out = {
        name: f"it covers {counts.get(name, 0)} of {len(sample)} years, under minimum_coverage ({minimum_coverage:g})"
        for name in panel.names
        if counts.get(name, 0) < minimum_coverage * len(sample)
    }
    while True:
        panel = panel.keep([i for i, name in enumerate(panel.names) if name not in left_out])
        if len(panel.names) < 2:
            reasons = "; ".join(f"{name}: {why}" for name, why in left_out.items())
            raise NotEnoughDataError(f"Fewer than two indicators are left. {reasons}.")
        categories = _category_counts(panel)
        if categories.max() < start_categories:
            raise NotEnoughDataError(
                f"No year has indicators in {start_categories} categories; the most is {categories.max()}. "
                "Lower the setting start_categories."
            )
        years = slice(np.argmax(categories >= start_categories), np.flatnonzero(categories)[-1] + 1)
        panel = replace(panel, periods=panel.periods[years], values=panel.values[years])
        if not (faults := unusable(panel)):
            return panel, left_out
        left_out |= faults


def support(panel: Panel, definition: IndexDefinition) -> pl.DataFrame:
    """The rows of marts.support."""
    seen, names = np.isfinite(panel.values), np.array(panel.names)
    is_crops = np.isin(names, [indicator.name for indicator in definition.indicators if indicator.variable == _CROPS])
    return pl.DataFrame(
        {
            "date": panel.dates,
            "indicator_count": seen.sum(axis=1),
            "category_count": _category_counts(panel),
            "indicators": [", ".join(names[year]) for year in seen],
            "crops_only": seen.any(axis=1) & ~seen[:, ~is_crops].any(axis=1),
        }
    )


def _category_counts(panel: Panel) -> np.ndarray:
    member = np.array(panel.categories)[:, None] == np.unique(panel.categories)
    return np.asarray((np.isfinite(panel.values) @ member).sum(axis=1))
