"""A table's own word on its units. A multiplier that changes is undone; any other change is refused."""

import re
from collections.abc import Iterable
from decimal import Decimal

from cyclescope.sources.files.cells import Cell, Unit
from cyclescope.sources.files.grid import Findings, Source
from cyclescope.sources.files.headings import MULTIPLIER, POWERS
from cyclescope.sources.files.numbers import is_missing
from cyclescope.sources.files.settings import advice
from cyclescope.sources.files.text import quoted, words

_HEADS_POWERS = re.compile(r"(?:unit mult|scalar id|power ?code)\b")
_FACTOR = re.compile(r"(?:1|(?=000))(0*)s?")


def unit_shifts(cells: Iterable[Cell], source: Source, findings: Findings) -> dict[Unit, int]:
    """For each unit, the power of ten that brings its values to the unit of the first."""
    firsts: dict[tuple[str, Unit], Cell] = {}
    for cell in cells:
        if cell.unit and (cell.entity, cell.unit) not in firsts and not is_missing(cell.value):
            firsts[cell.entity, cell.unit] = cell
    stated = [cell for cell in firsts.values() if all(text for _, text in cell.unit)]
    parsed = {cell.unit: _parsed(cell.unit) for cell in stated}
    if len(set(parsed.values())) < 2:
        return {}
    top, starts = stated[0], {cell.entity: cell for cell in reversed(stated)}
    for cell in firsts.values():
        start = starts.get(cell.entity, top)
        if cell.unit not in parsed or parsed[cell.unit][1] != parsed[start.unit][1]:
            heading, change = _change(start.unit, cell.unit)
            fix = f"{advice('row_filter', f'{heading}= one of them')}, or, if they are the same unit, "
            raise source.error(f"{change} for {cell.entity}; {fix}{advice('skip_columns', heading)}.", cell.line)
    for (power, rest), cell in {parsed[cell.unit]: cell for cell in reversed(stated)}.items():
        if (power, rest) != parsed[top.unit]:
            outcome = "brought to the first" if rest == parsed[top.unit][1] else "read as printed"
            message = f"{_change(top.unit, cell.unit)[1]}. The values were {outcome}."
            findings.notice("mixed_units", f"{source.at(cell.line)}: {message}")
    # An entity in another currency is still brought to one multiplier, its own first.
    powers = {parsed[cell.unit][1]: parsed[cell.unit][0] for cell in reversed(stated)}
    return {unit: power - powers[rest] for unit, (power, rest) in parsed.items()}


def rescaled(value: float, power: int) -> float:
    return float(Decimal(repr(value)).scaleb(power)) if power else value


def _parsed(unit: Unit) -> tuple[int, str]:
    """The multiplier as a power of ten, and whatever else is said."""
    power, rest = 0, ""
    for heading, text in unit:
        if _HEADS_POWERS.match(words(heading)) and (number := re.match(r"-?\d\d?\b", text)):
            power = int(number[0])
        elif factor := _FACTOR.fullmatch(text.replace(",", "")):
            power = len(factor[1])
        else:
            power = sum(POWERS[name.casefold()] for name in MULTIPLIER.findall(text)) or power
            bare = re.sub(r"(?i)\b(?:in|of|units?|number|ones)\b", "", MULTIPLIER.sub("", text))
            rest += "".join(re.findall(r"[\w%$€£]", bare.casefold()))
    return power, rest


def _change(before: Unit, after: Unit) -> tuple[str, str]:
    old, new = dict(before), dict(after)
    heading = next(heading for heading in old | new if old.get(heading) != new.get(heading))
    return heading, f"{heading} changes from {quoted(old.get(heading, ''))} to {quoted(new.get(heading, ''))}"
