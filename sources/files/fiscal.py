"""Months and quarters that a table lists under fiscal or crop years, moved to the calendar year they fall in."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from cyclescope.sources.files.dates import FISCAL, Stamp, split_year, stamp
from cyclescope.sources.files.grid import Source
from cyclescope.sources.files.settings import ReadSettings, advice
from cyclescope.sources.files.text import quoted

_YEAR_THEN_PART = re.compile(rf"({FISCAL})?(\d{{4}}|'\d\d)( ?[-/] ?\d\d(?:\d\d)?)?[ :-]*( [a-z\d][^:]*|q[1-4])", re.I)
_SAYS_FISCAL = re.compile(r"\b(?:fiscal|crop|marketing) (?:years?|yr|quarters?|qtr)\b|\b[sf]?fy\b", re.I)


def fiscal_stamps(
    spots: Mapping[str, int], heading: str, notes: list[str], source: Source, settings: ReadSettings
) -> dict[str, Stamp]:
    """The dates that `year_starts` moves. Without it, any sign of a fiscal year is an error."""
    parts, spans, marked = {}, {}, bool(_SAYS_FISCAL.search(heading))
    for text in spots:
        match, found = _YEAR_THEN_PART.fullmatch(text[:60]), stamp(text)
        if match and (not match[3] or (not found and split_year(match[2] + match[3]))):
            found, spans[text] = stamp(f"{match[2]} {match[4].strip()}"), bool(match[3])
        if found and found.precision not in ("annual", "weekly") and (text in spans or found.precision == "quarterly"):
            parts[text] = found
            marked |= bool(match and (match[1] or match[3]))
    if not parts:
        return {}
    first, start = next(iter(parts)), settings.year_starts
    has_quarters = any(found.precision == "quarterly" for found in parts.values())
    if start is None:
        if marked or _wrap_within_years(parts.values()) or (has_quarters and any(map(_SAYS_FISCAL.search, notes))):
            fix = advice("year_starts", "its first month, or to January for calendar years")
            raise source.error(f"{quoted(first)} seems to be dated by a fiscal or crop year; {fix}.", spots[first])
        return {}
    if has_quarters and start % 3 != 1:
        raise source.error(f"the quarters of a year that starts in month {start} are not calendar quarters.")
    moved = {}
    for text, found in parts.items():
        is_named_by_start = start == 1 or spans.get(text) or settings.split_years == "first"
        into_year = found.month - 1 if found.precision == "quarterly" else (found.month - start) % 12
        years, month = divmod(start - 1 + into_year, 12)
        year = found.year + years - (not is_named_by_start)
        moved[text] = found._replace(year=year % 100 if found.year < 100 else year, month=month + 1)
    return moved


def _wrap_within_years(stamps: Iterable[Stamp]) -> bool:
    """Whether each year's January comes after its November and December, as in no calendar year."""
    months: dict[int, list[int]] = defaultdict(list)
    for found in stamps:
        if found.precision == "monthly":
            months[found.year].append(found.month)
    whole = [order for order in months.values() if 1 in order and 12 in order]
    return bool(whole) and all(order[: order.index(1)][-2:] == [11, 12] for order in whole)
