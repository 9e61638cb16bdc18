"""An index at its latest date: each entity's value, what drives it, and what to know before quoting it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import polars as pl

from cyclescope.reports import text
from cyclescope.reports.blocks import Cell, Link, Notice
from cyclescope.reports.charts import colours
from cyclescope.reports.store import Index, Run, Store
from cyclescope.warehouse.rows import by_entity

CONSTANT = "constant"
OTHER = "all_others"

# By frequency, in days: how far a latest value may trail the usual one and still be ranked with it,
_COMPARABLE = {"weekly": 63, "monthly": 185, "annual": 0}
# and the age at which it no longer describes the present. A period is dated by its first day, a week by its last.
_OUT_OF_DATE = {"weekly": 45, "monthly": 150, "annual": 900}

_CURRENT_DAYS = 183


@dataclass(frozen=True)
class Part:
    variable: str
    group: str
    value: float
    through: str = ""
    """The indicator's last period, in words."""
    is_current: bool = False
    """Its data end within six months of the value. What the others add is no news."""


@dataclass(frozen=True)
class LatestValue:
    entity: str
    name: str
    date: date
    value: float
    lower: float | None
    upper: float | None
    year_before: float | None
    status: str
    converged: bool | None
    indicators: int
    current: Sequence[str]
    """The indicators whose last period ends within six months of the value."""
    is_noted: bool
    """The estimator has a note on it that most others lack."""
    is_behind: bool
    """It ends too long before the others to be ranked with them."""
    parts: Sequence[Part]
    """The contributions, from the most negative."""
    is_withheld: bool = False
    """Its fit is too poor for it to be counted or ranked."""
    is_thin: bool = False
    """It rests on almost no data, so it is not counted or ranked."""

    @property
    def yearly_growth(self) -> float | None:
        """In percent; it means something only for an index that is a level."""
        return 100 * (self.value / self.year_before - 1) if self.year_before else None

    @property
    def tags(self) -> list[str]:
        flags = {"stale": self.status == "stale", "older": self.is_behind, "see note": self.is_noted}
        flags |= {"thin": self.is_thin, "not counted": self.is_withheld or self.is_thin}
        return [tag for tag, applies in flags.items() if applies]

    def drivers(self, most: int = 2, sign: int = 0) -> str:
        """The current indicators that add most of this sign, unless it is a trifle; by default, of either."""
        shown = [part for part in self.largest(sign)[:most] if abs(part.value) >= 0.15 * abs(self.largest(0)[0].value)]
        return " and ".join(f"{part_name(p.variable)} ({text.number(p.value, 2, signed=True)})" for p in shown)

    def largest(self, sign: int) -> list[Part]:
        found = (part for part in self.parts if part.is_current and abs(part.value) >= 0.005 and sign * part.value >= 0)
        return sorted(found, key=lambda part: -abs(part.value))

    @property
    def has_old_data(self) -> bool:
        return 2 * len(self.current) < self.indicators


def edges_of(latest: LatestValue) -> tuple[float, float]:
    """Of its band, which is the value itself if there is none."""
    lower, upper = latest.lower, latest.upper
    return latest.value if lower is None else lower, latest.value if upper is None else upper


def part_name(name: str) -> str:
    return "baseline" if name == CONSTANT else text.words(name)


class Snapshot:
    def __init__(self, store: Store, index: Index) -> None:
        self.store = store
        self.index = index
        self.fits = store.read("marts.fits", index)
        latest = store.query(_LATEST, index.name, index.frequency)
        parts = store.query(_LATEST_PARTS, index.name, index.frequency)
        noted, withheld = _unusually_noted(self.fits), set(store.read("marts.withheld", index)["entity"])
        # One category would make one bar, which explains nothing.
        self.grouped_by = "category" if len(set(parts["category"]) - {CONSTANT}) > 1 else "variable"
        self.palette = _palette(parts, self.grouped_by)
        self.date: date | None = latest["date"].sort()[latest.height // 2] if latest.height else None
        """The date of the usual latest value; some may be newer."""
        parts_of = {entity: self._parts(own) for entity, own in by_entity(parts).items()}
        self.all = [
            LatestValue(
                **row,
                name=index.name_of(row["entity"]),
                is_noted=row["entity"] in noted,
                is_behind=(self.date - row["date"]).days > _COMPARABLE[index.frequency],
                parts=parts_of.get(row["entity"], ()),
                is_withheld=row["entity"] in withheld,
            )
            for row in latest.iter_rows(named=True)
        ]
        """From the weakest."""

    def _parts(self, rows: pl.DataFrame) -> list[Part]:
        return [
            Part(
                row["variable"],
                row[self.grouped_by] if row[self.grouped_by] in self.palette else OTHER,
                row["value"],
                text.period(row["last_date"], row["frequency"]) if row["last_date"] else "",
                bool(row["is_current"]),
            )
            for row in rows.iter_rows(named=True)
        ]

    @property
    def last_run(self) -> Run | None:
        """The latest that estimated any entity."""
        return self.store.runs.get(max(self.fits["run_id"].drop_nulls(), default=0))

    @cached_property
    def ranked(self) -> list[LatestValue]:
        """Those that can be compared: the regions or sectors whose latest values are of about the same date."""
        sound = (latest for latest in self.all if not latest.is_withheld and not latest.is_thin)
        return [latest for latest in sound if latest.entity != self.index.nation and not latest.is_behind]

    @cached_property
    def whole(self) -> LatestValue | None:
        """The nation, or the only entity."""
        return next((latest for latest in self.all if latest.entity == self.index.nation or len(self.all) == 1), None)

    @property
    def featured(self) -> LatestValue:
        """The one to show alone: the only region if there is but one, or else the nation."""
        return self.whole if self.whole and len(self.ranked) != 1 else (self.ranked or self.all)[0]

    @property
    def compares(self) -> bool:
        return len(self.ranked) > 1 and not self.index.is_level

    def cell(self, latest: LatestValue) -> Cell:
        detail = self.index.period(latest.date) if latest.date != self.date else ""
        return Cell(latest.name, self.index.page_of(latest.entity), latest.tags, detail)

    def headline(self) -> str:
        index = self.index
        if not self.all:
            return f"No {index.noun} could be estimated" if self.fits.height else "The index has not been estimated yet"
        subject = f"{index.wording.subject} {self.be(1 + index.wording.plural)}"
        if not self.compares:
            return _alone(index, self.featured, subject) + ", on almost no data" * self.featured.is_thin
        below, total = sum(latest.value < 0 for latest in self.ranked), len(self.ranked)
        if index.is_pooled and 0 < 2 * below < total:
            return f"{subject} {index.wording.above} in {total - below} of {total} {index.nouns}"
        many = f"{below} of {total} {index.nouns}" if 0 < below < total else self._every_ranked()
        return f"{subject} {index.wording.below if below else index.wording.above} in {many}"

    def _every_ranked(self) -> str:
        """Never "all" if some have no result, a stale one, or one that is not counted."""
        total, tried = len(self.ranked), self.fits.filter(pl.col("entity").ne_missing(self.index.nation))
        if total < tried.height:
            return f"the {total} {self.index.nouns} that can be counted, of {tried.height}"
        if stale := tried.filter(status="stale").height:
            return f"{total} {self.index.nouns}, {stale} of them on a stale result"
        return f"{'both' if total == 2 else f'all {total}'} {self.index.nouns}"

    def be(self, count: int) -> str:
        """The verb, in the past tense if the values no longer describe the present."""
        is_past = self.index.frequency == "annual" or self.is_old(self.date)
        return (("is", "are"), ("was", "were"))[is_past][count > 1]

    def summary(self) -> str:
        index = self.index
        if self.date is None:
            return ""
        first, *_, last = sorted(2 * [latest.date for latest in self.all if not latest.is_behind])
        opening = f"Data through {text.period_in_words(last, index.frequency)}."
        if first != last:
            opening = f"The data end between {index.period(first)} and {index.period(last)}, by {index.noun}."
        if not self.compares:
            return f"{opening} The latest reading is {index.in_words(self.featured.value)}."
        sentences = [opening, self._lowest() if index.is_ranked else self._own_norm()]
        below = [latest for latest in self.ranked if latest.value < 0]
        if drag := _main_drag(below):
            name, count = drag
            among = "Of the indicators that are up to date, the" if any(r.has_old_data for r in below) else "The"
            where = "each of the" if count == len(below) else f"{count} of the"
            sentences.append(f"{among} largest drag {self.be(1)} {part_name(name)} in {where} {len(below)} below zero.")
        sentences += self._certainty(below)
        if (whole := self.whole) and not whole.is_thin:
            sentences.append(f"The nation’s index, estimated separately, {self.be(1)} {index.number(whole.value)}.")
        if behind := sum(latest.is_behind and latest.entity != index.nation for latest in self.all):
            sentences.append(f"Not counted: {text.counted(behind, index.noun, index.nouns)} whose data end earlier.")
        return " ".join([*sentences, *self.uncounted()])

    def uncounted(self) -> list[str]:
        index, sentences = self.index, []
        parts = [latest for latest in self.all if latest.entity != index.nation]
        thin = [latest.name for latest in parts if latest.is_thin and not (latest.is_withheld or latest.is_behind)]
        withheld = [latest.name for latest in parts if latest.is_withheld]
        for why, names in {"the indicators disagree": withheld, "the reading rests on almost no data": thin}.items():
            if names:
                who = "; ".join(names) if len(names) <= 4 else text.counted(len(names), index.noun, index.nouns)
                sentences.append(f"Not counted, because {why}: {who}.")
        return sentences

    def _lowest(self) -> str:
        """An order that the bands do not bear out is said to be uncertain."""
        count = min(3, len(self.ranked) - 1)
        lowest = [f"{r.name} ({self.index.number(r.value)})" for r in self.ranked[:count]]
        joined = "; ".join(lowest) if any("," in name or " and " in name for name in lowest) else text.listing(lowest)
        tops = [latest.upper for latest in self.ranked[:count] if latest.upper is not None]
        if any(latest.lower is not None and latest.lower < top for latest in self.ranked[count:] for top in tops):
            lowest_are = f"The lowest {'estimates' if count > 1 else 'estimate'} {self.be(count)}"
            return f"{lowest_are} {joined}, though the bands overlap those of other {self.index.nouns}."
        return f"The weakest {self.be(count)} {joined}."

    def _own_norm(self) -> str:
        return (
            f"Each {self.index.noun} is compared with its own past, so the values do not rank the {self.index.nouns}."
        )

    def rank_range(self, latest: LatestValue) -> tuple[int, int]:
        """The best and the worst place that the bands allow. 1 is the strongest."""
        low, high = edges_of(latest)
        others = [edges_of(other) for other in self.ranked if other is not latest]
        return 1 + sum(lower > high for lower, _ in others), 1 + sum(upper > low for _, upper in others)

    def _certainty(self, below: Sequence[LatestValue]) -> list[str]:
        """How many bands bear the headline out."""
        edges = [latest.upper for latest in below] or [latest.lower for latest in self.ranked]
        if None in edges:
            return []
        clear = sum(edge is not None and (edge < 0 if below else edge > 0) for edge in edges)
        side = "below" if below else "above"
        return [f"Allowing for uncertainty, {clear or 'none'} {self.be(clear)} clearly {side} zero."]

    def is_old(self, day: date | None) -> bool:
        today = self.store.today
        return bool(day and today and (today - day).days > _OUT_OF_DATE[self.index.frequency])

    def age_notice(self, day: date | None, whose: str = "The") -> list[Notice]:
        if day is None or not self.is_old(day):
            return []
        ended = text.period_in_words(day, self.index.frequency)
        detail = f"{whose} data stop at {ended}, and the economy may have changed since."
        return [Notice("Not a reading of today.", detail, Link("Sources", "quality.html#freshness"))]

    def _thinness(self) -> list[Notice]:
        if len(self.index.names) == 1:
            notes = self.fits.filter(status="ok")["message"].drop_nulls()
            return [Notice("Note.", text.message(note)) for note in notes]
        shares = sorted((r for r in self.all if r.indicators), key=lambda r: len(r.current) / r.indicators)
        return thin_notice(shares[len(shares) // 2], f"In the typical {self.index.noun}, ") if shares else []

    def notices(self) -> list[Notice]:
        """Of the index as a whole."""
        is_ragged = len({latest.date for latest in self.ranked}) > 1
        whose = f"The typical {self.index.noun}’s" if is_ragged else "The"
        notices = [*self.age_notice(self.date, whose), *self._thinness()]
        troubles = {
            "Stale:": (pl.col("status") == "stale", "The latest fit failed, so an earlier result is shown."),
            "No result:": (pl.col("status") == "failed", "The fit failed, and there is no earlier result."),
            "Not converged:": (
                (pl.col("status") != "failed") & ~pl.col("converged"),
                "These estimates could change with a longer run.",
            ),
        }
        for headline, (condition, meaning) in troubles.items():
            if names := [self.index.name_of(entity) for entity in self.fits.filter(condition)["entity"]]:
                who = f"{len(names)} of {self.fits.height} fits" if len(names) > 3 else "; ".join(names)
                notices.append(Notice(f"{headline} {who}.", meaning, Link("Details", "quality.html#fits")))
        return notices


def thin_notice(latest: LatestValue, opening: str = "") -> list[Notice]:
    if latest.is_thin and not opening:
        detail = "It rests on almost no data, so it is not counted, ranked or dated."
        return [Notice("The latest reading is thin.", detail, Link("Coverage", "quality.html#coverage"))]
    if not latest.has_old_data:
        return []
    current = [text.words(name) for name in latest.current]
    count = f"only {len(current)}" if current else "none"
    detail = f"{opening}{count} of {latest.indicators} indicators {'are' if len(current) > 1 else 'is'} up to date"
    which = f": {text.listing(current, 4)}" if current else ""
    return [Notice("Old data.", text.sentence(f"{detail}{which}."), Link("Coverage", "quality.html#coverage"))]


def _unusually_noted(fits: pl.DataFrame) -> set[str]:
    """A note that most entities have, but for its figures, says nothing about any one of them."""
    pattern = pl.col("message").str.replace_all(r"\d+", "")
    return set(fits.filter(pattern.is_not_null(), 2 * pl.len().over(pattern) <= pl.len(), status="ok")["entity"])


def _main_drag(below: Sequence[LatestValue]) -> tuple[str, int] | None:
    worst = [part.variable for latest in below for part in latest.largest(-1)[:1]]
    name = max(sorted(set(worst)), key=worst.count, default="")
    return (name, worst.count(name)) if worst.count(name) > 1 else None


def _alone(index: Index, latest: LatestValue, subject: str) -> str:
    if index.is_level and (growth := latest.yearly_growth) is not None:
        return f"{subject} {text.number(abs(growth))}% {'below' if growth < 0 else 'above'} a year before"
    before = "" if latest.year_before is None else f", against {index.number(latest.year_before)} a year before"
    return f"{latest.name} reads {index.number(latest.value)}{before}"


def _palette(parts: pl.DataFrame, grouped_by: str) -> dict[str, str]:
    """A colour for each of the largest groups, and one for the rest."""
    sizes = parts.group_by(grouped_by).agg(pl.len(), pl.col("value").abs().sum())
    # Categories keep their colours from run to run; among single indicators, the largest get them.
    sizes = sizes.sort("len" if grouped_by == "category" else "value", grouped_by, descending=True)
    groups = [group for group in sizes[grouped_by] if group not in (CONSTANT, None)]
    palette = dict(zip(groups, colours.CATEGORIES, strict=False))
    if len(groups) > len(palette) or sizes[grouped_by].has_nulls():
        palette[OTHER] = colours.OTHER
    if CONSTANT in sizes[grouped_by]:
        return {CONSTANT: colours.CONSTANT} | palette  # first, so that the others stack on it
    return palette


_DAYS_TO_END = "case {} when 'annual' then 365 when 'quarterly' then 91 when 'monthly' then 30 else 0 end"

_IS_CURRENT = (
    f"(latest.date + {_DAYS_TO_END.format('$2')}) - (last_date + {_DAYS_TO_END.format('coverage.frequency')})"
    f" <= {_CURRENT_DAYS}"
)

_LATEST = f"""
    with used as (
        select
            entity,
            count(*) as indicators,
            list(variable order by last_date desc, variable) filter ({_IS_CURRENT}) as current
        from marts.coverage join marts.latest_readings as latest using (index_name, entity)
        where index_name = $1 and coverage.status in ('used', 'stand_in')
        group by entity
    )
    select
        entity, latest.date, latest.value, latest.lower, latest.upper, status, converged, latest.thin as is_thin,
        coalesce(indicators, 0) as indicators, coalesce(current, []) as current,
        arg_max(history.value, history.date) filter (latest.date - history.date between 364 and 371) as year_before
    from marts.latest_readings as latest
    join marts.indices as history using (index_name, entity)
    left join used using (entity)
    where index_name = $1 and latest.date - history.date <= 371
    group by all
    order by latest.value, entity
"""

_LATEST_PARTS = f"""
    with parts as (
        from marts.drivers where index_name = $1
        union all by name
        from marts.contributions anti join marts.drivers using (index_name, entity, date) where index_name = $1
    )
    select entity, variable, parts.category, parts.value, last_date, coverage.frequency, {_IS_CURRENT} as is_current
    from parts
    join marts.latest_readings as latest using (index_name, entity, date)
    left join marts.coverage using (index_name, entity, variable)
    where index_name = $1 and parts.value is not null
    order by parts.value, variable
"""
