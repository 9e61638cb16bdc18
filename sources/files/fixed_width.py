"""Text whose columns are set apart by spaces, lined up or not."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

from cyclescope.catalog.places import LEVELS
from cyclescope.sources.files.dates import MONTH, date_in_name, is_date, part_of_year
from cyclescope.sources.files.entities import place
from cyclescope.sources.files.grid import Source
from cyclescope.sources.files.headings import is_key_heading
from cyclescope.sources.files.numbers import is_missing, is_number
from cyclescope.sources.files.text import FOOTNOTE_MARK, NOTE, plain

Span = tuple[int, int]

_LEADER = re.compile(r"(?:(?<=[A-Za-z*)/])|(?<=[A-Za-z] \d)|(?<=^\d{4}))(?: ?\.{2,}|\.?(?: \.){2,}(?!\d)|-{3,}|_{2,})")
_TOKEN = re.compile(
    r'"[^"]*"'
    rf"|(?:\d\d? )?(?:{MONTH})\.? (?:\d\d?,? )?\d{{4}}\b(?!\S)|\d{{4}} (?:Q[1-4]|{MONTH})\b|Q[1-4] \d{{4}}\b"
    r"|\$ +\d\S*|\S+",
    re.I,
)
_SPACED_THOUSANDS = re.compile(r"(?<=  )-?\d{1,3}(?: \d{3})+(?:[.,]\d+)?(?=  |$)")
_MARK = re.compile(rf"{FOOTNOTE_MARK}|\d{{1,2}}/|[a-fpr]")
_JOINER = "\x00"


class Token(NamedTuple):
    text: str
    start: int
    end: int
    is_value: bool


@dataclass
class Line:
    number: int
    text: str
    tokens: list[Token]
    role: Literal["header", "row", "other"]

    @property
    def labels(self) -> int:
        return sum(not token.is_value for token in self.tokens)


def split_columns(text: str, source: Source) -> Iterator[tuple[int, list[str]]]:
    """Each line's cells. Every stacked panel has columns of its own; prose stays in one cell."""
    panel: list[Line] = []
    has_rows = False
    for number, typed in enumerate(text.split("\n"), 1):
        line = _line(number, typed)
        if line.role == "header" and has_rows and (len(line.tokens) > 1 or not line.text.endswith(":")):
            yield from _split_panel(panel, source)
            panel, has_rows = [], False
        panel.append(line)
        has_rows |= line.role == "row"
    yield from _split_panel(panel, source)


def _line(number: int, typed: str) -> Line:
    text = plain(re.sub(r"(?<=\d)[\u00a0\u202f\u2009](?=\d{3}\b)", _JOINER, typed)).expandtabs().rstrip()
    if not text.strip("-=_+| "):
        return Line(number, "", [], "other")
    spaced = _LEADER.sub(lambda leader: " " * len(leader[0]), text.replace("|", " "))
    if len(re.findall(r"\S  ", spaced)) > 1:
        spaced = _SPACED_THOUSANDS.sub(lambda figure: figure[0].replace(" ", _JOINER), spaced)
    tokens = _phrases(_words(spaced))
    return Line(number, spaced.replace(_JOINER, " "), tokens, _role(tokens, text))


def _words(text: str) -> list[Token]:
    found = [(match[0].strip('"').replace(_JOINER, " "), *match.span()) for match in _TOKEN.finditer(text)]
    return [Token(word, start, end, _is_value(word, start)) for word, start, end in found]


def _is_value(word: str, start: int) -> bool:
    # ND and N.M. are states before they are marks for a missing value.
    is_dated = word[:1].isdigit() and "/" in word and date_in_name(word) is not None
    return is_number(word) or is_date(word) or is_dated or (start > 0 and is_missing(word) and not _is_name(word))


def _phrases(words: list[Token]) -> list[Token]:
    """Joins the words of a name, and a footnote mark to what it marks."""
    tokens: list[Token] = []
    for word in words:
        last = tokens[-1] if tokens else None
        is_quoted = word.end - word.start > len(word.text)
        if last and word.start - last.end == 1 and not is_quoted:
            is_mark = _MARK.fullmatch(word.text) and not re.fullmatch(r"\((?:[A-Z]|\d+)\)", word.text)
            follows_mark = re.fullmatch(r"\d{1,2}/|[a-fpr]", last.text) and word.is_value
            is_name = not last.is_value and (not word.is_value or _is_name(f"{last.text} {word.text}"))
            if is_mark or follows_mark or (is_name and not is_number(word.text)):
                is_value = bool(follows_mark) or last.is_value
                tokens[-1] = Token(f"{last.text} {word.text}", last.start, word.end, is_value)
                continue
        tokens.append(word)
    return tokens


def _is_name(text: str) -> bool:
    return any(map(str.isalpha, text)) and any(place(text, level) for level in LEVELS)


def _role(tokens: list[Token], text: str) -> Literal["header", "row", "other"]:
    tokens = [token for token in tokens if token.text]
    if not tokens:
        return "other"
    first, values = tokens[0], [token.text for token in tokens if token.is_value]
    names = sum(_is_name(token.text) for token in tokens[:4])
    if not values:
        headings = sum(is_key_heading(word.strip('"')) for word in text.split())
        parts = sum(bool(part_of_year(token.text)) for token in tokens)
        is_heading = headings > 0 and (len(tokens) > 1 or is_key_heading(text.split()[0]))
        if is_heading or names > 1 or parts > 1:
            return "header"
        return "row" if len(tokens) > 1 and _is_name(first.text) else "other"
    if is_key_heading(first.text) and not is_date(first.text):
        return "header"
    if names and len(tokens) > 1:
        return "row"
    if all(map(date_in_name, values)) and len(values) >= len(tokens) - 1 and _run_in_order(values, text):
        return "header"
    is_keyed = is_date(first.text) or any(place(first.text, level) for level in LEVELS)
    return (
        "row" if is_keyed and len(values) > 1 and len(values) >= len(tokens) - 1 and tokens[1].text != "to" else "other"
    )


def _run_in_order(dates: list[str], text: str) -> bool:
    """Whether dates head columns. A year followed by values that look like years is rarely so regular."""
    if len(dates) == 1:
        return text.startswith("  ")
    if not all(date.isdigit() for date in dates):
        return not any(date.isdigit() for date in dates[1:]) or is_number(dates[0])
    steps = [int(later) - int(earlier) for earlier, later in pairwise(dates)]
    return all(0 < step <= 25 for step in steps) or all(-25 <= step < 0 for step in steps)


def _split_panel(lines: list[Line], source: Source) -> Iterator[tuple[int, list[str]]]:
    rows = [line for line in lines if line.role == "row"]
    if not rows:
        yield from ((line.number, [line.text]) for line in lines)
        return
    labels = Counter(line.labels for line in rows).most_common(1)[0][0]
    spans, is_aligned = _columns([line for line in rows if line.labels <= labels])
    for line in lines:
        if line.role == "row":
            yield line.number, _row_cells(line, spans, is_aligned, source)
        elif line.role == "header" or (line.number < rows[0].number and _is_subheading(line, spans)):
            yield line.number, _header_cells(line, spans, is_aligned)
        elif _is_unnamed_row(line, labels, len(spans)):
            texts = [token.text for token in line.tokens]
            yield line.number, _placed(line.tokens, spans) if is_aligned else texts
        else:
            yield line.number, [line.text]


def _is_subheading(line: Line, spans: list[Span]) -> bool:
    is_set_apart = len(line.tokens) > 1 and "  " in line.text.strip() and ":" not in line.text
    return is_set_apart and line.labels == len(line.tokens) and len(line.tokens) <= len(spans)


def _is_unnamed_row(line: Line, labels: int, width: int) -> bool:
    """A line of values whose label we do not know, as opposed to a sentence with a figure in it."""
    values = len(line.tokens) - line.labels
    if not values or len(line.tokens) < 2 or NOTE.match(line.text.strip()) or line.labels > max(labels, 1):
        return False
    is_set_apart = "  " in line.text[line.tokens[0].end :] and ":" not in line.text
    return line.tokens[-1].is_value and (is_set_apart or len(line.tokens) == width or values > max(2, width / 2))


def _columns(rows: list[Line]) -> tuple[list[Span], bool]:
    """Where the columns lie, and whether the rows keep to them."""
    spans: list[Span] = []
    for start, end in sorted({(token.start, token.end) for line in rows for token in line.tokens}):
        if spans and start < spans[-1][1]:
            spans[-1] = (spans[-1][0], max(end, spans[-1][1]))
        else:
            spans.append((start, end))
    width = max(Counter(len(line.tokens) for line in rows).items(), key=lambda item: item[::-1])[0]
    full = [line for line in rows if len(line.tokens) == width]
    if len(spans) >= width and all(len({_nearest(token, spans) for token in line.tokens}) == width for line in full):
        return spans, True
    middle = len(full) // 2
    return [
        (
            sorted(line.tokens[column].start for line in full)[middle],
            sorted(line.tokens[column].end for line in full)[middle],
        )
        for column in range(width)
    ], False


def _overlap(token: Token, span: Span) -> int:
    return min(token.end, span[1]) - max(token.start, span[0])


def _nearest(token: Token, spans: list[Span]) -> int:
    after = bisect_left(spans, (token.start, 0))
    nearby = range(max(0, after - 1), min(len(spans), after + 2))
    return max(nearby, key=lambda column: _overlap(token, spans[column]))


def _placed(tokens: list[Token], spans: list[Span]) -> list[str]:
    cells = [""] * len(spans)
    for token in tokens:
        column = _nearest(token, spans)
        cells[column] = f"{cells[column]}  {token.text}".strip()
    return cells


def _row_cells(line: Line, spans: list[Span], is_aligned: bool, source: Source) -> list[str]:
    columns = [_nearest(token, spans) for token in line.tokens if token.is_value]
    if is_aligned and len(set(columns)) == len(columns):
        return _placed(line.tokens, spans)
    if not is_aligned and len(line.tokens) == len(spans):
        return [token.text for token in line.tokens]
    ends = {end for _, end in spans}
    if not is_aligned and "  " in line.text and all(token.end in ends for token in line.tokens[1:]):
        return _placed(line.tokens, spans)
    raise source.error(
        f"this line has {len(line.tokens)} cells where others have {len(spans)}, and they do not line up, "
        "so it is unclear which column each is in. Line them up, or write NA for a missing value.",
        line.number,
    )


def _header_cells(line: Line, spans: list[Span], is_aligned: bool) -> list[str]:
    for tokens in (line.tokens, _names_apart(_words(line.text))):
        texts = [token.text for token in tokens]
        lacks_stub = not is_key_heading(texts[0]) and (tokens[0].is_value or _is_name(texts[0]))
        starts_in_stub = is_aligned and _nearest(tokens[0], spans) == 0
        if len(tokens) == len(spans) and not (lacks_stub and is_aligned):
            return texts
        if len(tokens) == len(spans) - 1 and lacks_stub and (not is_aligned or starts_in_stub):
            return ["", *texts]
    if not is_aligned and "  " not in line.text.strip():
        return [line.text]
    # A date or state over a column that has no values must not be taken for its neighbour's heading.
    by_fit = sorted(line.tokens, key=lambda token: _overlap(token, spans[_nearest(token, spans)]))
    best = set({_nearest(token, spans): token for token in by_fit}.values())
    kept = [token for token in line.tokens if token in best or not (token.is_value or _is_name(token.text))]
    return _placed(kept, spans)


def _names_apart(words: list[Token]) -> list[Token]:
    """The words of a heading with single spaces, joined only where they name a place."""
    tokens: list[Token] = []
    for word in words:
        tokens.append(word)
        for count in (3, 2):
            name = " ".join(token.text for token in tokens[-count:])
            if (
                len(tokens) >= count
                and (found := place(name, "state") or place(name, "region"))
                and found.kind == "entity"
            ):
                tokens[-count:] = [Token(name, tokens[-count].start, word.end, False)]
    return tokens
