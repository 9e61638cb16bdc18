"""One small chart of an index, for use outside the report."""

from dataclasses import replace

from cyclescope.reports.history import History
from cyclescope.reports.pages.comparisons import breadth
from cyclescope.reports.render import templates
from cyclescope.reports.snapshot import Snapshot


def index_svg(snapshot: Snapshot) -> str | None:
    """Draw the recent line of the nation or the only entity, or else the share below zero, at 720 by 320 pixels."""
    history, only = History(snapshot), snapshot.featured
    if snapshot.compares and not snapshot.whole:
        chart = breadth(history)
    else:
        chart = history.line(only.entity, whole=False, title=f"{snapshot.index.title}: {only.name}")
    if chart and snapshot.fits["quick"].any():
        chart = replace(chart, note=f"Estimated with --quick; not for publication. {chart.note}")
    return templates(snapshot.store.simulated).get_template("thumbnail.html").render(plot=chart) if chart else None
