"""A simulated country whose regions have known cycles, as a data folder."""

import numpy as np
import polars as pl

from benchmarks.inputs import store_of
from cyclescope.catalog.calendars import PERIODS_PER_YEAR, date_of, period_of
from cyclescope.catalog.definitions import load_index_file
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.indices.settings import configured
from cyclescope.sources.files.folder import read_folder
from cyclescope.sources.files.regions import Regions
from cyclescope.warehouse.harmonize.panel import build_panel

NAMES = {"DE": "Germany", "BY": "Bavaria", "ST": "Saxony-Anhalt", "TH": "Thuringia"}
ENTITIES = "\n[entities]\n" + "".join(f'{code} = "{name}"\n' for code, name in NAMES.items())
HEADER = "file,level,variable,frequency,seasonally_adjusted,source\n"
_SPANS = {"weekly": ("2010-01-02", 520, 0.98), "monthly": ("1998-01-01", 252, 0.9), "annual": ("1950-01-01", 70, 0.3)}


def write_country(folder, frequency="monthly"):
    """Returns each region's true growth, in percent at an annual rate."""
    rng, (start, size, persistence) = np.random.default_rng(7), _SPANS[frequency]
    first, per_year = period_of(np.array([start], "datetime64[D]"), frequency), PERIODS_PER_YEAR[frequency]
    dates, truth, tables = date_of(first + np.arange(size), frequency), [], {}
    for code in NAMES:
        cycle = np.zeros(size)
        for t in range(1, size):
            cycle[t] = persistence * cycle[t - 1] + rng.normal() * np.sqrt(1 - persistence**2)
        growth = 2 + 3 * cycle

        def path(slope, noise, growth=growth):
            return np.cumsum(slope * (growth + noise * rng.normal(size=size))) / per_year / 100

        prices = np.exp(np.cumsum(rng.normal(0.03, 0.02, size)) / per_year)
        national_prices = tables.get("consumer_price_index", [pl.DataFrame({"value": 100 * prices})])[0]["value"]
        series = {
            "consumer_price_index": 100 * prices,
            "employment": 1000 * np.exp(path(0.5, 1.5)),
            "unemployment_rate": 25 - 10 * path(1, 1.5, growth - 2),
            "turnover": np.exp(path(2, 1.5)) * national_prices.to_numpy(),
            "real_gdp": 500 * np.exp(path(1, 0.1)),
        }
        for name, values in series.items():
            tables.setdefault(name, []).append(pl.DataFrame({"entity": code, "date": dates, "value": values}))
        truth.append(pl.DataFrame({"entity": code, "date": dates, "truth": growth}))
    folder.mkdir(parents=True, exist_ok=True)
    for name, parts in tables.items():
        pl.concat(parts).write_csv(folder / f"{name}.csv")
    rows = "".join(f"{name}.csv,region,{name},{frequency},yes,simulated\n" for name in tables)
    (folder / "manifest.csv").write_text(HEADER + rows)
    return pl.concat(truth)


def write_index(folder, text, name="germany.toml"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def inputs_of(folder, text, entity="BY"):
    definition, settings = configured(load_index_file(write_index(folder, text)), {})
    panel = build_panel(definition, entity, store_of(read_folder(folder, Regions.of([definition]))))
    return EntityInputs(definition, entity, panel.indicators, panel.references, settings, 0, True)
