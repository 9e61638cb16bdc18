import pytest

from cyclescope.catalog.errors import InputError
from cyclescope.flows.tasks.plan import make_plan
from tests.flows.support import run_command


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["state_weeky", "--sample"], "Did you mean state_weekly?"),
        (["state_weekly", "--sample", "--entities", "CA,ZZ"], "Unknown entity 'ZZ'"),
        (["state_weekly", "--sample", "--entities", ","], "names no entity"),
        (["state_weekly", "metro_monthly", "--sample", "--entities", "CA"], "no entity of metro_monthly"),
        (["--sample", "--live"], "cannot be combined"),
        (["--data", "no/such/folder"], "is not a folder"),
        (["--sample", "--as-of", "2999-01-01"], "in the future"),
        (["--sample", "--seed", "-1"], "--seed"),
        (["state_weekly", "--sample", "--set", "sweps=5"], "Did you mean sweeps?"),
        (["state_weekly", "--sample", "--set", "sweeps=many"], "sweeps: Input should be a valid integer"),
        (["state_weekly", "--sample", "--set", "sweeps"], "KEY=VALUE"),
    ],
)
def test_bad_options_are_refused_before_anything_is_made(tmp_path, arguments, message):
    finished = run_command("run", *arguments, "--home", tmp_path / "home")
    assert finished.status == 1 and message in finished.err and not (tmp_path / "home").exists()


def test_true_in_a_forms_settings_is_not_taken_for_one():
    with pytest.raises(InputError, match="recession_below of state_weekly is a number"):
        make_plan(["state_weekly"], settings={"recession_below": True})
    assert make_plan(["metro_monthly"], settings={"income_spline": True}).indices[0].settings.income_spline is True


def test_each_index_takes_its_own_entities_and_settings():
    plan = make_plan(entities=["ca", "31080"], settings={"state_weekly.sweeps": "3000"})
    chosen = {index.definition.name: index for index in plan.indices}
    assert {name: index.entities for name, index in chosen.items()} == {
        "metro_monthly": ["31080"],
        "state_annual": ["CA"],
        "state_weekly": ["CA"],
    }
    assert chosen["state_weekly"].settings.sweeps == 3000 != chosen["state_annual"].settings.sweeps


def test_the_sample_has_a_home_of_its_own_and_only_a_plain_run_is_live(tmp_path):
    plans = [make_plan(), make_plan(sample=True), make_plan(data=tmp_path), make_plan(data=tmp_path, live=True)]
    assert [plan.live for plan in plans] == [True, False, False, True]
    assert plans[0].home.root.name == "cyclescope-home" != plans[1].home.root.name


def test_sql_without_a_warehouse_says_how_to_make_one(tmp_path):
    finished = run_command("sql", "select 1", "--home", tmp_path)
    assert finished.status == 1 and "cyclescope run" in finished.err
