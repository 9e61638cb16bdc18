"""`manifest.csv`: what each file of a data folder holds, and how to read it."""

import os
import re
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path, PurePosixPath

from cyclescope.catalog.calendars import Frequency
from cyclescope.catalog.errors import InputError, suggestion
from cyclescope.catalog.feeds import Notice
from cyclescope.catalog.measures import variable_name
from cyclescope.catalog.places import Level
from cyclescope.sources.files import limits
from cyclescope.sources.files.files import read_bytes
from cyclescope.sources.files.keyed import Records, read_records
from cyclescope.sources.files.settings import ReadSettings
from cyclescope.sources.files.text import is_in_code_page, listed, quoted, tidy

MANIFEST = "manifest.csv"
_REQUIRED = ("file", "level", "variable", "frequency")
_DESCRIPTIVE = ("unit", "seasonally_adjusted", "priority", "source")
_COLUMNS = (*_REQUIRED, *_DESCRIPTIVE, *ReadSettings.model_fields)
_YES = {"yes", "y", "true", "t", "1", "sa", "saar", "adjusted", "seasonallyadjusted"}
_NO = {"", "no", "n", "false", "f", "0", "nsa", "unadjusted", "notseasonallyadjusted"}


@dataclass(frozen=True)
class Entry:
    where: str
    """The manifest's line, for messages."""
    file: str
    path: Path
    level: Level
    variable: str
    frequency: Frequency
    unit: str
    seasonally_adjusted: bool
    priority: int
    source: str
    settings: ReadSettings


def read_manifest(folder: Path) -> tuple[list[Entry], list[Notice]]:
    if not folder.is_dir():
        raise InputError(f"The data folder {folder} {'is not a folder' if folder.exists() else 'does not exist'}.")
    path = find_file(folder, MANIFEST)
    if path is None:
        raise InputError(
            f"{folder} holds no {MANIFEST}. It lists each data file: {', '.join(_REQUIRED + _DESCRIPTIVE)}."
        )
    records = read_records(path, _REQUIRED, _COLUMNS)
    limits.refuse_above(limits.MANIFEST_ROWS, len(records.lines), MANIFEST, "rows")
    entries, notices = [], _check_columns(records)
    for line, cells in zip(records.lines, zip(*records.columns.values(), strict=True), strict=True):
        row, where = dict(zip(records.columns, map(_as_typed, cells), strict=True)), records.source.at(line)
        if any(row[name] for name in _REQUIRED[1:]) or re.search(r"\.\w{2,7}$", row["file"]):
            entries.append(_entry(folder, row, where))
        else:
            notices.append(Notice("skipped_rows", f"{where} lists no file and was left out."))
    if not entries:
        raise records.source.error("it lists no files.")
    is_garbled = not all((entry.unit + entry.source).isascii() for entry in entries)
    if is_garbled and is_in_code_page(read_bytes(path, MANIFEST)):
        message = f"{MANIFEST} is not UTF-8, so it was read as cp1252. If letters look wrong, save it as CSV UTF-8."
        notices.append(Notice("assumed_encoding", message))
    return entries, notices


def _check_columns(records: Records) -> list[Notice]:
    """Other columns are ignored, so a misspelt one would leave its default in force unnoticed."""
    absent = [name for name in _COLUMNS if name not in records.columns]
    meant = {
        name: typed
        for typed in records.columns.keys() - _COLUMNS
        for name in get_close_matches("seasonally_adjusted" if typed == "sa" else typed, absent, n=1, cutoff=0.72)
    }
    for name in absent:
        if name in _REQUIRED or (name in _DESCRIPTIVE and name in meant):
            raise records.source.error(f"it has no column {name}; its columns are {listed(records.columns, 14)}.")
    return [
        Notice("unknown_column", f"{MANIFEST}: the column {quoted(typed)} was ignored. Did you mean {name}?")
        for name, typed in sorted(meant.items())
    ]


def _as_typed(cell: str) -> str:
    """R saves a blank as NA, and pandas saves 4 as 4.0 in a column with blanks."""
    return "" if cell == "NA" else re.sub(r"^(\d+)\.0$", r"\1", cell)


def find_file(folder: Path, relative: str) -> Path | None:
    """The file as Windows or macOS would find it: whatever the letter case and the form of its accents."""
    path = folder
    try:
        for part in PurePosixPath(relative).parts:
            if not (path / part).exists():
                alike = [found for found in path.iterdir() if tidy(found.name).casefold() == part.casefold()]
                part = alike[0].name if len(alike) == 1 else part
            path /= part
        return path if path.is_file() else None
    except (OSError, ValueError):
        return None


def _entry(folder: Path, row: dict[str, str], where: str) -> Entry:
    for name in _REQUIRED:
        if not row[name]:
            raise InputError(f"{where}: {name} is blank.")
    variable = _variable(row["variable"], where)
    typed = {name: cell for name, cell in row.items() if name in ReadSettings.model_fields}
    settings = ReadSettings.parse(typed | {"variable": variable}, where)
    assert settings.level and settings.frequency
    file = PurePosixPath(row["file"].replace("\\", "/")).as_posix()
    return Entry(
        where=where,
        file=file,
        path=_listed_file(folder, file, where),
        level=settings.level,
        variable=variable,
        frequency=settings.frequency,
        unit=row.get("unit", ""),
        seasonally_adjusted=_yes_or_no(row.get("seasonally_adjusted", ""), where),
        priority=_priority(row.get("priority", ""), where),
        source=row.get("source") or file,
        settings=settings,
    )


def _listed_file(folder: Path, file: str, where: str) -> Path:
    if re.match(r"/|[A-Za-z]:", file) or os.path.normpath(file).split(os.sep)[0] == "..":  # noqa: PTH206
        raise InputError(f"{where}: {quoted(file)} is outside the data folder. Copy or link it into the folder.")
    path = find_file(folder, file)
    if path is None:
        try:
            beside = [found.name for found in (folder / file).parent.iterdir()]
        except (OSError, ValueError):
            beside = []
        raise InputError(f"{where}: there is no file {file[:200]!r} in {folder}.{suggestion(Path(file).name, beside)}")
    return path


def _variable(typed: str, where: str) -> str:
    if not (name := variable_name(typed)):
        raise InputError(f"{where}: the variable {quoted(typed)} has no letter or digit.")
    return name


def _yes_or_no(typed: str, where: str) -> bool:
    word = re.sub(r"^([01])[.,]0$", r"\1", typed.casefold()).replace(" ", "").rstrip(".")
    if word not in _YES | _NO:
        raise InputError(f"{where}: seasonally_adjusted is {quoted(typed)}; write yes or no.")
    return word in _YES


def _priority(typed: str, where: str) -> int:
    whole = re.fullmatch(r"0*([1-9]\d{0,5})(?:[.,]0+)?(?:[eE]\+?0+)?", typed or "1", re.ASCII)
    if not whole:
        raise InputError(f"{where}: priority is {quoted(typed)}; write a whole number, 1 for the file on top.")
    return int(whole[1])
