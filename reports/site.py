"""Writing the report: every page into a new folder, which then takes the place of the old one."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

from cyclescope.reports import text
from cyclescope.reports.blocks import Link, Notice, Page
from cyclescope.reports.explorer import page as explorer
from cyclescope.reports.history import History
from cyclescope.reports.pages.analysis import analysis_page
from cyclescope.reports.pages.checks import Checks
from cyclescope.reports.pages.entity import EntityPages
from cyclescope.reports.pages.forecasts import Forecasts
from cyclescope.reports.pages.front import front_page
from cyclescope.reports.pages.overview import overview_page
from cyclescope.reports.pages.projections import projections_page
from cyclescope.reports.pages.quality import quality_page
from cyclescope.reports.pages.spread import spread_page
from cyclescope.reports.pages.state import state_pages
from cyclescope.reports.pages.weakness import Weakness
from cyclescope.reports.render import templates
from cyclescope.reports.snapshot import Snapshot
from cyclescope.reports.store import Run, Store, state_page
from cyclescope.warehouse.home import Home, reading, reading_as_stored
from cyclescope.warehouse.publish import exclusive

_OUR_MARK = b'<meta name="generator" content="Cyclescope">'


def write_report(home: Home) -> None:
    """Write the pages around `home.report`. If that fails, the report that was there stays."""
    folder = home.report.parent.resolve()
    new, old = (folder.with_name(f".{folder.name}-{state}") for state in ("new", "old"))
    with reading_as_stored(home):  # a folder that is no home gets no lock file
        pass
    with exclusive(home), reading(home) as connection:
        _recover(folder, old)
        shutil.rmtree(new, ignore_errors=True)
        try:
            new.mkdir()
            _write_pages(Store(connection), new, home.cache)
            if folder.exists():
                folder.rename(old)
            new.rename(folder)
        finally:
            _recover(folder, old)
            shutil.rmtree(new, ignore_errors=True)


def _recover(folder: Path, old: Path) -> None:
    """Finish or undo a swap. Files that the user kept in the report's folder stay there."""
    if not old.exists():
        return
    if not folder.exists():
        old.rename(folder)
        return
    for path in old.iterdir():
        if not (folder / path.name).exists() and not _is_ours(path):
            path.rename(folder / path.name)
    shutil.rmtree(old)


def _is_ours(path: Path) -> bool:
    if path.suffix != ".html" or not path.is_file():
        return False
    with path.open("rb") as file:
        return _OUR_MARK in file.read(200)


def _write_pages(store: Store, folder: Path, cache: Path) -> None:
    histories = [History(Snapshot(store, index)) for index in store.indices]
    weaknesses = [Weakness(history) for history in histories]
    indices = [Link(index.menu_name, index.page()) for index in store.indices]
    template = templates(store.simulated).get_template("page.html")

    def menu(explore: Link | None = None) -> list[Link]:
        return [Link("Now", "index.html"), *indices, explore or explorer.link(), Link("Quality", "quality.html")]

    def write(
        page: Page, margins: Mapping[str, object], tabs: Sequence[Link] = (), explore: Link | None = None
    ) -> None:
        (folder / page.file).write_bytes(template.render(margins, page=page, menu=menu(explore), tabs=tabs).encode())

    all_entities = []
    for history, weakness in zip(histories, weaknesses, strict=True):
        index, forecasts = history.index, Forecasts(history)
        entities = EntityPages(history, forecasts, weakness)
        all_entities.append(entities)
        provenance = _provenance("The index was last estimated in", history.snapshot.last_run)
        margins = {"index": index, "banners": _banners(store, [history]), "provenance": provenance}
        parts = {
            "Overview": overview_page(history, entities),
            "Weakness": weakness.page(),
            "Spread": spread_page(history),
            "Nowcasts": forecasts.page(),
            "Track record": weakness.record.page(),
            "Projections": projections_page(store, index),
            "Analysis": analysis_page(store, index),
        }
        for page in filter(None, parts.values()):
            write(page, margins, [Link(tab, part.file) for tab, part in parts.items() if part], explorer.link(index))
        for entity in index.names if len(index.names) > 1 else ():
            write(entities.page(entity), margins, explore=explorer.link(index, entity))
    checks = Checks(store)
    margins = {"index": None, "banners": _banners(store, histories), "provenance": _provenance("From", store.run)}
    write(front_page(histories, weaknesses, checks), margins)
    write(quality_page(store, checks, histories), margins)
    html = explorer.html(store, cache, margins | {"menu": menu(), "tabs": ()})
    (folder / explorer.FILE).write_bytes(html.encode())
    for page, shown in state_pages(all_entities):
        first = next(history.index for history in shown if history.index.has_us_states)
        explore = explorer.link(first, next(code for code in first.names if state_page(code) == page.file))
        write(page, margins | {"banners": _banners(store, shown)}, explore=explore)


def _banners(store: Store, shown: Sequence[History]) -> list[Notice]:
    banners = []
    if store.simulated:
        banners.append(Notice("SIMULATED DATA.", "These numbers describe no real place or time."))
    if store.run and store.run.as_of:
        basis = text.sentence(f"{store.run.as_of_basis}.") if store.run.as_of_basis else ""
        banners.append(Notice(f"As known on {text.period(store.run.as_of)}.", basis))
    if quick := [history.index.menu_name for history in shown if history.snapshot.fits["quick"].any()]:
        which = f" ({', '.join(quick)})" if len(quick) < len(shown) else ""
        banners.append(Notice("Not for publication.", f"Rough estimates from --quick{which}."))
    return banners


def _provenance(opening: str, run: Run | None) -> str:
    return f"{opening} run {run.run_id} of Cyclescope {run.version}, {text.moment(run.started_at)}." if run else ""
