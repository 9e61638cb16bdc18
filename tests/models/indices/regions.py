"""Simulated states whose GDP follows their payrolls, and whose nation is exactly their sum."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from benchmarks.inputs import store_of
from cyclescope.catalog.feeds import Delivery
from tests.warehouse.support import dates_from, feed

STATES = ("CA", "CO", "FL", "GA", "NV", "NY", "OH", "TX", "UT", "WA", "WI", "WY")
MONTHS = dates_from("2004-01-01", 192, "monthly")
LAST_PUBLISHED = date(2019, 1, 1)
ELASTICITY = 0.8


def economy(seed=0):
    """Months by states: payrolls, and real GDP."""
    random, shape = np.random.default_rng(seed), (len(MONTHS), len(STATES))
    trends = random.normal(0.001, 0.001, len(STATES))
    jobs = (trends + random.normal(0, 0.001, (shape[0], 1)) + random.normal(0, 0.003, shape)).cumsum(axis=0)
    noise = random.normal(0.001, 0.001, shape).cumsum(axis=0)
    sizes = random.uniform(1, 6, len(STATES))
    return 1000 * sizes * np.exp(jobs), 1e5 * sizes * np.exp(ELASTICITY * jobs + noise)


def quarterly(months):
    return months.reshape(-1, 3, months.shape[1]).mean(axis=1)


def feeds(last_published=LAST_PUBLISHED, national_through=date(2019, 7, 1)):
    """Payrolls run to December 2019. The nation's GDP is in thousands of the states' unit."""
    jobs, gdp = economy()

    def one(variable, frequency, level, values, last=date.max):
        days = MONTHS[:: 3 if frequency == "quarterly" else 1].tolist()
        codes = STATES if level == "state" else ["US"]
        rows = [(e, d, v) for e, own in zip(codes, values.T, strict=True) for d, v in zip(days, own, strict=True)]
        described = {"variable": variable, "frequency": frequency, "level": level}
        return feed([row for row in rows if row[1] <= last], name=f"{level}_{variable}", **described)

    return [
        one("nonfarm_employment", "monthly", "state", jobs),
        one("nonfarm_employment", "monthly", "national", jobs.sum(axis=1, keepdims=True)),
        one("real_gdp", "quarterly", "state", quarterly(gdp), last_published),
        one("real_gdp", "quarterly", "national", quarterly(gdp).sum(axis=1, keepdims=True) / 1000, national_through),
    ]


def edited(all_feeds, name, value):
    """With the values of one feed replaced; null removes one."""
    return [
        replace(one, observations=one.observations.with_columns(value=value).drop_nulls("value"))
        if one.name == name
        else one
        for one in all_feeds
    ]


def without(all_feeds, name, *conditions):
    return edited(all_feeds, name, pl.when(~pl.all_horizontal(conditions)).then("value"))


def store(all_feeds):
    return store_of(Delivery(all_feeds))
