"""Every provider, in one record each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cyclescope.sources.http.keys import ApiKey
from cyclescope.sources.http.request import Service
from cyclescope.sources.providers import (
    bea,
    bea_counties,
    bea_industry,
    bea_national,
    bls,
    census,
    census_retail,
    dol,
    eia,
    fdic,
    fhfa,
    frbsf,
    fred,
    nass,
    opportunity,
    qcew,
)
from cyclescope.sources.providers.query import Reader


@dataclass(frozen=True)
class Provider:
    services: Sequence[Service]
    """Its endpoints, each with its host, rate limit and key. The first is probed to see if there is a network."""
    datasets: Mapping[str, Sequence[Reader]]
    """The readers of each dataset, in the order in which they are tried. A route names it `provider.dataset`."""

    @property
    def key(self) -> ApiKey | None:
        return next((service.key for service in self.services if service.key), None)


PROVIDERS = {
    "bea": Provider(
        (bea.FILES, bea.API),
        {
            "regional": bea.READERS,
            "counties": bea_counties.READERS,
            "industry": bea_industry.READERS,
            "national": [Reader(bea_national.read)],
        },
    ),
    "bls": Provider(
        (bls.API, bls.OPEN_API, bls.FILES, qcew.SLICES), {"series": bls.READERS, "qcew": [Reader(qcew.read)]}
    ),
    "census": Provider(
        (census.CENSUS_FILES, census.WEBSITE),
        {
            "applications": [Reader(census.read_applications)],
            "permits": [Reader(census.read_permits)],
            "advance_retail": [Reader(census_retail.read_advance)],
            "retail": [Reader(census_retail.read_workbook)],
        },
    ),
    "dol": Provider([dol.FILES], {"weekly": [Reader(dol.read_weekly)], "industry": [Reader(dol.read_industries)]}),
    "eia": Provider((eia.API, eia.BULK, eia.OPEN_DATA, eia.WORKBOOKS), {"series": eia.READERS}),
    "fdic": Provider([fdic.API], {"banks": [Reader(fdic.read)]}),
    "fhfa": Provider([fhfa.FILES], {"prices": [Reader(fhfa.read)]}),
    "frbsf": Provider([frbsf.FILES], {"workbook": [Reader(frbsf.read)]}),
    "fred": Provider((fred.GRAPH, fred.VINTAGE_GRAPH, fred.API), {"series": fred.READERS}),
    "nass": Provider([nass.FILES], {"crops": [Reader(nass.read)]}),
    "opportunity": Provider([opportunity.FILES], {"tracker": [Reader(opportunity.read)]}),
}


def usable_readers(dataset: str) -> list[Reader]:
    """The readers of a dataset such as `bea.regional`, without those whose key is not set."""
    name, _, own = dataset.partition(".")
    provider = PROVIDERS[name]
    return [reader for reader in provider.datasets[own] if not reader.keyed or (provider.key and provider.key.value)]


def unset_key(dataset: str) -> ApiKey | None:
    """The key that would give the dataset another reader."""
    name, _, own = dataset.partition(".")
    return PROVIDERS[name].key if len(usable_readers(dataset)) < len(PROVIDERS[name].datasets[own]) else None
