"""docs/python-api.md is true."""

import inspect
import re
from functools import cache
from pathlib import Path

import pytest

from cyclescope import models
from cyclescope.catalog.errors import InputError
from cyclescope.models.estimators.annual.fit import AnnualOptions
from cyclescope.models.estimators.monthly.fit import FitOptions
from cyclescope.models.estimators.retail.settings import RetailOptions
from cyclescope.models.estimators.weekly.fit import WeeklyOptions

PAGE = (Path(__file__).parents[2] / "docs" / "python-api.md").read_text(encoding="utf-8")
OPTIONS = {
    "fit_weekly_index": {},
    "fit_factor_model": FitOptions.model_fields,
    "fit_annual_index": AnnualOptions.model_fields,
}


def section(title):
    return PAGE.split(f"\n## {title}\n")[1].split("\n## ")[0]


@cache
def run_example(function):
    """The names that the shared set-up and the function's example leave behind."""
    names = {}
    for text in (PAGE, section(function)):
        exec(re.search(r"```python\n(.*?)```", text, flags=re.DOTALL)[1], names)
    return names


def listed(function, heading):
    """The names in the first column of one of the function's tables."""
    table = section(function).split(f"| {heading} |")[1].split("\n\n")[0]
    return {
        name for cell in re.findall(r"^\| (.*?) \|", table, flags=re.MULTILINE) for name in re.findall(r"`(\w+)", cell)
    }


def test_every_export_is_on_the_page():
    assert all(f"`{getattr(models, name).__name__}`" in PAGE for name in dir(models))


@pytest.mark.parametrize("function", OPTIONS)
def test_the_example_converges_and_has_the_listed_results(function):
    fit = run_example(function)["fit"]
    assert fit.converged
    assert {"converged"} < listed(function, "Result") <= set(dir(fit))


def test_the_other_examples_run():
    assert run_example("fit_conditions_index")["fit"].fit.converged
    assert run_example("fit_retail")["fit"].nowcasts.height == 1
    assert run_example("diebold_mariano")["test"].statistic < 0
    assert all(name in run_example(name) for name in ("splice", "denton", "bry_boschan"))  # each asserts its result


@pytest.mark.parametrize("function", OPTIONS)
def test_the_keywords_are_those_listed(function):
    parameters = inspect.signature(getattr(models, function)).parameters.values()
    keywords = {parameter.name for parameter in parameters if parameter.kind == parameter.KEYWORD_ONLY}
    assert listed(function, "Keyword") == keywords | set(OPTIONS[function])


def test_a_start_or_seed_of_the_wrong_kind_is_named():
    with pytest.raises(InputError, match="earlier fit's `parameters`, not a dict"):
        models.fit_factor_model(None, start={"loadings": [1, 1]})
    with pytest.raises(InputError, match="`seed`"):
        models.fit_annual_index(None, seed=0.5)


@pytest.mark.parametrize("function", [name for name in dir(models) if name.islower()])
def test_each_parameter_is_documented_and_a_misspelt_one_is_named(function):
    function = getattr(models, function)
    parameters = inspect.signature(function).parameters
    assert set(re.findall(r"^ {4}(\w+): ", inspect.getdoc(function), flags=re.MULTILINE)) == set(parameters)
    assert all(parameter.kind != parameter.VAR_KEYWORD for parameter in parameters.values())
    if function.__name__.startswith("fit_"):
        with pytest.raises(InputError, match="`sede` is not an option"):
            function(None, sede=1)


@pytest.mark.parametrize(
    ("function", "options"),
    [
        ("fit_weekly_index", WeeklyOptions),
        ("fit_factor_model", FitOptions),
        ("fit_conditions_index", FitOptions),
        ("fit_annual_index", AnnualOptions),
        ("fit_retail", RetailOptions),
    ],
)
def test_the_defaults_are_the_estimators_and_the_results_share_their_attributes(function, options):
    parameters, defaults = inspect.signature(getattr(models, function)).parameters, dict(options())
    assert all((parameters[name].default or None) == (defaults[name] or None) for name in defaults.keys() & parameters)
    fit = run_example(function)["fit"]
    assert isinstance(fit, models.IndexFit) and listed("The result", "Attribute") <= set(dir(fit))
    assert len(fit.dates) == len(fit.values) == fit.index.height and 0.5 < fit.band < 1
    assert set(fit.names) <= set(fit.decomposition["variable"])
