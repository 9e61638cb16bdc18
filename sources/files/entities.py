"""Which place or sector a label names."""

import csv
import re
from difflib import get_close_matches
from functools import cache, lru_cache
from importlib.resources import files
from typing import Literal, NamedTuple

from cyclescope.catalog.places import NATION, Level, entity_names, states, territories
from cyclescope.sources.files import limits
from cyclescope.sources.files.regions import declared
from cyclescope.sources.files.text import squeezed, tidy, unmarked, words


class Place(NamedTuple):
    kind: Literal["entity", "district", "total", "region", "outside"]
    """A district is part of a state, coded like `NY,E`; outside are Puerto Rico, "other states" and the like."""
    code: str


_NATION_NAMES = """us usa unitedstates unitedstatesofamerica theunitedstates national nation ustotal totalus
    unitedstatestotal totalunitedstates nationaltotal"""
_TOTAL = re.compile(
    r"(grand )?totals?( all( \w+)?| \d+ states)?|sum|all( states| industries| areas| metros| sectors)?"
    r"|(total )?(continental|conterminous|contiguous) (united states|u ?s)"
)
_SUMMARY = re.compile(r"(sub ?)?totals?\b.*|.* (sub ?)?total|(.* )?(average|avg|mean|median)|min|max")
_REGION = re.compile(
    r"(the )?(new england|mid ?east|great lakes|(great )?plains|rocky mountains?|far west(ern)?|mountain"
    r"|pacific( coast)?|(mid|middle) ?(atlantic|west(ern)?)?"
    r"|((north|south|east|west)(ern)? ?){1,2}(central|atlantic)?|[ew] ?[ns] central|[ns] (atlantic|central)"
    r"|central)( states| region| divisions?)?|\d{1,2}(st|nd|rd|th|d)( circuit| cir)?|(region|division) \w{1,4}"
)
_OUTSIDE = re.compile(
    r"p ?r|(puerto|porto) rico|v ?i|(u ?s )?virgin islands|gu|guam|as|american samoa|mp|c?nmi"
    r"|northern mariana( island)?s|philippine( island)?s|(panama )?canal zone"
    r"|(all )?others?( ?states| areas)?|outlying \w+|possessions|territories|undistributed|unallocated|overseas"
)
_OUTSIDE_FIPS = {"60", "66", "69", "72", "78"}
_DISTRICT = re.compile(r"(.+?) ?, ?([NSEWMC]|(?:north|south|east|west)ern|middle|central)(?: district)?", re.I)
_STATE_TITLE = re.compile(r"(?:state|commonwealth|territory) of (.+)|us (\w\w)|(.+) (?:territory|terr?|ty|t|state)")
_FOOTNOTE_NUMBER = re.compile(r"(?<=[a-z.])\d$|(?<=[A-Za-z.]) \d{1,2}$")
_CODE = re.compile(r"(?:\d{7}US)?(\d{1,5})(?:[.,]0+)?", re.ASCII)
_CODE_AND_NAME = re.compile(r"(\d{1,5}(?:-\d\d)?)[\s.:-]+(\D+)|(.+?) ?\(([\w .-]+)\)|(\w\w) - (\D+)")
_ROW_NUMBER = re.compile(r"^\d{1,3}[.)] (?=[A-Za-z])")


def place(label: str, level: Level) -> Place | None:
    if not label or label.startswith("#") or len(label) > limits.LABEL_CHARACTERS:
        return None
    return _declared_place(label) if level == "region" else _catalog_place(label, level)


def _declared_place(label: str) -> Place | None:
    regions = declared()
    if code := regions.code_of(label):
        return Place("entity", code)
    if not regions.names or not any(map(str.isalpha, label)):
        return None
    if re.fullmatch(r"(grand )?totals?|sum", words(label)):
        return Place("total", label)
    # SDMX writes "1: New South Wales", where the index may know only the code or only the name.
    halves = label.split(":") if re.fullmatch(r"[A-Z\d_]+:[^:]+", label) else [re.sub(r"(?: \d\d?)+$", "", label)]
    known = {code for half in halves if (code := regions.code_of(half.strip()))}
    return Place("entity", known.pop()) if len(known) == 1 else _by_both(label, "region")


@lru_cache(maxsize=100_000)
def _catalog_place(label: str, level: Level) -> Place | None:
    bare = unmarked(label)
    if level == "metro" and re.fullmatch(r"\d\d[,. ]\d{3}", bare):
        bare = bare[:2] + bare[3:]  # A spreadsheet took the code for a quantity.
    if code := _CODE.fullmatch(bare):
        return _by_number(code[1], level)
    if level == "sector" and (span := re.fullmatch(r"(?:NAICS ?)?(\d\d)(?: ?[-_/] ?(\d\d))?", bare, re.I)):
        sector = "-".join(filter(None, span.groups()))
        return Place("entity", sector) if sector in entity_names(level) else None
    if not any(character.isalpha() for character in bare):
        return None
    unnumbered = _ROW_NUMBER.sub("", _FOOTNOTE_NUMBER.sub("", bare))
    return _by_name(bare, level) or _by_name(unnumbered, level) or _by_both(bare, level)


def named_within(label: str, level: Level, *, by_words: bool = False) -> str | None:
    """The part of a label that names its one entity: `Ohio` in `Sales; Ohio`, and by words `OH` in `OH GOVERNMENT`."""
    parts = [part.strip() for part in re.split(r"[;:,|_()\[\]]| - ", label[: limits.LABEL_CHARACTERS])]
    if by_words:
        spaced = label.split()[:12]
        parts += [" ".join(end) for n in range(1, len(spaced)) for end in (spaced[:n], spaced[-n:])]
    places = {part: place(part, level) for part in parts if re.search("[A-Z]{2}|[A-Za-z]{3}", part)}
    found = {part: at.code for part, at in places.items() if at and at.kind == "entity"}
    longest = max(found, key=len, default=None)
    # Beside a name, two letters are more likely a remark, as SA is for "seasonally adjusted".
    rivals = [part for part in found if longest and part not in longest and (len(part) > 2 or len(longest) == 2)]
    return longest if longest and all(found[part] == found[longest] for part in rivals) else None


def is_in_full(label: str, level: Level) -> bool:
    """Whether a label is an entity's whole name, and no code or abbreviation."""
    names = declared().names if level == "region" else {**entity_names(level), NATION: "United States"}
    return len(label) > 2 and squeezed(label) in {squeezed(tidy(name)) for name in names.values()}


def is_code(label: str) -> bool:
    """Whether a label is only digits, and so could as well be a value."""
    return _CODE.fullmatch(label) is not None and "US" not in label


def _by_number(digits: str, level: Level) -> Place | None:
    if int(digits) == 0:
        return Place("entity", NATION) if level != "sector" else None
    if level == "metro":
        return Place("entity", digits) if len(digits) == 5 and digits[0] != "0" and digits[2:] != "000" else None
    if level == "sector":
        return Place("entity", digits) if digits in entity_names(level) else None
    # BEA writes Alabama as 01000, which a spreadsheet turns into 1000.
    fips = (digits[:-3] if len(digits) > 3 and digits.endswith("000") else str(int(digits))).zfill(2)
    if level == "national" or len(fips) > 2:
        return None
    if "91" <= fips <= "98":
        return Place("region", digits)
    if fips in _OUTSIDE_FIPS:
        return Place("outside", digits)
    return next((Place("entity", state.code) for state in states().values() if state.fips == fips), None)


def _by_name(label: str, level: Level) -> Place | None:
    spelled, names = words(label), _names(level)
    if level == "state" and (part := _DISTRICT.fullmatch(label)) and squeezed(part[1]) in names:
        return Place("district", f"{names[squeezed(part[1])]},{part[2][0].upper()}")
    if code := names.get(squeezed(label.replace("&", " and "))):
        return Place("entity", code)
    if _TOTAL.fullmatch(spelled):
        return Place("total", label)
    if level == "state":
        titled = _STATE_TITLE.fullmatch(spelled)
        if titled and (code := names.get(squeezed(titled[titled.lastindex or 0]))):
            return Place("entity", code)
        if _REGION.fullmatch(spelled):
            return Place("region", label)
        if _OUTSIDE.fullmatch(spelled):
            return Place("outside", label)
    return Place("region", label) if _SUMMARY.fullmatch(spelled) else None


def _by_both(label: str, level: Level) -> Place | None:
    """`01 Alabama` or `Alabama (AL)`, where the two halves agree."""
    halves = _CODE_AND_NAME.fullmatch(label)
    if not halves:
        return None
    first, second = (place(half, level) for half in halves.groups() if half)
    return first if first == second else None


@cache
def _names(level: Level) -> dict[str, str]:
    names = dict.fromkeys(_NATION_NAMES.split(), NATION)
    named = {**entity_names(level), **(territories() if level == "state" else {})}
    names |= {squeezed(name): code for code, name in named.items()}
    if level == "state":
        names |= {code.casefold(): code for code in named}
        aliases = (files("cyclescope.catalog") / "entities" / "state_aliases.csv").read_text(encoding="utf-8")
        names |= {squeezed(row["alias"]): row["code"] for row in csv.DictReader(aliases.splitlines())}
    return names


def may_be_misspelt(label: str, level: Level) -> bool:
    """Whether an unknown label may be an entity all the same, as `lnd.` and `Carolina, South` are."""
    if level == "state":
        last_words = {words(name).split()[-1] for name in entity_names(level).values()} - {"island"}
        if 0 < len(squeezed(label)) <= 4 or last_words.intersection(words(label).split()):
            return True
    return resemblance(label, level) is not None


def resemblance(label: str, level: Level) -> str | None:
    """The name that an unknown label is probably a misspelling or mis-scan of."""
    return declared().resemblance(label) if level == "region" else _catalog_resemblance(label, level)


@lru_cache(maxsize=1000)
def _catalog_resemblance(label: str, level: Level) -> str | None:
    known = {squeezed(name): name for name in entity_names(level).values()}
    close = get_close_matches(squeezed(label), known, n=1, cutoff=0.75)
    return known[close[0]] if close else None


def unknown_entity(label: str, level: Level) -> str:
    """Why a label names nothing at this level."""
    if not label:
        return "the entity is blank."
    expected = {
        "state": "a state's name, abbreviation, postal code or FIPS code",
        "metro": "a metro's five-digit CBSA code",
        "sector": "a sector's NAICS code, such as 23 or 31-33 (keep the column as text in a spreadsheet)",
        "national": "US, the only entity of the national level (another country's series are of the level region)",
        "region": declared().expectation(),
    }[level]
    close = resemblance(label, level)
    return f"unknown entity {label[:60]!r}; expected {expected}." + (f" Did you mean {close}?" if close else "")
