"""A user's index in the report: the words that its file implies or sets, and the pages that it gets."""

import pytest

from cyclescope.catalog.definitions import load_index_file
from cyclescope.catalog.errors import InputError
from cyclescope.reports.description import store_description
from cyclescope.reports.site import write_report
from tests.reports.support import MARKUP, STATES, add_index, add_weakness, page, publishing

REGIONS = """
frequency = "{frequency}"
entities = {{ N = "North", S = "South" }}
indicators = ["nonfarm_employment", "unemployment_rate"]
"""
NAMES = {"N": "North", "S": "South"}


@pytest.fixture
def define(tmp_path):
    def load(text):
        (tmp_path / "own.toml").write_text(text, encoding="utf-8")
        return load_index_file(tmp_path / "own.toml")

    return load


def report_on(home, definition, weakness=False):
    """The unit is a misleading one, as nothing may be read from it."""
    with publishing(home) as connection:
        described = {"level": "region", "frequency": definition.frequency, "unit": "percent growth, perhaps"}
        add_index(connection, "own", {"N": -1.0, "S": 1.0}, names=NAMES, periods=30, band_probability=0.95, **described)
        store_description(connection, definition)
        if weakness:
            add_weakness(connection, "own", NAMES)
    write_report(home)


@pytest.mark.parametrize(
    ("more", "headline"),
    [
        ("", "Conditions were worse than usual"),
        ('scale = "real_gdp"', "Activity was shrinking"),
        ('scale = { variable = "real_gdp", method = "centered" }', "Conditions were worse than usual"),
        ('scale = { variable = "real_gdp", transformation = "difference" }', "The index was below zero"),
        ('wording = { subject = "Housing", below = "slow" }', "Housing was slow"),
    ],
)
def test_the_headline_follows_from_the_scale_unless_the_file_sets_it(home, define, more, headline):
    report_on(home, define(REGIONS.format(frequency="monthly") + more))
    assert f"{headline} in 1 of 2 regions" in page(home, "index").text


def test_a_weekly_index_of_regions_gets_every_page_with_no_word_of_states(home, define):
    report_on(home, define(REGIONS.format(frequency="weekly")), weakness=True)
    weakness, north, projections = (page(home, name).text for name in ("own.weakness", "own-N", "own.projections"))
    assert "Regions in a growth recession made 37% of GDP" in weakness and "the region’s own norm" in weakness
    assert "Probability of a growth recession" in north and "95% band" in north and "4 regions" in projections
    assert "GDP here is that of the index’s own regions." in weakness and "National" not in weakness
    assert not any(word in weakness + north + projections for word in (" state ", " states", "State", "NBER"))


def test_wording_is_neither_markup_nor_a_format(home, define):
    typed = MARKUP + " {0} {is} %s"
    keys = ("menu", "subject", "below", "value_suffix", "short_unit", "downturn", "downturn_meaning")
    wording = "[wording]\n" + "".join(f"{key} = '{typed}'\n" for key in keys)
    report_on(home, define(REGIONS.format(frequency="weekly") + wording), weakness=True)
    for name in ("index", "own.overview", "own.weakness", "own-N"):
        document = page(home, name)
        assert document.text.count(typed) >= 3 and "<script" not in document.html


def test_an_extension_inherits_the_words_but_not_the_place_in_the_menu(home, define):
    with publishing(home) as connection:
        for name in ("own", "state_weekly"):
            add_index(connection, name, STATES, periods=9)
        store_description(connection, define('extends = "state_weekly"\nwording = { above = "booming" }'))
    write_report(home)
    text = page(home, "own.overview").text
    assert "Now States Own Explore Quality" in text and "The economy was weaker than usual in 2 of 4 states" in text


@pytest.mark.parametrize(
    ("typed", "message"),
    [('subjet = "A"', "wording.subjet: unknown key. Did you mean subject"), ("value_divisor = 0", "value_divisor")],
)
def test_a_mistake_in_the_wording_names_its_key(define, typed, message):
    with pytest.raises(InputError, match=message):
        define(f'extends = "state_weekly"\n[wording]\n{typed}')
