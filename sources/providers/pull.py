"""Pulling routes: each way to a series in turn, until every entity has it."""

import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta

import polars as pl

from cyclescope.catalog.errors import InputError, ProviderError
from cyclescope.catalog.feeds import OBSERVATION_SCHEMA
from cyclescope.catalog.routes import Route, Via
from cyclescope.sources.http.client import MALFORMED, Client, unexpected_layout
from cyclescope.sources.http.failures import BadReplyError, NotPublishedError, UnreachableError
from cyclescope.sources.http.keys import scrub
from cyclescope.sources.providers import bls, tidy
from cyclescope.sources.providers.query import Query, Reader, annual_means
from cyclescope.sources.providers.registry import unset_key, usable_readers

_LEFT_BEHIND = timedelta(days=366)


@dataclass
class Pull:
    """A route for some entities, and what came of it."""

    route: Route
    entities: tuple[str, ...]
    observations: pl.DataFrame = field(default_factory=OBSERVATION_SCHEMA.to_frame)
    failures: list[ProviderError] = field(default_factory=list)
    answered: list[tuple[Via, bool]] = field(default_factory=list)
    """The providers that said all they have, each with whether that was of vintages."""

    @property
    def missing(self) -> list[str]:
        delivered = set(self.observations["entity"].unique())
        return [entity for entity in self.entities if entity not in delivered]

    @property
    def wanting(self) -> list[str]:
        """Missing, or over a year behind the others: FRED serves a discontinued copy like any other."""
        ends = last_dates(self.observations.filter(pl.col("vintage").is_null()))
        behind = [] if self.route.ended else [code for code in ends if ends[code] + _LEFT_BEHIND < max(ends.values())]
        return sorted([*self.missing, *behind])

    def take(self, rows: pl.DataFrame) -> None:
        """An entity's series is replaced only by one that reaches further."""
        held = last_dates(self.observations)
        better = pl.col("entity").is_in(
            [code for code, end in last_dates(rows).items() if end > held.get(code, date.min)]
        )
        merged = pl.concat([self.observations.filter(~better), rows.filter(better)])
        self.observations = merged.sort("entity", "date", "vintage")


def last_dates(rows: pl.DataFrame) -> dict[str, date]:
    return dict(rows.group_by("entity").agg(pl.max("date")).rows())


def _frames(reader: Reader, query: Query) -> Iterator[pl.DataFrame]:
    """The reader's frames, checked and in the route's unit."""
    try:
        for frame in reader.read(query):
            rows = frame.filter(pl.col("entity").is_in(query.entities))
            if query.via.monthly:
                rows = annual_means(rows)
            if query.via.scale != 1:
                rows = rows.with_columns((pl.col("value") * query.via.scale).round(6))
            try:
                yield tidy.observations(rows, query.route.frequency)
            except BadReplyError as error:
                raise BadReplyError(f"{query.via.dataset}, {query.via.id}: {error}") from None
    except MALFORMED as error:
        if not isinstance(error, InputError):
            raise BadReplyError(f"{query.via.dataset}, {query.via.id}: {unexpected_layout(error)}") from None
        raise


def _query(client: Client, pull: Pull, via: Via, vintages: bool = False, as_of: date | None = None) -> Query | None:
    """What a provider lacks in one place it lacks in the next, so only a failure leads there."""
    entities = tuple(filter(via.serves, pull.missing if vintages else pull.wanting))
    return (
        Query(client, pull.route, via, entities, as_of) if entities and (via, vintages) not in pull.answered else None
    )


def _ask(pull: Pull, reader: Reader, query: Query) -> None:
    frames = []
    try:
        for frame in _frames(reader, query):
            frames.append(frame)
    except ProviderError as error:
        message, key = scrub(str(error))[:400], unset_key(query.via.dataset)
        if key and key.variable not in message and not isinstance(error, NotPublishedError):
            message = f"{message.rstrip('.')}. Set {key.variable} to use the provider's API instead"
        pull.failures.append(type(error)(message))
    else:
        pull.answered += [(query.via, reader.vintages)] if frames else []
    if frames:
        pull.take(pl.concat(frames))


def _complete(client: Client, pull: Pull, as_of: date | None, await_turn: Callable[[str], None]) -> Pull:
    done = Pull(pull.route, pull.entities)
    ways = [(via, reader) for via in pull.route.via for reader in usable_readers(via.dataset)]
    for via, reader in sorted(ways, key=lambda way: not way[1].vintages):
        if (as_of or not reader.vintages) and (query := _query(client, done, via, reader.vintages, as_of)):
            if not pull.route.required:
                await_turn(via.provider)
            _ask(done, reader, query)
    return done


def top_up(client: Client, pulls: Iterable[Pull]) -> None:
    """What BLS could not deliver otherwise, from its keyless API.

    Its quota is small, so it comes after all else and goes to the required series, then by priority, then
    in the catalog's order.
    """
    waiting = [
        (pull, query)
        for pull in sorted(pulls, key=lambda pull: (not pull.route.required, pull.route.priority))
        for via in pull.route.via
        if via.dataset == "bls.series" and (query := _query(client, pull, via))
    ]
    if waiting and not client.offline:
        reader = bls.pooled(bls.OPEN_API, [query for _, query in waiting])
        for pull, query in waiting:
            _ask(pull, reader, query)


def pull_all(client: Client, pulls: Iterable[Pull], as_of: date | None, progress: Callable[[str], None]) -> list[Pull]:
    """All pulls side by side, so that a provider that hangs delays only its own series.

    Each service still takes one request at a time, and each provider serves the required series first, before it
    can throttle or spend a quota. The threads are daemons because a name look-up has no time-out: with no network
    they are left behind.
    """
    results = list(pulls)
    finished: queue.SimpleQueue[tuple[int, Pull | BaseException]] = queue.SimpleQueue()
    ended = [threading.Event() for _ in results]
    required = [(pull.route, event) for pull, event in zip(results, ended, strict=True) if pull.route.required]

    def await_turn(provider: str) -> None:
        for route, event in required:
            if any(via.provider == provider for via in route.via):
                event.wait()

    def work(position: int, pull: Pull) -> None:
        try:
            finished.put((position, _complete(client, pull, as_of, await_turn)))
        except BaseException as error:
            finished.put((position, error))
        finally:
            ended[position].set()

    for position, pull in enumerate(results):
        threading.Thread(target=work, args=(position, pull), daemon=True).start()
    waiting = set(range(len(results)))
    while waiting and not client.offline:
        try:
            position, result = finished.get(timeout=0.2)
        except queue.Empty:
            continue
        if isinstance(result, BaseException):
            raise result
        results[position] = result
        waiting.remove(position)
        progress(f"{len(results) - len(waiting)} of {len(results)} series: {result.route.name}")
    for position in waiting:
        results[position].failures.append(UnreachableError("No provider answered"))
    return results
