"""Every harmonized series of a run, made on demand from the observations and remembered."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from cyclescope.catalog import measures
from cyclescope.catalog.calendars import FREQUENCIES, Frequency
from cyclescope.catalog.definitions import IndexDefinition
from cyclescope.catalog.feeds import Need
from cyclescope.catalog.holidays import HOLIDAYS, INTERNATIONAL
from cyclescope.catalog.places import NATION, Level, level_of, states
from cyclescope.catalog.recipes import Term, load_recipes
from cyclescope.warehouse.harmonize import derive, seasonal, territories
from cyclescope.warehouse.harmonize.convert import aggregate
from cyclescope.warehouse.harmonize.corrections import correct
from cyclescope.warehouse.harmonize.editions import pool_editions
from cyclescope.warehouse.harmonize.series import Series
from cyclescope.warehouse.harmonize.splice import Link, describe_link, splice
from cyclescope.warehouse.harmonize.transform import bridge_single_gaps, deflate, monthly_prices

Key = tuple[Level, str, str, Frequency]
"""Level, entity, variable and frequency."""


@dataclass(frozen=True)
class _Source:
    series: Series
    unit: str
    rank: int = 0
    may_correct: bool = False
    """It is a user's file, and not a first release that holds only the latest values."""


class SeriesStore:
    """Threads may share one: at worst two of them make the same series."""

    def __init__(self, observations: pl.DataFrame, seasonal_cache: Path | None = None) -> None:
        """`observations` has the columns of intermediate.usable_observations, and perhaps `correction`."""
        self._sources = _split(pool_editions(observations))
        _redraw_boundaries(self._sources)
        self._seasonal_cache = seasonal_cache
        self._made: dict[Key, Series | None] = {}
        self.links: dict[Key, list[Link]] = {}

    def observed_keys(self) -> list[Key]:
        return list(self._sources)

    @cached_property
    def digests(self) -> dict[str, str]:
        """For each variable, a hash of all that its series are made from, the inputs of its recipe included."""
        own: dict[str, Any] = defaultdict(hashlib.sha256)
        for key in sorted(self._sources):
            for source in self._sources[key]:
                one = source.series
                labels = (key, source.unit, source.rank, source.may_correct, one.seasonally_adjusted, len(one))
                own[key[2]].update("\0".join((repr(labels), *one.sources, *one.methods)).encode())
                own[key[2]].update(one.dates.tobytes() + one.values.tobytes() + one.segments.tobytes())
        derived = load_recipes().derived

        def whole(name: str) -> str:
            inputs = (whole(term.variable) for term in derived[name].inputs) if name in derived else ()
            return hashlib.sha256("".join((own[name].hexdigest(), *inputs)).encode()).hexdigest()

        return {name: whole(name) for name in sorted({*own, *derived})}

    def made(self) -> dict[Key, Series]:
        """What was asked for so far, and the steps on the way to it."""
        return {key: series for key, series in self._made.items() if series is not None}

    def get(self, level: Level, entity: str, variable: str, frequency: Frequency) -> Series | None:
        """The sources at this frequency, spliced, then extended with faster ones and with its recipe."""
        key: Key = (level_of(level, entity), entity, variable, frequency)
        own: Key = (level, entity, variable, frequency)
        if not self._has(key) and self._has(own):
            key = own  # a table of states or sectors may carry the nation's total
        return self.remember(key, lambda: self._complete(key))

    def prepared(
        self,
        level: Level,
        entity: str,
        variable: str,
        frequency: Frequency,
        deflator: str,
        adjust: bool,
        nation: str = NATION,
    ) -> Series | None:
        """`get`, deflated and seasonally adjusted as asked; each step is remembered under a longer name."""
        series = self.get(level, entity, variable, frequency)
        level = level_of(level, entity)
        if series is not None and deflator:
            nominal, prices = series, self.prices(deflator, frequency, _national_level(level), nation)
            variable = f"{variable}_deflated_by_{deflator}" + (f"_of_{nation}" if level == "region" else "")
            series = self.remember((level, entity, variable, frequency), lambda: prices and deflate(nominal, prices))
        if series is not None and adjust and not series.seasonally_adjusted and frequency != "annual":
            unadjusted = series
            key: Key = (level, entity, f"{variable}_adjusted", frequency)
            series = self.remember(key, lambda: self._adjusted(unadjusted, level))
        return series

    def prices(
        self, deflator: str, frequency: Frequency, level: Level = "national", nation: str = NATION
    ) -> Series | None:
        """The national price index for data of this frequency. Months serve weeks and days."""
        monthly = self.get(level, nation, deflator, "monthly")
        monthly = monthly and bridge_single_gaps(monthly)
        if frequency not in ("quarterly", "annual"):
            quarterly = None if monthly else self.get(level, nation, deflator, "quarterly")
            return monthly_prices(quarterly) if quarterly else monthly
        prices = self.get(level, nation, deflator, frequency)
        # One month without a price, as October 2025, must not cost its quarter and its year.
        bridged = monthly and aggregate(monthly, frequency, "mean")
        available = [series for series in (prices, bridged) if series]
        return splice(available, measures.variable(deflator))[0] if available else None

    def remember(self, key: Key, make: Callable[[], Series | None]) -> Series | None:
        if key not in self._made:
            self._made[key] = make() or None
        return self._made[key]

    def _has(self, key: Key) -> bool:
        return any((*key[:3], frequency) in self._sources for frequency in _at_or_faster(key[3]))

    def _complete(self, key: Key) -> Series | None:
        level, entity, name, frequency = key
        (series, links), book, variable = self._combine(key), load_recipes(), measures.variable(name)
        has_recipes = level in book.scope.levels and frequency == book.scope.frequency
        if has_recipes and (recipe := book.derived.get(name)):
            inputs = [self._input(term, entity, frequency) for term in recipe.inputs]
            series, more_links = derive.follow(recipe, inputs, series, variable)
            links += more_links
        if has_recipes and entity == NATION and name in book.nation_from_states.variables:
            ranked = [found for found in (series, self._all_states(name, frequency)) if found]
            series, more_links = splice(ranked, variable) if ranked else (None, [])
            links += more_links
        self.links[key] = links  # in one step, since another thread may be making the same series
        return bridge_single_gaps(series) if series and has_recipes and book.scope.interpolate_single_gaps else series

    def _input(self, term: Term, entity: str, frequency: Frequency) -> Series | None:
        own = None if term.nation == "always" else self.get("state", entity, term.variable, frequency)
        return own if own or term.nation == "never" else self.get("state", NATION, term.variable, frequency)

    def _all_states(self, variable: str, frequency: Frequency) -> Series | None:
        parts = [found for state in states() if (found := self.get("state", state, variable, frequency))]
        fewest = load_recipes().nation_from_states.minimum_states
        return derive.chain(parts, f"derived from the states' {variable}", fewest) if parts else None

    def _combine(self, key: Key) -> tuple[Series | None, list[Link]]:
        variable, frequency = measures.variable(key[2]), key[3]
        ranked: list[_Source] = []
        links: list[Link] = []
        for own in _at_or_faster(frequency):
            sources = self._sources.get((*key[:3], own))
            if not sources:
                continue
            corrected, own_links = correct([one.series for one in sources], [one.may_correct for one in sources])
            series, spliced_links = splice(self._alike(corrected, key[0]), variable)
            if own == frequency:
                links += own_links + spliced_links
            elif not (series := aggregate(series, frequency, variable.aggregation)):
                continue
            source = _Source(series, sources[0].unit)
            if ranked and variable.aggregation == "mean" and _continues(ranked[-1], source):
                links.append(describe_link(series, "continued"))
                source = _Source(ranked.pop().series.merged(series), source.unit)
            ranked.append(source)
        if not ranked:
            return None, []
        combined, more_links = splice(self._alike([source.series for source in ranked], key[0]), variable)
        return combined, links + more_links

    def _alike(self, ranked: list[Series], level: Level) -> list[Series]:
        """Where only some sources are adjusted, adjust the rest: half a series cannot be adjusted later."""
        if len({series.seasonally_adjusted for series in ranked}) == 1 or ranked[0].frequency == "annual":
            return ranked
        adjusted = [self._adjusted(series, level) for series in ranked]
        return [series for series in adjusted if series]

    def _adjusted(self, series: Series, level: Level) -> Series:
        return seasonal.adjust(series, self._seasonal_cache, INTERNATIONAL if level == "region" else HOLIDAYS)


def _national_level(level: Level) -> Level:
    """A user's nation is one of the regions, and the national level is the United States."""
    return "region" if level == "region" else "national"


def needs(definition: IndexDefinition, entities: Iterable[str]) -> list[Need]:
    """The variables that the index can use for these entities, and all that their recipes can use."""
    wanted: dict[tuple[Level, str], set[str]] = defaultdict(set)
    for entity in definition.with_pool(entities):
        for declared in (*definition.indicators, *definition.references):
            for indicator in declared.choices() if declared.applies_to(entity) else ():
                place = definition.source_of(indicator, entity)
                level: Level = "state" if indicator.statewide else definition.level
                _want(wanted, (level, place, indicator.variable, indicator.frequency))
                if indicator.deflator and definition.nation:
                    _want(wanted, (definition.level, definition.nation, indicator.deflator, indicator.frequency))
    return [Need(level, variable, frozenset(codes)) for (level, variable), codes in wanted.items()]


def _want(wanted: dict[tuple[Level, str], set[str]], key: Key) -> None:
    _, entity, variable, frequency = key
    level = level_of(key[0], entity)
    wanted[level, variable].add(entity)
    book = load_recipes()
    if level not in book.scope.levels or frequency != book.scope.frequency:
        return
    for term in book.derived[variable].inputs if variable in book.derived else ():
        for place in {"never": [entity], "always": [NATION], "if_absent": [entity, NATION]}[term.nation]:
            _want(wanted, ("state", place, term.variable, frequency))
    if entity == NATION and variable in book.nation_from_states.variables:
        for state in states():
            _want(wanted, ("state", state, variable, frequency))


def _redraw_boundaries(sources: dict[Key, list[_Source]]) -> None:
    before = dict(sources)  # weights must be read as reported, whichever variable comes first
    for variable, frequency in sorted({key[2:] for key in sources if key[0] == "state"}):

        def files(entity: str, name: str, frequency: Frequency = frequency) -> dict[int, Series]:
            return {found.rank: found.series for found in before.get(("state", entity, name, frequency), [])}

        for (entity, rank), series in territories.redraw(territories.Reported(variable, files)).items():
            key: Key = ("state", entity, variable, frequency)
            by_rank = {found.rank: found for found in sources.pop(key, [])}
            by_rank[rank] = replace(by_rank.get(rank, _Source(series, "", rank)), series=series)
            if kept := [found for _, found in sorted(by_rank.items()) if found.series]:
                sources[key] = kept


def _at_or_faster(frequency: Frequency) -> tuple[Frequency, ...]:
    return FREQUENCIES[FREQUENCIES.index(frequency) :: -1]


def _continues(slower: _Source, faster: _Source) -> bool:
    """Whether one publisher changed the frequency of a series, without a gap and in the same unit."""
    a, b = slower.series, faster.series
    adjacent = a.periods[0] == b.periods[-1] + 1 or b.periods[0] == a.periods[-1] + 1
    same_kind = slower.unit == faster.unit and a.seasonally_adjusted == b.seasonally_adjusted
    return bool(adjacent and same_kind and a.sources[0] == b.sources[0])


def _split(observations: pl.DataFrame) -> dict[Key, list[_Source]]:
    labels = ["level", "entity", "variable", "frequency", "rank"]
    rows = observations.sort(pl.col(labels).to_physical(), "date")  # far faster than by the text of categories
    dates, values = rows["date"].to_numpy(), rows["value"].to_numpy()
    starts = np.flatnonzero(
        rows.select(pl.any_horizontal(pl.col(labels).ne_missing(pl.col(labels).shift()))).to_series()
    )
    may_correct = (pl.col("origin") == "file") & pl.col("vintage").is_null()
    heads = rows[starts].select(*labels, "source", "unit", "seasonally_adjusted", may_correct)
    corrections = rows.get_column("correction", default=pl.Series([], dtype=pl.String))
    corrected = corrections.is_not_null().arg_true().to_numpy()
    sources: dict[Key, list[_Source]] = defaultdict(list)
    for head, start, stop in zip(heads.iter_rows(), starts, [*starts[1:], rows.height], strict=False):
        level, entity, variable, frequency, rank, source, unit, adjusted, is_file = head
        series = Series.of(frequency, dates[start:stop], values[start:stop], source, seasonally_adjusted=adjusted)
        if frequency == "annual":  # pooled editions may each name their own source
            series.sources[:] = rows["source"][start:stop].to_list()
        for at in corrected[(start <= corrected) & (corrected < stop)].tolist():
            series.methods[at - start] = corrections[at]
        sources[level, entity, variable, frequency].append(_Source(series, unit, rank, is_file))
    return dict(sorted(sources.items()))
