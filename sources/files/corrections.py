"""`corrections.csv`: the user's verdict on single observations, each with its reason."""

from contextlib import suppress
from datetime import date
from pathlib import Path

from cyclescope.catalog.corrections import ACTIONS, COLUMNS, Correction
from cyclescope.catalog.errors import InputError, suggestion
from cyclescope.catalog.measures import variable_name
from cyclescope.catalog.places import LEVELS
from cyclescope.sources.files import limits
from cyclescope.sources.files.dates import serial_day, stamp
from cyclescope.sources.files.entities import place
from cyclescope.sources.files.files import read_bytes
from cyclescope.sources.files.keyed import read_numbers, read_records
from cyclescope.sources.files.manifest import find_file, read_manifest
from cyclescope.sources.files.settings import without_settings
from cyclescope.sources.files.text import decode, listed, quoted

NAMES = ("corrections.csv", "corrections.xlsx")
_REQUIRED = ("entity", "variable", "date", "action", "reason")
_NUMBERS = ("value", "replacement")


def find_corrections(home: Path, data: Path | None) -> tuple[Correction, ...]:
    """Read the files in the home and in the data folder. One that the manifest lists is data."""
    found = [
        path.resolve() for folder in (home, data) for name in NAMES if folder and (path := find_file(folder, name))
    ]
    series = {entry.path.resolve() for entry in read_manifest(data)[0]} if found and data else set()
    corrections = [one for path in dict.fromkeys(found) if path not in series for one in read_corrections(path)]
    distinct: dict[object, Correction] = {}
    for one in corrections:
        first = distinct.setdefault((one.codes, one.variable, one.dates, one.value), one)
        if (first.action, first.replacement) != (one.action, one.replacement):
            raise InputError(f"{one.where} corrects the same value as {first.where}, but differently. Remove one.")
    return tuple(distinct.values())


def read_corrections(path: Path) -> list[Correction]:
    try:
        return _read(path)
    except InputError as error:  # the home and the data folder may each have a file of this name
        raise InputError(str(error).replace(path.name, str(path), 1)) from None


@without_settings()
def _read(path: Path) -> list[Correction]:
    if len(raw := read_bytes(path, path.name)) < 20 and not decode(raw, path.name).strip():
        return []
    records = read_records(path, _REQUIRED, COLUMNS)
    source, columns = records.source, records.columns
    limits.refuse_above(limits.CORRECTIONS, len(records.lines), path.name, "rows")
    for name in (name for name in COLUMNS if name not in columns):
        # A misspelt `value` would let a correction outlive the value that it was written for.
        if name in _REQUIRED or suggestion(name, columns.keys() - COLUMNS):
            raise source.error(f"it has no column {name}, only {listed(columns)}. Head it {','.join(COLUMNS)}.")
    cells = {name: columns.get(name, [""] * len(records.lines)) for name in COLUMNS}
    every_number = [cell for name in _NUMBERS for cell in cells[name]]
    values, replacements = (read_numbers(name, cells[name], every_number, records) for name in _NUMBERS)
    corrections = []
    for at, line in enumerate(records.lines):
        row = {name: column[at] for name, column in cells.items()}
        action, dates = row["action"].casefold(), _readings(row["date"], source.day_zero)
        if blank := [name for name in _REQUIRED if not row[name]]:
            raise source.error(f"{blank[0]} is blank.", line)
        if action not in ACTIONS:
            raise source.error(f"the action is {quoted(row['action'])}; write keep, drop or replace.", line)
        if (action == "replace") != (replacements[at] is not None):
            raise source.error("a replacement goes with the action replace, and only with it.", line)
        if not dates:
            raise source.error(f"{quoted(row['date'])} is not a date. Write it as 2024-01-31.", line)
        observation = _codes(row["entity"]), variable_name(row["variable"]), dates, values[at]
        corrections.append(Correction(str(path), line, *observation, action, replacements[at], row["reason"]))
    return corrections


def _codes(typed: str) -> tuple[str, ...]:
    """Return the code as typed, then any that it names. Digits are never a state: sector 23 is not Maine."""
    places = (place(typed, level) for level in LEVELS if not typed.isdigit())
    return tuple(dict.fromkeys([typed.upper(), *(at.code for at in places if at and at.kind != "total")]))


def _readings(typed: str, day_zero: date) -> tuple[date, ...]:
    """Excel saves 2016-05-07 as 5/7/16, and a few rows cannot show what that means. The observations will."""
    if not (found := stamp(typed)):
        return (day,) if (day := serial_day(typed, day_zero)) else ()
    days = set()
    for year in (1900 + found.year, 2000 + found.year) if found.year < 100 else (found.year,):
        for month, day_of_month in [(found.month, found.day), (found.day, found.month)][: 1 + found.order_is_open]:
            with suppress(ValueError):
                days.add(date(year, month, day_of_month))
    return tuple(sorted(days))
