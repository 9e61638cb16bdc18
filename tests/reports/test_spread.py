"""The page on how recessions spread, and the mark on those that the band does not bear out."""

import re
from datetime import date

import pytest

from cyclescope.reports.charts import colours
from cyclescope.reports.site import write_report
from cyclescope.warehouse.home import Home
from tests.reports.support import MARKUP, add, add_index, page, publishing

METROS = {"42660": 0.0, "33100": 0.0, "14460": 0.0, "19740": 0.0, "10180": 0.0}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Ohio's recession is clear, Iowa's not. Texas is thin in 2009, Denver is withheld, and Abilene has no place."""
    home = Home(tmp_path_factory.mktemp("spread"))
    with publishing(home) as connection:
        states = {"OH": -3.0, "IA": 0.5, "TX": -3.0, "NY": 3.0}
        add_index(connection, "yearly", states, frequency="annual", periods=20, dating="classical")
        connection.execute("update marts.indices set thin = true where entity = 'TX' and year(date) = 2009")
        for state in ("OH", "IA"):
            dated = {"peak": date(2007, 1, 1), "trough": date(2009, 1, 1), "periods": 2, "depth": -1.0}
            add(connection, "recessions", [dated], index_name="yearly", entity=state)
        names = dict(zip(METROS, (f"Seattle {MARKUP}", "Miami", "Boston", "Denver", "Abilene"), strict=True))
        add_index(connection, "towns", METROS, level="metro", frequency="monthly", names=names, dating="growth_rules")
        dated = {"peak": date(2007, 4, 1), "trough": date(2009, 9, 1)}
        add(connection, "recessions", [dated], index_name="towns", entity="33100")
        add(connection, "withheld", [{"entity": "19740"}], index_name="towns")
        add_index(connection, "undated", states, frequency="annual", periods=20, dating="none")
    write_report(home)
    return home


def small_map(document, title):
    """Each place's opening tag and shape, by name."""
    drawn = re.search(rf'aria-label="{title}[,:].*?</svg>', document.html, re.DOTALL)[0]
    return {name.split()[0]: tag + shape for tag, name, shape in re.findall("<g (.*?)><title>(.*?)</title>(.*)", drawn)}


def test_states_are_mapped_as_clear_uncertain_growing_or_thin(home):
    spread = page(home, "yearly.spread")
    tiles = small_map(spread, "2009")
    assert colours.WEAK in tiles["Ohio"] and colours.INNER_WEAK in tiles["Iowa"] and colours.INNER_BAND in tiles["New"]
    assert 'class="none"' in tiles["Texas"]
    assert "2009, national trough 2 of 3 in a recession" in spread.text
    assert "The recession of 2001" not in spread.text


def test_a_recession_whose_band_includes_zero_is_marked_on_its_own_page(home):
    iowa, ohio = page(home, "yearly-IA"), page(home, "yearly-OH")
    assert "2007 uncertain" in iowa.text and colours.UNCERTAIN in iowa.html
    assert "2007 uncertain" not in ohio.text and colours.UNCERTAIN not in ohio.html


def test_metros_are_points_where_they_lie(home):
    spread = page(home, "towns.spread")
    points = small_map(spread, "Jun 2007")
    seattle, miami, boston = (
        [int(n) for n in re.findall(r'c[xy]="(\d+)"', points[name])] for name in ("Seattle", "Miami", "Boston")
    )
    assert seattle[0] < miami[0] < boston[0] and seattle[1] < boston[1] < miami[1]
    assert 'class="none"' in points["Denver"] and "for want of a location: 1 metro" in spread.text
    assert "Jun 2007 1 of 3 in a recession" in spread.text and "Miami +8.0 1 peak" in spread.text
    assert not any(tag == "script" for tag, _ in spread.tags)


def test_an_index_without_dated_recessions_has_no_such_page(home):
    assert not home.report.with_name("undated.spread.html").exists()
