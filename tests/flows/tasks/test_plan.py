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
        (["--sample", "--set", "shocks=wild"], "'gaussian' or 'fat_tailed'"),
        (["--sample", "--set", "state_annual.sweeps=1500"], "must exceed burn_in"),
        (["--sample", "--set", "sweeps=1500", "--set", "state_weekly.sweeps=3000"], "must exceed burn_in"),
    ],
)
def test_bad_options_are_refused_before_anything_is_made(tmp_path, arguments, message):
    finished = run_command("run", *arguments, "--home", tmp_path / "home")
    assert finished.status == 1 and message in finished.err and not (tmp_path / "home").exists()


def test_true_in_a_forms_settings_is_not_taken_for_one():
    with pytest.raises(InputError, match="recession_below: write a number"):
        make_plan(["state_weekly"], settings={"recession_below": True})
    assert make_plan(["metro_monthly"], settings={"income_spline": True}).indices[0].settings.income_spline is True


def test_each_index_takes_its_own_entities_and_settings():
    plan = make_plan(entities=["ca", "31080"], settings={"state_weekly.sweeps": "3000"})
    chosen = {index.definition.name: index for index in plan.indices}
    assert {name: index.entities for name, index in chosen.items()} == {
        "metro_monthly": ["31080"],
        "state_annual": ["CA"],
        "state_gdp": ["CA"],
        "state_weekly": ["CA"],
    }
    assert chosen["state_weekly"].settings.sweeps == 3000 != chosen["state_annual"].settings.sweeps


def planned(settings, key):
    """The key's value in each index that has it, and what the run will say."""
    plan = make_plan(settings=settings)
    values = {i.definition.name: getattr(i.settings, key) for i in plan.indices if hasattr(i.settings, key)}
    return values, " ".join(plan.settings_applied)


def test_a_value_goes_where_it_is_valid_and_the_others_say_why_not():
    values, said = planned({"shocks": "fat_tailed"}, "shocks")
    assert values == {"state_weekly": "fat_tailed", "retail_weekly": "correlated"}
    assert "applies to state_weekly. Not applied to retail_weekly" in said and "'correlated' or 'diagonal'" in said
    values, said = planned({"sweeps": "1500", "lags": "3"}, "sweeps")
    assert (values["state_weekly"], values["state_annual"]) == (1500, None)
    assert "must exceed burn_in" in said and "lags=3 applies to state_annual." in said


@pytest.mark.parametrize("order", [list, reversed])
def test_values_that_are_valid_only_together_are_taken_and_a_named_index_wins(order):
    for burn_in in ("burn_in", "state_annual.burn_in"):
        values, said = planned(dict(order([("sweeps", "1500"), (burn_in, "500")])), "sweeps")
        assert values["state_annual"] == 1500 and "sweeps=1500 applies to state_annual, state_weekly." in said
    values, said = planned(dict(order([("sweeps", "3000"), ("state_annual.sweeps", "4000")])), "sweeps")
    assert (values["state_weekly"], values["state_annual"]) == (3000, 4000)
    assert "sweeps=3000 applies to state_weekly." in said


def test_the_sample_has_a_home_of_its_own_and_only_a_plain_run_is_live(tmp_path):
    plans = [make_plan(), make_plan(sample=True), make_plan(data=tmp_path), make_plan(data=tmp_path, live=True)]
    assert [plan.live for plan in plans] == [True, False, False, True]
    assert plans[0].home.root.name == "cyclescope-home" != plans[1].home.root.name


def test_sql_without_a_warehouse_says_how_to_make_one(tmp_path):
    finished = run_command("sql", "select 1", "--home", tmp_path)
    assert finished.status == 1 and "cyclescope run" in finished.err
