"""A simulated sector whose true monthly factor is known."""

from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import polars as pl
from scipy.signal import lfilter

from benchmarks.inputs import entity_inputs, store_of
from cyclescope.catalog.feeds import Delivery
from tests.flows.support import simulated_feeds

ENTITIES = ["21", "23", "31-33", "42", "54", "72", "US"]


def autoregression(random, persistence, size):
    return lfilter([1], [1, -persistence], random.normal(size=size + 100))[100:]


def simulated_growth(seed=0, months=360):
    """The factor, and a frame of three monthly series and a quarterly one."""
    random = np.random.default_rng(seed)
    factor = autoregression(random, 0.9, months)
    gdp = np.convolve(factor, np.ones(3) / 3)[:months] + autoregression(random, 0.5, months)
    columns = {
        "date": pl.date_range(date(1991, 1, 1), date(2050, 1, 1), "1mo", eager=True)[:months],
        "claims": -3 * factor + 3 * autoregression(random, 0.5, months),
        "employment": 2 + 0.5 * factor + 0.4 * autoregression(random, 0.7, months),
        "sales": factor + autoregression(random, 0.3, months),
        "gdp": np.where(np.arange(months) % 3 == 2, gdp, np.nan),
    }
    return factor, pl.DataFrame(columns)


@cache
def _library():
    return store_of(Delivery(simulated_feeds("sector_monthly", ENTITIES)))


def inputs_of(entity, **settings):
    return entity_inputs(_library(), "sector_monthly", [entity], **settings)[entity]


def keeping(inputs, indicators, references):
    return replace(
        inputs,
        indicators=inputs.indicators.filter(pl.col("variable").is_in(indicators)),
        references=inputs.references.filter(pl.col("variable").is_in(references)),
    )
