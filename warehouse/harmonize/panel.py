"""An entity's indicators, as its index declares them, and a record of those that are missing."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import polars as pl

from cyclescope.catalog import measures
from cyclescope.catalog.calendars import PERIODS_PER_YEAR, date_of, last_day
from cyclescope.catalog.definitions import IndexDefinition
from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.catalog.indicators import Indicator
from cyclescope.catalog.places import Level, level_of
from cyclescope.warehouse.harmonize.continuation import after, continued, extended_back, outlasts
from cyclescope.warehouse.harmonize.series import Series
from cyclescope.warehouse.harmonize.store import SeriesStore
from cyclescope.warehouse.harmonize.transform import trailing_median, transform

PANEL_SCHEMA = pl.Schema(
    {
        "variable": pl.String,
        "category": pl.String,
        "frequency": pl.String,
        "date": pl.Date,
        "value": pl.Float64,
    }
)


@dataclass(frozen=True)
class Use:
    """What became of one declared indicator."""

    indicator: Indicator
    """The declared series, or the stand-in that took its place."""
    status: Literal["used", "stand_in", "missing", "left_out"]
    reason: str = ""
    undefined: int = 0
    """Values lost to a logarithm or growth rate of a zero or negative level."""

    @property
    def available(self) -> bool:
        return self.status in ("used", "stand_in")


@dataclass(frozen=True)
class EntityPanel:
    indicators: pl.DataFrame
    references: pl.DataFrame
    indicator_uses: list[Use]
    reference_uses: list[Use]

    def without(self, reasons: dict[str, str]) -> "EntityPanel":
        """The panel with some indicators left out, each for its reason."""
        uses = [
            Use(use.indicator, "left_out", reasons[use.indicator.name]) if use.indicator.name in reasons else use
            for use in self.indicator_uses
        ]
        kept = self.indicators.filter(~pl.col("variable").is_in(list(reasons)))
        return EntityPanel(kept, self.references, uses, self.reference_uses)

    def lost_since(self, earlier: pl.DataFrame) -> list[str]:
        """Each indicator that is still declared and has lost all, or most, of its values in the `earlier` rows."""
        had, has = (Counter(dict(rows["variable"].value_counts().rows())) for rows in (earlier, self.indicators))
        return [
            f"{name} ({use.reason if not has[name] else f'{has[name]:,} of its {had[name]:,} values are left'})"
            for use in self.indicator_uses
            if 2 * has[name := use.indicator.name] < had[name]
        ]


def build_panel(definition: IndexDefinition, entity: str, store: SeriesStore) -> EntityPanel:
    declared = (*definition.indicators, *_own_indicators(definition, entity, store))
    indicators, indicator_uses = _collect(definition, declared, entity, store, may_split=True)
    references, reference_uses = _collect(definition, definition.references, entity, store, may_split=False)
    return EntityPanel(indicators, references, indicator_uses, reference_uses)


def require_enough(definition: IndexDefinition, entity: str, panel: EntityPanel) -> None:
    """Raise NotEnoughDataError, naming what to supply, unless the entity can be fitted."""
    required = [
        use for use in (*panel.indicator_uses, *panel.reference_uses) if use.indicator.required and not use.available
    ]
    found = [use.indicator.name for use in panel.indicator_uses if use.available]
    problems = [f"It cannot do without {use.indicator.name}: {use.reason}." for use in required]
    if len(found) < definition.minimum_indicators:
        absent = [use for use in panel.indicator_uses if not use.available]
        wanted = ", ".join(
            f"{use.indicator.variable} ({use.reason if use.status == 'left_out' else use.indicator.frequency})"
            for use in absent
        )
        problems.append(
            f"It needs {definition.minimum_indicators} indicators and has {', '.join(found) or 'none'}. "
            f"Add any of: {wanted}."
        )
    if problems:
        raise NotEnoughDataError(f"Too little data for {definition.name} of {entity}. {' '.join(problems)}")


def _own_indicators(definition: IndexDefinition, entity: str, store: SeriesStore) -> list[Indicator]:
    pattern = definition.own_series
    if pattern is None:
        return []
    found = {
        name
        for _, place, name, frequency in store.observed_keys()
        if place == entity and frequency in ("daily", "weekly") and name.startswith(pattern.variable)
    }
    taken = {*measures.variables(), *(known.variable for known in (*definition.indicators, *definition.references))}
    return [pattern.model_copy(update={"name": name, "variable": name}) for name in sorted(found - taken)]


def _collect(
    definition: IndexDefinition, declared: tuple[Indicator, ...], entity: str, store: SeriesStore, may_split: bool
) -> tuple[pl.DataFrame, list[Use]]:
    frames, found, uses = [], [], []
    for indicator in declared:
        if not indicator.applies_to(entity):
            continue
        if indicator.as_published:
            parts, use = _as_published(definition, indicator, entity, store)
            frames += [_published_rows(indicator, part) for part in parts]
            uses.append(use)
            continue
        for series, use in _with_fallbacks(definition, indicator, entity, store, may_split):
            found += [] if series is None else [(use.indicator, series)]
            uses.append(use)
    rows = _rows(sorted(found, key=lambda pair: pair[0].name))
    return pl.concat([rows, *frames], how="diagonal").sort("variable", "date") if frames else rows, uses


def _as_published(
    definition: IndexDefinition, indicator: Indicator, entity: str, store: SeriesStore
) -> tuple[list[Series], Use]:
    """Days, then the weeks that continue them. Days and weeks that had to be spliced come as the spliced weeks."""
    key = (definition.level, entity, indicator.variable)
    days, weeks = store.get(*key, "daily"), store.get(*key, "weekly")
    parts = [part for part in (days, weeks) if part]
    if days and weeks:
        own = weeks.take(np.array(["aggregated" not in method for method in weeks.methods]))
        links = store.links.get((*key, "weekly"), [])
        if not own:
            parts = [days]
        elif any(link.method == "continued" for link in links):
            parts = [days, own.take(~np.isin(own.dates, days.dates))]
        else:
            parts = [weeks]
    parts = [part.take((part.segments == 0) & (part.dates >= np.datetime64(definition.start))) for part in parts]
    parts = [part for part in parts if part]
    if not parts:
        return [], Use(indicator, "missing", f"there is no daily or weekly {indicator.variable} for {entity}")
    return parts, Use(indicator.model_copy(update={"frequency": parts[0].frequency}), "used")


def _with_fallbacks(
    definition: IndexDefinition, indicator: Indicator, entity: str, store: SeriesStore, may_split: bool
) -> list[tuple[Series | None, Use]]:
    """The first choice that has data, carried on by each later one that outlasts it.

    Weeks are averaged to the months that continue them. Quarters or years would cost too much detail, so if the series
    `may_split` they become an indicator of their own.
    """
    (series, use), refusals, others = (None, None), list[Use](), list[tuple[Series | None, Use]]()
    for choice in indicator.choices():
        found, own = _prepare(definition, choice, entity, store)
        described = _describe(choice, definition.source_of(choice, entity))
        if found is None:
            refusals.append(own)
        elif series is None or use is None:
            series = found
            use = (
                Use(choice, "stand_in", f"{refusals[0].reason}; {described} stands in", own.undefined)
                if refusals
                else own
            )
        elif outlasts(found, series) and not others:
            reason = f"{_describe(use.indicator, entity)} ends on {series.dates[-1]}; {described} continues it"
            if found.frequency == series.frequency or (series.frequency, found.frequency) == ("weekly", "monthly"):
                series, use = continued(series, found), Use(choice, "stand_in", reason, use.undefined)
            elif may_split and len(later := after(found, series)) >= definition.minimum_observations.get(
                found.frequency, 1
            ):
                named = choice.model_copy(update={"name": f"{choice.name}_continued", "required": False})
                others.append((later, Use(named, "stand_in", reason)))
    if series is None or use is None:
        return [(None, next((use for use in refusals if use.status == "left_out"), refusals[0]))]
    if indicator.extend_back:
        annual, _ = _prepare(definition, use.indicator.model_copy(update={"frequency": "annual"}), entity, store)
        if annual and len(longer := extended_back(series, annual)) > len(series):
            reason = f"before {series.dates[0]} its annual values are spread smoothly"
            series, use = longer, replace(use, reason="; ".join(filter(None, [use.reason, reason])))
    return [(series, use), *others]


def _prepare(
    definition: IndexDefinition, indicator: Indicator, entity: str, store: SeriesStore
) -> tuple[Series | None, Use]:
    place, nation = definition.source_of(indicator, entity), definition.nation or entity
    level: Level = level_of(definition.level, place) if indicator.national else definition.level
    key = ("state" if indicator.statewide else level, place, indicator.variable, indicator.frequency)
    if store.get(*key) is None:
        return None, Use(indicator, "missing", f"there is no {_describe(indicator, place)}")
    if store.prepared(*key, indicator.deflator, False, nation) is None:
        return None, Use(indicator, "left_out", f"there is no national {indicator.deflator} to deflate it with")
    prepared = store.prepared(*key, indicator.deflator, indicator.seasonal_adjustment, nation)
    if prepared is None:
        return None, Use(indicator, "left_out", "under three years, too short to adjust seasonally")
    series, undefined = transform(prepared, indicator.transformation)
    if indicator.minimum_level:
        year_before = prepared.positions(series.periods - PERIODS_PER_YEAR[series.frequency])
        series = series.take(
            (year_before >= 0) & (trailing_median(prepared, 1)[year_before] >= indicator.minimum_level)
        )
        if not series:
            return None, Use(indicator, "left_out", f"it is too small to matter, under {indicator.minimum_level:g}")
    series = series.take(last_day(series.periods, series.frequency) >= np.datetime64(definition.start))
    fewest = definition.minimum_observations.get(indicator.frequency, 1)
    if len(series) < fewest:
        return None, Use(indicator, "left_out", f"{len(series)} usable values, and {fewest} are needed", undefined)
    return series, Use(indicator, "used", undefined=undefined)


def _describe(indicator: Indicator, entity: str) -> str:
    return f"{indicator.frequency} {indicator.variable} for {entity}"


def _rows(found: list[tuple[Indicator, Series]]) -> pl.DataFrame:
    """One frame for all the series, since a backtest builds thousands of panels and each frame has its cost."""
    if not found:
        return PANEL_SCHEMA.to_frame()
    owner = pl.Series(np.repeat(np.arange(len(found), dtype=np.uint32), [len(series) for _, series in found]))
    labels = zip(*((indicator.name, indicator.category, indicator.frequency) for indicator, _ in found), strict=True)
    columns = [pl.Series(name, own).gather(owner) for name, own in zip(PANEL_SCHEMA, labels, strict=False)]
    dates = np.concatenate([date_of(series.periods, series.frequency) for _, series in found])
    values = np.concatenate([series.values for _, series in found])
    return pl.DataFrame([*columns, pl.Series("date", dates), pl.Series("value", values)])


def _published_rows(indicator: Indicator, series: Series) -> pl.DataFrame:
    return _rows([(indicator, series)]).with_columns(
        frequency=pl.lit(series.frequency),
        date=pl.Series(series.dates),
        seasonally_adjusted=pl.lit(series.seasonally_adjusted),
    )
