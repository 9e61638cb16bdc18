import pytest

from tests.sources.files.reading import messages, values


def wide(**rows):
    years = range(1900, 1900 + len(next(iter(rows.values()))))
    return "".join(",".join(map(str, [name, *cells])) + "\n" for name, cells in {"State": years, **rows}.items())


def test_a_letter_among_digits_is_reported_and_left_out(read):
    table = read(wide(Ohio=[104, "1O5", 106]))
    assert values(table) == {"OH 1900": 104, "OH 1902": 106}
    assert "line 2, column 3: '1O5' (Ohio, 1901)" in messages(table, "scanning_error")[0]


@pytest.mark.parametrize("position", range(5))
@pytest.mark.parametrize("factor", [10, 0.01, 1000])
def test_a_slipped_decimal_is_reported_and_kept(read, position, factor):
    cells = [104.5, 107.5, 109.5, 112.5, 113.5]
    cells[position] = round(cells[position] * factor, 4)
    table = read(wide(Ohio=cells, Iowa=[50.5, 51, 52, 53, 54]))
    assert values(table)[f"OH {1900 + position}"] == cells[position]
    (message,) = messages(table, "scanning_error")
    assert f"line 2, column {position + 2}" in message


@pytest.mark.parametrize(
    "rows",
    [
        {"Ohio": [100, 101, 102, 1020, 1010, 700, 500]},
        {"Ohio": [100, 101, 1010, 102, 103], "Iowa": [50, 51, 400, 52, 53]},
        {"Ohio": [3, 40, 4, 40, 7, 90, 2]},
        {"Ohio": [-1, 10, 10, 1, 10, 10]},
    ],
    ids=["lasting", "shared", "erratic", "signed"],
)
def test_real_jumps_are_not_reported(read, rows):
    assert not read(wide(**rows)).findings.notices


def test_states_that_miss_the_printed_total(read):
    table = read(wide(Ohio=[101, 111, 121], Iowa=[51, 52, 53], Utah=[11, 42, 13], Total=[164, 175, 187]))
    (message,) = messages(table, "total_mismatch")
    assert "line 5, column 3: Total is printed as 175 for 1901-01-01, but its 3 parts add to 205" in message
    assert values(table)["UT 1901"] == 42


def test_states_that_miss_their_division(read):
    rows = {"Middle Atlantic": [61, 71], "NY": [31, 36], "NJ": [11, 12], "PA": [19, 93], "OH": [5, 6]}
    assert "Middle Atlantic is printed as 71" in messages(read(wide(**rows)), "total_mismatch")[0]


@pytest.mark.parametrize(
    "rows",
    [
        {"Ohio": [4.5, 5.5], "Iowa": [3.5, 4.5], "Utah": [3.1, 4.1], "Total": [4.1, 5.1]},
        {"Ohio": [101, 111], "Iowa": [51, 52], "US": [2001, 2101]},
        {"Ohio": [101, 111], "Iowa": [51, 52], "Utah": [11, "(D)"], "Total": [163, 175]},
        {"Ohio": [101, 111], "Iowa": [51, 52], "Other States": [11, 12], "Total": [163, 175]},
    ],
    ids=["rates", "some states", "withheld", "others"],
)
def test_totals_that_need_not_add_up(read, rows):
    assert not read(wide(**rows)).findings.notices
