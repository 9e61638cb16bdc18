"""Trying every id of the catalog at its provider, fallbacks included."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

from cyclescope.catalog.errors import InputError, suggestion
from cyclescope.catalog.places import NATION, is_entity
from cyclescope.catalog.routes import ROUTED_LEVELS, Route, routes
from cyclescope.sources.http.client import Client
from cyclescope.sources.http.failures import NotPublishedError
from cyclescope.sources.providers.pull import Pull, last_dates, pull_all
from cyclescope.sources.providers.registry import PROVIDERS

Status = Literal["works", "partial", "ended", "stalled", "missing", "failed"]

# Days from the date of the last value, well beyond the slowest publisher of each frequency.
_STALLED_AFTER = {"daily": 90, "weekly": 90, "monthly": 210, "quarterly": 400, "annual": 1300}


@dataclass(frozen=True)
class Finding:
    provider: str
    route: str
    id: str
    status: Status
    found: int
    asked: int
    last_date: date | None
    detail: str


def survey(
    client: Client,
    providers: Collection[str] = (),
    entities: Collection[str] = (),
    progress: Callable[[str], None] = lambda message: None,
) -> list[Finding]:
    """One finding for each provider's copy of each route; by default for all providers and named entities."""
    known = sorted(PROVIDERS)
    for name in set(providers) - set(known):
        raise InputError(f"Unknown provider {name!r}. The providers are {', '.join(known)}.{suggestion(name, known)}")
    for code in entities:
        if not any(is_entity(level, code) for level in ROUTED_LEVELS):
            raise InputError(f"{code!r} is not a state, a metro, a sector or {NATION}.")
    singles = (
        route.model_copy(update={"via": (via,)})
        for route in routes()
        for via in route.via
        if not providers or via.provider in providers
    )
    pulls = [Pull(route, asked) for route in singles if (asked := _asked(route, entities))]
    today = client.clock.now().date()
    findings = [
        _finding(pull, today)
        for pull in pull_all(client, pulls, None, progress)
        # That the states asked for do not grow a crop says nothing about its id.
        if not (entities and pull.route.sparse and pull.answered and pull.observations.is_empty())
    ]
    if not findings:
        raise InputError("None of these providers has a series for these entities.")
    return sorted(findings, key=lambda finding: finding.provider)


def _asked(route: Route, entities: Collection[str]) -> tuple[str, ...]:
    return tuple(filter(route.serves, dict.fromkeys(entities))) if entities else tuple(route.named_entities())


def _finding(pull: Pull, today: date) -> Finding:
    route, missing = pull.route, [] if pull.route.sparse else pull.missing
    ends = last_dates(pull.observations)
    oldest_allowed = today - timedelta(days=_STALLED_AFTER[route.frequency])
    stalled = [] if route.ended else sorted(code for code, day in ends.items() if day < oldest_allowed)
    if route.sparse and len(stalled) < len(ends):  # states leave a crop's survey
        stalled = []
    details = list(dict.fromkeys(map(str, pull.failures)))
    details += [f"ended {route.ended}"] if route.ended else []
    if ends:
        details += [f"none for {', '.join(missing)}"] if missing else []
        details += [f"nothing recent for {', '.join(stalled)}"] if 0 < len(stalled) < len(ends) else []
    status: Status
    if any(not isinstance(failure, NotPublishedError) for failure in pull.failures):
        status = "partial" if ends else "failed"
    elif route.ended:
        status = "ended"
    elif not ends:
        status = "missing"
    elif len(stalled) == len(ends):
        status = "stalled"
    else:
        status = "partial" if missing or stalled else "works"
    via = route.via[0]
    return Finding(
        provider=via.provider,
        route=route.name,
        id=via.id,
        status=status,
        found=len(ends),
        asked=len(pull.entities),
        last_date=max(ends.values(), default=None),
        detail="; ".join(details),
    )
