"""Trying a request to Prefect's server again while its SQLite file is busy.

The server rolls such a request back and answers 503. Prefect's Python client tries again but its UI does not, so a
press of Submit that met the scheduler's own write would start no run.
"""

import asyncio
import random
from collections.abc import Awaitable, Callable, MutableMapping
from typing import Any

Message = MutableMapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]
App = Callable[[Message, Receive, Send], Awaitable[None]]

_WAITS = (0.02, 0.05, 0.1, 0.1, 0.2, 0.2, 0.5, 0.5, 1, 2)


def retrying(app: App) -> App:
    async def serve(scope: Message, receive: Receive, send: Send) -> None:
        received: list[Message] = []
        for wait in _WAITS if scope["type"] == "http" else ():
            if await _answered(app, scope, _replaying(received, receive), send):
                return
            await asyncio.sleep(wait * random.uniform(0.5, 1.5))  # so that requests that met do not meet again
        await app(scope, _replaying(received, receive) if received else receive, send)

    return serve


def _replaying(received: list[Message], receive: Receive) -> Receive:
    """Gives what earlier tries read of the request, and keeps what this one adds."""
    earlier = list(received)

    async def read() -> Message:
        if earlier:
            return earlier.pop(0)
        received.append(await receive())
        return received[-1]

    return read


async def _answered(app: App, scope: Message, receive: Receive, send: Send) -> bool:
    busy = False

    async def unless_busy(message: Message) -> None:
        nonlocal busy
        busy = busy or message.get("status") == 503
        if not busy:
            await send(message)

    try:
        await app(dict(scope), receive, unless_busy)
    except Exception:  # the server raises the database's error again after it has answered
        if not busy:
            raise
    return not busy
