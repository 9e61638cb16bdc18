"""Historical series through the store: editions, territories, gaps and recipes."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from threading import Barrier

import numpy as np
import polars as pl
import pytest

from cyclescope.catalog import measures
from cyclescope.catalog.definitions import load_index
from cyclescope.catalog.places import states, territories
from cyclescope.catalog.recipes import load_recipes
from cyclescope.warehouse.harmonize import derive
from cyclescope.warehouse.harmonize.store import SeriesStore, needs
from cyclescope.warehouse.harmonize.transform import transform


def table(variable, by_entity, priority=1, unit="units", source="Yearbook", vintage=None):
    rows = [(entity, date(year, 1, 1), float(v)) for entity, years in by_entity.items() for year, v in years.items()]
    return pl.DataFrame(rows, ["entity", "date", "value"], orient="row").with_columns(
        level=pl.when(entity="US").then(pl.lit("national")).otherwise(pl.lit("state")),
        variable=pl.lit(variable),
        frequency=pl.lit("annual"),
        priority=priority,
        origin=pl.lit("file"),
        vintage=pl.lit(vintage, pl.Date),
        source=pl.lit(source),
        unit=pl.lit(unit),
        seasonally_adjusted=False,
    )


def store(*tables):
    return SeriesStore(pl.concat(rows.with_columns(rank=rank) for rank, rows in enumerate(tables)))


def by_year(shelf, entity, variable, field="values"):
    series = shelf.get("state", entity, variable, "annual")
    return series and dict(zip((series.periods + 1970).tolist(), getattr(series, field).tolist(), strict=True))


def growth_years(shelf, entity, variable):
    return (transform(shelf.get("state", entity, variable, "annual"), "log_growth")[0].periods + 1970).tolist()


def test_the_catalog_knows_every_name_in_the_recipes_and_the_index():
    book, index = load_recipes(), load_index("state_annual")
    names = {*book.derived, *book.weights, *book.weights.values(), *book.nation_from_states.variables}
    names |= {need.variable for need in needs(index, index.entities())}
    assert names <= set(measures.variables())
    places = {code for split in book.splits for code in (split.whole, *split.parts)}
    places |= {code for merge in book.merges for code in (merge.entity, merge.other)}
    assert places <= {*states(), *territories()}


def test_needs_see_through_recipes():
    wanted = {(need.level, need.variable): need.entities for need in needs(load_index("state_annual"), ["OH"])}
    assert wanted["state", "corn_acres"] == wanted["state", "truck_registrations"] == {"OH"}
    assert {("national", "corn_price"), ("national", "consumer_price_index")} <= set(wanted)
    for_nation = needs(load_index("state_annual"), ["US"])
    assert any(need.variable == "corn_acres" and "IA" in need.entities for need in for_nation)


def test_the_latest_edition_wins_and_nothing_is_rescaled():
    shelf = store(
        table("farms", {"OH": {1900: 10, 1901: 11}}, source="1902"),
        table("farms", {"OH": {1901: 12, 1902: 13}}, source="1903"),
        table("farms", {"OH": {1903: 15}}, source="1904"),
    )
    assert by_year(shelf, "OH", "farms") == {1900: 10, 1901: 12, 1902: 13, 1903: 15}
    assert list(by_year(shelf, "OH", "farms", "sources").values()) == ["1902", "1903", "1903", "1904"]
    assert growth_years(shelf, "OH", "farms") == [1901, 1902, 1903]


def test_a_stated_vintage_outranks_reach_and_other_units_are_spliced():
    shelf = store(
        table("farms", {"OH": {1899: 0.005, 1900: 0.010}}, unit="thousands"),
        table("farms", {"OH": {1900: 10, 1901: 11}}, vintage=date(1902, 1, 1)),
        table("farms", {"OH": {1900: 20}}, vintage=date(1950, 1, 1)),
    )
    assert by_year(shelf, "OH", "farms") == pytest.approx({1899: 10, 1900: 20, 1901: 11})


def test_a_chain_of_splices_and_a_recipe_beneath_the_observations():
    shelf = store(
        table("business_failures", {"OH": {1997: 100, 1998: 110}}),
        table("business_failures", {"OH": {1996: 4, 1997: 5}}, priority=2),
        table("business_failures", {"OH": {1995: 1, 1996: 2}}, priority=3),
        table("business_bankruptcies", {"OH": {1998: 55, 1999: 60}}),
    )
    expected = {1995: 40, 1996: 80, 1997: 100, 1998: 110, 1999: 120}
    assert by_year(shelf, "OH", "business_failures") == pytest.approx(expected)


def test_only_gaps_of_one_year_are_interpolated_and_derived_values_say_so():
    shelf = store(
        table("automobile_registrations", {"OH": {1920: 10, 1922: 20, 1925: 50}}),
        table("truck_registrations", {"OH": dict.fromkeys(range(1920, 1926), 1)}),
    )
    assert by_year(shelf, "OH", "motor_vehicle_registrations") == {1920: 11, 1921: 16, 1922: 21, 1925: 51}
    assert by_year(shelf, "OH", "motor_vehicle_registrations", "methods")[1921] == "interpolated+sum"
    assert {key[2] for key in shelf.made()} >= {"automobile_registrations", "motor_vehicle_registrations"}


def test_failure_rate_and_severity():
    shelf = store(
        table("business_concerns", {"OH": {1900: 1000, 1901: 2000}}),
        table("business_failures", {"OH": {1900: 5, 1901: 10, 1902: 0}}),
        table("failure_liabilities", {"OH": {1901: 70, 1902: 0}}),
    )
    assert by_year(shelf, "OH", "failure_rate") == {1901: 1, 1902: 0}
    assert by_year(shelf, "OH", "failure_severity") == {1901: 7}


def test_a_break_in_an_input_is_a_break_in_the_result():
    shelf = store(
        table("automobile_registrations", {"OH": {1922: 20, 1923: 21}}),
        table("automobile_registrations", {"OH": {1920: 1, 1921: 2}}, priority=2),
        table("truck_registrations", {"OH": dict.fromkeys(range(1920, 1924), 1)}),
    )
    assert growth_years(shelf, "OH", "motor_vehicle_registrations") == [1921, 1923]


def crops(years=range(1880, 1891)):
    return (
        table("corn_acres", {"OH": {year: 10 + year % 3 for year in years}}),
        table("corn_yield", {"OH": dict.fromkeys(years, 2)}),
        table("corn_price", {"US": dict.fromkeys(years, 5)}),
    )


def test_a_crop_that_enters_the_survey_is_not_growth():
    wheat = [table(f"wheat_{part}", {"OH": {1881: 10, 1882: 10}}) for part in ("acres", "yield", "price")]
    value = by_year(store(*crops(range(1880, 1883)), *wheat), "OH", "crop_value")
    assert (value[1881], value[1882]) == pytest.approx((1100, 1110))
    assert value[1881] / value[1880] == pytest.approx(100 / 120)


def test_decennial_totals_follow_several_annual_components():
    animals = table("animal_products_sold", {"OH": {year: year - 1800 for year in range(1880, 1891)}})
    shelf = store(*crops(), animals, table("farm_products_sold", {"OH": {1880: 400, 1890: 570}}))
    years = np.arange(1880, 1891)
    expected = (10 * (10 + years % 3) + years - 1800) * np.linspace(2, 3, 11)
    np.testing.assert_allclose(list(by_year(shelf, "OH", "farm_products_sold").values()), expected)
    methods = by_year(shelf, "OH", "farm_products_sold", "methods")
    assert (methods[1880], methods[1885]) == ("observed", "denton")


def test_the_nation_is_not_made_of_a_few_states():
    debts = {state: {1950: 1, 1951: 2} for state in states()}
    assert by_year(store(table("state_debt", debts)), "US", "state_debt") == {1950: 51, 1951: 102}
    assert by_year(store(table("state_debt", {"OH": debts["OH"]})), "US", "state_debt") is None


def test_oklahoma_is_summed_with_indian_territory_and_a_missing_part_is_not_zero():
    parts = {"OK": {1903: 1, 1904: 2, 1905: 3, 1906: 4, 1907: 20}, "INDIAN": {1880: 5, 1900: 7, 1903: 10, 1906: 11}}
    shelf = store(table("farms", parts))
    assert by_year(shelf, "OK", "farms") == {1880: 5, 1903: 11, 1906: 15, 1907: 20}
    assert by_year(shelf, "OK", "farms", "methods")[1906] == "merged"


def test_a_file_on_todays_boundaries_is_not_merged_again():
    modern = table("farms", {"OK": {1905: 30, 1906: 32}})
    old = table("farms", {"OK": {1904: 10, 1905: 15}, "INDIAN": {1904: 10, 1905: 15}}, priority=2)
    assert by_year(store(modern, old), "OK", "farms") == {1904: 20, 1905: 30, 1906: 32}
    apart = table("farms", {"INDIAN": {1905: 1, 1906: 1}}, priority=2)
    assert by_year(store(modern, apart), "OK", "farms") == {1905: 31, 1906: 33}


def test_averages_are_weighted():
    shelf = store(
        table("corn_acres", {"OK": {1900: 1}, "INDIAN": {1900: 3}}),
        table("corn_yield", {"OK": {1900: 10}, "INDIAN": {1900: 30}}),
        table("unemployment_rate", {"OK": {1900: 4, 1901: 4}, "INDIAN": {1900: 8, 1901: 8}}),
        table("population", {"OK": {1900: 3}, "INDIAN": {1900: 1}}),
    )
    assert by_year(shelf, "OK", "corn_yield") == {1900: 25}
    assert by_year(shelf, "OK", "corn_production") == {1900: 100}
    assert by_year(shelf, "OK", "unemployment_rate") == {1900: 5}


def test_dakota_is_split_by_the_first_shares():
    shelf = store(
        table("wheat_acres", {"DAKOTA": {1887: 40, 1888: 80}, "ND": {1889: 75}, "SD": {1889: 25}}),
        table("wheat_yield", {"DAKOTA": {1888: 11}, "ND": {1889: 20}, "SD": {1889: 28}}),
    )
    assert by_year(shelf, "ND", "wheat_acres") == {1887: 30, 1888: 60, 1889: 75}
    assert by_year(shelf, "SD", "wheat_yield") == {1888: 14, 1889: 28}
    assert sum(by_year(shelf, part, "wheat_production")[1888] for part in ("ND", "SD")) == 80 * 11
    assert by_year(shelf, "SD", "wheat_acres", "methods")[1888] == "split"


def test_virginia_is_split_only_if_it_still_holds_west_virginia():
    virginia = {1862: 100, 1863: 90}
    shelf = store(table("farms", {"VA": virginia, "WV": {1863: 30}}))
    assert (by_year(shelf, "VA", "farms"), by_year(shelf, "WV", "farms")) == (
        {1862: 75, 1863: 90},
        {1862: 25, 1863: 30},
    )
    assert by_year(store(table("farms", {"VA": virginia, "WV": {1862: 9, 1863: 30}})), "VA", "farms") == virginia
    assert growth_years(store(table("farms", {"VA": virginia | {1864: 91}})), "VA", "farms") == [1864]


def test_two_threads_that_make_the_same_series_record_each_link_once(monkeypatch):
    years = dict.fromkeys(range(1900, 1910), 2)
    parts = table("corn_acres", {"OH": years}), table("corn_yield", {"OH": years}), table("corn_price", {"US": years})
    sources = (*parts, table("corn_value", {"OH": dict.fromkeys(range(1905, 1915), 9)}))
    key, alone, shared = ("state", "OH", "corn_value", "annual"), store(*sources), store(*sources)
    alone.get(*key)
    both, follow = Barrier(2, timeout=30), derive.follow

    def in_step(recipe, *arguments):
        if recipe is load_recipes().derived["corn_value"]:
            both.wait()
        return follow(recipe, *arguments)

    monkeypatch.setattr(derive, "follow", in_step)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda _: shared.get(*key), range(2)))
    assert len(alone.links[key]) == 1 and shared.links[key] == alone.links[key]
