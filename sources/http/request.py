"""What is asked of whom. A request never holds a key; the client adds it on sending."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import IO, Any
from urllib.parse import quote, urlencode

from cyclescope.sources.http.keys import ApiKey


@dataclass(frozen=True)
class Service:
    """An endpoint with limits of its own, which can be down on its own."""

    name: str
    host: str
    calls: int = 10
    seconds: float = 1
    """The rate limit is `calls` in any `seconds`."""
    key: ApiKey | None = None
    error_cost: int = 0
    """Further calls charged for an error, where errors have a tighter limit."""
    bytes_per_call: int | None = None
    """A call is charged for each so many bytes, where volume is limited too."""
    advice: str = ""
    """What to do about HTTP 403."""


@dataclass(frozen=True)
class Extract:
    """The part of a huge file that the cache keeps in its place, whatever the file is called that day."""

    name: str
    contents: str
    """Says what is selected, so that another selection is not served from the same copy."""
    select: Callable[[IO[bytes]], bytes]
    max_age: timedelta
    """The file is not downloaded again while the extract is younger."""


@dataclass(frozen=True)
class Request:
    service: Service
    path: str
    query: dict[str, Any] = field(default_factory=dict)
    body: dict[str, Any] | None = None
    """Sent as JSON in a POST."""
    settled_on: date | None = None
    """The day after which the file no longer changes, so that a later copy is not asked for again."""
    explains_400: bool = False
    """The body of an HTTP 400 goes to the parser, which raises what it means."""
    web_page: bool = False
    """HTML is what is asked for, and no sign of an outage."""
    extract: Extract | None = None

    @property
    def name(self) -> str:
        return self.extract.name if self.extract else self.path.strip("/").rpartition("/")[2]

    @property
    def url(self) -> str:
        query = f"?{urlencode(self.query, doseq=True, safe=',:[]')}" if self.query else ""
        return f"https://{self.service.host}/{quote(self.path)}{query}"

    @property
    def identity(self) -> str:
        if self.extract:
            return f"{self.extract.name} of {self.service.host}: {self.extract.contents}"
        return self.url if self.body is None else f"{self.url} {json.dumps(self.body, sort_keys=True)}"

    def needs_no_check(self, checked_on: date, today: date) -> bool:
        """Whether a copy that was current on `checked_on` is used without asking the provider."""
        if self.extract:
            return today - checked_on < self.extract.max_age
        return self.settled_on is not None and checked_on >= self.settled_on
