"""Simulated tables, printed in random house styles, must come back value for value."""

import csv
import io
import random

import pytest

from cyclescope.catalog.places import states
from tests.sources.files.reading import values

TITLES = [[], ["Table 4. Business failures, by State: 1900 to 1909", ""], ["FAILURES", "(In thousands of dollars)"]]
NOTES = [[], ["", "Source: Dun's Review, January 1910, p. 14."], ["NA Not available.", "1/ Includes 2 banks."]]


def simulated(chance):
    chosen = chance.sample(list(states().values()), chance.choice([2, 3, 8, 51]))
    first, step = chance.randint(1850, 1950), chance.choice([1, 1, 10])
    years = range(first, first + step * chance.choice([2, 3, 7]), step)
    low, high = chance.choice([(1, 56), (1, 3000), (1850, 2000), (100, 90_000_000), (-900, 900)])
    divisor = chance.choice([1, 1, 10])
    truth = {(state.code, year): chance.randint(low, high) / divisor for state in chosen for year in years}
    for key in chance.sample(list(truth), len(truth) // 6):
        del truth[key]
    return chosen, years, truth, 1 if divisor == 10 else 0


def laid_out(chance, layout, chosen, years, truth, decimals, blank):
    naming, grouping = chance.choice(["name", "code"]), chance.choice(["", ","]) if decimals or blank == "(NA)" else ""
    names = {state.code: getattr(state, naming) for state in chosen}
    cells = {key: f"{value:{grouping}.{decimals}f}" for key, value in truth.items()}
    if layout == "long":
        rows = [[name, str(year), cells.get((code, year), blank)] for code, name in names.items() for year in years]
        return [[["State", "Year", "Failures"], *rows]]
    if layout == "states across":
        rows = [[str(year), *(cells.get((code, year), blank) for code in names)] for year in years]
        return [[["Year", *names.values()], *rows]]
    stub = chance.choice(["State", "", "State or Territory"])
    return [
        [
            [stub, *map(str, part)],
            *([name, *(cells.get((code, year), blank) for year in part)] for code, name in names.items()),
        ]
        for part in ([years] if len(years) < 7 else [years[:4], years[4:]])
    ]


def printed(chance, panel, separator):
    if separator != "lined up":
        text = io.StringIO()
        csv.writer(text, delimiter=separator).writerows(panel)
        return text.getvalue().splitlines()
    widths = [max(map(len, column)) + 2 for column in zip(*panel, strict=True)]
    leader = chance.choice(" .")
    return [
        row[0].ljust(widths[0], leader if number else " ") + "".join(map(str.rjust, row[1:], widths[1:]))
        for number, row in enumerate(panel)
    ]


def case(seed, layout, separator):
    chance = random.Random(seed)
    chosen, years, truth, decimals = simulated(chance)
    blank = chance.choice(["", "(NA)", "...", "n.a."])
    lines = list(chance.choice(TITLES))
    for panel in laid_out(chance, layout, chosen, years, truth, decimals, blank):
        lines += printed(chance, panel, separator) + chance.choice([[], [""]])
    text = "\n".join(lines + chance.choice(NOTES))
    return text, {f"{code} {year}": value for (code, year), value in truth.items()}


@pytest.mark.parametrize("separator", [",", "\t", "lined up"])
@pytest.mark.parametrize("layout", ["long", "years across", "states across"])
def test_round_trip(read, layout, separator):
    for seed in range(40):
        text, expected = case(seed, layout, separator)
        assert values(read(text)) == expected, text
