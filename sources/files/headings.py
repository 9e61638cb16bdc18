"""What people call the columns that hold entities, dates and values."""

import re
from functools import lru_cache
from typing import Literal

from cyclescope.catalog.places import Level
from cyclescope.sources.files.regions import declared
from cyclescope.sources.files.text import words

Role = Literal["entity", "date", "year", "quarter", "month", "week", "day", "vintage", "value"]
PARTS: tuple[Role, ...] = ("month", "quarter", "week")
"""Of a year."""

_PLACE = (
    r"entity|states?|st|territor(?:y|ies)|fips?|geo|geography|geographic|areas?|regions?|divisions?|districts?"
    r"|place|location|metro|metropolitan|msa|cbsa|naics|sector|industry|postal|usps|statefp|statefips|geofips"
    r"|geoname|geoid|stusps|statename|circuit|jurisdiction|country|province"
)
_FILLER = r"and|or|name|code|id|abbr|abbrev|abbreviation|alpha|ansi|us|continued|con|title|ref|reference"
_ROLES: dict[Role, re.Pattern[str]] = {
    "entity": re.compile(rf"(?:(?:{_FILLER}) )*(?:{_PLACE})(?: (?:{_PLACE}|{_FILLER}))*|name|code|geography[ \d]+"),
    "vintage": re.compile(r"vintage(?: date)?|edition|realtime start"),
    "year": re.compile(r"(?:calendar |fiscal |crop |marketing |census |iso ?|mmwr ?|epi ?)?(?:years?|yr)|[sf]?fy"),
    "quarter": re.compile(r"(?:fiscal |calendar )?(?:quarter|qtr)"),
    "month": re.compile(r"month|mon"),
    "week": re.compile(r"(?:iso ?|mmwr ?|epi ?|calendar )?(?:week|wk)(?: (?:no|num|number|of year))?"),
    "day": re.compile(r"day(?: of month| ?end ?of ?week)?"),
    "date": re.compile(
        r"(?:observation |obs |ref |reference |time )?(?:dates?|period)|time|timestamp|datetime"
        r"|year ?(?:month|quarter|qtr|week)"
        r"|(?:filed |reflecting )?week(?: (?:end|begin|start|commenc)\w*)?(?: date)?"
    ),
    "value": re.compile(r"(?:obs |data )?values?"),
}
_NOT_A_MEASURE = re.compile(
    r"(?:.* )?(?:id|code|fips?|rank|flags?|notes?|footnotes?|comments?|no)|line|row|index|unnamed \d+"
    r"|index level \d|region|division|decimals|coordinate"
)
POWERS = {"ten": 1, "hundred": 2, "thousand": 3, "million": 6, "billion": 9, "trillion": 12}
MULTIPLIER = re.compile(rf"\b({'|'.join(POWERS)})s?\b", re.I)
_UNIT = re.compile(
    r"units?|uom|unit (?:of )?measure(?:ment)?|(?:unit )?mult(?:iplier)?|scalar(?: factor| id)?|scale|magnitude"
    r"|power ?code|base per(?:iod)?|currency"
)


def role(heading: str) -> Role | None:
    """ST heads a column of states, unless it is declared to be Saxony-Anhalt."""
    return _role(heading) if heading.lstrip("# ")[:1].isalpha() and heading not in declared().labels else None


@lru_cache(maxsize=10_000)
def _role(heading: str) -> Role | None:
    return next((name for name, pattern in _ROLES.items() if pattern.fullmatch(_bare(heading))), None)


def _bare(heading: str) -> str:
    """Without its gloss, as in `Year (calendar)` or `OBS_VALUE: Observation value`."""
    return words(re.sub(r" ?\(.*\)$|(?<=[A-Z_]{3}): ?[A-Z][a-z].*", "", heading[:100]))


def heads_units(heading: str) -> bool:
    return bool(_UNIT.fullmatch(_bare(heading)))


def is_key_heading(heading: str) -> bool:
    return role(heading) not in (None, "value")


def heads_codes(heading: str, level: Level) -> bool:
    """Whether numbers under a heading are FIPS, CBSA or NAICS codes; those under `Region` are only a user's."""
    is_numbering = not declared().names and re.match(
        "region|division|district|circuit|country|province|ref", words(heading)
    )
    return role(heading) == "entity" and (not is_numbering or (level == "metro" and "code" in words(heading)))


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
    is_scale = heads_units(heading) and not _bare(heading).startswith(("units", "currency", "magnitude"))
    return is_key_heading(heading) or is_scale or bool(_NOT_A_MEASURE.fullmatch(_bare(heading)))
