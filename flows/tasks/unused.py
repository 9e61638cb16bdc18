"""Naming the files of a data folder that no index uses, so that nobody takes them to be in the results."""

from collections.abc import Iterator
from pathlib import Path

from cyclescope.catalog.definitions import index_names, load_index
from cyclescope.catalog.feeds import Notice
from cyclescope.catalog.measures import variables
from cyclescope.catalog.recipes import load_recipes
from cyclescope.flows.tasks.plan import Plan
from cyclescope.sources.files import corrections
from cyclescope.sources.files.folder import CHARACTERISTICS
from cyclescope.sources.files.manifest import MANIFEST, Entry, read_manifest
from cyclescope.sources.files.text import listed
from cyclescope.warehouse.harmonize.store import needs

_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".parquet")


def unused_files(plan: Plan) -> Iterator[Notice]:
    """A file that any built-in index can use counts as used, whichever indices and entities the run has."""
    if plan.data is None:
        return
    entries, _ = read_manifest(plan.data)
    definitions = [*map(load_index, index_names()), *(index.definition for index in plan.indices)]
    usable = {(need.level, need.variable) for d in definitions for need in needs(d, d.entities())}
    usable |= {("state", weight) for weight in load_recipes().weights.values()}  # where boundaries changed
    patterns = [(d.level, d.own_series.variable) for d in definitions if d.own_series]
    # The summary shows the first, which should be the one that the user has just added.
    entries.reverse()
    for entry in sorted(entries, key=lambda entry: entry.variable in variables()):
        is_found = any(entry.level == level and entry.variable.startswith(start) for level, start in patterns)
        if (entry.level, entry.variable) not in usable and not (is_found and entry.frequency in ("daily", "weekly")):
            how = "an index file of your regions" if entry.level == "region" else "an index file with `extends`"
            yield Notice("unused_files", f"No index uses {entry.file} ({entry.variable}). Add it in {how}.")
    if names := _unlisted(plan.data, entries):
        yield Notice("unlisted_files", f"Not read, because {MANIFEST} does not list them: {listed(names, 20)}.")


def _unlisted(folder: Path, entries: list[Entry]) -> list[str]:
    """Tables at the top, one folder down, or beside a listed file. A folder with a manifest of its own is another's."""
    below = [path for path in folder.glob("[!.]*/") if not any(path.glob(MANIFEST))]
    read = {entry.path.resolve() for entry in entries}
    return sorted(
        path.relative_to(folder).as_posix()
        for place in {folder, *below, *(entry.path.parent for entry in entries)}
        for path in place.glob("[!.~]*")
        if path.suffix.lower() in _TABLES
        and path.name.lower() not in (MANIFEST, CHARACTERISTICS, *corrections.NAMES)
        and path.resolve() not in read
    )
