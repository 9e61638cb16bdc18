"""One page for each state, with what every index says of it and of its metros."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from cyclescope.catalog.places import state_of, states
from cyclescope.reports import text
from cyclescope.reports.blocks import Block, Column, Columns, Figure, Figures, Link, Links, Page, Section, Table
from cyclescope.reports.findings import entity_section
from cyclescope.reports.history import History
from cyclescope.reports.pages.entity import EntityPages
from cyclescope.reports.pages.growth import Growth, signed_percent
from cyclescope.reports.snapshot import LatestValue
from cyclescope.reports.store import state_page

_KICKER = "The state in every index"


def state_pages(indices: Sequence[EntityPages]) -> Iterator[tuple[Page, list[History]]]:
    """Each with the indices that it shows."""
    for code, state in states().items():
        own = [pages for pages in indices if pages.index.has_us_states and code in pages.index.names]
        if not own:
            continue
        metros = {pages: found for pages in indices if (found := _metros_of(pages, code))}
        shown = [pages for pages in indices if pages in own or pages in metros]
        sections = [_metros(p, metros[p]) if p in metros else _section(p, code) for p in shown]
        sections.append(entity_section(own[0].history.store, [pages.index for pages in own], code))
        growth = next((pages.growth for pages in own if pages.growth and code in pages.latest), None)
        page = Page(state_page(code), state.name, sections, _lead(growth, code) if growth else "", kicker=_KICKER)
        yield page, [pages.history for pages in shown]


def _lead(growth: Growth, code: str) -> str:
    latest, nation = growth.latest[code], growth.snapshot.whole
    moved = f"{'fell' if latest.value < 0 else 'grew'} an estimated {text.number(abs(latest.value))}%"
    when, compared = text.period_in_words(latest.date, "monthly"), ""
    if nation and nation.date == latest.date:
        pace = ("not clearly faster or slower", "clearly faster", "clearly slower")[growth.side(latest)]
        compared = f", {pace} than the nation’s {signed_percent(nation.value)}"
    subject = growth.index.wording.subject
    return f"{subject} {moved} in the twelve months to {when}{compared}. {growth.dates_in_words(code)}"


def _section(pages: EntityPages, code: str) -> Section:
    history, index, latest = pages.history, pages.index, pages.latest.get(code)
    notices, onward = (
        pages.notices(code, latest),
        Links([Link("This index for the state, in full", index.page_of(code))]),
    )
    if latest is None:
        return Section(index.title, [*notices, onward])
    lines = Columns([history.line(code, whole=whole) for whole in (False, True)])
    blocks: list[Block | None]
    if pages.growth:
        blocks = [pages.growth.figures(code), lines, pages.forecasts.changes(code), pages.growth.track_record]
        return Section(index.title, [*notices, *blocks, onward])
    blocks = [_risks(pages, latest), lines, pages.weakness.entity_charts(code)]
    return Section(index.title, [*notices, *blocks, onward], pages.lead(latest))


def _risks(pages: EntityPages, latest: LatestValue) -> Figures | None:
    when = pages.index.period(latest.date)
    found = [Figure(title, text.percent(value), when) for title, value in pages.weakness.risks(latest.entity).items()]
    return Figures(found) if found and not latest.is_thin else None


def _metros_of(pages: EntityPages, code: str) -> list[LatestValue]:
    found = pages.latest.values() if pages.index.level == "metro" else ()
    return sorted((one for one in found if state_of(one.entity) == code), key=lambda one: one.name)


def _metros(pages: EntityPages, metros: Sequence[LatestValue]) -> Section:
    index, snapshot = pages.index, pages.history.snapshot
    columns = [
        Column("Metro", "prose"),
        Column("Index", "number"),
        Column(text.sentence(index.band), "number"),
        Column("A year before", "number", on_phone=False),
        Column("For", "date"),
    ]
    rows = [
        (
            replace(snapshot.cell(latest), detail=""),
            index.number(latest.value),
            text.interval(latest.lower, latest.upper, index.digits),
            index.number(latest.year_before),
            index.period(latest.date),
        )
        for latest in metros
    ]
    table = Table(columns, rows, "The metros whose main city is in the state", text.sentence(index.unit))
    return Section(index.title, [*snapshot.age_notice(max(latest.date for latest in metros)), table])
