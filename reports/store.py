"""The published warehouse, as the pages read it."""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from cyclescope.catalog.calendars import FREQUENCIES
from cyclescope.catalog.definitions import load_index
from cyclescope.catalog.index_file import index_names
from cyclescope.catalog.places import NATION, entity_name, states
from cyclescope.reports import text
from cyclescope.reports.description import Description, describe
from cyclescope.warehouse import rows
from cyclescope.warehouse.migrations import read_stamp
from cyclescope.warehouse.rows import by_entity


class Index(Description):
    name: str
    names: Mapping[str, str]
    """By entity."""
    nation: str | None
    """The entity of which the others are parts."""
    is_level: bool
    """Its value is an amount, so zero means nothing and its contributions sum to its growth."""
    digits: int
    band_probability: float | None = None

    @property
    def menu_name(self) -> str:
        return self.wording.menu or text.label(self.name)

    @property
    def has_us_states(self) -> bool:
        """By its level, not its codes: WA is also Western Australia."""
        return self.level == "state"

    @property
    def is_american(self) -> bool:
        return self.level != "region"

    @property
    def noun(self) -> str:
        return "entity" if self.level == "national" else text.words(self.level)

    @property
    def nouns(self) -> str:
        return "entities" if self.level == "national" else f"{self.noun}s"

    @property
    def band(self) -> str:
        """Such as "90% band". An earlier release may not have recorded the probability."""
        return f"{100 * self.band_probability:g}% band" if self.band_probability else "band"

    def name_of(self, entity: str) -> str:
        return self.names.get(entity) or entity

    def page(self, part: str = "overview") -> str:
        return f"{text.file_stem(self.name, '[a-z][a-z0-9_]{0,60}')}.{part}.html"

    def page_of(self, entity: str) -> str:
        if len(self.names) == 1:
            return self.page()
        return f"{self.page().split('.')[0]}-{text.file_stem(entity, '[A-Z0-9-]{1,20}')}.html"

    def home_of(self, entity: str) -> str:
        """A state's page of all the indices, or else the entity's page of this one."""
        return state_page(entity) if self.has_us_states and entity in states() else self.page_of(entity)

    def number(self, value: float | None, signed: bool = True) -> str:
        return text.number(value, self.digits, signed and not self.is_level)

    def in_words(self, value: float) -> str:
        """With its unit."""
        if (words := self.wording).value_prefix or words.value_suffix:
            return f"{words.value_prefix}{text.number(value / words.value_divisor)} {words.value_suffix}".strip()
        return f"{self.number(value)}, in {self.unit}"

    def period(self, day: date | None) -> str:
        return text.period(day, self.frequency)


@dataclass(frozen=True)
class Run:
    run_id: int
    started_at: datetime
    as_of: date | None
    as_of_basis: str | None
    version: str
    quick: bool | None


class Store:
    def __init__(self, connection: DuckDBPyConnection) -> None:
        self.connection = connection
        self.simulated = read_stamp(connection, "The warehouse").simulated

    def query(self, sql: str, *parameters: object) -> pl.DataFrame:
        return rows.query(self.connection, sql, *parameters)

    def read(self, table: str, index: Index | None = None) -> pl.DataFrame:
        return rows.read(self.connection, table, **({"index_name": index.name} if index else {}))

    @cached_property
    def runs(self) -> dict[int, Run]:
        found = self.query("select run_id, started_at, as_of, as_of_basis, version, quick from marts.runs")
        return {row[0]: Run(*row) for row in found.iter_rows()}

    @property
    def run(self) -> Run | None:
        return self.runs[max(self.runs)] if self.runs else None

    @cached_property
    def today(self) -> date | None:
        """The day against which latest values are old; the simulated economy has none."""
        if self.run is None or self.simulated:
            return None
        return self.run.as_of or date.today()

    @cached_property
    def indices(self) -> list[Index]:
        """In the order that their wording asks for, and otherwise from the most timely."""
        published = {row["index_name"]: row for row in self.read("marts.definitions").iter_rows(named=True)}
        stored = dict(self.read("intermediate.descriptions").iter_rows())
        names = published.keys() | set(self.query("select distinct index_name from marts.backtests")["index_name"])
        found = [self._index(name, stored.get(name), published.get(name, {})) for name in sorted(names)]
        return sorted(found, key=lambda index: (index.wording.position, FREQUENCIES.index(index.frequency)))

    @cached_property
    def entity_names(self) -> dict[str, str]:
        """Of the codes that mean the same in every index."""
        pairs = {pair for index in self.indices for pair in index.names.items()}
        uses = Counter(code for code, _ in pairs)
        return {code: name for code, name in pairs if uses[code] == 1 and name != code}

    @cached_property
    def findings(self) -> pl.DataFrame:
        """Those that still stand, from the most urgent."""
        return self.query("from marts.open_findings order by rank")

    @cached_property
    def findings_by_entity(self) -> dict[str, pl.DataFrame]:
        return by_entity(self.findings)

    @cached_property
    def corrections(self) -> pl.DataFrame:
        """Those that were not applied come first."""
        return self.query(
            "select distinct * exclude feed_id from marts.corrections order by problem is null, file, line"
        )

    def _index(self, name: str, stored: str | None, published: Mapping[str, Any]) -> Index:
        """A backtest needs no published index, and a warehouse of the first release has no stored description."""
        described = json.loads(stored or "{}")
        if not stored and name in index_names():
            described = describe(load_index(name)).model_dump()
        described |= {key: value for key, value in published.items() if value is not None}
        level, entities = described["level"], self.query("from marts.entities where index_name = ? order by all", name)
        tested = self.query("select distinct entity from marts.backtests where index_name = ? order by all", name)
        size = self.query("select median(abs(value)), count(growth) from marts.indices where index_name = ?", name)
        typical, is_level = size.row(0)
        return Index(
            **described,
            name=name,
            names={code: entity_name(level, code) for code in tested["entity"]}
            | dict(entities["entity", "name"].rows()),
            nation=next(iter(entities.filter("is_nation")["entity"]), None if level == "region" else NATION),
            is_level=bool(is_level),
            digits=text.digits_for(typical) if is_level else 1 if described.get("is_pooled") else 2,
        )


def state_page(code: str) -> str:
    """No index has a page of this name, as theirs end in a word."""
    return f"state.{code}.html"
