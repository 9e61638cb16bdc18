from datetime import date

import pytest

from cyclescope.catalog.errors import InputError
from cyclescope.sources.files.keyed import read_keyed_table

TREATMENT = {"state": "state", "value": "number"}


@pytest.fixture
def keyed(tmp_path):
    def keyed(text, columns=TREATMENT, **options):
        (tmp_path / "k.csv").write_text(text, encoding="utf-16")
        return read_keyed_table(tmp_path / "k.csv", columns, **options)

    return keyed


@pytest.mark.parametrize(
    "text",
    [
        "state,value\nOH,1.5\nNY,\nOH,1.5\n",
        "Loans per job\n\nName;Treatment\nOhio;1,5\nNew York;n/a\nSource: SBA\n",
        "Loans, per job, 2020\nShare,Postal code\n1.5,OH\nNA,NY\n",
        "VALUE\tState\n1.5\t39\n-\t36\n",
    ],
)
def test_one_value_for_each_state(keyed, text):
    assert keyed(text).to_dicts() == [{"state": "OH", "value": 1.5}, {"state": "NY", "value": None}]


def test_dates_and_further_columns(keyed):
    table = keyed('Month,Forecast,Made by\nJan 2020,0.3,"A, B"\n', {"date": "date", "forecast": "number"})
    assert table.to_dicts() == [{"date": date(2020, 1, 1), "forecast": 0.3, "made_by": "A, B"}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("state,value\nOhio,1\nOhlo,2\nNarnia,3\n", r"line 3: unknown entity 'Ohlo'.*Did you mean Ohio.*'Narnia'"),
        ("state,value\nOhio,1\nOH,2\n", r"conflicting rows for OH: line 2 and line 3"),
        ("state,value\nOhio,high\n", r"line 2: 'high' in the column value is not a number"),
        ("state,a,b\nOhio,1,2\n", r"needs a column headed value"),
        ("Ohio,1\nIowa,2\nUtah,3\n", r"needs a column headed state"),
        ("state,value\nOhio,1,234\n", r"line 2: .*more cells"),
    ],
)
def test_refusals(keyed, text, message):
    with pytest.raises(InputError, match=message):
        keyed(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,value\nJan 2024,1\nFeb-24,2\n", r"line 3: 'Feb-24' does not give its century"),
        ("date,value\n01/02/2024,1\n", r"day or month first; write the dates as 2024-01-31\.$"),
        ("date;value\n2024-01-31;1,234\n", r"ambiguous.*; write the numbers with a decimal point"),
        ("date,value\n1919-20,1\n1920-21,2\n", r"spans two years; write one year\.$"),
    ],
)
def test_a_doubt_is_refused_with_a_remedy_that_needs_no_setting(keyed, text, message):
    with pytest.raises(InputError, match=message):
        keyed(text, {"date": "date", "value": "number"})
