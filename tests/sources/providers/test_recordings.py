"""Real files of the layouts that the stand-in imitates parse, and agree with the catalog."""

import io
import re
from datetime import date

import polars as pl
import pytest

from cyclescope.catalog.places import states
from cyclescope.catalog.routes import geography, routes, vias_in
from cyclescope.sources.providers import bea, bea_industry, census, census_retail, fdic, frbsf, metros, qcew
from cyclescope.sources.providers.bea_counties import chained
from cyclescope.sources.providers.query import postal_code


@pytest.fixture
def recording(shared):
    return lambda name, folder="recordings": io.BytesIO((shared / "providers" / folder / name).read_bytes())


def test_the_nations_applications_get_a_saturday_each(recording):
    weeks = census.parse_weeks(recording("census/date_table.csv"))
    rows = census.parse_applications(recording("census/bfs_us_apps_weekly_nsa.csv")).join(weeks, on=["Year", "Week"])
    rows = rows.select("entity", "date", "value").sort("date")
    assert (rows.row(0), rows.row(-1)) == (("US", date(2006, 1, 7), 39580), ("US", date(2024, 11, 30), 74210))
    assert (rows["date"].n_unique(), set(rows["date"].dt.weekday())) == (986, {6})


def test_the_catalogs_counties_are_those_of_the_delineation(recording):
    rows = metros.parse_delineation(recording("census/list1_2023.xlsx"))
    assert len(rows) == 1915
    assert rows.filter(county="48453").row(0) == ("12420", "TX", "48453")
    for metro, counties in geography().counties.items():
        assert set(rows.filter(metro=metro)["county"]) == set(counties)


def test_qcews_annual_slice_has_every_states_establishments(recording):
    rows = qcew.parse_slice(recording("bls/qcew_2019_a_industry_10_excerpt.csv"), "5", ("annual_avg_estabs",))
    counts = dict(rows.select("area", "annual_avg_estabs").rows())
    assert (counts["01000"], counts["US000"]) == (123_160, 9_932_347)
    assert set(rows.select(postal_code(pl.col("area").str.strip_suffix("000")).drop_nulls())["area"]) == set(states())


def test_the_catalogs_sic_lines_are_those_of_the_real_table(recording):
    lines = {tuple(via.id.split(":")[1:]) for via in vias_in("SAGDP_SIC.zip") if via.id.startswith("SAGDP2S")}
    delaware = {}
    for code, word in lines:
        rows = bea.parse_table(recording("bea/SAGDP2S__ALL_AREAS_1963_1997_excerpt.csv"), code)
        assert word in rows["description"][0].lower()
        delaware[word] = rows.filter(area="10000", date=date(1997, 1, 1))["value"].item()
    assert delaware == {"total": 31450.2, "farm": 173.3, "mining": 6.4, "construction": 1297.8, "manufacturing": 4994.2}


def test_county_gdp_has_the_catalogs_merged_cities_and_chains_to_the_states(recording):
    real, nominal = (
        bea.parse_table(recording("bea/CAGDP1__ALL_AREAS_2001_2019_excerpt.csv"), line).select(
            "date", "value", county="area"
        )
        for line in "13"
    )
    areas = set(real["county"])
    assert {area for area in areas if area > "51900"} == {area for area in geography().bea_areas if area[:2] == "51"}
    assert real.filter(county="08014")["date"].min() == date(2002, 1, 1)  # Broomfield
    for state in ("09", "51"):
        members = pl.DataFrame({"entity": state, "county": [a for a in areas if a[:2] == state and a[2:] != "000"]})
        published = real.filter(county=f"{state}000").sort("date")["value"].to_list()
        assert chained(members, real, nominal)["value"].to_list() == pytest.approx(published, rel=0.002)


def test_the_gross_output_workbook_has_every_sector(recording):
    (via,) = vias_in("GrossOutput.xlsx")
    rows = bea_industry.parse_workbook(recording("bea/GrossOutput_excerpt.xlsx"), via.id)
    assert {len(rows.filter(id=code.split(":")[1])) for code in via.codes.values()} == {71}
    assert rows.filter(id="Mining").row(0) == ("Mining", date(2005, 1, 1), 342_149, 6)


def test_news_sentiment(recording):
    rows = frbsf.parse_workbook(recording("frbsf/news_sentiment_data_excerpt.xlsx"), "News Sentiment")
    assert (rows["date"][0], rows["date"][-1]) == (date(1980, 1, 1), date(2025, 10, 26))
    assert (rows["value"][0], rows["value"][-1]) == pytest.approx((-0.037951458, -0.11228507))


def test_the_fdic_defines_every_field_and_the_reserve_ratios_weight(recording):
    text = recording("fdic/risview_properties_excerpt.yaml").read().decode()
    assert tuple(re.findall(r"^ {6}(\w+):", text, re.M)) == fdic.FIELDS
    denominators = dict(re.findall(r"setField: (\w+)\s+numerator: \w+\s+denominator: (\w+)", text))
    ids = {via.id for route in routes() for via in route.via if via.provider == "fdic"}
    assert f"LNATRESR:{denominators['LNATRESR']}" in ids


def test_the_catalogs_short_ids_of_metros_are_freds(recording):
    listed = pl.read_csv(recording("fred/metro_unemployment_ids.csv"), infer_schema=False)
    ours = {(metro, f"{prefix}UR") for metro, prefix in geography().fred_metros.items()}
    assert ours <= set(listed.select("Region Code", "Series ID").rows())


def test_the_retail_workbook_has_both_of_the_catalogs_rows(recording):
    rows = census_retail.parse_workbook(recording("census_mrtssales_excerpt.xlsx", "downloads"))
    found = [dict(rows.filter(id=via.id).select("date", "value").rows()) for via in vias_in("mrtssales92-present.xlsx")]
    assert [(len(one), one[date(1992, 12, 1)], one[date(2026, 5, 1)]) for one in found] == [
        (41, 132_128, 625_987),
        (41, 171_343, 648_153),
    ]
