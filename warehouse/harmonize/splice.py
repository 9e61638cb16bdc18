"""Joining the sources of one series by priority."""

from dataclasses import dataclass, replace
from datetime import date
from functools import reduce
from typing import Literal

import numpy as np

from cyclescope.catalog.measures import Variable
from cyclescope.warehouse.harmonize.series import Floats, Series, is_positive

# One week or day is too noisy to link on, so those links are the median of the nearest few.
_LINK_WIDTH = {"daily": 15, "weekly": 9}


@dataclass(frozen=True)
class Link:
    """How a lower source was joined to the sources above it."""

    source: str
    method: Literal["ratio", "additive", "continued", "corrected", "unlinked"]
    first: date
    last: date
    """The span of the values it supplied."""
    overlap: int
    shift: float | None = None
    """The median ratio or difference applied."""
    disagreement: float | None = None
    """Typical distance between the two over the overlap, after that shift: relative to the series' level
    for a ratio, to its standard deviation for a difference."""


def splice(ranked: list[Series], variable: Variable) -> tuple[Series, list[Link]]:
    """The first series, with its gaps and ends filled from the others in turn.

    A lower source keeps its own growth (or changes) and takes the level of the higher one at the nearest
    overlap. One that overlaps nothing is kept as a separate segment, across which nothing is computed.
    """
    additive = _splices_by_difference(ranked, variable)
    pending = dict(enumerate(ranked))
    segments: list[Series] = []
    links: list[Link] = []
    while pending:
        top = pending.pop(min(pending))
        if segments:
            top = top.after_step(top.values, "unlinked")
        segment = _grow(top, pending, additive, links)
        if segments:
            segment = segment.take(~np.isin(segment.periods, np.concatenate([s.periods for s in segments])))
            if len(segment):
                links.append(describe_link(segment, "unlinked"))
        # A source that was itself spliced may bring breaks of its own.
        offset = max((int(s.segments.max(initial=0)) + 1 for s in segments), default=0)
        segments.append(replace(segment, segments=segment.segments + offset))
    return reduce(Series.merged, segments), links


def describe_link(supplied: Series, method: Literal["continued", "corrected", "unlinked"]) -> Link:
    return Link(supplied.sources[0], method, supplied.dates[0].item(), supplied.dates[-1].item(), 0)


def _splices_by_difference(ranked: list[Series], variable: Variable) -> bool:
    if variable.kind == "unknown":
        return not all(is_positive(series.values) for series in ranked)
    return variable.kind != "amount" or any((series.values < 0).any() for series in ranked)


def _grow(top: Series, pending: dict[int, Series], additive: bool, links: list[Link]) -> Series:
    """Join every pending source that overlaps `top`, directly or through another, and remove it from `pending`."""
    joined: dict[int, Series] = {}
    current = top
    while True:
        overlapping = (rank for rank in sorted(pending) if _overlap(current, pending[rank], additive).any())
        rank = next(overlapping, None)
        if rank is None:
            return current
        lower = pending.pop(rank)
        joined[rank], link = _rescale(current, lower, additive)
        links.extend(link)
        # A source linked late, through a lower one, still outranks it.
        current = reduce(Series.merged, (joined[r] for r in sorted(joined)), top)


def _overlap(upper: Series, lower: Series, additive: bool) -> np.ndarray:
    above = upper.at(lower.periods)
    return np.isfinite(above) if additive else (above > 0) & (lower.values > 0)


def _rescale(upper: Series, lower: Series, additive: bool) -> tuple[Series, list[Link]]:
    shared = _overlap(upper, lower, additive)
    # Only the lower source's segments that touch the upper one can take its level.
    reachable = np.isin(lower.segments, lower.segments[shared])
    lower, shared = lower.take(reachable), shared[reachable]
    positions = upper.positions(lower.periods[shared])
    above, below = upper.values[positions], lower.values[shared]
    shifts = above - below if additive else above / below
    smoothed = _running_median(shifts, _LINK_WIDTH.get(lower.frequency, 1))
    shift = np.interp(lower.periods, lower.periods[shared], smoothed)
    nearest = np.minimum(np.searchsorted(lower.periods[shared], lower.periods), len(positions) - 1)
    rescaled = replace(lower, segments=upper.segments[positions[nearest]]).after_step(
        lower.values + shift if additive else lower.values * shift, "spliced"
    )
    supplied = rescaled.dates[~np.isin(rescaled.periods, upper.periods)]
    if not len(supplied):
        return rescaled, []
    typical = float(np.median(shifts))
    scale = float(np.std(upper.values)) if additive else typical
    disagreement = float(np.median(np.abs(shifts - typical))) / scale if scale else 0.0
    method: Literal["additive", "ratio"] = "additive" if additive else "ratio"
    span = supplied[0].item(), supplied[-1].item()
    return rescaled, [Link(lower.sources[0], method, *span, len(shifts), typical, disagreement)]


def _running_median(values: Floats, width: int) -> Floats:
    if width == 1:
        return values
    if len(values) <= width:
        return np.full(len(values), np.median(values))
    medians = np.median(np.lib.stride_tricks.sliding_window_view(values, width), axis=1)
    return np.pad(medians, width // 2, mode="edge")
