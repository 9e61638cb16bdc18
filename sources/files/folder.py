"""A data folder: `manifest.csv` and the files it lists."""

import hashlib
from collections import Counter
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

from cyclescope.catalog.errors import InputError
from cyclescope.catalog.feeds import Delivery, Feed, Notice
from cyclescope.catalog.measures import variables
from cyclescope.sources.files.files import read_bytes
from cyclescope.sources.files.keyed import read_keyed_table
from cyclescope.sources.files.manifest import MANIFEST, Entry, find_file, read_manifest
from cyclescope.sources.files.reader import read_table
from cyclescope.sources.files.regions import Regions

CHARACTERISTICS = "metro_characteristics.csv"


def read_folder(folder: Path, regions: Regions | None = None) -> Delivery:
    """One feed for each row of the manifest. Any file that cannot be read is an InputError.

    Rows of the level region are read only if the `regions` are given.
    """
    entries, notices = read_manifest(folder)
    entries = [entry for entry in entries if regions or entry.level != "region"]
    if not entries:
        message = "Its files are all of the level region, so name the index's file: cyclescope run FILE.toml."
        notices.insert(0, Notice("skipped_rows", message))
    delivery = Delivery(notices=notices)
    for name, entry in _named(entries).items():
        table = read_table(entry.path, entry.settings, entry.file, regions)
        delivery.feeds.append(
            Feed(
                name=name,
                origin="file",
                level=entry.level,
                variable=entry.variable,
                frequency=entry.frequency,
                unit=entry.unit,
                seasonally_adjusted=entry.seasonally_adjusted,
                priority=entry.priority,
                source=entry.source,
                observations=table.observations,
            )
        )
        delivery.notices += _about_variable(entry) + table.findings.notices
        if table.findings.skipped:
            delivery.notices.append(Notice("skipped_rows", f"{name}: left out {'; '.join(table.findings.tally())}."))
    if characteristics := find_file(folder, CHARACTERISTICS):
        delivery.side_tables["metro_characteristics"] = read_keyed_table(characteristics, {"cbsa": "metro"})
    return delivery


def folder_digest(folder: Path) -> str | None:
    """A hash of all that `read_folder` would read, or None if it would refuse something."""
    digest = hashlib.sha256()
    try:
        listed = [entry.path for entry in read_manifest(folder)[0]]
        for path in filter(None, [find_file(folder, MANIFEST), find_file(folder, CHARACTERISTICS), *listed]):
            digest.update(hashlib.sha256(read_bytes(path, path.name)).digest())
    except InputError:
        return None
    return digest.hexdigest()


def _named(entries: list[Entry]) -> dict[str, Entry]:
    """A feed is named after its file, and after what tells it apart if the file is listed again."""
    listings = Counter(file for file, _ in {(entry.file, entry.settings) for entry in entries})
    named: dict[str, Entry] = {}
    for entry in entries:
        settings = entry.settings
        choices = [entry.level, entry.variable, entry.frequency, settings.sheet, settings.lines]
        choices += [settings.value_column, settings.row_filter, settings.table_entity, settings.table_date]
        name = entry.file if listings[entry.file] == 1 else f"{entry.file} ({', '.join(filter(None, choices))})"
        first = named.setdefault(name, entry)
        if replace(first, where=entry.where) != entry:
            raise InputError(f"{entry.where} describes the same series as {first.where}, but differently. Remove one.")
    return named


def _about_variable(entry: Entry) -> list[Notice]:
    is_expected = entry.level == "region" or entry.variable in variables()
    close = [] if is_expected else get_close_matches(entry.variable, variables(), n=1, cutoff=0.85)
    message = f"{entry.where}: {entry.variable} is not in the catalog, so no index uses it unless told to."
    return [Notice("unknown_variable", f"{message} Did you mean {name}?") for name in close]
