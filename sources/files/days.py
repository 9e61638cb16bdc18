"""Dates that may stand for another day than the one written: a time in another zone, the first day of a week."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta

from cyclescope.sources.files.dates import is_month_end
from cyclescope.sources.files.grid import Findings, Source
from cyclescope.sources.files.settings import ReadSettings, advice
from cyclescope.sources.files.text import quoted

_SAYS_FIRST = re.compile(r"\b(?:begin|start|commenc|w c$)")
_SAYS_WEEK = re.compile(r"(?<![a-z])(?:week end|w(?:eek|k)?\.? ?(\d\d?)(?!\d))", re.I)


def in_time_zone(
    days: dict[str, date], spots: Mapping[str, int], source: Source, settings: ReadSettings, findings: Findings
) -> dict[str, date]:
    """East of Greenwich, a midnight that was saved in UTC falls on the day before."""
    moments = {}
    for text in days:
        if ":" in text:
            with suppress(ValueError):
                moments[text] = datetime.fromisoformat(re.sub(r" ?(?:UTC|z)$", "Z", text))
    if not moments:
        return days
    if zone := settings.time_zone:
        findings.applied.add("time_zone")
        zoned = {text: at if at.tzinfo else at.replace(tzinfo=UTC) for text, at in moments.items()}
        return days | {text: at.astimezone(zone).date() for text, at in zoned.items()}
    # In winter, London's midnight is UTC's.
    late = [text for text, at in moments.items() if at.hour or at.minute]
    times = {moments[text].time() for text in late}
    may_be_midnight = all(at.hour >= 10 and at.minute % 15 == at.second == 0 for at in times)
    if late and len(times) <= 4 and may_be_midnight and not any(at.utcoffset() for at in moments.values()):
        fix = advice("time_zone", "the zone of the dates, such as Asia/Tokyo, or to UTC to take them as written")
        message = f"{quoted(late[0])} may be midnight of the next day in another time zone; {fix}."
        if moments[late[0]].tzinfo and all(is_month_end(days[text]) for text in late):
            raise source.error(message, spots[late[0]])
        findings.notice("assumed_dates", f"{source.at(spots[late[0]])}: {message}")
    return days


def _numbered_weeks(
    days: dict[str, date], spots: Mapping[str, int], heading: str, source: Source, findings: Findings
) -> dict[str, date]:
    """Weeks are ISO's, unless their heading or a 53rd shows them to run from Sunday to Saturday, as the CDC's do."""
    numbers = {text: int(found[1]) for text in days if (found := _SAYS_WEEK.search(text)) and found[1]}
    years = {text: (days[text] - timedelta(weeks=number - 1)).year for text, number in numbers.items()}
    # Either way, the first week is the one that holds January 4.
    saturdays = {
        text: (fourth := date(years[text], 1, 4)) + timedelta(days=(5 - fourth.weekday()) % 7, weeks=number - 1)
        for text, number in numbers.items()
    }
    lacking = [
        [text for text in numbers if (ends[text] - timedelta(days=3)).year != years[text]] for ends in (days, saturdays)
    ]
    if all(lacking):
        raise source.error(
            f"{quoted(lacking[0][0])} is no ISO week, nor do the weeks fit a count from Sunday to Saturday that "
            "starts with January 4. Date each week by its last day, as 2024-01-06.",
            spots[lacking[0][0]],
        )
    if re.search("mmwr|epi", heading) and not lacking[1]:
        return saturdays
    if (
        not any(lacking)
        and "iso" not in heading
        and (apart := [text for text in numbers if saturdays[text] > days[text]])
    ):
        message = f"{quoted(apart[0])} was read as an ISO week, ending {days[apart[0]]}; the CDC's ends six days later."
        findings.notice("assumed_dates", f"{source.name}: {message} If that is wrong, date each week by its last day.")
    return saturdays if lacking[0] else {}


def with_weeks_ended(
    days: dict[str, date],
    spots: Mapping[str, int],
    heading: str,
    source: Source,
    settings: ReadSettings,
    findings: Findings,
) -> dict[str, date]:
    """Each week by its last day. The "week of" a Sunday or Monday starts on it; that of a Saturday ends on it."""
    days = days | _numbered_weeks(days, spots, heading, source, findings)
    bare = {text: day for text, day in days.items() if not _SAYS_WEEK.search(text)}
    if not bare:
        return days
    findings.applied.add("week_dates")
    may_be_first = all(day.isoweekday() in (7, 1) for day in bare.values())
    if settings.week_dates:
        are_first = settings.week_dates == "first"
    else:
        are_first = may_be_first if "week of" in heading else bool(_SAYS_FIRST.search(heading))
        if may_be_first and not are_first and "week" in heading and not re.search(r"end|\bw ?e\b", heading):
            fix = advice("week_dates", "first if they begin them, or to last")
            message = f"its dates are {next(iter(bare.values())):%A}s and were taken to end their weeks; {fix}."
            findings.notice("assumed_dates", f"{source.name}: {message}")
    return days | {text: day + timedelta(days=6) for text, day in bare.items()} if are_first else days
