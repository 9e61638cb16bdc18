"""The docs' nowcast of tax receipts, and the same file in every fifth state: `python -m benchmarks.accuracy_target`."""

from datetime import date
from pathlib import Path

import polars as pl

from benchmarks.accuracy_state_gdp import rmse
from benchmarks.arguments import parser_for
from benchmarks.backtests import real_backtest
from cyclescope.catalog.definitions import load_index_file
from cyclescope.catalog.places import states

EXAMPLE = Path(__file__).resolve().parents[1] / "docs" / "examples" / "tax_receipts.toml"


def scores(rows: pl.DataFrame) -> pl.DataFrame:
    """A month after each quarter, by state."""
    return (
        rows.filter(horizon=-1)
        .group_by("entity", to_2019=pl.col("target_date") < date(2020, 1, 1))
        .agg(
            rmse=rmse("forecast"),
            over_recent_growth=rmse("forecast") / rmse("benchmark"),
            over_ar=rmse("forecast") / rmse("recursive_benchmark"),
            in_90=pl.col("actual").is_between("lower", "upper").mean(),
        )
        .sort("to_2019", "entity")
    )


def main(tiny: bool) -> None:
    definition = load_index_file(EXAMPLE)
    others = [code for code in sorted(states()) if code not in ("DC", *definition.names)][::5]
    others, first = (others[:1], date(2021, 1, 1)) if tiny else (others, None)
    found = scores(real_backtest(definition, [*definition.names, *others], first, keep=lambda day: day.month % 3 == 2))
    with pl.Config(tbl_rows=30, float_precision=2):
        print(found, found.filter(pl.col("entity").is_in(others)).drop("entity").group_by("to_2019").mean())


if __name__ == "__main__":
    main(**vars(parser_for(__doc__).parse_args()))
