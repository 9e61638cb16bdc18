"""What people call the columns that hold entities, dates and values."""

import re
from functools import lru_cache
from typing import Literal

from cyclescope.sources.files.regions import declared
from cyclescope.sources.files.text import words

Role = Literal["entity", "date", "year", "quarter", "month", "day", "vintage", "value"]

_PLACE = (
    r"entity|states?|st|territor(?:y|ies)|fips?|geo|geography|geographic|areas?|regions?|divisions?|districts?"
    r"|place|location|metro|metropolitan|msa|cbsa|naics|sector|industry|postal|usps|statefp|statefips|geofips"
    r"|geoname|geoid|stusps|statename|circuit|jurisdiction"
)
_FILLER = r"and|or|name|code|id|abbr|abbrev|abbreviation|alpha|ansi|us|continued|con|title"
_ROLES: dict[Role, re.Pattern[str]] = {
    "entity": re.compile(rf"(?:(?:{_FILLER}) )*(?:{_PLACE})(?: (?:{_PLACE}|{_FILLER}))*|name|code"),
    "vintage": re.compile(r"vintage(?: date)?|edition|realtime start"),
    "year": re.compile(r"(?:calendar |fiscal |crop |marketing |census )?(?:years?|yr)|[sf]?fy"),
    "quarter": re.compile(r"(?:fiscal |calendar )?(?:quarter|qtr)"),
    "month": re.compile(r"month|mon"),
    "day": re.compile(r"day(?: of month| ?end ?of ?week)?"),
    "date": re.compile(
        r"(?:observation |obs |ref |reference |time )?(?:dates?|period)|time|timestamp|datetime|year ?month"
        r"|(?:filed |reflecting )?week(?: (?:end|begin|start|commenc)\w*)?(?: date)?"
    ),
    "value": re.compile(r"(?:obs |data )?values?"),
}
_NOT_A_MEASURE = re.compile(
    r"(?:.* )?(?:id|code|fips?|rank|flags?|notes?|footnotes?|comments?|no)|line|row|index|unnamed \d+"
    r"|index level \d|region|division"
)


def role(heading: str) -> Role | None:
    """ST heads a column of states, unless it is declared to be Saxony-Anhalt."""
    return _role(heading) if heading.lstrip("# ")[:1].isalpha() and heading not in declared().labels else None


@lru_cache(maxsize=10_000)
def _role(heading: str) -> Role | None:
    spelled = words(re.sub(r" ?\(.*\)$", "", heading[:100]))
    return next((name for name, pattern in _ROLES.items() if pattern.fullmatch(spelled)), None)


def is_key_heading(heading: str) -> bool:
    return role(heading) not in (None, "value")


def heads_codes(heading: str) -> bool:
    """Whether numbers under a heading are FIPS, CBSA or NAICS codes; those under `Region` are only a user's."""
    is_numbering = not declared().names and re.match("region|division|district|circuit", words(heading))
    return role(heading) == "entity" and not is_numbering


def heads_lookalikes(heading: str) -> bool:
    """OK under `Status` is not Oklahoma, and ICPSR does not number the states as FIPS does."""
    return bool(re.fullmatch(r"status|flags?|check|(?:state ?)?icp(?:sr)?(?: ?\w+)?", words(heading[:40])))


def is_identifier(heading: str, row: list[str]) -> bool:
    """`id` is Idaho only among other postal codes in the same letter case, and not ahead of the dates."""
    if heading.casefold() != "id" or heading in declared().labels:
        return False
    if any(map(is_key_heading, [cell for cell in row[row.index(heading) + 1 :] if cell][:-1])):
        return True
    return heading in ("id", "Id") and not any(len(cell) == 2 and cell != heading and cell[1].islower() for cell in row)


def is_bookkeeping(heading: str) -> bool:
    """Whether a column of numbers holds codes or ranks, and so is read only when asked for."""
    return is_key_heading(heading) or bool(_NOT_A_MEASURE.fullmatch(words(heading)))
