"""The front page: how fast each state is growing, then where the economy is weak and why."""

from collections.abc import Sequence
from dataclasses import replace

from cyclescope.reports import text
from cyclescope.reports.blocks import (
    Block,
    Columns,
    Figure,
    Figures,
    Folded,
    Glossary,
    Link,
    Links,
    Page,
    Paragraph,
    Section,
)
from cyclescope.reports.history import History
from cyclescope.reports.pages import comparisons, forecasts
from cyclescope.reports.pages.changes import what_changed
from cyclescope.reports.pages.checks import Checks
from cyclescope.reports.pages.growth import Growth
from cyclescope.reports.pages.weakness import Weakness

_QUESTION = "Where is the economy weak now, and why?"
_GROWTH_QUESTION = "How fast is each state growing now?"
_TERMS = (
    ("Index", "A model’s summary of several indicators. It is an estimate, not an official statistic."),
    (
        "Band",
        "The range in which the index lies with the stated probability. “Clearly below zero” means that all of it is.",
    ),
    ("Contribution", "An indicator’s part of the index. It shows which data point to weakness, not what caused it."),
    ("Baseline", "What remains of the index when every indicator is at its average."),
    ("Up to date", "With data to within six months of the reading. The model infers what older indicators add."),
    ("Nowcast", "An estimate of an official figure that is not yet published."),
)


def front_page(histories: Sequence[History], weaknesses: Sequence[Weakness], standing: Checks) -> Page:
    checks = Section(
        standing.headline, [Links([Link("Data quality, in full", "quality.html")])], standing.summary, "Data quality"
    )
    if not histories:
        waiting = Paragraph("The command “cyclescope run” estimates the indices and fills this page.")
        return Page("index.html", "No index has been published yet", [Section("", [waiting]), checks], kicker=_QUESTION)
    main = next((history for history in histories if history.snapshot.compares), histories[0])
    others = [
        Section(
            history.snapshot.headline(),
            [*history.snapshot.notices(), *_blocks(history)],
            _summary(history),
            kicker=history.index.title,
        )
        for history in histories
        if history is not main
    ]
    checks = replace(checks, blocks=[*checks.blocks, Folded("How to read this report", [Glossary(_TERMS)])])
    weakness = [section for one in weaknesses for section in (one.who_section(), one.front_section())]
    news, changes = what_changed(standing.store)
    question = _GROWTH_QUESTION.replace("state", main.index.noun) if main.index.is_pooled else _QUESTION
    return Page(
        "index.html",
        main.snapshot.headline(),
        [
            Section("", [*_blocks(main), _key_figures(histories)]),
            changes,
            *weakness,
            *others,
            checks,
        ],
        kicker=question,
        lead=_summary(main),
        notices=[*main.snapshot.notices(), *news],
        short_title=question,
    )


def _summary(history: History) -> str:
    return Growth(history).summary() if history.index.is_pooled else history.snapshot.summary()


def _blocks(history: History) -> list[Block | None]:
    snapshot, index = history.snapshot, history.index
    onward = Links([Link(f"{index.title}, in full", index.page())])
    if not snapshot.all:
        return [onward]
    if index.is_pooled and snapshot.compares:
        return [*Growth(history).blocks(index.home_of), onward]
    only = snapshot.featured
    line = history.line(only.entity, whole=False, title=only.name)
    if not snapshot.compares:
        return [Columns([line, history.contributions(only.entity, whole=False)]), forecasts.headline(history), onward]
    picture = comparisons.latest_map(history) or (line if snapshot.whole else comparisons.breadth(history))
    return [Columns([picture, comparisons.weakest(snapshot)]), onward]


def _key_figures(histories: Sequence[History]) -> Figures | None:
    """Each index in one number, with the date of its data."""
    figures = []
    for history in histories:
        snapshot, index = history.snapshot, history.index
        through = index.period(snapshot.date)
        if len({latest.date for latest in snapshot.ranked}) > 1:
            through = f"around {through}"
        if snapshot.compares:
            below = sum(latest.value < 0 for latest in snapshot.ranked)
            value = f"{below} of {len(snapshot.ranked)}"
            meaning = index.wording.below_briefly or index.wording.below
        elif index.is_level and snapshot.all and (growth := snapshot.featured.yearly_growth) is not None:
            value, meaning = f"{text.number(growth, signed=True)}%", "over a year"
        elif snapshot.all:
            only = snapshot.featured
            value, meaning = index.number(only.value), f"{only.name}, " * (len(index.names) > 1) + index.unit
        else:
            continue
        figures.append(Figure(index.menu_name, value, f"{meaning}, {through}", index.page()))
    return Figures(figures) if len(figures) > 1 else None
