"""Users' own indices in a run: their files checked against each other and against the data folder."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from cyclescope.catalog.calendars import FREQUENCIES, Frequency
from cyclescope.catalog.definitions import IndexDefinition, load_index_file
from cyclescope.catalog.errors import InputError, suggestion
from cyclescope.catalog.index_file import mistake
from cyclescope.catalog.indicators import Indicator
from cyclescope.catalog.places import NATION
from cyclescope.catalog.recipes import load_recipes
from cyclescope.sources.files.manifest import MANIFEST, Entry, read_manifest


def load_files(paths: Sequence[Path]) -> list[IndexDefinition]:
    distinct = {path.expanduser().resolve(): path for path in paths}
    definitions = [load_index_file(path) for path in distinct.values()]
    by_name: dict[str, IndexDefinition] = {}
    by_code: dict[str, tuple[str, IndexDefinition]] = {}
    for definition in definitions:
        if (first := by_name.setdefault(definition.name, definition)) is not definition:
            raise mistake(definition.file, "name", f"{first.file} also defines {definition.name}.")
        for code, name in definition.names.items() if definition.level == "region" else ():
            spelled, first = by_code.setdefault(code.upper(), (code, definition))
            if (spelled, first.names[spelled]) != (code, name):
                other = f"{first.file} has {spelled} = {first.names[spelled]!r}"
                raise mistake(definition.file, f"entities.{code}", f"{other}. In one run a code means one place.")
    return definitions


def check_sources(definition: IndexDefinition, data: Path | None, has_other_source: bool) -> None:
    """Refuse a series that nothing can deliver. Providers and the sample serve only the United States."""
    if definition.level != "region" and has_other_source:
        return
    if data is None:
        raise InputError(f"{definition.file} has regions of its own, whose data must come from a folder: --data DIR.")
    entries, _ = read_manifest(data)
    for series in (series for series in (*definition.indicators, *definition.references) if series.key):
        faults = [next(_faults(definition, choice, entries), None) for choice in series.choices()]
        if faults[0] and all(faults):
            raise mistake(definition.file, f"{series.key}.{faults[0][0]}", f"{data / MANIFEST} {faults[0][1]}")


def _faults(definition: IndexDefinition, series: Indicator, entries: list[Entry]) -> Iterator[tuple[str, str]]:
    """The key at fault, and what the manifest lacks."""
    level = definition.level
    has_nation = level != "region" and (series.national or NATION in definition.names)
    if lack := _lack(
        definition, series.variable, "weekly" if series.as_published else series.frequency, has_nation, entries
    ):
        yield lack
    prices: Frequency = "annual" if series.frequency == "annual" else "quarterly"
    if series.deflator and (lack := _lack(definition, series.deflator, prices, level != "region", entries)):
        yield "deflator", lack[1]


def _lack(
    definition: IndexDefinition, variable: str, frequency: Frequency, or_national: bool, entries: list[Entry]
) -> tuple[str, str] | None:
    level, book = definition.level, load_recipes()
    if level in book.scope.levels and frequency == book.scope.frequency and variable in book.derived:
        return None
    at_level = [entry for entry in entries if entry.level == level or (or_national and entry.level == "national")]
    offered = {entry.frequency for entry in at_level if entry.variable == variable}
    if fastest := min(offered, key=FREQUENCIES.index, default=None):
        is_too_slow = FREQUENCIES.index(fastest) > FREQUENCIES.index(frequency)
        return ("frequency", f"lists {variable} as {fastest}, and it is wanted {frequency}.") if is_too_slow else None
    elsewhere = sorted({entry.level for entry in entries if entry.variable == variable})
    if elsewhere and level == "region":
        hint = (
            f" It has it at the level {elsewhere[0]}, which is of the United States; your nation's rows are region too."
        )
    else:
        hint = suggestion(variable, {entry.variable for entry in at_level})
    return "variable", f"lists no {variable} at the level {level}.{hint}"
