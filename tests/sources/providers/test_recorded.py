"""Real replies and downloads parse to the values that stand in them."""

import csv
import io
import json
from datetime import date

import polars as pl
import pytest

from cyclescope.catalog.routes import routes
from cyclescope.sources.http.failures import BadReplyError, NotPublishedError, RefusedError
from cyclescope.sources.providers import bea, bea_industry, bls, census, dol, eia, fdic, fhfa, fred, opportunity, qcew


@pytest.fixture
def recorded(shared):
    return lambda name: io.BytesIO((shared / "providers" / name).read_bytes())


def value(rows, day, column="value", **keys):
    return rows.filter(date=date.fromisoformat(day), **keys)[column].item()


def plain_rows(file, **options):
    return list(csv.reader(io.StringIO(file.read().decode("latin-1"), newline=""), **options))


@pytest.mark.parametrize(
    "name",
    [
        "GDP_2024-11",
        "GDP_2025-01",
        "GDP_first_release",
        "CPILFESL",
        "GDP_all_vintages_excerpt",
        "WGS10YR_weekly_excerpt",
    ],
)
def test_fred_observations(recorded, name):
    path = f"replies/fred/observations_{name}.json"
    raw = json.load(recorded(path))
    total, rows = fred.parse_page(recorded(path))
    assert total == raw["count"]
    assert [(str(day), number, str(start)) for day, number, start, _ in rows.rows()] == [
        (row["date"], None if row["value"] == "." else float(row["value"]), row["realtime_start"])
        for row in raw["observations"]
    ]


def test_fred_spans_become_publications(recorded):
    _, spans = fred.parse_page(recorded("replies/fred/observations_GDP_all_vintages_excerpt.json"))
    known = fred.publications(spans, date(2024, 12, 1)).filter(date=date(2024, 7, 1))
    assert known.select("vintage", "value").rows() == [(date(2024, 10, 30), 29349.924), (date(2024, 11, 27), 29354.321)]


def test_fred_vintage_dates_and_errors(recorded):
    total, days = fred.parse_page(recorded("replies/fred/vintagedates_GDP.json"))
    assert (total, len(days), days["date"][0]) == (395, 395, date(1991, 12, 4))
    with pytest.raises(NotPublishedError, match="No vintage dates"):
        fred.parse_page(recorded("replies/fred/error_400_no_vintage_dates.json"))
    with pytest.raises(BadReplyError, match="Not Found"):
        fred.parse_page(recorded("replies/fred/error_404_unknown_endpoint.json"))


def test_every_graph_download(shared, recorded):
    names = [f"replies/fredgraph/{path.name}" for path in (shared / "providers/replies/fredgraph").iterdir()]
    assert len(names) == 9
    for name in [*names, "downloads/fred_icnsa_2020.csv"]:
        header, *rows = plain_rows(recorded(name))
        expected = {
            (series, date.fromisoformat(row[0]), float(cell))
            for row in rows
            for series, cell in zip(header[1:], row[1:], strict=True)
            if cell not in ("", ".")
        }
        assert set(fred.parse_graph(recorded(name)).rows()) == expected


def test_alfred_graph_is_used_only_for_its_own_day(recorded):
    rows = fred.parse_graph(recorded("replies/fredgraph/alfredgraph_PNFI_vintage.csv"))
    assert fred.as_known_on(rows, date(2026, 2, 20)).rows() == [
        ("PNFI", date(2025, 10, 1), 4378.954, date(2026, 2, 20))
    ]
    assert fred.as_known_on(rows, date(2026, 2, 19)).is_empty()


@pytest.mark.parametrize(
    "name",
    [
        "state_ces_preliminary",
        "state_ces_catalog",
        "four_series",
        "calculations",
        "get_single_series",
        "october_2025_gap",
    ],
)
def test_bls_replies(recorded, name):
    path = f"replies/bls/api_{name}.json"
    expected = {
        (series["seriesID"], date(int(row["year"]), int(row["period"][1:]), 1), float(row["value"]))
        for series in json.load(recorded(path), strict=False)["Results"]["series"]
        for row in series["data"]
        if row["value"] != "-" and row["period"] != "M13"
    }
    assert set(bls.parse_reply(recorded(path)).rows()) == expected
    assert expected


def test_bls_errors_inside_http_200(recorded):
    assert bls.parse_reply(recorded("replies/bls/api_unknown_series_excerpt.json")).is_empty()
    with pytest.raises(RefusedError, match="daily threshold"):
        bls.parse_reply(recorded("replies/bls/api_error_daily_quota.json"))
    with pytest.raises(BadReplyError, match="End year is invalid"):
        bls.parse_reply(recorded("replies/bls/api_error_invalid_parameters.json"))


def test_bls_flat_file(recorded):
    rows = bls.parse_flat_file(recorded("replies/bls/flat_pc.data_excerpt.txt"), r"PCU\S+")
    assert rows.select("date", "value").rows() == [
        (date(2003, 12, 1), 100.0),
        (date(2025, 2, 1), 234.78),
        (date(2026, 5, 1), 240.808),
        (date(2026, 6, 1), 240.808),
    ]


def test_qcew_suppressed_zeros_are_not_values(recorded):
    rows = qcew.parse_slice(recorded("replies/qcew/industry_113_2017q1_excerpt.csv"), "5", qcew.QUARTERLY)
    assert rows.row(0) == (43006217, 4270, 4241, 4190, "01000")
    assert "04000" not in rows["area"]
    counts = qcew.parse_slice(recorded("replies/qcew/industry_113_2017q1_excerpt.csv"), "5", ("qtrly_estabs",))
    assert counts.filter(area="04000")["qtrly_estabs"].item() == 16


def test_bea_regional_replies(recorded):
    def parsed(name):
        return bea.parse_reply(recorded(f"replies/bea/api_regional_{name}.json"))

    assert parsed("SAGDP2_2026").select("area", "date", "value", "power").row(-1) == (
        "18000",
        date(2025, 1, 1),
        545234,
        6,
    )
    assert parsed("CAGDP2_2026").select("area", "value", "power").row(-1) == ("18141", 19493411, 3)
    suppressed = json.load(recorded("replies/bea/api_regional_suppressed_as_zero_2026.json"))["BEAAPI"]["Results"][
        "Data"
    ]
    shown = [float(row["DataValue"]) for row in suppressed if "NoteRef" not in row]
    assert parsed("suppressed_as_zero_2026")["value"].to_list() == shown
    assert len(shown) < len(suppressed)
    with_commas = json.load(recorded("replies/bea/api_regional_CAINC1_2021_excerpt.json"))["BEAAPI"]["Results"]["Data"]
    assert parsed("CAINC1_2021_excerpt")["value"].to_list() == [
        float(row["DataValue"].replace(",", "")) for row in with_commas if row["DataValue"] != "(NA)"
    ]
    with pytest.raises(RefusedError, match="BEA_API_KEY"):
        bea.parse_reply(recorded("replies/bea/api_error_invalid_key.json"))


@pytest.mark.parametrize(
    ("name", "line", "area", "day", "expected", "power"),
    [
        ("replies/bea/zip_SAINC1__ALL_AREAS_1929_2024.csv", "1", "00000", "1929-01-01", 85151, 6),
        ("replies/bea/zip_SAINC1__ALL_AREAS_1929_2024.csv", "2", "00000", "1930-01-01", 123075000, 0),
        ("replies/bea/zip_SAGDP2N_Delaware_excerpt.csv", "3", "10000", "2019-01-01", 500.3, 6),
        ("downloads/bea_sqgdp1.csv", "1", "00000", "2005-04-01", 14839707, 6),
        ("downloads/bea_sqinc1.csv", "1", "00000", "1948-10-01", 215900.3, 6),
        ("downloads/bea_CAGDP1_MSA.csv", "3", "10180", "2020-01-01", 8132377, 3),
        ("downloads/bea_CAINC1_ALL_AREAS.csv", "1", "00000", "1970-01-01", 855525000, 3),
    ],
)
def test_bea_tables(recorded, name, line, area, day, expected, power):
    rows = bea.parse_table(recorded(name), line)
    assert (value(rows, day, area=area), value(rows, day, "power", area=area)) == (expected, power)
    cells = [
        cell for row in plain_rows(recorded(name), skipinitialspace=True) if row[4:5] == [line] for cell in row[8:]
    ]
    assert sorted(rows["value"]) == sorted(float(cell) for cell in cells if not cell.startswith("("))


def test_the_catalogs_bea_lines_are_those_of_the_real_tables(recorded):
    tables = {
        "SAGDP2": "replies/bea/zip_SAGDP2N_Delaware_excerpt.csv",
        "SAINC1": "replies/bea/zip_SAINC1__ALL_AREAS_1929_2024.csv",
        "SQINC1": "downloads/bea_sqinc1.csv",
        "CAGDP1": "downloads/bea_CAGDP1_MSA.csv",
        "CAINC1": "downloads/bea_CAINC1_ALL_AREAS.csv",
    }
    ids = {via.id.replace(" by ", " / ") for route in routes() for via in route.via if via.id[:6] in tables}
    lines = [line.split(":") for name in ids for line in name.split(" / ") if line[6] == ":"]
    assert len(lines) > 10
    for table, code, word in lines:
        assert word in bea.parse_table(recorded(tables[table]), code)["description"][0].lower()


def test_bea_by_industry(shared, recorded):
    reply = bea_industry.parse_reply(recorded("replies/bea/api_gdpbyindustry_2020.json"), "10")
    assert reply.rows() == [("52", date(2018, 1, 1), 1165.1, 9), ("52", date(2019, 1, 1), 1204.0, 9)]
    rows = bea_industry.parse_workbook(recorded("downloads/bea_ValueAdded_excerpt.xlsx"), "TVA106-Q")
    (via,) = next(route.via for route in routes() if route.name == "sector/real_gdp/quarterly")
    folder = pl.read_csv(shared / "data/sector/real_gdp_quarterly.csv", schema_overrides={"entity": pl.String})
    for sector, code in via.codes.items():
        assert (
            rows.filter(id=code.split(":")[1], power=6)["value"].to_list()
            == folder.filter(entity=sector)["value"].to_list()
        )


def test_eia_replies(recorded):
    total, rows = eia.parse_page(recorded("replies/eia/retail_sales_AK.json"), "stateid", "sales")
    assert (total, rows.rows()) == (1, [("AK", date(2001, 1, 1), 521.03566)])
    assert eia.parse_page(recorded("replies/eia/retail_sales_AK.json"), "stateid", "customers")[1]["value"][0] is None
    _, rows = eia.parse_page(recorded("replies/eia/crude_production_US.json"), "series", "value")
    assert rows.rows() == [("MCRFPUS1", date(1920, 1, 1), 34008)]
    total, rows = eia.parse_page(recorded("replies/eia/paged_first_page_with_warning.json"), "series", "value")
    assert (total, len(rows), value(rows, "2024-04-05", id="RCLC1")) == (40350, 12, 86.91)
    with pytest.raises(RefusedError, match="API_KEY_MISSING"):
        eia.parse_page(recorded("replies/eia/error_403_no_key.json"), "series", "value")


def test_eia_workbooks(recorded):
    rows = eia.parse_workbook(recorded("downloads/eia_WGFUPUS2w.xls"))
    assert (rows.row(0), rows.row(-1)) == (("WGFUPUS2", date(1991, 2, 8), 6621), ("WGFUPUS2", date(2017, 1, 20), 8039))
    rows = eia.parse_workbook(recorded("downloads/eia_dnav_workbook.xls"))
    assert value(rows, "2007-06-30", id="NGA_EPG0_VF9_SCA_PER") == 0
    assert rows.filter(id="NGA_EPG0_VF9_SAZ_PER")["date"].min() == date(2011, 6, 30)


def test_dol_continued_claims_belong_to_the_week_before(recorded):
    check_row = b"CA,2020-03-28,1,2020-03-21,1058221,0,0,0,104,399730,0,0,0,835" + b",0" * 14 + b"\n"
    rows = dol.parse_weekly(io.BytesIO(recorded("downloads/dol_ar539.csv").read().rstrip() + b"\n" + check_row))
    assert value(rows, "1987-01-03", entity="AK", id="initial") == 1748
    assert value(rows, "1986-12-27", entity="AK", id="continued") == 16582
    assert value(rows, "2020-03-28", entity="CA", id="initial") == 1_058_325
    assert value(rows, "2020-03-21", entity="CA", id="continued") == 400_565


def test_dol_industries(recorded):
    """The recording's columns were renamed by whoever saved it; they get DOL's names back."""
    header, _, body = recorded("downloads/dol_ar203_renamed_excerpt.csv").read().partition(b"\n")
    names = header.decode().split(",")
    first = names.index("ind_agri_forest_fish_hunt")
    names[:2], names[first : first + 21] = ["st", "rptdate"], [f"c{column}" for column in range(49, 70)]
    rows = dol.parse_industries(io.BytesIO(",".join(names).encode() + b"\n" + body))
    assert [value(rows, "2019-01-01", state="AK", entity=code) for code in ("11", "23", "92")] == [78, 1992, 1017]


def test_census_applications(recorded):
    for name, first in (
        ("downloads/census_bfs_state_weekly.csv", ("AK", 90)),
        ("replies/census/bfs_state_apps_weekly_nsa_excerpt.csv", ("CA", 4570)),
    ):
        rows = census.parse_applications(recorded(name))
        assert (rows.row(0), rows.row(-1)) == ((2006, 1, *first), (2025, 26, "WY", 1750))


@pytest.mark.parametrize(
    ("name", "period", "area", "units"),
    [
        ("replies/census/bps_st2024a.txt", "202499", "01", 17423 + 212 + 141 + 2949),
        ("replies/census/bps_st2512y.txt", "202512", "01", 15321 + 124 + 226 + 3166),
        ("downloads/census_bps_co0001c.txt", "200001", "13039", 35 + 4 + 22),
        ("downloads/census_bps_co2507c.txt", "202507", "01001", 21),
    ],
)
def test_census_permits(recorded, name, period, area, units):
    assert census.parse_permits(recorded(name), period).filter(area=area)["value"].item() == units
    with pytest.raises(BadReplyError, match="in the file of 199901"):
        census.parse_permits(recorded(name), "199901")


@pytest.mark.parametrize(
    ("name", "last"),
    [
        ("replies/fhfa/hpi_at_state_excerpt.csv", ("WY", date(2019, 1, 1), 316.73)),
        ("replies/fhfa/hpi_at_metro_excerpt.csv", ("41180", date(2022, 10, 1), 265.88)),
        ("downloads/fhfa_hpi_at_state.csv", ("AL", date(2024, 10, 1), 526.58)),
        ("downloads/fhfa_hpi_at_metro.csv", ("41180", date(2024, 7, 1), 302.78)),
    ],
)
def test_fhfa(recorded, name, last):
    rows = fhfa.parse_prices(recorded(name))
    assert rows.row(-1) == last
    assert len(rows) == sum("-" not in row for row in plain_rows(recorded(name)))


def test_fdic(recorded):
    total, banks = fdic.parse_page(recorded("replies/fdic/financials_20191231_excerpt.json"), ("CERT", "ASSET", "EQ"))
    assert (total, banks.row(0), banks.row(-1)) == (5244, (628, 2338048000, 246097000), (33653, 48842967, None))


@pytest.mark.parametrize(
    ("name", "column", "entity", "day", "expected"),
    [
        ("replies/opportunity_insights/affinity_state_monthly_excerpt.csv", "spend_all", "CA", "2020-02-29", 0.0237),
        (
            "replies/opportunity_insights/affinity_national_daily_excerpt.csv",
            "spend_retail_w_grocery",
            "US",
            "2022-05-01",
            0.24,
        ),
        ("replies/opportunity_insights/affinity_national_daily_excerpt.csv", "spend_all", "US", "2018-12-31", None),
        ("replies/opportunity_insights/womply_national_weekly.csv", "revenue_all", "US", "2020-01-12", -0.00523),
        ("downloads/oi_affinity_national_excerpt.csv", "spend_all", "US", "2024-06-16", 0.184),
        ("downloads/oi_affinity_state_daily.csv", "spend_all", "WY", "2021-08-01", 0.108),
        ("downloads/oi_google_mobility_national.csv", "gps_away_from_home", "US", "2022-10-15", -0.032),
        ("downloads/oi_google_mobility_state_daily.csv", "gps_away_from_home", "AK", "2020-02-24", -0.000578),
        ("downloads/oi_ui_claims_state_weekly.csv", "initclaims_count_regular", "AL", "2020-01-04", 4578),
    ],
)
def test_opportunity_insights(recorded, name, column, entity, day, expected):
    assert value(opportunity.parse_tracker(recorded(name), {column}), day, column, entity=entity) == expected
