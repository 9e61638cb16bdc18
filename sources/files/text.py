"""From bytes to tidy text: the one place that decodes files and trims cells."""

import codecs
import re
import unicodedata
from collections.abc import Iterable

from cyclescope.catalog.errors import InputError
from cyclescope.sources.files.settings import advice

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOISE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u00ad\u200b\u200e\u200f\u2060\ufeff]")
# Unicode normalization would turn a raised footnote number into one more digit of the value.
_RAISED = re.compile("[⁽]?[¹²³⁰⁴-⁹ᵃᵇᶜᵈᵉᶠᵖʳª①-⑨]+[⁾]?")
_PUNCTUATION = str.maketrans(dict.fromkeys("‐‑‒–—―−", "-") | {"’": "'", "ʻ": "'", "“": '"', "”": '"'})
_KEPT_AS_TEXT = re.compile(r"""="(.*)"|'(\d[^']*)'?""")

FOOTNOTE_MARK = r"[*†‡§¶]{1,4}|\\\d{1,2}\\?|\[(?:\w{1,2}|[Nn]ote ?\d{1,2})\]|\((?:[A-Za-z]|(?:[Nn]ote )?\d{1,2})\)"
_LABEL_END = re.compile(
    rf"(?:{FOOTNOTE_MARK}|(?<=[\s.,])(?:\d{{1,2}}|[a-f])/|(?<=[a-z])\d/|\s/\d|\s\d(?:,\d)+|[\s.,:_]|--+)$"
)
_LABEL_START = re.compile(r"^(?:[\s.*†‡§]|\d{1,2}/\s)+")
NOTE = re.compile(r"(?:sources?|notes?|footnotes?|legend|last updated|page \d+)\b|#|\d{1,2}/\s|[*†‡]", re.I)


def decode(raw: bytes, name: str, encoding: str | None = None) -> str:
    """The file's text, with `\\n` for every kind of line end."""
    encoding = encoding or _marked_encoding(raw)
    try:
        text = raw.decode(encoding) if encoding else _decode_unmarked(raw)
    except (LookupError, ValueError):
        fix = advice("encoding", "the one it was saved in, such as cp1252")
        raise InputError(f"{name} cannot be read as {encoding!r} text; {fix}.") from None
    return _NOISE.sub("", re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text)


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    start = raw[:400]
    for high_bytes, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if high_bytes.count(0) > 0.8 * len(high_bytes) > 0:
            return encoding
    return None


def _decode_unmarked(raw: bytes) -> str:
    """UTF-8, else Windows' Western code page. Places and digits are the same bytes in every code page."""
    return re.sub(
        "[\udc80-\udcff]+",
        lambda stray: stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace"),
        raw.decode(errors="surrogateescape"),
    )


def is_in_code_page(raw: bytes) -> bool:
    """Whether letters beyond ASCII had to be read by a guess."""
    return not _marked_encoding(raw) and bool(re.search("[\udc80-\udcff]", raw.decode(errors="surrogateescape")))


def plain(text: str) -> str:
    """Typographic and full-width characters as their ASCII kin."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", _RAISED.sub("*", text)).translate(_PUNCTUATION)


def tidy(cell: str) -> str:
    if not cell.isprintable():
        cell = _NOISE.sub("", cell)
    cell = " ".join(plain(cell).split())
    if cell.startswith(("=", "'")) and (kept := _KEPT_AS_TEXT.fullmatch(cell)):
        return kept[1] or kept[2] or ""
    return cell


def unmarked(label: str) -> str:
    """A label without its dot leaders and footnote marks."""
    if label[:1].isalnum() and label[-2:].isalnum() and "/" not in label and "\\" not in label:
        return label
    while match := _LABEL_END.search(label, max(0, len(label) - 40)):
        label = label[: match.start()]
    return _LABEL_START.sub("", label)


def words(label: str) -> str:
    """A name as lower-case words, so that `GeoName`, `GEO_NAME` and `Geo name*` can be compared."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unmarked(label[:300]))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def squeezed(label: str) -> str:
    return words(label).replace(" ", "")


def quoted(text: str, most: int = 60) -> str:
    return repr(text if len(text) <= most else f"{text[: most - 3]}...")


def listed(names: Iterable[str], most: int = 8) -> str:
    """The names are given whole, so that one can be copied into a setting."""
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return ", ".join(quoted(name, 300) for name in distinct[:most]) + more
