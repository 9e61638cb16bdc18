"""Numbers, dates and names as the report writes them."""

import hashlib
import math
import re
from collections.abc import Sequence
from datetime import date, datetime

MISSING = "–"
_LONGEST_TEXT = 600
_ACRONYMS = {"gdp", "cpi", "pce", "rmse", "mae", "dm", "nber", "us", "ppp", "pmi", "vix", "ar", "sic", "naics"}
_IDENTIFIER = re.compile(r"(?<![^\s(])[a-z]+(?:_[a-z0-9]+)+(?=[,;:.)]?(?:\s|$))")
_FIRST_WORD = re.compile(r"(?:^|(?<=\w{3}\. ))[a-z]+(?=\s|$)")
# "In 2005-09" reads as five years.
_MONTH = re.compile(
    r"\b((?i:in|of|for|and|from|to|after|before|since|until|through)) ([12]\d{3}-(?:0[1-9]|1[0-2]))(?![\w-])"
)


def number(value: float | None, digits: int = 1, signed: bool = False) -> str:
    """With a true minus sign. A value that rounds to zero has no sign."""
    if value is None or not math.isfinite(value):
        return MISSING
    text = f"{abs(value):,.{digits}f}"
    if round(value, digits) == 0:
        return text
    return f"−{text}" if value < 0 else f"+{text}" if signed else text


def digits_for(magnitude: float) -> int:
    """The decimals that show three figures of a number of this size."""
    if not math.isfinite(magnitude) or magnitude <= 0:
        return 2
    return min(max(2 - math.floor(math.log10(magnitude)), 0), 6)


def percent(share: float | None) -> str:
    return MISSING if share is None else f"{number(100 * share, 0)}%"


def interval(lower: float | None, upper: float | None, digits: int = 1) -> str:
    return MISSING if lower is None or upper is None else f"{number(lower, digits)} to {number(upper, digits)}"


def period(day: date | None, frequency: str | None = "daily") -> str:
    if day is None:
        return MISSING
    if frequency == "annual":
        return str(day.year)
    if frequency == "quarterly":
        return f"{day.year} Q{(day.month + 2) // 3}"
    return f"{day:%b} {day.year}" if frequency == "monthly" else f"{day:%b} {day.day}, {day.year}"


def moment(time: datetime) -> str:
    return f"{period(time.date())}, {time:%H:%M} UTC"


def period_in_words(day: date, frequency: str) -> str:
    if frequency == "weekly":
        return f"the week ending {day:%B} {day.day}, {day.year}"
    return f"{day:%B} {day.year}" if frequency == "monthly" else period(day, frequency)


def words(name: str) -> str:
    """An identifier such as real_gdp, for the middle of a sentence."""
    return " ".join(part.upper() if part in _ACRONYMS else part for part in name.split("_"))


def label(name: str) -> str:
    return sentence(words(name))


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def counted(count: int, singular: str, plural: str = "") -> str:
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def listing(items: Sequence[str], most: int = 6) -> str:
    shown = [*items[:most], f"{len(items) - most} more"] if len(items) > most else list(items)
    return " and ".join(shown) if len(shown) < 3 else f"{', '.join(shown[:-1])} and {shown[-1]}"


def shortened(text: str | None) -> str:
    text = text or ""
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…"


def message(text: str | None) -> str:
    """A check's or an estimator's, with variables and months as words. The names of files and settings stay."""
    plain = _IDENTIFIER.sub(lambda name: words(name[0]), shortened(text))
    plain = _MONTH.sub(lambda found: f"{found[1]} {period(date.fromisoformat(f'{found[2]}-01'), 'monthly')}", plain)
    return _FIRST_WORD.sub(lambda word: sentence(word[0]), plain)


def file_stem(text: str, plain: str) -> str:
    """Text that matches `plain` stays. Other text gets a hash, so it is no path and differs in more than case."""
    if re.fullmatch(plain, text):
        return text
    readable = re.sub(r"[^a-z0-9]+", "_", text.lower())[:30].strip("_")
    return f"{readable or 'x'}_{hashlib.sha256(text.encode()).hexdigest()[:10]}"
