"""Monthly indices of three indicators beside their equal-weight mean, in Australia and in US states.

python -m benchmarks.accuracy_own_monthly
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.arguments import parser_for
from benchmarks.inputs import SHARED, entity_inputs, real_inputs, store_of
from cyclescope.catalog.definitions import load_index_file
from cyclescope.catalog.errors import EstimationError
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.indices.recipe import IndexRecipe
from cyclescope.sources.files.folder import read_folder
from cyclescope.sources.files.regions import Regions

STATES = "AL AZ CA CO FL GA IA IL KS LA MA ME MI MT ND NY OH OK TX WY"
BESIDE_PAYROLLS = (
    ("unemployment_rate", "building_permits"),
    ("unemployment_rate", "initial_claims"),
    ("initial_claims", "building_permits"),
    ("house_price_index", "electricity_sales"),
)


def australia(count: int | None = None) -> dict[str, EntityInputs]:
    definition = load_index_file(SHARED / "australia" / "yearly.toml")
    store = store_of(read_folder(SHARED / "australia", Regions.of([definition])))
    return entity_inputs(store, definition, definition.entities()[:count], quick=True)


def states(variables: tuple[str, ...], codes: str = STATES) -> dict[str, EntityInputs]:
    text = 'frequency = "monthly"\nlevel = "state"\nstart = 1990\nsign = "nonfarm_employment"\nscale = "real_gdp"\n'
    for name in ("nonfarm_employment", *variables):
        change = "difference" if name == "unemployment_rate" else "log_growth"
        text += f'[[indicators]]\nvariable = "{name}"\ntransformation = "yoy_{change}"\n'
        text += 'frequency = "quarterly"\n' * (name == "house_price_index")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "three.toml").write_text(text)
        return real_inputs(load_index_file(path), codes.split(), quick=True)


def beside_the_mean(inputs: EntityInputs) -> tuple[float, float, bool]:
    """The index's and the mean's correlations with GDP growth outside shocks, and whether the weights are equal."""
    recipe = IndexRecipe(inputs)
    fit = recipe.estimate()
    signs = {indicator.name: indicator.cyclicality or 1 for indicator in inputs.definition.indicators}
    usual = np.where(fit.shocked[:, None], np.nan, fit.standardized) * [signs[name] for name in fit.names]
    # A quarter's value stands in its last month, and serves all three.
    mean = pl.DataFrame(usual, nan_to_null=True).fill_null(strategy="backward", limit=2).mean_horizontal().to_numpy()
    gdp = recipe.scale_series(fit)
    ours, theirs = (gdp.correlation(np.where(fit.shocked, np.nan, values)) for values in (fit.values, mean))
    return ours, theirs, any("equal weights" in note for note in fit.notes)


def compared(inputs: dict[str, EntityInputs]) -> Iterator[tuple[str, float, float, bool]]:
    for entity, each in inputs.items():
        try:
            yield entity, *beside_the_mean(each)
        except EstimationError as error:
            print(f"  {entity} is refused. {error}")


def main(tiny: bool) -> None:
    for entity, ours, mean, is_equal in compared(australia(1 if tiny else None)):
        print(f"{entity}: {ours:.2f}, the mean {mean:.2f}{', with equal weights' * is_equal}")
    for variables in BESIDE_PAYROLLS:
        ours, mean, is_equal = np.array([row[1:] for row in compared(states(variables, "OH" if tiny else STATES))]).T
        print(
            f"{' and '.join(variables)}: {len(ours)} fit, {is_equal.sum():.0f} with equal weights; {ours.mean():.2f}, "
            f"the mean {mean.mean():.2f}; {((mean >= 0.3) & (ours < mean - 0.1)).sum()} trail a useful mean by over 0.1"
        )


if __name__ == "__main__":
    main(**vars(parser_for(__doc__).parse_args()))
