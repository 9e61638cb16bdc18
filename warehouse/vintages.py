"""What was known on each of many days, by the same queries that serve an as-of run."""

from collections.abc import Sequence
from datetime import date

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection

from cyclescope.catalog.corrections import Correction
from cyclescope.warehouse import rows, tables

_NEEDED = """
where (feed_id, entity) in (select (feed_id, entity) from staging.feeds join needed using (variable))
"""

# Each latest value, as if it had been published once, when its lag ended.
_ON_SCHEDULE = f"""
select distinct
    feed_id, entity, date, null::date as vintage, 0 as run_id, known.value,
    scheduled_on as seen_on, scheduled_on as known_from
from (from staging.releases {_NEEDED})
join staging.known_observations as known using (feed_id, entity, date)
"""

_QUERIES = ("staging.known_observations", "intermediate.usable_observations")


class History:
    """A small database of its own with the needed releases, so the warehouse's tables stay as they are."""

    def __init__(
        self,
        warehouse: DuckDBPyConnection,
        needed: pl.DataFrame,
        vintages: bool,
        corrections: Sequence[Correction] = (),
    ) -> None:
        """`needed` has the columns `variable` and `entity`. Without `vintages`, only publication lags count."""
        self.corrections = corrections
        warehouse.register("needed", needed)
        queries = {f"staging.{name}": f"from staging.{name}" for name in ("feeds", "feeds_in_use")}
        queries["staging.releases"] = f"from staging.releases {_NEEDED}" if vintages else _ON_SCHEDULE
        queries["staging.observations"] = f"from staging.observations {_NEEDED if vintages else 'limit 0'}"
        queries["intermediate.set_aside"] = "from intermediate.set_aside limit 0"
        self._connection = duckdb.connect(config={"threads": 1, "autoinstall_known_extensions": False})
        self._connection.execute("create schema staging; create schema intermediate")
        for name, query in queries.items():
            self._connection.register("copied", rows.query(warehouse, query))
            self._connection.execute(f"create table {name} as from copied")
        warehouse.unregister("needed")
        for name in _QUERIES:
            self._connection.execute(f"create view {name} as\n{tables.tables()[name].sql}")

    def count_series(self) -> tuple[int, int]:
        """How many series have true vintages, and how many there are."""
        query = """
            select count(*) filter (has_vintages), count(*)
            from (
                select bool_or(vintage is not null) as has_vintages
                from staging.releases join staging.feeds using (feed_id)
                group by level, entity, variable, frequency
            )
        """
        with_vintages, total = self._connection.execute(query).fetchall()[0]
        return with_vintages, total

    def known_on(self, day: date) -> pl.DataFrame:
        """With the columns of intermediate.usable_observations, but not yet corrected or checked."""
        self._connection.execute("set variable as_of = ?::date", [day])
        return rows.query(self._connection, "from intermediate.usable_observations")
