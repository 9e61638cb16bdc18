from cyclescope.flows.tasks.plan import make_plan
from cyclescope.flows.tasks.unused import unused_files

LISTED = {
    "state/jobs.csv": "state,nonfarm_employment,monthly",
    "metro/jobs.csv": "metro,nonfarm_employment,monthly",
    "cards.csv": "national,retail_my_cards,daily",
}
OWN = """
level = "state"
frequency = "monthly"
entities = ["OH", "TX"]
minimum_indicators = 2
[[indicators]]
variable = "nonfarm_employment"
[[indicators]]
variable = "till_receipts"
transformation = "log_growth"
"""


def folder(root, listed, others=()):
    for name in (*listed, *others):
        (root / name).parent.mkdir(exist_ok=True)
        (root / name).touch()
    lines = "".join(f"{name},{described}\n" for name, described in listed.items())
    (root / "manifest.csv").write_text(f"file,level,variable,frequency\n{lines}")
    return root


def notices(*indices, **options):
    return [notice.message for notice in unused_files(make_plan(indices, **options))]


def test_the_files_of_other_built_in_indices_are_not_named(tmp_path):
    others = ["metro_characteristics.csv", "README.md", "~$open.xlsx", "old/manifest.csv", "old/jobs.csv", ".git/a.csv"]
    assert notices("sector_monthly", data=folder(tmp_path, LISTED, others), entities=["23"]) == []


def test_a_listed_file_is_named_until_an_index_file_uses_it(tmp_path):
    data = folder(tmp_path, LISTED | {"tills.csv": "state,till_receipts,monthly"})
    [message] = notices("state_weekly", data=data)
    assert "tills.csv" in message and "extends" in message
    (tmp_path / "own.toml").write_text(OWN)
    assert notices(data=data, index_files=[tmp_path / "own.toml"], entities=["TX"]) == []


def test_tables_that_the_manifest_does_not_list_are_named(tmp_path):
    [message] = notices(data=folder(tmp_path, LISTED, ["Tax.XLSX", "state/tax.csv", "new/tax.parquet"]))
    assert all(name in message for name in ("Tax.XLSX", "state/tax.csv", "new/tax.parquet")) and "jobs" not in message
