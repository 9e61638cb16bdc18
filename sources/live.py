"""Live data: what the indices need, fetched along the catalog's routes."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import closing
from datetime import date
from pathlib import Path

import polars as pl

from cyclescope.catalog.errors import ProviderError
from cyclescope.catalog.feeds import Delivery, Feed, Need, Notice
from cyclescope.catalog.places import NATION, entity_name
from cyclescope.catalog.routes import ROUTED_LEVELS, Route, geography, routes
from cyclescope.sources.http.client import Client
from cyclescope.sources.http.failures import GapError, NotPublishedError
from cyclescope.sources.providers.probe import why_unreachable
from cyclescope.sources.providers.pull import Pull, pull_all, top_up

_REMEDY = "Run again later, or supply them in a folder with --data DIR --live."
_MOST_CAUSES = 4


def fetch(
    needs: Collection[Need],
    cache: Path,
    as_of: date | None = None,
    progress: Callable[[str], None] | None = None,
) -> Delivery:
    """Today's data, or with `as_of` the vintages of that day where ALFRED has them.

    A provider's failure is never raised: its series are left out and a notice says why.
    """
    with closing(Client(cache)) as client:
        return fetch_with(client, needs, as_of, progress)


def fetch_with(
    client: Client,
    needs: Collection[Need],
    as_of: date | None = None,
    progress: Callable[[str], None] | None = None,
) -> Delivery:
    report = progress or (lambda message: None)
    planned = list(_plan(needs))
    pulls = pull_all(client, (pull for pull in planned if not pull.route.standby), as_of, report)
    top_up(client, pulls)
    pulls += pull_all(client, _standbys(planned, pulls), as_of, report)
    feeds = [feed for pull in pulls for feed in _feeds(pull)]
    return Delivery(feeds, [*_outages(pulls), *_absences(pulls), *_changed_codes(pulls), *_old_boundaries(pulls)])


def unreachable(needs: Collection[Need]) -> str | None:
    """The reason, if none of the providers behind these needs answers at all. It takes under eight seconds."""
    return why_unreachable(via.provider for pull in _plan(needs) for via in pull.route.via)


def no_provider(reason: str) -> ProviderError:
    return ProviderError(
        f"No provider delivered any data, and none is stored. {reason} Without a network, use --sample for a "
        "simulated economy or --data DIR for a folder of files."
    )


def _plan(needs: Collection[Need]) -> Iterator[Pull]:
    wanted: dict[tuple[str, str], set[str]] = defaultdict(set)
    for need in needs:
        for entity in need.entities if need.level in ROUTED_LEVELS else ():
            wanted["national" if entity == NATION else need.level, need.variable].add(entity)
    for route in routes():
        if entities := tuple(sorted(filter(route.serves, wanted[route.level, route.variable]))):
            yield Pull(route, entities)


def _standbys(planned: Sequence[Pull], done: Sequence[Pull]) -> Iterator[Pull]:
    def series(route: Route) -> tuple[str, str, str]:
        return route.level, route.variable, route.frequency

    delivered = {(series(pull.route), entity) for pull in done for entity in pull.observations["entity"].unique()}
    for pull in planned:
        lacking = tuple(entity for entity in pull.entities if (series(pull.route), entity) not in delivered)
        if pull.route.standby and lacking:
            yield Pull(pull.route, lacking)


def _feeds(pull: Pull) -> Iterator[Feed]:
    """Vintages are a feed of their own: an old one may have another base year than today's values."""
    route = pull.route
    for (dated,), rows in pull.observations.group_by(pl.col("vintage").is_not_null(), maintain_order=True):
        yield Feed(
            name=f"{route.name}/alfred" if dated else route.name,
            origin="live",
            level=route.level,
            variable=route.variable,
            frequency=route.frequency,
            unit=route.unit,
            seasonally_adjusted=route.adjusted,
            priority=route.priority,
            source=route.source,
            observations=rows,
            standby=route.standby,
        )


def _some(names: Sequence[str], most: int = 6) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def _outages(pulls: Sequence[Pull]) -> Iterator[Notice]:
    """One notice for each failure, however many series met it."""
    affected: dict[str, dict[str, Pull]] = defaultdict(dict)
    for pull in sorted(pulls, key=lambda pull: not pull.route.required):
        missing = pull.missing
        name = pull.route.name + (f" ({_some(missing)})" if 0 < len(missing) < len(pull.entities) else "")
        for failure in pull.failures:
            if isinstance(failure, GapError):
                affected.setdefault(str(failure), {})
            elif not isinstance(failure, NotPublishedError):
                affected[str(failure)][name] = pull
    for failure_text, met in affected.items():
        lost = [name for name, pull in met.items() if pull.missing]
        saved = [name for name in met if name not in lost]
        message = cause = f"{failure_text.rstrip('.')}."
        message += f" Not updated: {_some(lost)}. {_REMEDY}" if lost else ""
        message += f" Fetched another way: {_some(saved)}." if saved else ""
        series = frozenset((pull.route.variable, entity) for pull in met.values() for entity in pull.missing)
        yield Notice("provider_reachable", message, cause, series)


def explain_absence(notices: Iterable[Notice], needs: Iterable[Need]) -> str:
    """The providers' failures that cost any of these needs, with their remedies; empty if there are none."""
    wanted = {(need.variable, entity) for need in needs for entity in need.entities}
    causes = [notice.cause for notice in notices if notice.lost & wanted]
    return (
        f"Series are missing because a provider failed. {' '.join(causes[:_MOST_CAUSES])} {_REMEDY}" if causes else ""
    )


def _absences(pulls: Sequence[Pull]) -> Iterator[Notice]:
    """Series that working providers do not have."""
    for pull in pulls:
        absent = pull.missing and not (pull.route.sparse and pull.answered)
        if absent and all(isinstance(failure, NotPublishedError) for failure in pull.failures):
            reason = f" ({pull.failures[0]})" if pull.failures else ""
            ended = f" The series ended in {pull.route.ended}." if pull.route.ended else ""
            message = f"No provider has {pull.route.name} for {_some(pull.missing)}{reason}.{ended}"
            yield Notice("series_available", message)


def _changed_codes(pulls: Sequence[Pull]) -> Iterator[Notice]:
    metros = {
        entity for pull in pulls if pull.route.level == "metro" for entity in pull.observations["entity"].unique()
    }
    for metro in sorted(metros & geography().successors.keys()):
        yield Notice(
            "metro_boundary",
            f"{entity_name('metro', metro)} ({metro}) is now published as {geography().successors[metro]}. "
            "Its live series are those of the new code, whose boundary may differ.",
        )
    for metro in sorted(metros & geography().former_counties.keys()):
        yield Notice(
            "metro_boundary",
            f"{entity_name('metro', metro)} ({metro}) was redrawn from counties to planning regions. "
            "Sums over the two are kept as separate series.",
        )


def _old_boundaries(pulls: Sequence[Pull]) -> Iterator[Notice]:
    for pull in pulls:
        if pull.route.boundaries_of_the_day and (metros := sorted(pull.observations["entity"].unique())):
            yield Notice(
                "metro_boundary",
                f"{pull.route.name} follows the boundaries of the day for {_some(metros)}. It supplies the periods "
                "that the sums over counties lack, and jumps where a metro was redrawn.",
            )
