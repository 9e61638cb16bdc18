"""The metro index on the real data, against the St. Louis Fed's indices and the paper's turning points.

python -m benchmarks.accuracy_metro_monthly [--bootstrap | --hold-out]
"""

import time
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import product

import numpy as np
import polars as pl

from benchmarks.arguments import parser_for
from benchmarks.inputs import SHARED, estimate, real_inputs
from cyclescope.catalog.definitions import load_index
from cyclescope.models.analysis.depth_regressions import analyse_depths
from cyclescope.models.core.inputs import AnalysisInputs, EntityInputs
from cyclescope.models.cycles.phases import in_recession_rows
from cyclescope.models.indices.recipe import EntityFit, fit_entity
from cyclescope.models.indices.settings import configured


def stacked(fits: Mapping[str, EntityFit], table: str) -> pl.DataFrame:
    return pl.concat(fit.tables[table].with_columns(entity=pl.lit(entity)) for entity, fit in fits.items())


def published(name: str) -> pl.DataFrame:
    codes = {"entity": pl.String, "cbsa": pl.String}
    header = pl.read_csv(SHARED / "published" / f"{name}.csv", n_rows=0).columns
    text = {column: kind for column, kind in codes.items() if column in header}
    return pl.read_csv(SHARED / "published" / f"{name}.csv", schema_overrides=text, try_parse_dates=True)


def correlations(fits: Mapping[str, EntityFit]) -> np.ndarray:
    both = stacked(fits, "marts.indices").join(published("metro_monthly"), on=["entity", "date"])
    return both.group_by("entity").agg(pl.corr("value", "value_right"))["value"].to_numpy()


def metros_in_recession(fits: Mapping[str, EntityFit], first: date, last: date) -> int:
    months = pl.date_range(first, last, "1mo", eager=True).to_numpy()
    return sum(bool(in_recession_rows(fit.tables["marts.recessions"], months).any()) for fit in fits.values())


def phase_matches(fits: Mapping[str, EntityFit]) -> list[float]:
    """For each metro, the share of the paper's months in which it has the paper's phase."""
    months = pl.date_range(date(1990, 2, 1), date(2015, 6, 1), "1mo", eager=True).to_numpy()
    theirs = published("metro_turning_points").drop_nulls("peak")
    return [
        float(
            np.mean(
                in_recession_rows(fit.tables["marts.recessions"], months)
                == in_recession_rows(theirs.filter(cbsa=entity), months)
            )
        )
        for entity, fit in fits.items()
    ]


def depth_regressions(fits: Mapping[str, EntityFit]) -> pl.DataFrame:
    """The least-squares rows, for every sample."""
    file = SHARED / "data" / "metro_characteristics.csv"
    sides = {"metro_characteristics": pl.read_csv(file, infer_schema_length=None)}
    inputs = AnalysisInputs(*configured("metro_monthly", {}), partial(stacked, fits), pl.DataFrame(), sides, 0, True)
    return analyse_depths(inputs).tables["marts.regressions"].filter(model="least_squares")


def cut(inputs: EntityInputs, names: list[str], last: date) -> EntityInputs:
    is_gone = pl.col("variable").is_in(names) & (pl.col("date") > last)
    return replace(inputs, indicators=inputs.indicators.filter(~is_gone))


def stop_early(entities: list[str] | None) -> None:
    """Stop the monthly labor data early, and compare 2022 to 2024 with the index from all the data."""
    jobs, end, rows = "nonfarm_employment", date(2024, 11, 1), []
    plain = real_inputs("metro_monthly", entities, quick=True, state_payrolls=False)
    for entity, inputs in real_inputs("metro_monthly", entities, quick=True).items():
        if inputs.indicators.filter(variable=jobs)["date"].max() < end:
            continue
        full = estimate(inputs).index.filter(pl.col("date").is_between(date(2022, 1, 1), end))
        for last, gone in product((date(2019, 3, 1), date(2021, 12, 1)), ([jobs], [jobs, "unemployment_rate"])):
            for name, own in {"own data": plain[entity], "with the state": inputs}.items():
                both = estimate(cut(own, gone, last)).index.join(full, on="date")
                if both.height == full.height:
                    errors = (both["value"] - both["value_right"]).to_numpy()
                    rows.append((last, " and ".join(gone), name, np.sqrt(np.mean(errors**2))))
    found = pl.DataFrame(rows, ["last", "stopped", "fit", "rmse"], orient="row")
    means = found.group_by("last", "stopped", "fit", maintain_order=True).agg(pl.len(), pl.col("rmse").mean())
    for row in means.iter_rows(named=True):
        print("{stopped} to {last:%Y-%m}, {fit}: RMSE {rmse:.2f} in {len} metros".format(**row))


def compare(tiny: bool, bootstrap: bool) -> None:
    for settings in ({}, {"income_spline": True}, {"noise_floor": 0.001}, {"shock_months": 0}, {"method": "paper"}):
        # The depth regressions, which only the defaults have, need more metros than terms.
        entities = load_index("metro_monthly").entities()[: 1 if settings else 24] if tiny else None
        inputs = real_inputs("metro_monthly", entities, quick=bool(settings) or not bootstrap, **settings)
        fit_entity(next(iter(inputs.values())))  # loads the kernels
        started = time.process_time()
        fits = {entity: fit_entity(each) for entity, each in inputs.items()}
        seconds, found = time.process_time() - started, correlations(fits)
        print(f"{settings or 'defaults'}: {len(fits)} metros in {seconds:.1f} s of CPU")
        print(f"  converged: {sum(fit.converged for fit in fits.values())}")
        print(f"  correlation, {len(found)} metros: median {np.median(found):.3f}, lowest {found.min():.3f}")
        print(f"  months in the paper's phase: median {np.median(phase_matches(fits)):.1%}")
        for first, last in ((date(2008, 1, 1), date(2009, 12, 1)), (date(2019, 12, 1),) * 2, (date(2020, 4, 1),) * 2):
            print(f"  in recession within {first:%Y-%m} to {last:%Y-%m}: {metros_in_recession(fits, first, last)}")
        if "method" in settings:  # the paper's sample has no pandemic
            early = (cut(each, list(each.indicators["variable"]), date(2019, 12, 1)) for each in inputs.values())
            fits = {each.entity: fit_entity(each) for each in early}
            found = correlations(fits)
            print(f"  on data to 2019: median {np.median(found):.3f}, lowest {found.min():.3f},", end=" ")
            print(f"in the paper's phase {np.median(phase_matches(fits)):.1%},", end=" ")
            print(f"in recession in 2008-09 {metros_in_recession(fits, date(2008, 1, 1), date(2009, 12, 1))}")
        for row in () if settings else depth_regressions(fits).iter_rows(named=True):
            print("  depth, {sample}: {term} {estimate:.2f}, t {t_statistic:.2f}, R² {r_squared:.2f}".format(**row))


def main(tiny: bool, bootstrap: bool, hold_out: bool) -> None:
    stop_early(["12060"] if tiny else None) if hold_out else compare(tiny, bootstrap)


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--bootstrap", action="store_true")
    parser.add_argument("--hold-out", action="store_true")
    main(**vars(parser.parse_args()))
