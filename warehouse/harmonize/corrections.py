"""A file of a few values corrects a long series in place. Spliced, it would rescale that series or cut it off."""

from dataclasses import replace

import numpy as np

from cyclescope.warehouse.harmonize.series import Floats, Series, is_positive
from cyclescope.warehouse.harmonize.splice import Link, describe_link

_SHORTEST_SERIES = 12
_LONGEST_RUN = 3
_LARGEST_SHARE = 0.05
_USUAL_STEPS = 5.0  # how far outside its neighbours a value may lie, in all but the largest twentieth of the steps


def correct(ranked: list[Series], may_correct: list[bool]) -> tuple[list[Series], list[Link]]:
    """The sources that are left to be spliced, with the corrections made in them."""
    sources, links = dict(enumerate(ranked)), []
    longest = max(map(len, ranked))
    patches = [rank for rank, one in sources.items() if may_correct[rank] and _is_brief(one, longest)]
    for rank in reversed(patches):  # of two corrections of one value, the higher is made last
        patch = ranked[rank]
        for target in sorted(sources.keys() - patches):
            part = patch.take(_is_within(patch, sources[target], outranks=rank < target))
            if part and _fits(part, sources[target]):
                adjusted = sources[target].seasonally_adjusted
                sources[target] = replace(part.merged(sources[target]), seasonally_adjusted=adjusted)
                links.append(describe_link(part, "corrected"))
                patch = patch.take(~np.isin(patch.periods, part.periods))
        sources[rank] = patch
    return [source for source in sources.values() if source], links


def _is_brief(patch: Series, longest: int) -> bool:
    """A longer run is a newer edition, and many scattered values are benchmarks. Both give the series their level."""
    has_long_run = (patch.periods[_LONGEST_RUN:] - patch.periods[:-_LONGEST_RUN] == _LONGEST_RUN).any()
    return len(patch) <= max(_LONGEST_RUN, _LARGEST_SHARE * longest) and not has_long_run


def _is_within(patch: Series, series: Series, outranks: bool) -> np.ndarray:
    """A lower priority only fills holes. A higher one also replaces values, and adds them at either end."""
    if len(series) < _SHORTEST_SERIES:
        return np.zeros(len(patch), np.bool_)
    reach = _LONGEST_RUN if outranks and series.frequency != "annual" else 0
    inside = (patch.periods >= series.periods[0] - reach) & (patch.periods <= series.periods[-1] + reach)
    return inside if outranks else inside & (series.positions(patch.periods) < 0).all()


def _fits(patch: Series, series: Series) -> bool:
    """Whether the values are in the series' unit: near their neighbours, or far nearer than those they replace."""
    rest = series.take(~np.isin(series.periods, patch.periods))
    in_logs = is_positive(rest.values) and (patch.values > 0).all()
    rest = rest.take(rest.values > 0) if in_logs else rest

    def measured(values: Floats) -> Floats:
        return np.log(np.maximum(values, 1e-300)) if in_logs else values

    levels = measured(rest.values)
    around = levels.take(np.searchsorted(rest.periods, patch.periods)[:, None] + np.arange(-2, 2), mode="clip")
    new, old = (
        np.abs(values - np.clip(values, around.min(axis=1), around.max(axis=1)))
        for values in (measured(patch.values), measured(series.at(patch.periods)))
    )
    tolerance = _USUAL_STEPS * np.quantile(np.abs(np.diff(levels)), 0.95)
    mends = (new <= np.fmax(tolerance, old / 2)) & (np.isnan(old) | (old > 2 * new))
    # A census among annual estimates is a benchmark, unless the value that it replaces is out of line.
    if series.frequency == "annual" or patch.seasonally_adjusted != series.seasonally_adjusted:
        return bool((mends & ~(old <= tolerance)).mean() > 0.5)
    return bool((mends | (new <= tolerance)).mean() > 0.5)
