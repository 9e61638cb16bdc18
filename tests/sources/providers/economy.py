"""A small simulated economy, and the raw figures that each provider would publish of it."""

import zlib
from collections import defaultdict
from datetime import date

import numpy as np
import polars as pl

from cyclescope.catalog.feeds import Need
from cyclescope.catalog.places import entity_names, states
from cyclescope.catalog.routes import routes

ENTITIES = {
    "state": ("CA", "MI", "TX"),
    "metro": ("10180", "17460", "25540", "47900"),
    "sector": tuple(entity_names("sector")),
    "national": ("US",),
}
# The catalog's code, then the 2023 code, title and counties. The lists are shortened.
METROS = {
    "10180": ("10180", "Abilene, TX", ("48059", "48441")),
    "17460": ("17410", "Cleveland, OH", ("39007", "39035")),
    "25540": ("25540", "Hartford-West Hartford-East Hartford, CT", ("09110", "09130")),
    "47900": ("47900", "Washington-Arlington-Alexandria, DC-VA-MD-WV", ("11001", "51059", "51600")),
}
OLD_HARTFORD = ("09003", "09007", "09013")
_STEPS = {"daily": "1d", "weekly": "1w", "monthly": "1mo", "quarterly": "3mo", "annual": "1y"}


def simulated():
    """Route name to entity to {date: value}."""
    truth = {route.name: {} for route in routes()}
    for route in routes():
        for entity in filter(route.serves, ENTITIES[route.level]):
            days = _days(route, entity)
            random = np.random.default_rng(zlib.crc32(f"{route.name}{entity}".encode()))
            values = 1200 * (40 + random.integers(0, 3, len(days)).cumsum())
            truth[route.name][entity] = dict(zip(days, map(float, values), strict=True))
    truth["sector/employment/monthly"]["31-33"] = truth["national/manufacturing_employment/monthly"]["US"]
    return truth


def _days(route, entity):
    first, last = date(2004, 1, 1), date(2025, 12, 31)
    dataset = route.via[0].dataset
    if dataset in ("census.permits", "fdic.banks", "bls.qcew", "dol.industry", "bea.counties"):
        first = date(2022, 1, 1)
        if entity == "25540":
            first, last = (first, date(2023, 12, 31)) if route.former_counties else (date(2024, 1, 1), last)
    elif route.frequency == "daily":
        first, last = date(2022, 1, 1), date(2022, 2, 28)
    elif route.frequency == "weekly":
        first = date(2024, 1, 6)
    first = max(first, date(route.via[-1].start, 1, 1), date(route.via[0].start, 1, 1))
    return pl.date_range(first, last, _STEPS[route.frequency], eager=True).to_list()


def needs(*variables, level=None, entities=None):
    """Everything that has a route, or only some of it."""
    pairs = {(route.level, route.variable) for route in routes()}
    return [
        Need(own, variable, frozenset(entities or ENTITIES[own]))
        for own, variable in sorted(pairs)
        if (not variables or variable in variables) and level in (None, own)
    ]


class Published:
    """`series[dataset][id]` is {date: value}, in the provider's own unit and under the provider's own id."""

    def __init__(self, truth):
        self.series = defaultdict(lambda: defaultdict(dict))
        self.via = {}
        """The catalog's entry for an EIA or BLS id: which file and API route hold it."""
        self.nass_day = "20260214"
        """The day in the name of NASS's newest file."""
        self.spans = {}
        """ALFRED's record of a FRED id: (date, value, first day, last day)."""
        for route in routes():
            self.add(route, truth.get(route.name, {}), truth)

    def add(self, route, entities, truth=None):
        """Publish {entity: {date: value}} at each of the route's providers."""
        for via in route.via:
            for entity, values in entities.items():
                if via.serves(entity):
                    self._publish(route, via, entity, values, truth)

    def _publish(self, route, via, entity, values, truth):
        name, dataset = _filled(route, via, entity), via.dataset
        if via.monthly:
            values = {day.replace(month=month): value for day, value in values.items() for month in range(1, 13)}
        if dataset in ("nass.crops", "bea.national", "census.advance_retail", "census.retail"):
            self._add(dataset, (via.file, name, entity), values, 1 / via.scale)
        elif dataset == "bea.regional":
            area = "00000" if route.level != "state" else f"{states()[entity].fips}000"
            lines = name.split(" + ")
            for line in lines:
                self._add("bea", (via.file, line, area), values, 10 ** via.options.get("power", 0) / len(lines))
        elif dataset == "bea.counties":
            self._bea_counties(route, via, entity, values, truth)
        elif dataset == "dol.industry":
            for state in states():
                self._add(dataset, (state, entity), dict.fromkeys(values, 1.0))
            self.series[dataset]["CA", entity] = {day: value - 48 for day, value in values.items()}
        elif route.level == "metro" and dataset in ("census.permits", "bls.qcew", "fdic.banks"):
            counties = _counties(route, entity)
            for county in counties:
                share = 1 / len(counties) if dataset == "census.permits" else 1
                self._add(dataset, (name, county), values, share)
        elif " - " in name:
            above, below = name.split(" - ")
            self._add(dataset, above, {day: value + 4.25 for day, value in values.items()})
            self._add(dataset, below, dict.fromkeys(values, 4.25))
        elif dataset in ("fred.series", "bls.series", "eia.series"):
            self._add(dataset, name, values, 1 / via.scale)
            self.via[name] = via if dataset != "fred.series" else self.via.get(name)
        elif dataset == "bea.industry":
            self._add(dataset, (via.id, via.codes[entity]), values)
        else:
            self._add(dataset, (via.file, name, entity, route.frequency), values)

    def _bea_counties(self, route, via, entity, values, truth):
        counties = {"51919" if county[:2] == "51" else county for county in _counties(route, entity)}
        line = via.id.split(" / ")[0].split(" by ")[0]
        if " / " in via.id:
            people = truth[route.name.replace(route.variable, "population")][entity]
            values = {day: value * people[day] for day, value in values.items()}
        for county in counties:
            self._add("bea", (via.file, line, county), values, 10 ** via.options.get("power", 0) / len(counties))

    def _add(self, dataset, key, values, scale=1):
        self.series[dataset][key] |= {day: value * scale for day, value in values.items()}


def _counties(route, entity):
    return OLD_HARTFORD if route.former_counties else METROS[entity][2]


def _filled(route, via, entity):
    pattern = via.exceptions.get(entity, via.id)
    code, state = (METROS[entity][0], METROS[entity][1].split(", ")[1][:2]) if entity in METROS else ("", entity)
    fips = states()[state].fips if state in states() else ""
    return pattern.format(code=via.codes.get(entity), postal=entity, fips=fips, metro=code, area=entity[:4])


def by_entity(rows):
    return {entity: dict(own["date", "value"].rows()) for (entity,), own in rows.group_by("entity")}


def contents(delivery):
    """A delivery in the form of `simulated`."""
    found = defaultdict(lambda: defaultdict(dict))
    for feed in delivery.feeds:
        for entity, day, value, _ in feed.observations.rows():
            found[feed.name][entity][day] = value
    return {name: dict(entities) for name, entities in found.items()}


def outages(delivery):
    return [notice.message for notice in delivery.notices if notice.check == "provider_reachable"]
