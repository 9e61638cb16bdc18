"""What a run changed: new data, the largest moves and their causes, and alarms."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from cyclescope.reports import text
from cyclescope.reports.store import Index, Store

_MOVES_OF_AN_INDEX = 3
_CAUSES = 2
_MOST_SERIES = 5
_MOST_NAMES = 6


@dataclass(frozen=True)
class Move:
    index: Index
    entity: str
    before: str
    after: str
    why: str
    driver: str
    """The series that accounts for most of the latest value, where that is known."""


class Changes:
    def __init__(self, store: Store, run_id: int) -> None:
        self.store, self.run_id = store, run_id
        self.since: int | None = store.query(_RUN_BEFORE, run_id).item()
        """The last run before it of any of its indices."""

    @cached_property
    def data(self) -> pl.DataFrame:
        """By variable, how many values are `new`, `revised` or `withdrawn`, and the `last_date` of the new ones."""
        return self.store.query(_DATA, self.since, self.run_id) if self.since else pl.DataFrame()

    @cached_property
    def moves(self) -> list[Move]:
        effects = self.store.query(_EFFECTS, self.run_id)
        moves = []
        for index in self.store.indices if effects.height else ():
            for own in effects.filter(index_name=index.name).partition_by("entity")[:_MOVES_OF_AN_INDEX]:
                first = own.row(0, named=True)
                before, after = (index.number(first[f"{when}value"]) for when in ("previous_", ""))
                if before != after:
                    before += f" for {index.period(first['previous_date'])}"
                    after += f" for {index.period(first['date'])}"
                    moves.append(Move(index, first["entity"], before, after, _why(index, own), first["driver"] or ""))
        return moves

    @cached_property
    def alarms(self) -> list[str]:
        """A sentence for each kind that was raised, then for each that ended."""
        found, sentences = self.store.query(_ALARMS, self.run_id), []
        for (name, rule, is_on), own in found.group_by("index_name", "rule", "is_on", maintain_order=True):
            index = next(index for index in self.store.indices if index.name == name)
            kind = {"recession": "recession alarm", "contracting": "alarm of a contracting labor market"}.get(
                rule, f"dated {index.wording.downturn.lower()}"
            )
            names = [
                index.name_of(entity) + ("" if odds is None else f" ({text.percent(odds)})")
                for entity, odds in own.select("entity", "probability").iter_rows()
            ]
            opening = f"New {kind}" if is_on else f"End of the {kind}"
            sentences.append(f"{opening} in “{index.title}”: {text.listing(names, _MOST_NAMES)}.")
        return sentences

    def counts(self) -> str:
        totals = {kind: self.data[kind].sum() for kind in ("new", "revised", "withdrawn")}
        return text.listing([f"{total:,} {kind}" for kind, total in totals.items() if total])

    def data_in_words(self) -> str:
        if not self.since:
            return "This is the first run of these indices, so there is nothing to compare with."
        if self.data.is_empty():
            return f"No data are new or revised since run {self.since}."
        series = [
            text.words(row["variable"])
            + (f" (through {text.period(row['last_date'], row['frequency'])})" if row["new"] else "")
            for row in self.data.unique("variable", keep="first", maintain_order=True).iter_rows(named=True)
        ]
        return f"Values since run {self.since}: {self.counts()}, in {text.listing(series, _MOST_SERIES)}."

    def lines(self) -> list[str]:
        """All of it in plain sentences, for a terminal or a message."""
        moves = [
            f"{one.index.name_of(one.entity)} in {one.index.name} went from {one.before} to {one.after}: {one.why}."
            for one in self.moves
        ]
        return [self.data_in_words(), *self.alarms, *moves]


def _why(index: Index, effects: pl.DataFrame) -> str:
    named: list[str] = []
    for cause, variable, effect in effects.select("cause", "variable", "effect").head(_CAUSES).iter_rows():
        what = f"{'new' if cause == 'new_data' else 'revised'} {text.words(variable)}"
        if variable == "model":
            what = "re-estimation" if cause == "re_estimation" else "the move expected without new data"
        if not named or round(effect, index.digits):
            named.append(f"{what} ({text.number(effect, index.digits, signed=True)})")
    return " and ".join(named)


_RUN_BEFORE = """
    select max(earlier.run_id)
    from marts.runs as earlier, marts.runs as this
    where this.run_id = ? and earlier.run_id < this.run_id and earlier.command = 'run'
        and list_has_any(earlier.indices, this.indices)
"""
_DATA = """
    with loaded as (
        select feed_id, entity, date, bool_and(removed or value is null) as is_gone
        from staging.observations
        where run_id > $1 and run_id <= $2
        group by all
    ),

    held as (
        select feed_id, entity, date, true as was_held
        from staging.observations semi join loaded using (feed_id, entity, date)
        where run_id <= $1
        group by all
        having not arg_max(removed, (run_id, not removed))
    )

    select
        variable, level, frequency,
        count(*) filter (was_held is null and not is_gone) as new,
        count(*) filter (was_held and not is_gone) as revised,
        count(*) filter (is_gone) as withdrawn,
        max(date) filter (was_held is null) as last_date
    from loaded
    left join held using (feed_id, entity, date)
    join staging.feeds using (feed_id)
    group by all
    order by last_date desc nulls last, new desc, revised desc, variable, level, frequency
"""
_EFFECTS = """
    with drivers as (
        select index_name, entity, arg_max(variable, abs(value)) as driver
        from marts.drivers semi join (from marts.fits where run_id = $1) using (index_name, entity)
        where variable != 'constant'
        group by all
    )

    from marts.changes
    semi join (from marts.latest_readings where not thin) using (index_name, entity)
    anti join marts.withheld using (index_name, entity)
    left join drivers using (index_name, entity)
    where run_id = $1
    order by abs(value - previous_value) desc, entity, abs(effect) desc, cause, variable
"""
_ALARMS = """
    from intermediate.alarm_states where changed_run_id = ?
    order by is_on desc, index_name, rule desc, probability desc, entity
"""
