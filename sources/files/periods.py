"""A table's dates taken together: their order of day and month, century and frequency."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from cyclescope.catalog.calendars import FREQUENCIES, MONTHS_PER_PERIOD, Frequency
from cyclescope.sources.files import limits
from cyclescope.sources.files.dates import Stamp, is_date, is_month_end, is_year, serial_day, split_year, stamp
from cyclescope.sources.files.days import in_time_zone, with_weeks_ended
from cyclescope.sources.files.fiscal import fiscal_stamps
from cyclescope.sources.files.grid import Findings, Source
from cyclescope.sources.files.settings import ReadSettings, advice
from cyclescope.sources.files.text import quoted

Spots = Mapping[str, int]
"""Each spelling of a date, with the first line it is on."""

_SPAN_OF_YEARS = re.compile(r"\b(\d{4}) ?(?:-|to|through|and) ?(\d{4})\b", re.I)
_FEWEST_DAYS: dict[Frequency, int] = {"annual": 270, "quarterly": 80, "monthly": 27, "weekly": 7, "daily": 1}


class Dated(NamedTuple):
    days: dict[str, date]
    """The day that each spelling names, where it names one."""
    frequency: Frequency
    passed_over: set[str]
    """The dates of other frequencies, where several are stacked."""


def resolve_dates(
    spots: Spots,
    notes: list[str],
    source: Source,
    settings: ReadSettings,
    findings: Findings,
    heading: str = "",
    blank: Collection[str] = (),
) -> Dated:
    """The dates, and the frequency declared or shown. Those in `blank` have no value, so do not count for it."""
    stamps = _stamps(spots, source, settings, findings)
    if moved := fiscal_stamps(spots, heading, notes, source, settings):
        findings.applied |= {"year_starts", "split_years"}
    stamps = _with_centuries(stamps | moved, notes, source, settings, findings)
    days = in_time_zone(_in_order(stamps, spots, source, settings), spots, source, settings, findings)
    passed_over = _of_other_frequencies(days, stamps, blank, settings.frequency)
    days = {text: day for text, day in days.items() if text not in passed_over}
    _report_day_numbers(days, source, findings)
    _report_stray_years(
        {text: stamps[text].year for text in spots if text in days and is_year(text)}, spots, source, findings
    )
    finest = FREQUENCIES[min((FREQUENCIES.index(stamps[text].precision) for text in days), default=0)]
    frequency = settings.frequency or shown_frequency(days.values(), finest)
    if not settings.frequency and finest == "daily" and _is_nearly_annual(set(days.values())):
        frequency = "annual"
    if (
        not settings.frequency
        and finest == "monthly"
        and not re.search("(?i)[a-z]", "".join(days))
        and len(days) > 4
        and {day.month for day in days.values()} == {1, 2, 3, 4}
    ):
        fix = advice("frequency", "quarterly or monthly")
        raise source.error(f"each year has the periods 1 to 4, which may be quarters; {fix}.")
    for text in days:
        if FREQUENCIES.index(stamps[text].precision) > FREQUENCIES.index(frequency):
            message = f"the date {quoted(text)} is {stamps[text].precision}, but the table is {frequency}"
            fix = advice("frequency", stamps[text].precision)
            is_alone = finest == stamps[text].precision
            raise source.error(f"{message}; {fix if is_alone else 'correct it or remove it'}.", spots[text])
    if frequency == "weekly":
        days = with_weeks_ended(days, spots, heading, source, settings, findings)
    else:  # A numbered week belongs to the year of its Thursday.
        days |= {text: days[text] - timedelta(days=3) for text in days if stamps[text].precision == "weekly"}
    return Dated(days, frequency, passed_over)


def _of_other_frequencies(
    days: dict[str, date], stamps: dict[str, Stamp], blank: Collection[str], declared: Frequency | None
) -> set[str]:
    """A download may list years, then their quarters, then their months. The declared or the fastest are kept."""
    spelled: dict[Frequency, list[str]] = defaultdict(list)
    for text in days:
        spelled[stamps[text].precision].append(text)
    if len(spelled) < 2:
        return set()
    full = spelled.pop("daily", [])
    shown = shown_frequency([days[text] for text in full])
    if len(full) > 1 and shown not in spelled:
        spelled[shown] = full
    kinds = [kind for kind in FREQUENCIES if kind in spelled]
    fast, slow = ({days[text] for text in spelled[kind]} for kind in (kinds[0], kinds[-1]))
    overlaps = not slow.isdisjoint(period_start(day, kinds[-1]) for day in fast)
    # Without an overlap, "June 2020" among years dates a year. One stray year among many months is a mistake.
    follows = len(slow) > 1 and (kinds[0] == "quarterly" or len({day.year for day in fast}) < len(fast))
    if not (overlaps or follows) or (len(slow) == 1 and len({day.year for day in fast}) > 2):
        return set()
    kept = declared or max(kinds, key=lambda kind: min(2, sum(text not in blank for text in spelled[kind])))
    return {text for kind in kinds if kind != kept for text in spelled[kind]} if kept in kinds else set()


def shown_frequency(days: Collection[date], precision: Frequency = "daily") -> Frequency:
    """The slowest frequency that the dates keep to."""
    distinct = sorted(set(days))
    if len(distinct) < 2:
        return precision
    gap = min((later - earlier).days for earlier, later in pairwise(distinct))
    same_day = len({day.day for day in distinct}) == 1 or all(is_month_end(day) for day in distinct)
    if not same_day and precision in ("daily", "weekly") and len({day.weekday() for day in distinct}) == 1:
        return "weekly"
    if len(distinct) >= 3 and gap >= _FEWEST_DAYS["quarterly"] and _one_per_period(distinct, "annual"):
        return "annual"  # Census counts of April stand between estimates of July.
    if same_day or len(distinct) >= 6 or precision != "daily":
        for frequency in ("annual", "quarterly", "monthly"):
            if gap >= _FEWEST_DAYS[frequency] and _one_per_period(distinct, frequency):
                return frequency
    return precision


def _is_nearly_annual(days: set[date]) -> bool:
    """The same day of every year, and a second in a few of them, as a census count beside an estimate is."""
    years = Counter(day.year for day in days)
    usual = max(Counter((day.month, day.day) for day in days).values(), default=0)
    return usual > 1 and max(years.values()) == 2 and len(days) <= 1.5 * min(usual, len(years))


def is_slower(days: Collection[date], frequency: Frequency) -> Frequency | None:
    """The frequency that the dates keep to, if there are enough to tell that it is slower than declared."""
    shown = shown_frequency(days) if len(days) >= 3 else frequency
    return shown if FREQUENCIES.index(shown) > FREQUENCIES.index(frequency) else None


def period_start(day: date, frequency: Frequency) -> date:
    months = MONTHS_PER_PERIOD.get(frequency)
    return date(day.year, day.month - (day.month - 1) % months, 1) if months else day


def _one_per_period(days: Collection[date], frequency: Frequency) -> bool:
    if frequency == "weekly":
        return len({day.weekday() for day in days}) == 1
    return len({period_start(day, frequency) for day in days}) == len(days)


def _report_day_numbers(days: dict[str, date], source: Source, findings: Findings) -> None:
    last = max(days, key=days.__getitem__, default="")
    if not is_date(last) and serial_day(last) and days[last].year < 1970:
        findings.notice(
            "assumed_dates",
            f"{source.name}: {quoted(last)} was read as {days[last]}, as a spreadsheet counts days; Stata and R "
            "count from 1960 and 1970. If that is wrong, write the dates as 2024-01-31.",
        )


def _report_stray_years(years: dict[str, int], spots: Spots, source: Source, findings: Findings) -> None:
    """1821 between 1920 and 1922, in a table that lacks 1921."""
    texts, printed = list(years), set(years.values())
    for before, text, after in zip(texts, texts[1:], texts[2:], strict=False):
        between = (years[before] + years[after]) // 2
        if abs(years[before] - years[after]) == 2 and between not in printed:
            message = f"{quoted(text)} stands where {between} is expected. It was read as printed."
            findings.notice("scanning_error", f"{source.at(spots[text])}: {message}")


def _stamps(spots: Spots, source: Source, settings: ReadSettings, findings: Findings) -> dict[str, Stamp]:
    serials = {text: day for text in spots if (day := serial_day(text, source.day_zero))}
    if sum(not is_year(re.split("[.,]", text)[0]) for text in serials) > len(spots) / 2:
        return {text: Stamp(day.year, day.month, day.day, "daily") for text, day in serials.items()}
    split = {text: year for text in spots if (year := split_year(text))}
    # 2000-01 alone is a month; beside 2001-02 it is a fiscal year.
    if split and (settings.split_years or (len(split) == len(spots) and len(set(split.values())) > 1)):
        if not settings.split_years:
            text = next(iter(split))
            fix = advice("split_years", "first or last, the year it is to count as")
            raise source.error(f"{quoted(text)} spans two years; {fix}.", spots[text])
        findings.applied.add("split_years")
    else:
        split = {}
    stamps = {text: found for text in spots if (found := stamp(text))}
    if settings.date_order == "ymd":
        for text, found in stamps.items():
            if found.order_is_open and found.year >= 100:
                raise source.error(
                    f"{quoted(text)} ends in its year; {advice('date_order', 'mdy or dmy')}.", spots[text]
                )
            if found.order_is_open:
                stamps[text] = Stamp(found.month, found.day, found.year, "daily")
    return stamps | {text: Stamp(year + (settings.split_years == "last")) for text, year in split.items()}


def _with_centuries(
    stamps: dict[str, Stamp], notes: list[str], source: Source, settings: ReadSettings, findings: Findings
) -> dict[str, Stamp]:
    short = sorted({found.year for found in stamps.values() if found.year < 100})
    if not short:
        return stamps
    findings.applied.add("first_year")
    first = settings.first_year
    if first is None:
        # The years run on without a break, so they start after the widest gap on the dial of a century.
        _, start, end = max(((b - a - 1) % 100, b, a) for a, b in pairwise([*short, short[0]]))
        printed = [int(year) for note in notes for year in re.findall(r"\b(?:1[6-9]|20)\d\d\b", note)]
        spans = [(int(a), int(b)) for note in notes for a, b in _SPAN_OF_YEARS.findall(note)]
        starts = [a for a, b in spans if all((year - a) % 100 <= b - a < 100 for year in short)]
        latest, span = date.today().year + 2, (end - start) % 100
        recent = latest - (latest - end) % 100 - span
        shown = starts or [year for year in printed if year % 100 == start]
        first = min(shown, default=recent)
        # A lone year in a note may be that of a law, or no year at all.
        if not starts and set(shown) != {recent}:
            last = first + span
            fix = advice("first_year", "the table's first year")
            message = f"{source.name}: its two-digit years were read as {first} to {last}; if not, {fix}."
            findings.notice("assumed_century", message)
    return {
        text: found._replace(year=first + (found.year - first) % 100) if found.year < 100 else found
        for text, found in stamps.items()
    }


def _days(stamps: dict[str, Stamp], day_first: bool) -> dict[str, date]:
    days = {}
    for text, (year, month, day, _, order_is_open) in stamps.items():
        try:
            found = date(year, day, month) if order_is_open and day_first else date(year, month, day)
        except ValueError:
            continue
        if limits.FIRST_YEAR <= year <= limits.LAST_YEAR:
            days[text] = found
    return days


def _in_order(stamps: dict[str, Stamp], spots: Spots, source: Source, settings: ReadSettings) -> dict[str, date]:
    """Reads 01/02/2024 the one way that the other dates and the frequency allow."""
    month_first = _days(stamps, day_first=False)
    open_texts = [text for text, found in stamps.items() if found.order_is_open]
    if not open_texts or settings.date_order in ("mdy", "ymd"):
        return month_first
    day_first = _days(stamps, day_first=True)
    if settings.date_order == "dmy" or day_first.keys() > month_first.keys():
        return day_first
    if month_first.keys() > day_first.keys():
        return month_first
    if month_first.keys() == day_first.keys():
        if all(re.match(r"\d+\.", text) for text in open_texts):
            return day_first
        if _as_periods(month_first, settings.frequency) == _as_periods(day_first, settings.frequency):
            return month_first
        fitting = [days for days in (month_first, day_first) if _fits(set(days.values()), settings.frequency)]
        if len(fitting) == 1:
            return fitting[0]
    text = next(text for text in open_texts if month_first.get(text) != day_first.get(text))
    fix = advice("date_order", "mdy or dmy")
    raise source.error(f"the dates do not show whether {quoted(text)} has its day or month first; {fix}.", spots[text])


def _as_periods(days: dict[str, date], frequency: Frequency | None) -> list[date]:
    frequency = frequency or shown_frequency(days.values())
    return [period_start(day, frequency) for day in days.values()]


def _fits(days: set[date], frequency: Frequency | None) -> bool:
    if frequency:
        return len(days) > 1 and _one_per_period(days, frequency) and not is_slower(days, frequency)
    # The first twelve days of one January are as good a table as the first days of its months.
    shown = shown_frequency(days)
    if shown == "weekly":
        return len(days) >= 3
    return shown != "daily" and (len({day.year for day in days}) > 1 or shown == "quarterly")
