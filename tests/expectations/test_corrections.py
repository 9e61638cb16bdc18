"""The file of corrections, from its bytes to the observations that the checks pass."""

from datetime import date, timedelta

import polars as pl
import pytest
from xlsxwriter import Workbook

from cyclescope.catalog.errors import InputError
from cyclescope.expectations.corrections import corrected, match, unsettled
from cyclescope.expectations.staging import passing
from cyclescope.sources.files.corrections import find_corrections
from cyclescope.sources.files.folder import read_folder

HEADER = "entity,variable,date,value,action,replacement,reason\n"
TYPO = date(2016, 5, 7)


@pytest.fixture(scope="module")
def observations():
    weeks = [TYPO + timedelta(weeks=n) for n in range(-30, 30)]
    claims = [(1, "initial_claims", "weekly", day, 20500.5 if day == TYPO else 2000 + day.day) for day in weeks]
    jobs = [
        (2, "nonfarm_employment", "monthly", date(2016, 1, 1), 9),
        (3, "nonfarm_employment", "annual", date(2016, 1, 1), 8),
    ]
    schema = {"feed_id": pl.Int32, "variable": pl.Categorical, "frequency": pl.Categorical, "date": pl.Date}
    rows = pl.DataFrame(claims + jobs, schema | {"value": pl.Float64}, orient="row")
    return rows.with_columns(level=pl.lit("state", pl.Categorical), entity=pl.lit("NY", pl.Categorical))


@pytest.fixture
def matched(tmp_path, observations):
    def read(text, encoding="utf-8"):
        (tmp_path / "corrections.csv").write_text(text, encoding)
        return match(find_corrections(tmp_path, None), observations)

    return read


@pytest.mark.parametrize(
    ("line", "used"),
    [
        ("", []),
        ("NY,initial_claims,2016-05-07,20500.5,keep,,A strike", [20500.5]),
        ("NY,initial_claims,2016-05-07,20500.5,replace,2050,A slip", [2050]),
        ("NY,initial_claims,2016-05-07,,replace,99000,Far off but mine", [99000]),
        ("NY,initial_claims,2016-05-07,20500.5,drop,,Unknown", []),
        ("NY,initial_claims,2016-05-07,20400,keep,,Of an earlier value", []),
    ],
)
def test_a_correction_decides_what_becomes_of_a_value_that_the_checks_set_aside(matched, observations, line, used):
    passed = passing(corrected(observations, matched(HEADER + line)))
    assert passed.filter(date=TYPO)["value"].to_list() == used
    assert passed.height == observations.height - 1 + len(used)


def test_a_verdict_on_a_value_ends_the_readers_doubt_about_it(tmp_path, matched, observations):
    observations.filter(feed_id=1).select("entity", "date", "value").write_csv(tmp_path / "claims.csv")
    (tmp_path / "manifest.csv").write_text("file,level,variable,frequency\nclaims.csv,state,initial_claims,weekly\n")
    doubts = read_folder(tmp_path).notices
    assert [doubt.check for doubt in doubts] == ["scanning_error"]
    assert unsettled(doubts, matched(HEADER + "NY,initial_claims,2016-05-07,,replace,2050,A slip")) == []
    for other in ("2016-05-14,,keep,,Another week", "2016-05-07,20400,keep,,Another value"):
        assert unsettled(doubts, matched(f"{HEADER}NY,initial_claims,{other}")) == doubts


def test_a_value_that_passes_can_be_dropped_and_an_impossible_one_kept(matched, observations):
    rows = observations.with_columns(value=pl.when(date=TYPO).then(-1.0).otherwise("value"))
    lines = "NY,initial_claims,2016-05-07,,keep,,Net\nNY,initial_claims,2016-05-14,2014,drop,,Partial"
    passed = passing(corrected(rows, matched(HEADER + lines)))
    assert passed.filter(pl.col("date").is_between(TYPO, date(2016, 5, 14)))["value"].to_list() == [-1]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (
            HEADER + 'New York,Initial claims,5/7/16,"20,500.50",Replace,"2,050.00",Müller called\r\n,,,,,,\r\n',
            "cp1252",
        ),
        (HEADER.replace(",", ";") + "ny;initial_claims;07.05.2016;20500,5;replace;2050;Müller called", "utf-8-sig"),
        (HEADER.title().replace(",", "\t") + "NY\tinitial_claims\t42497\t\treplace\t2050\tMüller called", "utf-16"),
    ],
)
def test_a_file_reads_the_same_however_excel_saved_it(matched, text, encoding):
    found = matched(text, encoding).select("entity", "date", "value", "replacement", "reason", "problem")
    assert found.rows() == [("NY", TYPO, 20500.5, 2050, "Müller called", None)]


def test_a_workbook_serves_too(tmp_path, observations):
    row = {"entity": "NY", "variable": "initial_claims", "date": TYPO, "action": "drop", "reason": "Unknown"}
    with Workbook(tmp_path / "corrections.xlsx") as book:
        pl.DataFrame([row]).write_excel(book)
    assert match(find_corrections(tmp_path, None), observations)["value"].to_list() == [20500.5]


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("NY,initial_claims,2016-05-07,20400", "on 2016-05-07 is now 20500.5, not 20400."),
        ("NY,initial_claims,2016-05-08,", "no value on 2016-05-08. The nearest is on 2016-05-07."),
        ("TX,initial_claims,2016-05-07,", "hold no initial_claims of TX."),
        ("NY,intial_claims,2016-05-07,", "Did you mean initial_claims?"),
        ("NY,nonfarm_employment,2016-01,", "several values"),
        ("NY,initial_claims,2016-05-14,2014", "line 2 already corrects that value."),
    ],
)
def test_a_correction_that_does_not_match_is_named_and_changes_nothing(matched, observations, line, problem):
    found = matched(f"{HEADER}NY,initial_claims,2016-05-14,,keep,,Fine\n{line},drop,,Wrong")
    assert problem in found.filter(line=3)["problem"].item()
    assert corrected(observations, found).height == observations.height


@pytest.mark.parametrize(
    ("text", "error"),
    [
        (HEADER + "NY,x,2016-05-07,1,remove,,Why", "line 2: the action is 'remove'"),
        (HEADER + "NY,x,2016-05-07,1,keep,,", "line 2: reason is blank"),
        (HEADER + "NY,x,2016-05-07,1,replace,,Why", "line 2: a replacement goes with"),
        (HEADER + "NY,x,2016-05-07,1,keep,2,Why", "line 2: a replacement goes with"),
        (HEADER + "NY,x,2016-02-30,1,drop,,Why", "line 2: '2016-02-30' is not a date"),
        (HEADER + "NY,x,2016-05-07,many,drop,,Why", "line 2: 'many' in the column value is not a number"),
        (HEADER + "NY,x,2016-05-07,1,drop,,Why\nNY,x,2016-05-07,1,keep,,Why", "line 3 corrects the same value"),
        (HEADER.replace("value", "vaule") + "NY,x,2016-05-07,1,drop,,Why", "it has no column value"),
    ],
)
def test_a_faulty_line_is_refused_with_its_file_and_number(matched, tmp_path, text, error):
    with pytest.raises(InputError, match=error) as raised:
        matched(text)
    assert str(raised.value).startswith(str(tmp_path / "corrections.csv"))


def test_a_file_of_that_name_in_the_manifest_is_data(tmp_path):
    (tmp_path / "corrections.csv").write_text("entity,date,value\nNY,2016-05-07,2050\n")
    (tmp_path / "manifest.csv").write_text(
        "file,level,variable,frequency\ncorrections.csv,state,initial_claims,weekly\n"
    )
    assert find_corrections(tmp_path / "home", tmp_path) == ()
