import csv
from datetime import date, datetime

import openpyxl
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from cyclescope.catalog.errors import InputError
from cyclescope.warehouse import read_index, results, workbook
from cyclescope.warehouse.home import Home
from tests.flows.support import query, run_command
from tests.reports.support import STATES, add, add_check, add_index, publishing

FORMULAS = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t=1", "\r=1", "  =1", "\n=1"]
TEXTS = ["{=1+1}", "http://127.0.0.1/", 'a "b", c\nd', "<r><t>x</t></r></is><f>1+1</f><is><r></r>", "Baden-Württemberg"]
NAMES = {f"R{number:02}": name for number, name in enumerate(FORMULAS + TEXTS)}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("o'clock"))
    with publishing(home) as connection:
        add_index(connection, "state_annual", STATES, frequency="annual", periods=3)
        connection.execute("update marts.indices set date = '1871-01-01' where year(date) = 2022")
        add_index(connection, "own", dict.fromkeys(NAMES, 1.0), level="region", periods=1, names=NAMES)
        for index in ("own", "metro_monthly"):
            add(connection, "shock_months", {"entity": ["R00"], "date": [date(2020, 3, 1)]}, index_name=index)
    return home


def export(home, *arguments):
    return run_command("export", "--home", home.root, *arguments)


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_a_folder_gets_every_mart_that_has_rows_with_its_exact_numbers(home, tmp_path, kind):
    folder = tmp_path / "it's here"
    finished = export(home, "--to", folder, "--format", kind)
    assert (finished.status, finished.err) == (0, "")
    assert sorted(finished.out.splitlines()) == sorted(map(str, folder.iterdir()))
    assert (folder / f"runs.{kind}").exists() and not (folder / f"nowcasts.{kind}").exists()
    stored = query(home.root, "from marts.indices order by index_name, entity, date")
    file = folder / f"indices.{kind}"
    assert_frame_equal(
        pl.read_csv(file, schema=stored.schema) if kind == "csv" else pl.read_parquet(file), stored, check_exact=True
    )


def test_csv_text_never_starts_a_formula_and_parquet_text_is_untouched(home, tmp_path):
    for kind in ("csv", "parquet"):
        export(home, "marts.entities", "--index", "own", "--to", tmp_path / f"names.{kind}")
    with (tmp_path / "names.csv").open(encoding="utf-8", newline="") as file:
        assert [row["name"] for row in csv.DictReader(file)] == [f"'{text}" for text in FORMULAS] + TEXTS
    assert pl.read_parquet(tmp_path / "names.parquet")["name"].to_list() == FORMULAS + TEXTS


def test_a_workbook_holds_typed_cells_and_no_formula(home, tmp_path):
    assert export(home, "--to", tmp_path / "book.xlsx").status == 0
    book = openpyxl.load_workbook(tmp_path / "book.xlsx")
    assert book.sheetnames == ["About", "latest_readings", "indices", "definitions", "entities"]
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    assert {text.strip() for text in FORMULAS + TEXTS} <= {str(cell.value).strip() for cell in book["entities"]["C"]}
    california = [row[2:4] for row in book["indices"].values if row[1] == "CA"]
    assert california[0][0] == "1871-01-01" and california[-1] == (datetime(2024, 1, 1), -2)
    assert ("upper", "The upper edge of its band.") in book["About"].values


def test_filters_narrow_the_rows_and_leave_out_other_indices_tables(home, tmp_path):
    export(home, "--to", tmp_path, "--index", "state_annual", "--entities", "ca, TX")
    assert set(pl.read_csv(tmp_path / "indices.csv")["entity"]) == {"CA", "TX"}
    assert not (tmp_path / "shock_months.csv").exists()
    export(home, "--to", tmp_path, "--index", "own")
    assert (tmp_path / "shock_months.csv").exists()


def test_a_released_name_is_exported_by_default_and_when_it_is_named(home, tmp_path):
    export(home, "--to", tmp_path)
    assert pl.read_csv(tmp_path / "shock_months.csv").height == 2
    assert pl.read_csv(tmp_path / "metro_shock_months.csv").height == 1
    export(home, "metro_shock_months", "--to", tmp_path)
    assert (tmp_path / "metro_shock_months.csv").read_text() == "entity,date\nR00,2020-03-01\n"


def test_an_index_takes_no_studies_findings_or_inputs_of_another(tmp_path):
    home = Home(tmp_path / "home")
    with publishing(home) as connection:
        add_index(connection, "state_weekly", {"CA": 1.0}, periods=2)
        add_index(connection, "own", {"Ca": 1.0}, level="region", periods=2, names={"Ca": "Cádiz"})
        add(
            connection,
            "local_projections",
            [{"study": "aid", "response": "level", "horizon": 0}],
            index_name="state_weekly",
        )
        add(connection, "backtests", [{"index_name": "retail_weekly", "entity": "US", "horizon": 0}])
        for index in ("state_weekly", "own", None):
            add_check(connection, f"{index}.panel.gaps", [f"A gap of {index}."], index=index)

    def exported(index, *arguments):
        assert export(home, "--to", tmp_path / index, "--index", index, *arguments).status == 0
        return {file.stem: pl.read_csv(file) for file in (tmp_path / index).iterdir()}

    own = exported("own")
    assert not {"local_projections", "freshness"} & set(own)
    assert set(own["quality_findings"]["message"]) == {"A gap of own.", "A gap of None."}
    assert {"local_projections", "freshness"} <= set(exported("state_weekly"))
    assert exported("retail_weekly")["backtests"].height == 1
    assert exported("own", "--entities", "ca,")["indices"]["entity"].to_list() == ["Ca", "Ca"]


def test_simulated_quick_stale_and_unconverged_numbers_say_so(tmp_path):
    home = Home(tmp_path / "home")
    with publishing(home, simulated=True) as connection:
        add_index(connection, "state_weekly", {"CA": 1.0}, periods=2, quick=True)
        results.mark_failed(connection, "state_weekly", "CA", "It broke.")
        connection.execute("update marts.fits set converged = false")
    said = export(home, "indices", "--to", tmp_path / "a.csv").err
    assert "simulated" in said and "--quick" in said and "stale" in said and "did not converge" in said
    assert pl.read_csv(tmp_path / "a.csv")["simulated"].to_list() == [True, True]
    export(home, "runs", "--to", tmp_path, "--format", "xlsx")
    assert openpyxl.load_workbook(tmp_path / "cyclescope.xlsx")["About"]["A2"].value == "These numbers are simulated."


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["indicies"], "Did you mean indices?"),
        (["indices; drop table marts.runs"], "There is no mart"),
        (["--index", "state_anual"], "Did you mean state_annual?"),
        (["--entities", "CA,ZZ'"], 'has no entity "ZZ\'"'),
        (["--entities", ","], "names no entity"),
        (["metro_shock_months", "--index", "state_annual"], "belongs to metro_monthly, not to state_annual"),
        (["--start", "2019-13"], "'2019-13' is not a date"),
        (["--start", "2024", "--end", "2023"], "is after the end, 2023-12-31"),
        (["--wide"], "holds one index"),
        (["--wide", "--index", "own", "--end", "1999"], "own has no values for these"),
        (["--wide", "--index", "own", "--column", "growth"], "own has no 'growth'"),
        (["--wide", "fits", "--index", "own"], "no other table"),
        (["--column", "lower"], "Add --wide"),
        (["--to", "all.csv"], "can hold one table"),
        (["indices", "--to", "a.csv", "--format", "xlsx"], "not the name of a xlsx file"),
        (["--to", "a.xls"], "neither a folder nor"),
        (["indices", "--to", "a.xlsx"], "marts.indices has 28 rows, and a worksheet holds 27"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(home, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(workbook, "MOST_ROWS", 27)
    finished = export(home, *arguments)
    assert finished.status == 1 and message in finished.err
    assert not list(tmp_path.iterdir())


def test_a_failed_write_leaves_the_file_that_was_there(home, tmp_path, monkeypatch):
    def full_disk(path, *_):
        path.write_text("Half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(workbook, "write", full_disk)
    (target := tmp_path / "book.xlsx").write_text("Old")
    assert "book.xlsx could not be written: No space left on device." in export(home, "--to", target).err
    assert target.read_text() == "Old" and list(tmp_path.iterdir()) == [target]


@pytest.fixture(scope="module")
def doubtful(tmp_path_factory):
    """Six months to December 2024. Nevada is withheld, and the last month of Texas is thin."""
    home = Home(tmp_path_factory.mktemp("doubtful"))
    with publishing(home) as connection:
        add_index(connection, "mine", STATES, frequency="monthly", periods=6)
        add(connection, "withheld", [{"index_name": "mine", "entity": "NV", "reason": "no cycle"}])
        connection.execute("update marts.indices set thin = entity = 'TX' and date = '2024-12-01'")
        spans = {"peak": [date(2023, 1, 1), date(2024, 1, 1), date(2024, 10, 1), date(2024, 12, 1)]}
        spans["trough"] = [date(2023, 6, 1), date(2024, 9, 1), None, None]
        add(connection, "recessions", spans, index_name="mine", entity="CA")
        twins = {"A": "Twin", "B": "Twin", "C": "date", "D": "^.*$", "E": "*"}
        add_index(connection, "twins", dict(zip(twins, range(5), strict=True)), level="region", periods=1, names=twins)
    return home


def test_a_range_keeps_whole_months_and_the_recessions_that_reach_into_it(doubtful, tmp_path):
    export(doubtful, "--index", "mine", "--start", "2024-09", "--end", "2024-11", "--to", tmp_path)
    assert set(pl.read_csv(tmp_path / "indices.csv")["date"]) == {"2024-09-01", "2024-10-01", "2024-11-01"}
    assert pl.read_csv(tmp_path / "recessions.csv")["peak"].to_list() == ["2024-01-01", "2024-10-01"]


def test_names_units_and_cautions_follow_the_marts_own_columns(doubtful, tmp_path):
    said = export(doubtful, "--index", "mine", "--names", "--units", "--start", "2024-12", "--to", tmp_path).err
    assert "1 of the fits are withheld" in said and "1 of the values are thin" in said
    frame = pl.read_csv(tmp_path / "indices.csv")
    assert frame.columns == [*query(doubtful.root, "from marts.indices").columns, "name", "unit", "caution"]
    assert frame["name", "unit", "caution"].rows()[:4] == [
        ("California", "points", None),
        ("Nevada", "points", "withheld"),
        ("New York", "points", None),
        ("Texas", "points", "thin"),
    ]
    recessions = pl.read_csv(tmp_path / "recessions.csv")
    assert set(recessions["name"]) == {"California"} and "unit" not in recessions.columns


def test_a_wide_table_has_the_entities_in_the_order_asked_and_names_doubtful_values(doubtful, tmp_path):
    options = ["--wide", "--index", "mine", "--entities", "tx,California", "--start", "2024-11", "--names", "--units"]
    export(doubtful, *options, "--to", tmp_path / "a.csv")
    frame = pl.read_csv(tmp_path / "a.csv")
    assert frame.columns == ["date", "Texas", "California", "unit", "caution"]
    assert frame["caution"][0] is None and frame.row(1) == ("2024-12-01", 1.5, -2, "points", "Texas: thin")
    export(
        doubtful, "--wide", "--index", "mine", "--entities", "CA", "--column", "upper", "--to", tmp_path / "a.parquet"
    )
    assert pl.read_parquet(tmp_path / "a.parquet").row(-1) == (date(2024, 12, 1), -1)


def test_a_wide_tables_headings_are_never_formulas(home, tmp_path):
    for kind in ("csv", "xlsx"):
        assert export(home, "--wide", "--index", "own", "--names", "--to", tmp_path / f"a.{kind}").status == 0
    with (tmp_path / "a.csv").open(encoding="utf-8", newline="") as file:
        assert next(csv.reader(file)) == ["date", *(f"'{text}" for text in FORMULAS), *TEXTS]
    headings = openpyxl.load_workbook(tmp_path / "a.xlsx")["indices"][1]
    assert {cell.data_type for cell in headings} == {"s"} and not any(cell.hyperlink for cell in headings)
    assert {cell.value.strip() for cell in headings} >= {text.strip() for text in FORMULAS + TEXTS}


def test_python_reads_the_same_frame_and_warns_of_doubtful_values(doubtful, recwarn):
    frame = read_index("mine", ["TX", "US"], start=2024, end=date(2024, 11, 1), home=doubtful.root)
    stored = query(doubtful.root, "from marts.indices where entity = 'TX' and not thin order by date")
    assert frame.columns == ["date", "TX", "US"] and frame["date", "TX"].rows() == stored["date", "value"].rows()
    twins = read_index("twins", names=True, home=str(doubtful.root))
    assert twins.columns == ["date", "Twin (A)", "Twin (B)", "date (C)", "^.*$", "*"]
    assert twins.row(0)[1:] == (0, 1, 2, 3, 4) and not recwarn
    with pytest.warns(UserWarning, match="withheld.*thin"):
        cautions = read_index("mine", "CA,NV,TX", column="caution", home=doubtful.root)
    assert cautions.row(-1)[1:] == (None, "withheld", "thin")
    with pytest.raises(InputError, match="The column is one of"):
        read_index("mine", column='value" from x', home=doubtful.root)
