"""explore.html, the one page of the report that runs a script."""

import hashlib
from base64 import b64encode
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import urlencode

from markupsafe import Markup
from pydantic_core import to_json

from cyclescope.reports.blocks import Link, Notice, Page
from cyclescope.reports.explorer.content import MOST_LINES, content
from cyclescope.reports.explorer.library import library
from cyclescope.reports.render import templates
from cyclescope.reports.store import Index, Store

FILE = "explore.html"


def link(index: Index | None = None, entity: str | None = None) -> Link:
    """To the explorer, with this index and entity chosen, beside the nation."""
    chosen = [("index", index.name)] if index else []
    if index and entity:
        chosen += [("entity", code) for code in dict.fromkeys([entity, index.nation]) if code and code in index.names]
    return Link("Explore", f"{FILE}#{urlencode(chosen)}".removesuffix("#"))


def html(store: Store, cache: Path, margins: Mapping[str, object]) -> str:
    environment, offered, scripts, notices = templates(store.simulated), [], [], []
    for index in store.indices:
        if found := content(store, index):
            choices = [(code, one["label"]) for code, one in zip(found["codes"], found["series"], strict=True)]
            # "<" is the only character by which JSON could leave its element.
            offered.append(
                (index, choices, Markup(to_json(found, inf_nan_mode="null").decode().replace("<", r"\u003c")))
            )
    try:
        if offered:
            wiring = environment.get_template("explore-wiring.html").render(most_lines=MOST_LINES)
            scripts = [Markup(library(cache)), Markup(wiring)]
        else:
            notices.append(Notice("Nothing to draw.", "No index has been estimated yet."))
    except OSError as error:
        offered, notices = [], [Notice("The charts could not be prepared.", f"{error}. The other pages are complete.")]
    allowed = " ".join(f"'sha256-{b64encode(hashlib.sha256(one.encode()).digest()).decode()}'" for one in scripts)
    lead = (
        "Choose an index, the places or sectors, and the dates. The address keeps your choice, so you can bookmark it."
    )
    page = Page(FILE, "Explore", [], lead, notices)
    return environment.get_template(FILE).render(
        margins, page=page, offered=offered, scripts=scripts, allowed=Markup(allowed), most_lines=MOST_LINES
    )
