"""Waiting: rate limits and Retry-After, on a clock that tests can replace."""

import time
from collections import deque
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime


class Clock:
    def seconds(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def now(self) -> datetime:
        return datetime.now(UTC)


class RateLimit:
    """At most `calls` in any `seconds`."""

    def __init__(self, calls: int, seconds: float, clock: Clock) -> None:
        self._spent: deque[float] = deque(maxlen=calls)
        self._calls = self._allowed = calls
        self._seconds = seconds
        self._clock = clock

    def wait(self) -> None:
        if len(self._spent) >= self._allowed:
            remaining = self._spent[-self._allowed] + self._seconds - self._clock.seconds()
            if remaining > 0:
                self._clock.sleep(remaining)

    def slow_down(self) -> None:
        """Halve the rate, to no less than an eighth of the first."""
        self._allowed = max(self._allowed // 2, self._calls // 8, 1)

    def charge(self, calls: int) -> None:
        self._spent.extend([self._clock.seconds()] * calls)


def retry_after(header: str | None, now: datetime) -> float | None:
    """The seconds that a Retry-After header asks for, whether it gives a number or a time."""
    if not header:
        return None
    if header.strip().isdecimal():
        return float(header)
    try:
        return max(0.0, (parsedate_to_datetime(header) - now).total_seconds())
    except (TypeError, ValueError):
        return None
