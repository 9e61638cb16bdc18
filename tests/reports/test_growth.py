"""The front page and the states' pages when there is state GDP, from made-up results."""

from datetime import date

import pytest

from cyclescope.reports.site import write_report
from cyclescope.warehouse.home import Home
from tests.reports.support import STATES, add, add_index, add_weakness, page, publishing

GROWTH = {"TX": 4.0, "NY": 2.6, "CA": 1.5, "NV": -0.4, "US": 2.0}  # each with a band of one point


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("growth"))
    with publishing(home, simulated=True) as connection:
        add_index(connection, "state_gdp", GROWTH, frequency="monthly", periods=60)
        add_index(connection, "state_weekly", STATES)
        add_weakness(connection, "state_weekly", STATES)
        connection.execute("update marts.probabilities set contracting = 0.8 where entity = 'NY'")
        add_index(
            connection, "metro_monthly", {"12420": 1.0, "12060": 1.2}, level="metro", frequency="monthly", periods=60
        )
        tested = {
            "target_date": [date(2019, 1, 1), date(2020, 4, 1), date(2021, 1, 1)],
            "forecast": [3.0, 90.0, -3.0],
            "benchmark": [4.0, 0.0, -4.0],
            "lower": [-1.0, 80.0, -5.0],
            "upper": [5.0, 99.0, -1.0],
        }
        labels = {"index_name": "state_gdp", "entity": "TX", "horizon": -1, "horizon_label": "Q(+1)M1"}
        add(connection, "backtests", tested, actual=0.0, vintages=True, run_id=1, **labels)
    write_report(home)
    return home


def test_the_front_page_opens_with_growth_its_interval_and_the_date_of_its_data(home):
    text = page(home, "index").text
    assert "Real GDP is growing in 3 of 4 states" in text
    assert "Texas +4.0% 3.0 to 5.0 – Dec 2024" in text
    assert text.index("Texas +4.0%") < text.index("2 of 4 states are below their own norm, and 1 is contracting")
    assert (
        "with the whole 90% band under zero: California Below their own norm, but within the uncertainty: Nevada"
        in text
    )
    assert "got worse in the latest week: New York" in text


def test_a_difference_inside_the_uncertainty_is_no_lead(home):
    text = page(home, "index").text
    assert "Clearly faster than the nation: Texas. Clearly slower than the nation: Nevada. The other 2 cannot" in text
    assert "Output is lower than a year before in Nevada." in text
    assert "The whole interval shows growth in 3, and decline in none." in text
    assert "The lowest estimate is Austin, TX (+1.00), though the bands overlap" in text
    assert "Rank 2 of 4 1 is the strongest; the bands allow 1 to 3" in page(home, "state_gdp-NY").text


def test_the_track_record_is_the_homes_own_without_2020(home):
    text = page(home, "index").text
    assert "One quarter’s growth is mostly noise" in text
    assert "missed it by 3.0 points at an annual rate, 25% less than" in text and "held 50% of the outcomes" in text


def test_a_states_page_brings_its_indices_and_its_own_metros_together(home):
    text = page(home, "state.TX").text
    assert "Real GDP grew an estimated 4.0% in the twelve months to December 2024, clearly faster" in text
    assert "Probability of a growth recession 37%" in text
    assert "Austin, TX" in text and "Atlanta" not in text
