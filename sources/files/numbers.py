"""Numbers as tables print them. A cell that is not a number is never guessed at."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from statistics import median
from typing import Literal

from cyclescope.sources.files import limits
from cyclescope.sources.files.grid import Source
from cyclescope.sources.files.regions import declared
from cyclescope.sources.files.settings import ReadSettings, advice
from cyclescope.sources.files.text import FOOTNOTE_MARK, quoted

Mark = Literal["point", "comma"]
Problem = Literal["missing", "dash", "mis-scanned", "text"]

_MISSING = re.compile(
    r"[(\[]?(?:n[./ ]{0,2}[adm]\.?|n\.?s\.?|nan|null|none|missing|#n/a|<na>|not available|no data|withheld"
    r"|suppressed|[dfwx])[)\]]?\*{0,3}|[(\[][a-z*†‡]{1,2}[)\]]|\[\d\]|[. ]*|[*†‡:]+|: ?[a-z@]{1,5}"
    r"|\d{1,2}/|\(?\\\d{1,2}\\?\)?",
    re.I,
)
_DASH = re.compile(r"\$? ?-[- ]*|\(-+\)|_+")
# Eurostat's flags. "5 m" and "5 bn" are not among them, as they are likelier millions and billions.
_FLAGS = r"(?!bn)[bcdefinprsuvz]{1,4}"
_NUMBER = re.compile(
    rf"(?:(?:{FOOTNOTE_MARK}) ?|\d{{1,2}}/ |[a-fpr] |[epr]|\.{{3,}} ?)?"
    r"(?P<before>[-+($€£ ]{0,4})"
    r"(?P<digits>\d(?:[\d.,' ]*\d)?\.?|[.,]\d+)(?P<exponent>[eE][-+]?\d{1,3})?"
    r"(?P<after> ?[%$€£]?\)?%?-?)"
    rf"(?: ?(?:{FOOTNOTE_MARK}|[acdefprsACEPR])| (?:\d{{1,2}}/|[a-f]/|/\d|[BD]|{_FLAGS})| ?\.{{2,}})?",
    re.ASCII,
)
_DIGITS: dict[Mark, re.Pattern[str]] = {
    "point": re.compile(r"(?:\d*|[1-9]\d{0,2}([,' ])\d{3}(?:\1\d{3})*)(?:\.\d*)?"),
    "comma": re.compile(r"(?:\d*|[1-9]\d{0,2}([.' ])\d{3}(?:\1\d{3})*)(?:,\d*)?"),
}
_SCANNED = re.compile(r"[-+($]*[\dOoIlSBZGDb|!.,;:' ]+\)?\*?")
_SMALL_BRACKET = re.compile(r"\(([1-9])\)")
_DASH_IS_ZERO = re.compile(r"(?:^|\s|\()-+\)?\s*(?:=|(?:represents|means|denotes|indicates|equals)\s)\s*zero", re.I)


def is_missing(text: str) -> bool:
    return bool(_MISSING.fullmatch(text) or _DASH.fullmatch(text))


@lru_cache(maxsize=100_000)
def is_number(text: str) -> bool:
    """Whether a cell is a number under either decimal mark, or a damaged one."""
    return len(text) <= limits.LABEL_CHARACTERS and (bool(_NUMBER.fullmatch(text)) or _is_mis_scanned(text))


def _is_mis_scanned(text: str) -> bool:
    digits = sum(character.isdigit() for character in text)
    letters = sum(character.isalpha() for character in text)
    return digits > 0 and letters <= digits + 1 and bool(_SCANNED.fullmatch(text))


@dataclass(frozen=True)
class NumberStyle:
    mark: Mark = "point"
    dash_is_zero: bool = False
    brackets_are_footnotes: bool = False
    spaces_group_digits: bool = True
    has_grades: bool = False
    """Statistics Canada grades values from A to E, so that 12B is no mis-scanned 128."""

    def parse(self, text: str) -> float | Problem:
        if len(text) > limits.LABEL_CHARACTERS:
            return "text"
        parts = _NUMBER.fullmatch(re.sub(r"(?<=\d)[BD]$", "", text) if self.has_grades else text)
        if not parts:
            if _DASH.fullmatch(text):
                return 0.0 if self.dash_is_zero else "dash"
            return "missing" if _MISSING.fullmatch(text) else "mis-scanned" if _is_mis_scanned(text) else "text"
        if self.brackets_are_footnotes and _SMALL_BRACKET.fullmatch(text):
            return "missing"
        before, digits, exponent, after = parts.group("before", "digits", "exponent", "after")
        minuses = (before + after).count("-") + before.count("(")
        is_sound = minuses <= 1 and before.count("(") == after.count(")") and _DIGITS[self.mark].fullmatch(digits)
        if not is_sound or (" " in digits and not self.spaces_group_digits):
            return "mis-scanned"
        whole, _, fraction = digits.partition("." if self.mark == "point" else ",")
        if not whole.isdigit():
            whole = re.sub(r"\D", "", whole)
        value = float(f"{whole or 0}.{fraction}{exponent or ''}")
        return "text" if math.isinf(value) else -value if minuses else value


def number_style(
    texts: Iterable[str], others: Iterable[str], notes: list[str], source: Source, settings: ReadSettings
) -> NumberStyle:
    """How the table writes numbers, from the cells to be read, its other values and its notes."""
    texts = [text for text in texts if len(text) <= limits.LABEL_CHARACTERS]
    digits = _digits(texts)
    mark = settings.decimal_mark or _shown_mark(digits, source) or _shown_mark(_digits(others), None)
    mark = mark or _likely_mark(digits, source)
    grouping = "," if mark == "point" else "."
    # Beside 12,345, "1 234" is more likely a footnote number before 234.
    spaced = [cell.split()[0] for cell in digits if " " in cell]
    footnotes = {number[1] for note in notes if (number := re.match(r"(\d) [A-Z]", note))}
    spaces_group_digits = len(spaced) >= sum(grouping in cell for cell in digits)
    spaces_group_digits &= not (0 < len(spaced) < len(digits) / 4 and footnotes.issuperset(spaced))
    says_zero = any(_DASH_IS_ZERO.search(note) for note in notes)
    brackets = settings.brackets or _meaning_of_brackets(texts, digits, notes, source)
    return NumberStyle(
        mark,
        dash_is_zero=settings.dashes == "zero" or (settings.dashes is None and says_zero),
        brackets_are_footnotes=brackets == "footnote",
        spaces_group_digits=spaces_group_digits,
        has_grades=any(text[-2:-1].isdigit() and text[-1] in "AC" for text in texts),
    )


def _digits(texts: Iterable[str]) -> list[str]:
    return [parts["digits"] for text in texts if (parts := _NUMBER.fullmatch(text[: limits.LABEL_CHARACTERS]))]


def _shown_mark(digits: list[str], source: Source | None) -> Mark | None:
    """The mark that cells such as 12.5 or 1,234,567 prove. Given a source, a mixture of both is an error."""
    proofs: dict[Mark, list[str]] = {"point": [], "comma": []}
    for cell in digits:
        if not cell.isdigit():
            point, comma = _DIGITS["point"].fullmatch(cell), _DIGITS["comma"].fullmatch(cell)
            if bool(point) != bool(comma):
                proofs["point" if point else "comma"].append(cell)
    points, commas = proofs["point"], proofs["comma"]
    # One "12,34" among many "12,345" is a lost digit, and must not turn the rest into decimals.
    doubtful = sum("," in cell for cell in digits) - len(commas)
    if commas and not points and doubtful > 4 * len(commas) and source:
        raise _ambiguous(commas[0], source, "it has a decimal comma where other cells seem to have thousands")
    if len(points) > 3 * len(commas):
        return "point"
    if commas and (not points or (len(commas) > 3 * len(points) and source and not source.sheet)):
        return "comma"
    if commas and source:
        raise _ambiguous(commas[0], source, f"the table also holds {quoted(points[0])}")
    return None


def _likely_mark(digits: list[str], source: Source) -> Mark:
    """For a table whose marks are all followed by three digits. American usage holds unless it is in doubt."""
    with_point = [cell for cell in digits if "." in cell]
    with_comma = [cell for cell in digits if "," in cell]
    marked = with_comma or with_point
    ends_in_zero = any(cell.endswith("0") for cell in marked)
    if len(marked) >= 60 and not ends_in_zero and source.separator != ",":
        # One number of thousands in ten ends in a zero; decimals are written without it.
        if with_comma:
            raise _ambiguous(marked[0], source, "no number ends in 0, so the commas may set off decimals")
        return "point"
    # A program that writes 1.230 with decimals would not write 987 without them.
    groups_thousands = ends_in_zero and any(cell.isdigit() for cell in digits)
    if marked and declared().names and (with_comma or source.separator not in (",", None)):
        raise _ambiguous(marked[0], source, "its mark may set off decimals or thousands")
    may_be_european = source.separator == ";"
    if with_comma and (groups_thousands or not may_be_european):
        return "point"
    may_be_european |= ends_in_zero and (source.separator == "\t" or source.sheet is not None)
    if marked and (groups_thousands or may_be_european):
        raise _ambiguous(marked[0], source, "its mark may set off decimals or thousands")
    return "point"


def _ambiguous(cell: str, source: Source, why: str) -> Exception:
    return source.error(f"the number {quoted(cell)} is ambiguous: {why}; {advice('decimal_mark', 'point or comma')}.")


def _meaning_of_brackets(texts: list[str], digits: list[str], notes: list[str], source: Source) -> str:
    """Whether `(1)` is minus one or points to footnote 1."""
    small = [text for text in texts if _SMALL_BRACKET.fullmatch(text)]
    if not small:
        return "negative"
    numbers = "".join(text[1] for text in small)
    has_footnote = any(re.match(rf"\(?[{numbers}][)/.]? ?[A-Za-z]", note) for note in notes)
    has_negatives = any(re.match(r"\(\$?\d[\d.,]", text) for text in texts)
    if has_footnote != has_negatives:
        return "footnote" if has_footnote else "negative"
    if not has_footnote and median(len(re.split(r"\.", cell)[0]) for cell in digits) <= 2:
        return "negative"
    fix = advice("brackets", "negative or footnote")
    raise source.error(f"{quoted(small[0])} may be a negative number or a footnote in place of a value; {fix}.")
