"""Entities, numbers and dates as people write them."""

import pytest

from cyclescope.catalog.errors import InputError
from cyclescope.catalog.places import entity_names, states
from cyclescope.sources.files.entities import Place, place
from cyclescope.sources.files.numbers import NumberStyle
from cyclescope.sources.files.text import tidy
from tests.sources.files.reading import messages, values


def series(*cells, separator=","):
    rows = [("entity", "date", "value"), *(("CA", str(1990 + n), f'"{cell}"') for n, cell in enumerate(cells))]
    return "".join(separator.join(row) + "\n" for row in rows)


def dated(*dates):
    return "entity,date,value\n" + "".join(f'CA,"{text}",{n}\n' for n, text in enumerate(dates))


def days(table):
    return [str(day) for day in table.observations.sort("value")["date"]]


def test_every_state_by_name_and_code():
    for state in states().values():
        for label in (state.code, state.name.upper(), state.fips, f"{int(state.fips)}000", f"{state.name} Territory"):
            assert place(label, "state") == Place("entity", state.code)


def test_every_metro_and_sector_by_name_and_code():
    for level in ("metro", "sector"):
        for code, name in entity_names(level).items():
            assert place(code, level) == place(name, level) == Place("entity", code)


@pytest.mark.parametrize(
    ("label", "level", "code"),
    [
        *(("Penna.", "state", "PA"), ("N. Dak.....", "state", "ND"), ("W.Va. 2/", "state", "WV")),
        *(("Alaska *", "state", "AK"), ("Hawaii³", "state", "HI"), ("Ohio 2", "state", "OH"), ("ＣＡ", "state", "CA")),
        *(("Washington, D.C.", "state", "DC"), ("Wash. Ter.", "state", "WA"), ("Ind.", "state", "IN")),
        *(("Dakota", "state", "DAKOTA"), ("Dakota Territory", "state", "DAKOTA"), ("Ind. Ter.", "state", "INDIAN")),
        *(("Indian Territory", "state", "INDIAN"), ("Alabama (AL)", "state", "AL"), ("0400000US06", "state", "CA")),
        *(("U.S.", "metro", "US"), ("United States", "sector", "US"), ("31080.0", "metro", "31080")),
        *(("31–33", "sector", "31-33"), ('="31-33"', "sector", "31-33"), ("'44-45", "sector", "44-45")),
    ],
)
def test_entities(label, level, code):
    assert place(tidy(label), level) == Place("entity", code)


@pytest.mark.parametrize(
    ("label", "level"),
    [
        ("New York (city)", "state"),
        ("Virginia and West Virginia", "state"),
        ("06037", "state"),
        ("3", "state"),
        ("31", "sector"),
        ("-2", "sector"),
        ("3108", "metro"),
        ("CA", "national"),
    ],
)
def test_near_misses_are_not_entities(label, level):
    assert place(label, level) is None


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *(("1,234.5", 1234.5), ("(1,234)", -1234), ("−5", -5), ("5-", -5), ("$ 12", 12), ("-$12", -12), (".5", 0.5)),
        *(("4.5%", 4.5), ("1e+06", 1e6), ("１２", 12), ("1'234", 1234), ("1 234", 1234), ("12.", 12)),
        *(
            ("123*", 123),
            ("123¹", 123),
            ("²123", 123),
            ("123 1/", 123),
            ("123 (p)", 123),
            ("123r", 123),
            ("123[4]", 123),
        ),
        *((mark, "missing") for mark in ("", "(NA)", "n.a.", "N/A", "(D)", "(X)", "...", ".", "NaN", "#N/A", "(¹)")),
        *((mark, "dash") for mark in ("-", "—", "--")),
        *((text, "mis-scanned") for text in ("1O5", "l23", "12S", "1,23,456", "1.2.3", "(12", "1,2345", "12b")),
        *((text, "text") for text in ("abc", "about 5", "inf", "1e999", "12k", "1/2", "<5", "5-7", "#REF!", "12½")),
    ],
)
def test_numbers(text, expected):
    assert NumberStyle().parse(tidy(text)) == expected


@pytest.mark.parametrize(
    ("cells", "separator", "expected"),
    [
        (["1,234", "987"], ",", [1234, 987]),
        (["1.234", "987"], ",", [1.234, 987]),
        (["1,234", "12,5"], ";", [1.234, 12.5]),
        (["1.234", "1.234.567"], ";", [1234, 1234567]),
        (["1,230", "987"], ";", [1230, 987]),
        (["0,123", "1,234"], "\t", [0.123, 1.234]),
    ],
)
def test_the_table_shows_its_decimal_mark(read, cells, separator, expected):
    assert list(values(read(series(*cells, separator=separator))).values()) == expected


@pytest.mark.parametrize(
    ("cells", "separator", "with_comma"),
    [
        (["1.234", "2.345"], ";", 1234),
        (["1,234", "987"], ";", 1.234),
        (["1.230", "987"], ",", 1230),
        (["977.000"], "\t", 977000),
    ],
)
def test_an_open_decimal_mark_needs_the_setting(read, cells, separator, with_comma):
    text = series(*cells, separator=separator)
    with pytest.raises(InputError, match="decimal_mark"):
        read(text)
    assert values(read(text, decimal_mark="comma"))["CA 1990"] == with_comma


def test_a_lost_digit_does_not_turn_thousands_into_decimals(read):
    text = series("1,234", "1,240", "1,25", "1,261", "1,270", "1,280")
    with pytest.raises(InputError, match="'1,25' is ambiguous"):
        read(text)
    assert "'1,25'" in messages(read(text, decimal_mark="point"), "scanning_error")[0]


def test_dashes_are_missing_unless_the_table_or_a_setting_says_zero(read):
    text = series("5", "-")
    assert values(read(text)) == {"CA 1990": 5}
    assert messages(read(text), "dashes_as_missing")
    assert (
        values(read(text, dashes="zero")) == values(read(text + "- Represents zero.\n")) == {"CA 1990": 5, "CA 1991": 0}
    )


def test_one_digit_in_brackets(read):
    assert values(read(series("5000", "(1)") + "1 Not reported.\n")) == {"CA 1990": 5000}
    assert values(read(series("5000", "(1)", "(250)")))["CA 1991"] == -1
    with pytest.raises(InputError, match="brackets"):
        read(series("5000", "6000", "(1)"))


@pytest.mark.parametrize(
    "text",
    [
        "2020-04-01",
        "2020-04-30 00:00:00",
        "2020-04-01T00:00:00Z",
        "2020/4/15",
        "20200401",
        "202004",
        "2020-04",
        "2020M04",
        "4/2020",
        "4/30/2020",
        "30/4/2020",
        "01.04.2020",
        "Apr 2020",
        "APRIL, 2020",
        "Apr-20",
        "1 Apr 2020",
        "01-Apr-20",
        "01apr2020",
        "April 1st, 2020",
        "Wednesday, April 1, 2020",
        "2020 Apr.",
        "43922",
        "2020-04 1/",
    ],
)
def test_spellings_of_a_month(read, text):
    assert days(read(dated(text), frequency="monthly")) == ["2020-04-01"]


@pytest.mark.parametrize("text", ["2020Q2", "2020-q2", "Q2 2020", "2Q20", "2020:II", "2nd quarter 2020", "2020-06-30"])
def test_spellings_of_a_quarter(read, text):
    assert days(read(dated(text), frequency="quarterly")) == ["2020-04-01"]


def test_the_frequency_settles_day_and_month(read):
    text = dated("01/01/2020", "01/02/2020", "01/03/2020")
    assert days(read(text, frequency="monthly")) == ["2020-01-01", "2020-02-01", "2020-03-01"]
    assert days(read(text, frequency="daily")) == ["2020-01-01", "2020-01-02", "2020-01-03"]
    assert days(read(text, date_order="dmy"))[1] == "2020-02-01"
    with pytest.raises(InputError, match="date_order"):
        read(text)


def test_two_digit_years(read):
    text = dated("Jan-25", "Feb-25", "Jan-50", "Jan-70", "Jan-90")
    assert days(read(text, first_year=1825))[::4] == ["1825-01-01", "1890-01-01"]
    assert days(read("Prices, 1825 to 1890\n" + text))[0] == "1825-01-01"
    assert "1925 to 1990" in messages(read(text), "assumed_century")[0]


def test_split_years(read):
    text = "State,1909-10,1910-11\nOhio,1,2\n"
    with pytest.raises(InputError, match="split_years"):
        read(text)
    assert values(read(text, split_years="last")) == {"OH 1910": 1, "OH 1911": 2}


def test_weeks_keep_their_last_day(read):
    assert days(read(dated("2020-01-05", "2020-01-12"), frequency="weekly")) == ["2020-01-05", "2020-01-12"]
    assert days(read(dated("2020-01-05", "2020-01-12").replace("date", "Week beginning"))) == [
        "2020-01-11",
        "2020-01-18",
    ]


@pytest.mark.parametrize(
    ("dates", "frequency", "message"),
    [
        (["2020-01-01", "2020-02-01"], "annual", r"line 2.*line 3.*not annual"),
        (["2020-01-01", "2020-01-02"], "weekly", r"not weekly"),
        (["2020-01-01", "2020-04-01", "2020-07-01"], "monthly", r"dates are quarterly"),
        (["2020-01-01", "2020-02-01", "2020-03-01"], "weekly", r"dates are monthly"),
        (["2020-01-04", "2020-01-11", "2020-01-18"], "daily", r"dates are weekly"),
        (["2020"], "monthly", r"'2020' is annual"),
    ],
)
def test_dates_must_fit_the_frequency(read, dates, frequency, message):
    with pytest.raises(InputError, match=message):
        read(dated(*dates), frequency=frequency)


def test_a_blank_with_a_vintage_is_a_withdrawal(read):
    table = read("entity,date,value,vintage\nCA,2020,1,2021-02-01\nCA,2020,,2021-03-01\nCA,2020,1O5,2021-04-01\n")
    assert [(value, str(vintage)) for _, _, value, vintage in table.observations.rows()] == [
        (1, "2021-02-01"),
        (None, "2021-03-01"),
    ]
