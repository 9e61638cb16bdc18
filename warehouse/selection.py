"""The index, entities and dates that a user asks for, and what to know before quoting their numbers."""

import re
from calendar import monthrange
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from duckdb import DuckDBPyConnection

from cyclescope.catalog.errors import InputError, suggestion
from cyclescope.catalog.places import typed_codes
from cyclescope.warehouse import tables
from cyclescope.warehouse.home import Home
from cyclescope.warehouse.migrations import read_stamp

Day = date | str | int | None

CAUTIONS = """
    select index_name, entity, date, if(withheld.entity is null, 'thin', 'withheld') as caution
    from marts.indices left join marts.withheld using (index_name, entity)
    where thin or withheld.entity is not null
"""
"""The values of marts.indices that no headline counts or ranks, and why."""

# By column, the chosen rows. Inputs belong to no index, so it keeps those of its level.
_FILTERS = {
    "index_name": "coalesce(index_name = getvariable('only_index'), true)",
    "level": "coalesce(list_contains(getvariable('only_levels'), level), true)",
    "entity": "coalesce(list_contains(getvariable('only_entities'), entity), true)",
    "check_name": "(run_id, check_name) not in "
    "(select (run_id, check_name) from marts.quality_checks where index_name != getvariable('only_index'))",
}
_IN_RANGE = "coalesce({0} >= getvariable('only_start'), true) and coalesce({0} <= getvariable('only_end'), true)"


@dataclass(frozen=True)
class Selection:
    index: str | None
    entities: list[str] | None
    """Their codes, in the order asked for."""
    start: date | None
    end: date | None


def select(
    connection: DuckDBPyConnection, index: str | None, entities: Sequence[str] | None, start: Day, end: Day
) -> Selection:
    """Check the choice, and set it as variables of the connection, so that the user's text never becomes SQL."""
    # A backtest needs no published index.
    held = connection.execute("""
        select index_name, entity, coalesce(name, entity)
        from (select index_name, entity from marts.fits union select index_name, entity from marts.backtests)
        left join marts.entities using (index_name, entity)
        order by all
    """).fetchall()
    indices = sorted({name for name, _, _ in held})
    if index is not None and index not in indices:
        hint = suggestion(index, indices) or (f" It has {', '.join(indices)}." if indices else "")
        raise InputError(f"The warehouse holds no index {index!r}.{hint}")
    known = [(code, name) for owner, code, name in held if index in (None, owner)]
    found = {
        typed: [code for code, _ in known if code.upper() == typed]
        or [code for code, name in known if name.upper() == typed]
        for typed in typed_codes(entities)
    }
    if unknown := sorted(typed for typed, codes in found.items() if not codes):
        raise InputError(f"{index or 'The warehouse'} has no entity {', '.join(map(repr, unknown))}.")
    codes = list(dict.fromkeys(code for codes in found.values() for code in codes)) or None
    first, last = bound(start, is_end=False), bound(end, is_end=True)
    if first and last and first > last:
        raise InputError(f"The start, {first}, is after the end, {last}.")
    levels = "select if(level = 'region', [level], [level, 'national']) from marts.definitions where index_name = ?"
    connection.execute(f"set variable only_levels = ({levels})", [index])
    connection.execute("set variable only_index = ?::varchar", [index])
    connection.execute("set variable only_entities = ?::varchar[]", [codes])
    connection.execute("set variable only_start = ?::date", [first])
    connection.execute("set variable only_end = ?::date", [last])
    return Selection(index, codes, first, last)


def bound(day: Day, is_end: bool) -> date | None:
    """A year or a month stands for its first day, or for its last if it ends a range."""
    if day is None or isinstance(day, date):
        return day.date() if isinstance(day, datetime) else day
    try:
        if not (parts := re.fullmatch(r"(\d{4})(?:-(\d\d?))?", str(day).strip())):
            return date.fromisoformat(str(day).strip())
        year, month = int(parts[1]), int(parts[2] or (12 if is_end else 1))
        return date(year, month, monthrange(year, month)[1] if is_end else 1)
    except ValueError:
        raise InputError(f"{day!r} is not a date such as 2019, 2019-03 or 2019-03-30.") from None


def chosen_rows(connection: DuckDBPyConnection, table: str) -> str:
    """The query for a mart's rows in the connection's selection."""
    columns = tables.columns(connection, table)
    keys = set(columns) - ({"level"} if "index_name" in columns else set())  # in marts.indices it is a number
    tests = [test for column, test in _FILTERS.items() if column in keys]
    tests += [_IN_RANGE.format(column) for column in ("target_date", "date") if column in keys][:1]
    if {"peak", "trough"} <= keys:  # a recession is kept if any of it lies in the range
        tests.append("coalesce(trough >= getvariable('only_start'), true)")
        tests.append("coalesce(peak <= getvariable('only_end'), true)")
    return f"from {table} where {' and '.join(tests) or 'true'}"


def caveats(connection: DuckDBPyConnection, home: Home) -> list[str]:
    """What a reader of the selected numbers must be told, such as that they are simulated or stale."""
    troubles = ("quick", "status = 'stale'", "status = 'failed'", "status != 'failed' and not converged")
    counts = ", ".join(f"count(*) filter ({trouble})" for trouble in troubles)
    fits = chosen_rows(connection, "marts.fits")
    quick, stale, failed, unconverged = connection.execute(f"select {counts} {fits}").fetchall()[0]
    withheld, thin = connection.execute(f"""
        select count(distinct (index_name, entity)) filter (caution = 'withheld'), count(*) filter (caution = 'thin')
        from ({chosen_rows(connection, "marts.indices")}) join ({CAUTIONS}) using (index_name, entity, date)
    """).fetchall()[0]
    said = {
        "These numbers are simulated.": read_stamp(connection, str(home.warehouse)).simulated,
        f"These numbers are as known on {home.as_of}.": home.as_of,
        f"{quick} of the fits were made with --quick, which is not for publication.": quick,
        f"{stale} of the fits are stale: the latest attempt failed. See marts.fits.": stale,
        f"{failed} of the fits failed and have no result. See marts.fits.": failed,
        f"{unconverged} of the fits did not converge. See marts.fits.": unconverged,
        f"{withheld} of the fits are withheld: do not count or rank them. See marts.withheld.": withheld,
        f"{thin:,} of the values are thin: they rest on almost no data.": thin,
    }
    return [caveat for caveat, applies in said.items() if applies]
