"""Faults that users of other clients have met. Each must end in the right values or in none."""

import io
import json
from dataclasses import replace
from datetime import date

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyclescope.sources.http.failures import BadReplyError, NotPublishedError, RefusedError
from cyclescope.sources.providers import bea, bls, dol, eia, tidy
from tests.sources.providers.apis import Reply, as_json
from tests.sources.providers.economy import contents, outages

ONE_OF_EACH = {
    "state": ("exports", "initial_claims", "unemployment_rate", "population", "gasoline_price", "electricity_sales",
              "business_applications", "house_price_index", "manufacturing_establishments", "card_spending"),
    "metro": ("bank_return_on_assets", "building_permits"),
    "sector": ("real_gdp", "continued_claims"),
    "national": ("news_sentiment",),
}  # fmt: skip
OCTOBER = date(2025, 10, 1)


def edited(old, new):
    return lambda reply: replace(reply, body=reply.body.replace(old, new))


@pytest.fixture(params=["without keys", "with keys"])
def either_way(request):
    if request.param == "with keys":
        request.getfixturevalue("keys")


@pytest.mark.parametrize(
    "body",
    [b"\n<!DOCTYPE html><html><td>1,2</td></html>", b'{"error": "Try again later"}', b"Service unavailable\n"],
    ids=["web page", "json error", "plain words"],
)
def test_an_outage_inside_http_200_is_never_data(server, pull, either_way, tmp_path, body):
    server.fault("", Reply(body))
    for level, variables in ONE_OF_EACH.items():
        delivery = pull(*variables, level=level)
        assert delivery.feeds == []
        assert {notice.check for notice in delivery.notices} == {"provider_reachable"}
    assert not list(tmp_path.rglob("*.record.json"))


@pytest.mark.parametrize(
    ("address", "level", "variable"),
    [("api.fdic.gov", "metro", "bank_return_on_assets"), ("County/co", "metro", "building_permits")],
)
def test_an_outage_behind_a_working_list_of_counties(server, pull, address, level, variable):
    server.fault(address, as_json({"errors": [{"status": 500, "title": "search_phase_execution_exception"}]}))
    delivery = pull(variable, level=level)
    assert delivery.feeds == []
    assert outages(delivery)


def test_a_missing_or_suppressed_value_is_a_gap_at_its_own_date(server, pull, truth, either_way):
    series, year = server.published.series, date(2020, 1, 1)
    series["bls.series"]["LASST060000000000003"][OCTOBER] = None
    series["fred.series"]["EXPTOTCA"][OCTOBER] = None
    series["bea"]["SAGDP.zip", "SAGDP2:6:mining", "06000"][year] = None
    series["eia.series"]["PET.MCRFPCA1.M"][OCTOBER] = None
    del series["bls.series"]["SMS06000000000000001"][OCTOBER]
    found = contents(
        pull("unemployment_rate", "exports", "mining_gdp", "crude_oil_production", "nonfarm_employment", level="state")
    )
    for name, gap in {
        "state/unemployment_rate/monthly": OCTOBER,
        "state/exports/monthly": OCTOBER,
        "state/mining_gdp/annual": year,
        "state/crude_oil_production/monthly": OCTOBER,
        "state/nonfarm_employment/monthly": OCTOBER,
    }.items():
        assert found[name]["CA"] == {day: value for day, value in truth[name]["CA"].items() if day != gap}


def test_a_sum_with_a_suppressed_part_is_a_gap(server, pull, either_way):
    series, year = server.published.series, date(2023, 1, 1)
    series["bea"]["SQINC.zip", "SQINC5N:100:forestry", "00000"][year] = None
    series["bea"]["CAINC1.zip", "CAINC1:2:population", "39007"][year] = None
    series["bls.qcew"]["10:0", "39007"][year] = None
    found = contents(pull("personal_income", "population", "average_weekly_wage", entities=["11", "17460"]))
    assert len(found["sector/personal_income/quarterly"]["11"]) == 87
    for name, entity in (
        ("sector/personal_income/quarterly", "11"),
        ("metro/population/annual", "17460"),
        ("metro/average_weekly_wage/quarterly", "17460"),
    ):
        assert year not in found[name][entity]


def test_markers_are_missing_and_true_zeros_are_kept():
    cells = pl.Series([".", "-", "(D)", " (NA)", "", None, "W", "--", "0", " 1,234.5 ", "-.25", "5.49e-08"])
    assert tidy.numbers(cells).to_list() == [None] * 8 + [0, 1234.5, -0.25, 5.49e-8]


@pytest.mark.parametrize("cell", ["12,5", "1.234,5", "inf", "NaN", "error", "12%"])
def test_anything_else_is_refused(cell):
    with pytest.raises(BadReplyError, match="where a number belongs"):
        tidy.numbers(pl.Series([cell]))


@given(st.floats(-1e12, 1e12).map(lambda number: round(number, 3)))
def test_thousands_commas(number):
    assert tidy.numbers(pl.Series([f"{number:,}"])).item() == number


@pytest.mark.parametrize("cell", ["", "2024-13", "2024Q5", "1/3/87", "soon"])
def test_a_date_that_is_none_is_refused(cell):
    with pytest.raises((BadReplyError, pl.exceptions.PolarsError)):
        tidy.dates(pl.Series([cell]))


def test_a_changed_unit_multiplier_is_applied(server, keys, pull, truth):
    server.fault("bea.gov/api", edited(b'"UNIT_MULT": "6"', b'"UNIT_MULT": "3"'))
    found = contents(pull("gdp", level="state"))["state/gdp/annual"]["CA"]
    assert found == pytest.approx({day: value / 1000 for day, value in truth["state/gdp/annual"]["CA"].items()})


def test_a_renumbered_bea_line_is_refused(server, pull, either_way):
    series = server.published.series["bea"]
    for key in [key for key in series if key[1] == "SAINC4:12:farm"]:
        series[key[0], "SAINC4:12:Nonfarm personal income", key[2]] = series.pop(key)
    delivery = pull("farm_income", level="state")
    assert delivery.feeds == []
    assert "line 12 of SAINC4 is now" in outages(delivery)[0]


def test_a_bls_range_that_was_cut_is_refused():
    reply = {
        "status": "REQUEST_SUCCEEDED",
        "message": ["Year range has been reduced to the system-allowed limit of 10 years."],
        "Results": {"series": []},
    }
    with pytest.raises(BadReplyError, match="cut short"):
        bls.parse_reply(io.BytesIO(json.dumps(reply).encode()))
    with pytest.raises(BadReplyError, match="no word of LNS14000000"):
        bls.parse_reply(io.BytesIO(json.dumps(reply | {"message": []}).encode()), ["LNS14000000"])


def test_a_locked_bls_series_is_no_hole_in_its_history(server, keys, pull, truth):
    def locked(reply):
        content = json.loads(reply.body)
        first = content["Results"]["series"][0]
        first["data"], content["message"] = [], [f"Database is locked for Series {first['seriesID']}"]
        return as_json(content)

    server.fault("api.bls.gov", lambda latest_years: latest_years, times=1)
    server.fault("api.bls.gov", locked, times=1)
    delivery = pull("unemployment_rate", level="state")
    name = "state/unemployment_rate/monthly"
    assert contents(delivery) == {name: truth[name]}
    assert "Database is locked for Series LASST060000000000003" in outages(delivery)[0]


@pytest.mark.parametrize(
    "nested",
    [
        lambda error: {"Error": error},
        lambda error: {"Error": [error]},
        lambda error: {"Results": {"Error": error}},
        lambda error: {"Results": [{"Error": error}]},
    ],
)
@pytest.mark.parametrize(("code", "meaning"), [("4", RefusedError), ("40", NotPublishedError), ("31", BadReplyError)])
def test_beas_errors_wherever_they_are_nested(nested, code, meaning):
    reply = {"BEAAPI": nested({"APIErrorCode": code, "APIErrorDescription": "Its words"})}
    with pytest.raises(meaning, match=f"error {code}: Its words"):
        bea.parse_reply(io.BytesIO(json.dumps(reply).encode()))


@pytest.mark.parametrize(
    ("address", "field", "variable"),
    [
        ("api.stlouisfed.org", b'"date"', "exports"),
        ("api.bls.gov", b'"period"', "unemployment_rate"),
        ("bea.gov/api", b'"TimePeriod"', "population"),
    ],
)
def test_a_renamed_date_field_of_an_api_is_refused(server, keys, pull, truth, address, field, variable):
    server.fault(address, edited(field, b'"when"'))
    delivery = pull(variable, level="state")
    ((name, found),) = contents(delivery).items()
    assert found == truth[name]
    assert "not the expected layout" in outages(delivery)[0]


def test_a_spent_bls_quota_ends_the_asking(server, keys, pull, truth):
    server.bls_queries = 499
    found = contents(pull("unemployment_rate", "nonfarm_employment", level="state"))
    assert found == {name: truth[name] for name in found}
    assert (len(found), len(server.asked("api.bls.gov"))) == (3, 2)


def test_the_few_series_that_fred_lacks_do_not_cost_a_flat_file(server, pull, truth):
    del server.published.series["fred.series"]["SMU26000003000000007"]
    name = "state/manufacturing_hours/monthly"
    assert contents(pull("manufacturing_hours", level="state")) == {name: truth[name]}
    assert not server.asked("download.bls.gov")


PAGED = [
    ("state/exports/monthly", 100),
    ("state/electricity_sales/monthly", 100),
    ("metro/bank_return_on_assets/quarterly", 20),
]


@pytest.mark.parametrize(("name", "rows"), PAGED)
def test_every_page_is_read(server, keys, pull, truth, name, rows):
    server.page_rows = rows
    level, variable, _ = name.split("/")
    delivery = pull(variable, level=level)
    assert (contents(delivery)[name], outages(delivery)) == (truth[name], [])
    assert any(call.query.get("offset") == str(rows) for call in server.calls)


@pytest.mark.parametrize(("name", "rows"), PAGED)
@pytest.mark.parametrize(
    "page",
    [
        lambda rows, offset, limit: rows[:limit] if offset == 0 else [],
        lambda rows, offset, limit: rows[max(0, offset - 1) : -1][:limit] + rows[:1] * (offset + limit >= len(rows)),
    ],
    ids=["cut at one page", "duplicates in place of a row"],
)
def test_pages_that_do_not_add_up_are_refused(server, keys, pull, truth, name, rows, page):
    server.page_rows, server.page = rows, page
    level, variable, _ = name.split("/")
    delivery = pull(variable, level=level)
    assert "of the stated" in outages(delivery)[0]
    assert contents(delivery).get(name) == (None if level == "metro" else truth[name])


def test_more_series_than_one_graph_holds_with_one_unknown(server, pull):
    codes = ["AK", "AL", "AR", "AZ", "CA", "CO", "CT", "DC", "DE", "FL", "GA", "HI", "IA", "ID"]
    for number, code in enumerate(codes[1:]):
        server.published.series["fred.series"][f"EXPTOT{code}"] = {OCTOBER: float(number)}
    delivery = pull("exports", level="state", entities=codes)
    assert contents(delivery)["state/exports/monthly"] == {code: {OCTOBER: n} for n, code in enumerate(codes[1:])}
    (notice,) = delivery.notices
    assert (notice.check, notice.message) == ("series_available", "No provider has state/exports/monthly for AK.")


def test_series_on_different_calendars_arrive_zipped_and_the_wrong_frequency_is_refused(server, pull):
    server.published.series["fred.series"]["EXPTOTTX"] = {date(2025, 1, 4): 1.0, date(2025, 1, 11): 2.0}
    delivery = pull("exports", level="state")
    assert delivery.feeds == []
    assert "dates that are not monthly" in outages(delivery)[0]


def test_a_renamed_date_column(server, pull, truth):
    server.fault("fredgraph", edited(b"observation_date", b"DATE"), times=1)
    assert contents(pull("exports", level="state")) == {"state/exports/monthly": truth["state/exports/monthly"]}
    server.fault("fredgraph", edited(b"observation_date", b"realtime_start"))
    assert "not a date" in outages(pull("exports", level="state"))[0]
    server.fault("ar203", edited(b"rptdate", b"period"))
    assert "no column rptdate" in outages(pull("continued_claims", level="sector"))[0]


@pytest.mark.parametrize(
    ("address", "column", "level", "variable"),
    [
        ("ar539", b"rptdate", "state", "initial_claims"),
        ("date_table", b"End date", "state", "business_applications"),
        ("State - Monthly", b"day_endofmonth", "state", "card_spending"),
        ("County/co", b"Date", "metro", "building_permits"),
        ("la.data", b"period", "state", "unemployment_rate"),
        ("api.fdic.gov", b"REPDTE", "metro", "bank_return_on_assets"),
    ],
)
def test_a_renamed_date_column_elsewhere_is_refused(server, pull, truth, address, column, level, variable):
    server.fault(address, edited(column, b"when"))
    delivery = pull(variable, level=level)
    assert outages(delivery)
    assert all(found == truth[name] for name, found in contents(delivery).items())


def test_a_refused_list_of_graphs_is_asked_for_one_by_one(server, pull, truth):
    server.fault("fredgraph", Reply(status=400), times=1)
    assert contents(pull("exports", level="state")) == {"state/exports/monthly": truth["state/exports/monthly"]}


def test_a_transformed_column_is_not_taken_for_the_series(server, pull):
    server.fault("fredgraph", edited(b"INDPRO", b"INDPRO_PCH"))
    assert pull("industrial_production", level="national").feeds == []


def test_a_week_without_a_date_is_refused(server, pull):
    server.fault("date_table", edited(b"2025,52,", b"2125,52,"))
    assert "lacks week 52 of 2025" in outages(pull("business_applications", level="state"))[0]


def test_claims_whose_weeks_no_longer_differ_are_refused():
    with pytest.raises(BadReplyError, match="c2"):
        dol.parse_weekly(io.BytesIO(b"st,rptdate,c2,c3,c7,c8,c12\nCA,2020-03-28,2020-03-28,1,0,2,0\n"))


def test_industry_claims_skip_months_that_lack_a_state(server, pull):
    series, first = server.published.series["dol.industry"], date(2022, 1, 1)
    del series["WY", "11"][OCTOBER]
    series["NY", "23"][first] = 0.0  # has not begun to count the sector
    series["NY", "23"][date(2023, 1, 1)] = 0.0  # a true zero
    found = contents(pull("continued_claims", level="sector"))["sector/continued_claims/monthly"]
    assert (len(found["11"]), len(found["23"])) == (47, 46)
    assert OCTOBER not in found["11"]
    assert first not in found["23"]


def test_flat_files_are_read_across_blocks_and_a_cut_one_is_refused(monkeypatch):
    monkeypatch.setattr(tidy, "BLOCK_BYTES", 100)
    rows = "".join(f"{name:<8}\t2020\tM{month:02}\t{month:>6}\t\r\n" for name in ("A", "AB") for month in range(1, 14))
    file = f"series_id \tyear\tperiod\t  value\tfootnote_codes\r\n{rows}".encode()
    assert bls.parse_flat_file(io.BytesIO(file), "A")["value"].to_list() == list(range(1, 13))
    with pytest.raises(BadReplyError, match="middle of a row"):
        bls.parse_flat_file(io.BytesIO(file[:-4]), "A")


def test_eia_markers():
    rows = [{"period": f"2020-0{n}", "series": "A", "value": cell} for n, cell in enumerate(["W", "NA", "--", 0], 1)]
    reply = json.dumps({"response": {"total": "4", "data": rows}}).encode()
    assert eia.parse_page(io.BytesIO(reply), "series", "value")[1]["value"].to_list() == [None, None, None, 0]


def test_the_bls_api_is_asked_back_to_where_the_series_begin(server, keys, pull):
    early = {date(year, 1, 1): 5.0 for year in range(1950, 2004)}
    server.published.series["bls.series"]["LASST060000000000003"] |= early
    found = contents(pull("unemployment_rate", level="state"))["state/unemployment_rate/monthly"]["CA"]
    assert early.items() <= found.items()
