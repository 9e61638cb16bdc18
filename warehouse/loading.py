"""Loading deliveries into staging, where a changed value is added beside the old one."""

from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from cyclescope.catalog.feeds import OBSERVATION_SCHEMA, Feed
from cyclescope.catalog.lags import publication_lag
from cyclescope.warehouse import rows, tables

# An entity that a file no longer lists was removed; one that a provider did not send was only not pulled.
_APPEND_CHANGES = """
insert into staging.observations by name
with stored as (
    select *
    from staging.observations
    where feed_id in (select feed_id from delivered_feeds where origin != 'live')
        or (feed_id, entity) in (select distinct (feed_id, entity) from delivered)
    qualify run_id = max(run_id) over (partition by feed_id, entity, date, vintage)
),

changes as (
    select
        coalesce(delivered.feed_id, held.feed_id) as feed_id,
        coalesce(delivered.entity, held.entity) as entity,
        coalesce(delivered.date, held.date) as date,
        coalesce(delivered.vintage, held.vintage) as vintage,
        delivered.value,
        delivered.feed_id is null as removed
    from delivered
    full join (from stored where not removed) as held
        on delivered.feed_id = held.feed_id and delivered.entity = held.entity and delivered.date = held.date
        and delivered.vintage is not distinct from held.vintage
    where delivered.feed_id is null or held.feed_id is null or delivered.value is distinct from held.value
)

select changes.*, $run_id as run_id, $today as loaded_on, pulls.pulled_on as previous_pull_on
from changes
left join staging.pulls using (feed_id, entity)
order by feed_id, entity, date
"""


def next_run_id(connection: DuckDBPyConnection) -> int:
    query = "select greatest(0, (select max(run_id) from marts.runs), (select max(run_id) from staging.pulls)) + 1"
    return int(connection.execute(query).fetchall()[0][0])


def load(connection: DuckDBPyConnection, feeds: list[Feed], run_id: int, today: date) -> None:
    if not feeds:
        return
    described = _describe(connection, feeds)
    delivered = pl.concat(
        feed.observations.select(*OBSERVATION_SCHEMA).cast(OBSERVATION_SCHEMA).with_columns(feed_id=pl.lit(feed_id))
        for feed, feed_id in zip(feeds, described["feed_id"], strict=True)
    )
    connection.register("delivered_feeds", described)
    connection.register("delivered", delivered)
    connection.execute("delete from staging.feeds where feed_id in (select feed_id from delivered_feeds)")
    connection.execute("insert into staging.feeds by name from delivered_feeds")
    connection.execute(_APPEND_CHANGES, {"run_id": run_id, "today": today})
    connection.execute("delete from staging.pulls where (feed_id, entity) in (select (feed_id, entity) from delivered)")
    connection.execute(
        "insert into staging.pulls select distinct feed_id, entity, ?, ? from delivered", [run_id, today]
    )
    connection.unregister("delivered")
    connection.unregister("delivered_feeds")


def select_known(connection: DuckDBPyConnection, run_id: int, live: bool, as_of: date | None) -> None:
    """Rebuild the staging queries for this run's sources and day."""
    connection.execute("set variable run_id = ?", [run_id])
    connection.execute("set variable live = ?", [live])
    connection.execute("set variable as_of = ?::date", [as_of])
    tables.rebuild(connection, tables.in_layers("staging"))


def last_load(connection: DuckDBPyConnection) -> list[tuple[object, ...]]:
    """What tells the present state of staging from that after any other load."""
    if "staging.feeds_in_use" not in tables.existing(connection):
        return []
    query = "select *, (select max(run_id) from staging.pulls) from staging.feeds_in_use order by all"
    return connection.execute(query).fetchall()


def known_observations(connection: DuckDBPyConnection) -> pl.DataFrame:
    query = "select feed_id, entity, date, value from staging.known_observations"
    return _with_feeds(connection, query, "level", "variable", "frequency")


def feeds_in_use(connection: DuckDBPyConnection, run_id: int) -> pl.DataFrame:
    """Each feed and entity, with how many of its values this run found withdrawn."""
    return rows.query(
        connection,
        """
        select used.*, count(gone.date) as withdrawn
        from staging.feeds_in_use as used
        left join (from staging.observations where removed and run_id = ?) as gone using (feed_id, entity)
        group by all
        order by feed_id, entity
        """,
        run_id,
    )


def as_of_basis(connection: DuckDBPyConnection) -> pl.DataFrame:
    """For each series, the basis of its top source's latest value."""
    return rows.query(
        connection,
        """
        select level, entity, variable, first(basis order by rank, date desc) as basis
        from staging.known_observations
        group by level, entity, variable, frequency
        """,
    )


def usable_observations(connection: DuckDBPyConnection, set_aside: pl.DataFrame) -> pl.DataFrame:
    rows.replace(connection, "intermediate.set_aside", set_aside)
    tables.rebuild(connection, ["intermediate.usable_observations"])
    query = "select feed_id, entity, date, value, rank, vintage from intermediate.usable_observations"
    labels = ("level", "variable", "frequency", "origin", "priority", "source", "unit", "seasonally_adjusted")
    return _with_feeds(connection, query, *labels)


def _with_feeds(connection: DuckDBPyConnection, query: str, *labels: str) -> pl.DataFrame:
    """Joining a feed's labels here is twice as fast as fetching their text with every row."""
    feeds = rows.read(connection, "staging.feeds").select("feed_id", *labels).cast({pl.String: pl.Categorical})
    return rows.query_compactly(connection, query).join(feeds, on="feed_id", maintain_order="left")


def _describe(connection: DuckDBPyConnection, feeds: list[Feed]) -> pl.DataFrame:
    """The rows of staging.feeds. A feed keeps its number for as long as it describes the same thing."""
    stored = connection.execute("select origin, name, level, variable, frequency, feed_id from staging.feeds")
    numbers = {row[:-1]: row[-1] for row in stored.fetchall()}
    described = []
    for feed in feeds:
        identity = (feed.origin, feed.name, feed.level, feed.variable, feed.frequency)
        described.append(
            {
                "feed_id": numbers.setdefault(identity, len(numbers) + 1),
                **dict(zip(("origin", "name", "level", "variable", "frequency"), identity, strict=True)),
                "unit": feed.unit,
                "seasonally_adjusted": feed.seasonally_adjusted,
                "priority": feed.priority,
                "standby": feed.standby,
                "source": feed.source,
                "publication_lag_days": publication_lag(feed.level, feed.variable, feed.frequency),
            }
        )
    return pl.DataFrame(described)
