"""Putting series that were reported for former territories on today's state boundaries.

It is done file by file, before any splice, because one file may be on today's boundaries and the next not.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from cyclescope.catalog import measures
from cyclescope.catalog.calendars import Periods
from cyclescope.catalog.recipes import Merge, Split, load_recipes
from cyclescope.warehouse.harmonize.series import Floats, Series
from cyclescope.warehouse.harmonize.splice import splice

Files = Mapping[int, Series]
"""One entity's series of a variable, by the rank of the file."""


@dataclass(frozen=True)
class Reported:
    """A variable at one frequency, as the files have it."""

    variable: str
    files: Callable[[str, str], Files]
    """Takes an entity and a variable, which is this one or its weight."""

    def of(self, entity: str) -> Files:
        return self.files(entity, self.variable)

    def spliced(self, entity: str, variable: str) -> Series | None:
        ranked = [series for _, series in sorted(self.files(entity, variable).items())]
        return splice(ranked, measures.variable(variable))[0] if ranked else None

    @property
    def weight(self) -> str | None:
        """None for a total."""
        is_rate = measures.variable(self.variable).kind == "rate"
        return load_recipes().weights.get(self.variable, load_recipes().rate_weight if is_rate else None)

    def combine(self, values: Mapping[str, Floats], periods: Periods) -> Floats:
        """The sum or weighted mean across entities; NaN where a value or weight is missing."""
        stacked = np.array(list(values.values()))
        if self.weight is None:
            return np.asarray(stacked.sum(axis=0))
        weights = np.array([_between(self.spliced(entity, self.weight), periods) for entity in values])
        with np.errstate(invalid="ignore"):
            return np.asarray((weights * stacked).sum(axis=0) / weights.sum(axis=0))


def redraw(reported: Reported) -> dict[tuple[str, int], Series]:
    """The series that change, by entity and rank."""
    changed: dict[tuple[str, int], Series] = {}
    for merge in load_recipes().merges:
        changed |= _merge(reported, merge)
    for split in load_recipes().splits:
        for rank, whole in reported.of(split.whole).items():
            changed |= _split(reported, split, rank, whole)
    return changed


def _merge(reported: Reported, merge: Merge) -> dict[tuple[str, int], Series]:
    """A file without the other territory is on today's boundaries, unless that one has a file to itself."""
    own_files, other_files = reported.of(merge.entity), reported.of(merge.other)
    apart = [series for rank, series in sorted(other_files.items()) if rank not in own_files]
    changed = {}
    for rank in sorted({*own_files, *other_files}):
        other = other_files.get(rank) or (splice(apart, measures.variable(reported.variable))[0] if apart else None)
        if other is None:
            continue
        own = own_files.get(rank) or other.take(slice(0))
        early = own.take(own.dates <= np.datetime64(merge.until))
        both = {merge.entity: early.values, merge.other: other.at(early.periods)}
        alone = other.take((other.dates < np.datetime64(merge.since)) & ~np.isin(other.periods, own.periods))
        changed[merge.entity, rank] = (
            own.take(slice(len(early), None))
            .merged(early.after_step(reported.combine(both, early.periods), "merged"))
            .merged(alone.after_step(alone.values, "merged"))
        )
    return changed


def _split(reported: Reported, split: Split, rank: int, whole: Series) -> dict[tuple[str, int], Series]:
    """Each part stands to the whole as it did when all parts were first reported."""
    until = np.datetime64(split.until)
    early = whole.take(whole.dates <= until)
    in_file = {part: reported.of(part).get(rank) for part in split.parts}
    keeps_name = split.whole in split.parts
    already_split = any(own and own.dates[0] <= until for part, own in in_file.items() if part != split.whole)
    if not early or (keeps_name and already_split):
        return {}
    if keeps_name:
        in_file[split.whole] = whole.take(whole.dates > until)
    everywhere = {part: reported.spliced(part, reported.variable) for part in split.parts}
    ratios = _ratios(reported, in_file, split) or _ratios(reported, everywhere, split)
    if not ratios:
        # The early years describe a larger place, so no growth may be computed across the change.
        broken = replace(whole, segments=(whole.dates <= until).astype(np.int64))
        return {(split.whole, rank): broken} if keeps_name and len(early) < len(whole) else {}
    changed = {}
    for part, ratio in ratios.items():
        share, own = early.after_step(early.values * ratio, "split"), in_file[part]
        changed[part, rank] = own.merged(share) if own else share
    return changed


def _ratios(reported: Reported, parts: Mapping[str, Series | None], split: Split) -> dict[str, float]:
    known = {part: series for part, series in parts.items() if series}
    if len(known) < len(parts):
        return {}
    first = next(iter(known.values()))
    periods = first.periods[first.dates >= np.datetime64(split.until, "Y") + (split.whole in split.parts)]
    values = {part: series.at(periods) for part, series in known.items()}
    together = reported.combine(values, periods)
    usable = np.flatnonzero((together > 0) & (np.min(list(values.values()), axis=0) >= 0))
    return {part: float(own[usable[0]] / together[usable[0]]) for part, own in values.items() if len(usable)}


def _between(weights: Series | None, periods: Periods) -> Floats:
    """Weights are often decennial, so they are interpolated; never extrapolated."""
    if not weights:
        return np.full(len(periods), np.nan)
    return np.interp(periods, weights.periods, weights.values, left=np.nan, right=np.nan)
