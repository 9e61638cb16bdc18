from datetime import date

import polars as pl
import pytest

from cyclescope.catalog.errors import InputError
from cyclescope.catalog.feeds import OBSERVATION_SCHEMA
from cyclescope.sources.files.folder import read_folder

HEADER = "file,level,variable,frequency,unit,seasonally_adjusted,priority,source\n"
ROW = "state/jobs.csv,state,nonfarm_employment,monthly,thousands,yes,2,BLS\n"
JOBS = "entity,date,value\nCA,2020-01-31,1.5\n"


@pytest.fixture
def folder(tmp_path):
    def folder(manifest, encoding="utf-8", jobs=JOBS):
        (tmp_path / "state").mkdir(exist_ok=True)
        (tmp_path / "state" / "jobs.csv").write_text(jobs)
        (tmp_path / "manifest.csv").write_bytes(manifest.encode(encoding))
        return read_folder(tmp_path)

    return folder


@pytest.mark.parametrize(
    ("manifest", "encoding"),
    [
        (HEADER + ROW, "utf-8"),
        ((HEADER + ROW).replace(",", ";").replace("\n", ";;\r\n") + ";;;;\r\n", "utf-8-sig"),
        ((HEADER + ROW).replace(",", "\t"), "utf-16"),
        ("My data\n\n" + HEADER.title().replace("_", " ") + "# old.csv,state,gdp,annual\n" + ROW + ROW, "cp1252"),
        (HEADER + " .\\state\\jobs.csv , State ,Nonfarm Employment,Monthly,thousands,TRUE,2.0,BLS", "utf-8"),
        (HEADER.replace("\n", ",note,\n") + ROW.replace("\n", ',"two\nlines, 1990",\n'), "utf-8"),
    ],
)
def test_a_manifest_as_people_save_it(folder, manifest, encoding):
    delivery = folder(manifest, encoding)
    (feed,) = delivery.feeds
    assert (feed.name, feed.origin, feed.level, feed.variable) == (
        "state/jobs.csv",
        "file",
        "state",
        "nonfarm_employment",
    )
    assert (feed.frequency, feed.unit, feed.seasonally_adjusted, feed.priority, feed.source) == (
        "monthly",
        "thousands",
        True,
        2,
        "BLS",
    )
    assert feed.observations.schema == OBSERVATION_SCHEMA
    assert feed.observations.rows() == [("CA", date(2020, 1, 1), 1.5, None)]
    assert not delivery.notices


def test_file_names_in_another_case(folder):
    assert len(folder(HEADER + ROW.replace("state/jobs.csv", "State/JOBS.CSV")).feeds) == 1


@pytest.mark.parametrize(
    ("manifest", "message"),
    [
        ("", "is empty"),
        (HEADER, "lists no files"),
        (ROW, "no column file"),
        (HEADER.replace("frequency", "freq") + ROW, "no column frequency"),
        (HEADER.replace("priority", "priorty") + ROW, "no column priority"),
        (HEADER.replace("unit", "level") + ROW, "two columns are headed level"),
        (HEADER + ROW.replace("jobs", "job"), r"line 2: there is no file .* Did you mean jobs.csv"),
        (HEADER + ROW.replace("state/", "../"), "line 2: .* outside the data folder"),
        (HEADER + ROW.replace(",state,", ",county,"), "line 2: level is 'county'"),
        (HEADER + ROW.replace("monthly", ""), "line 2: frequency is blank"),
        (HEADER + ROW.replace("yes", "maybe"), "line 2: seasonally_adjusted is 'maybe'"),
        (HEADER + ROW.replace(",2,", ",high,"), "line 2: priority is 'high'"),
        (HEADER + ROW.replace("thousands", "jobs, thousands"), "line 2: the row has more cells"),
        (HEADER + ROW + ROW.replace(",2,", ",1,"), "line 3 describes the same series as .* line 2"),
        (
            HEADER.replace("\n", ",dashes\n") + ROW.replace("\n", ",nil\n"),
            "line 2: dashes is 'nil'.*'missing' or 'zero'",
        ),
    ],
)
def test_a_broken_manifest(folder, manifest, message):
    with pytest.raises(InputError, match=rf"^manifest\.csv.*{message}"):
        folder(manifest)


def test_no_folder_or_no_manifest(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_folder(tmp_path / "absent")
    with pytest.raises(InputError, match="holds no manifest"):
        read_folder(tmp_path)


def test_a_fault_in_a_file_names_it_as_the_manifest_does(folder):
    with pytest.raises(InputError, match=r"^state/jobs\.csv, line 3, column 3: 'many'"):
        folder(HEADER + ROW, jobs=JOBS + "CA,2020-02-29,many\n")


def test_one_file_listed_for_two_series(folder):
    manifest = "file,level,variable,frequency,value_column\n"
    manifest += "state/jobs.csv,state,cotton_acres,annual,\nstate/jobs.csv,state,cotton_yield,annual,lb\n"
    delivery = folder(manifest, jobs="Cotton\nyear,state,acres,lb\n1900,Ala.,977,120\n")
    assert [feed.observations["value"].item() for feed in delivery.feeds] == [977, 120]
    assert len({feed.name for feed in delivery.feeds}) == 2
    assert [notice.check for notice in delivery.notices] == ["skipped_rows"] * 2


def test_a_variable_of_the_users_own(folder):
    assert not folder(HEADER + ROW.replace("nonfarm_employment", "ferry_passengers")).notices
    (notice,) = folder(HEADER + ROW.replace("employment", "employmnet")).notices
    assert "Did you mean nonfarm_employment?" in notice.message


def test_a_source_in_a_code_page(folder):
    delivery = folder(HEADER + ROW.replace("BLS", "Québec"), "cp1252")
    assert (delivery.feeds[0].source, delivery.notices[0].check) == ("Québec", "assumed_encoding")


def test_metro_characteristics(folder, tmp_path):
    (tmp_path / "metro_characteristics.csv").write_text(
        "CBSA;Name;Share\n31080;Los Angeles, CA;0,25\n", encoding="utf-16"
    )
    table = folder(HEADER + ROW).side_tables["metro_characteristics"]
    assert table.to_dicts() == [{"cbsa": "31080", "name": "Los Angeles, CA", "share": 0.25}]


def test_real_data_load_value_for_value(shared):
    delivery = read_folder(shared / "data")
    assert len(delivery.feeds) == pl.read_csv(shared / "data" / "manifest.csv").height
    for feed in delivery.feeds:
        types = {"entity": pl.String, "date": pl.Date, "value": pl.Float64}
        plain = pl.read_csv(shared / "data" / feed.name, columns=list(types), schema_overrides=types)
        assert feed.observations.drop("vintage").sort(pl.all()).equals(plain.sort(pl.all())), feed.name
    assert {notice.check for notice in delivery.notices} == {"scanning_error"}
    reported = " ".join(notice.message for notice in delivery.notices)
    assert "(MO, 1989-04-22)" in reported
    assert ", 2020-" not in reported
    assert delivery.side_tables["metro_characteristics"]["in_paper_50"].sum() == 50


def test_blanks_and_numbers_as_r_and_pandas_save_them(folder):
    manifest = (
        "file,level,variable,frequency,priority,value_column,sheet,entity\nstate/jobs.csv,state,gdp,M,NA,4.0,NA,\n"
    )
    (feed,) = folder(manifest, jobs="state,date,a,b\nCA,2020-01,1,2\n").feeds
    assert (feed.priority, feed.frequency, feed.observations["value"].to_list()) == (1, "monthly", [2])


def test_a_misspelt_column_is_not_ignored_in_silence(folder):
    (notice,) = folder(HEADER.replace("\n", ",dash\n") + ROW.replace("\n", ",zero\n")).notices
    assert "'dash' was ignored. Did you mean dashes?" in notice.message
    with pytest.raises(InputError, match="no column seasonally_adjusted"):
        folder(HEADER.replace("seasonally_adjusted", "SA") + ROW)
