"""The spellings of one date. What only a whole column can settle is left to `periods`."""

import calendar
import re
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from cyclescope.catalog.calendars import Frequency
from cyclescope.sources.files import limits
from cyclescope.sources.files.text import unmarked


class Stamp(NamedTuple):
    """A date as written: the year may have two digits, and month and day may be the other way round."""

    year: int
    month: int = 1
    day: int = 1
    precision: Frequency = "annual"
    order_is_open: bool = False


DAY_ZERO = date(1899, 12, 30)
"""From which spreadsheets count."""

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    spelling: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for spelling in (name, name[:3], name[:4])
}
_QUARTERS = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "first": 1, "second": 2, "third": 3, "fourth": 4}
FISCAL = r"(?:[sf]?fy|fiscal(?: year)?) ?"
MONTH = "|".join(sorted(_MONTHS, key=len, reverse=True))

_YEAR = r"(?P<year>\d{4}|'\d\d)"
_ANY_YEAR = r"'?(?P<year>\d{4}|\d\d)"
_NAME = rf"(?P<name>{MONTH})"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_GAP = r"[-/.,:_ ]{0,3}"
_SEP = r"[-/.,_ ]{1,3}"
_NTH = r"[1-4](?:st|nd|rd|th|d)?|first|second|third|fourth|iv|i{1,3}"
_QUARTER = rf"(?:(?:q|qtr|quarter)[._]? ?0?(?P<quarter>{_NTH})|(?P<nth>{_NTH})[-_ ]?(?:q|qtr|quarter))"
_WEEK = r"(?:w|wk|week)\.? ?(?P<week>\d\d?)"
_SPELLINGS = [
    re.compile(spelling, re.ASCII)
    for spelling in (
        rf"x?{_YEAR}[-/._ ](?P<month>\d\d?)[-/._ ]{_DAY}",
        rf"(?:{FISCAL}|cy ?|[x_]|yr?_?|year )?{_YEAR}(?:[.,]0|[a-f]| [a-f]| est|[- ]?a01?)?",
        rf"{FISCAL}{_ANY_YEAR}",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)?",
        rf"{_YEAR}(?:[-/_ ]|{_GAP}m|[.:](?=\d\d))(?P<month>\d\d?)",
        rf"(?P<first>\d\d?)[-/. ] ?(?P<day>\d\d?)[-/. ] ?{_ANY_YEAR}",
        rf"(?P<month>\d\d?)(?:/|[-.](?=\d{{4}})){_ANY_YEAR}",
        rf"{_YEAR}{_GAP}{_QUARTER}",
        rf"{_QUARTER}{_GAP}{_ANY_YEAR}",
        rf"(?=jan.*mar|apr.*jun|jul.*sep|oct.*dec)[a-z]+(?: ?- ?| to )(?P<closing>mar|jun|sep|dec)[a-z]*{_GAP}{_YEAR}",
        rf"{_YEAR}[-:. ]{{1,2}}(?P<nth>iv|i{{1,3}})",
        r"(?P<year>\d\d)[-: ]?(?:q(?P<quarter>[1-4])|m(?P<month>\d\d))",
        rf"(?P<closing>mar|jun|sep|dec)[a-z]{{0,6}}{_GAP}(?:qtr|quarter){_GAP}{_ANY_YEAR}",
        rf"{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}{_SEP}{_ANY_YEAR}",
        rf"{_DAY}{_GAP}{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_YEAR}{_GAP}{_NAME}(?:{_GAP}{_DAY})?",
        rf"(?P<year>\d{{4}}){_GAP}{_WEEK}",
        rf"{_WEEK}{_SEP}(?P<year>\d{{4}})",
    )
]
_CLOCK = re.compile(r"(?:t|,? |(?<=\d{4}):)\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m)? ?(?:z|utc|[-+]\d\d:?\d\d)?$")
_WEEKDAY = re.compile(r"^(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\.?,?|week end\w+) ")
_STATUS = re.compile(r"(?<=\d) ?[epr]$|(?<=[a-z])\.? [epr]$")
_SPLIT_YEAR = re.compile(rf"(?:{FISCAL})?(\d{{4}}) ?[-/] ?(\d{{4}}|\d\d)", re.I | re.ASCII)
_SERIAL = re.compile(r"(\d{3,5})(?:[.,]\d+)?", re.ASCII)
_INSIDE_NAME = re.compile(
    rf"(?:(?<![a-z])(?:{MONTH})\.? (?:\d\d?,? )?)?(?<!\d)(?:1[6-9]|2[01])\d\d"
    rf"(?:[-_]\d\d(?:[-_]\d\d)?|[-_: ]?(?:q[1-4]|m\d\d?|(?:{MONTH})(?![a-z])))?(?!\d)",
    re.I | re.ASCII,
)
_QUARTER_INSIDE = re.compile(rf"(?<![a-z\d]){_QUARTER}(?![a-z\d])", re.I)
_NOT_ITS_DATE = re.compile(r"\d{4}(?:-\d\d)? ?= ?100|(?<=.)\d{4} (?:dollars|prices)|\[YR\d{4}\]|since .*", re.I)


@lru_cache(maxsize=100_000)
def stamp(text: str) -> Stamp | None:
    if not 3 <= len(text) <= 60:
        return None
    bare = _WEEKDAY.sub("", _CLOCK.sub("", _STATUS.sub("", unmarked(text).casefold())))
    for spelling in _SPELLINGS:
        if (match := spelling.fullmatch(bare)) and (found := _stamp_of(match.groupdict())):
            return found
    return None


def _stamp_of(parts: dict[str, str | None]) -> Stamp | None:
    numbers = {key: int(part.strip("'")) for key, part in parts.items() if part and part.strip("'").isdigit()}
    year = numbers["year"]
    if len(parts["year"] or "") == 4 and not limits.FIRST_YEAR <= year <= limits.LAST_YEAR:
        return None
    if nth := parts.get("quarter") or parts.get("nth"):
        return Stamp(year, 3 * (_QUARTERS.get(nth) or int(nth[0])) - 2, 1, "quarterly")
    if closing := parts.get("closing"):
        return Stamp(year, _MONTHS[closing] - 2, 1, "quarterly")
    if "week" in numbers:
        if not 1 <= numbers["week"] <= 53:
            return None
        sunday = date.fromisocalendar(year, 1, 7) + timedelta(weeks=numbers["week"] - 1)
        return Stamp(sunday.year, sunday.month, sunday.day, "weekly")
    if "first" in numbers:
        return Stamp(year, numbers["first"], numbers["day"], "daily", order_is_open=True)
    month = numbers.get("month", _MONTHS.get(parts.get("name") or ""))
    if month is None:
        return Stamp(year)
    if not 1 <= month <= 12 or not 1 <= numbers.get("day", 1) <= 31:
        return None
    return Stamp(year, month, numbers.get("day", 1), "daily" if "day" in numbers else "monthly")


def split_year(text: str) -> int | None:
    """The first year of a crop or fiscal year such as 1919-20."""
    match = _SPLIT_YEAR.fullmatch(unmarked(text[:60]))
    if match and str(int(match[1]) + 1).endswith(match[2]) and stamp(match[1]):
        return int(match[1])
    return None


def serial_day(text: str, day_zero: date = DAY_ZERO) -> date | None:
    """A spreadsheet's day number."""
    match = _SERIAL.fullmatch(text)
    return day_zero + timedelta(days=int(match[1])) if match else None


def is_date(text: str) -> bool:
    return stamp(text) is not None or split_year(text) is not None


def is_year(text: str) -> bool:
    found = stamp(text)
    return found is not None and found.precision == "annual"


def part_of_year(text: str) -> str | None:
    """A month, quarter or week without its year, spelled so that it can follow one."""
    bare = unmarked(text[:30]).casefold()
    is_part = bare[:4].islower() and (found := stamp(f"2000 {bare}")) and found.precision != "annual"
    return bare if is_part else None


def quarter_in_name(name: str) -> tuple[str, str]:
    """The quarter in a heading such as `Sales, first quarter`, if it has one, and the rest of the heading."""
    found = _QUARTER_INSIDE.search(name[: limits.LABEL_CHARACTERS])
    return (found[0], f"{name[: found.start()]} {name[found.end() :]}".strip(" _-,.")) if found else ("", name)


def date_in_name(name: str) -> tuple[str, str] | None:
    """The date in a column name such as `1910_POPULATION`, and the rest of the name."""
    if is_date(name):
        return name, ""
    qualified = re.fullmatch(r"(\d\d?/[\d/]{2,7}) ?\(?([A-Za-z]{1,12})\.?\)?", name)
    if qualified and is_date(qualified[1]):
        return qualified[1], qualified[2]
    masked = _NOT_ITS_DATE.sub(lambda other: " " * len(other[0]), name[: limits.LABEL_CHARACTERS])
    found = list(_INSIDE_NAME.finditer(masked))
    if len(found) != 1 or not is_date(found[0][0]):
        return None
    rest = f"{name[: found[0].start()]} {name[found[0].end() :]}".strip(" _-,.")
    rest = re.sub(r"(?<=\[YR)\d{4}", "", rest)  # The World Bank repeats the year.
    is_base_year = re.search(r"= ?100|dollars|prices|\$", rest, re.I) and not name.startswith(found[0][0])
    return None if is_base_year or not re.search(r"[A-Za-z]{2}|^\d$|^\(.*[$=]", rest) else (found[0][0], rest)


def is_month_end(day: date) -> bool:
    return day.day == calendar.monthrange(day.year, day.month)[1]
