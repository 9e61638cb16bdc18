import asyncio
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from cyclescope.flows.server import busy_database


def post_to_a_server_that_answers(statuses):
    """The reply, and the body that each try saw. Like Prefect's, the server raises after answering with an error."""
    bodies = []

    async def app(scope, receive, send):
        bodies.append((await receive())["body"])
        status = statuses[len(bodies) - 1]
        await send({"type": "http.response.start", "status": status, "headers": []})
        await send({"type": "http.response.body", "body": b"%d" % len(bodies)})
        if status >= 500:
            raise RuntimeError("database is locked")

    async def post():
        transport = httpx.ASGITransport(busy_database.retrying(app), raise_app_exceptions=False)
        async with httpx.AsyncClient(transport=transport) as client:
            return await client.post("http://127.0.0.1/", content=b"form")

    with ThreadPoolExecutor(1) as pool:  # other tests leave an event loop in this thread
        return pool.submit(asyncio.run, post()).result(), bodies


@pytest.mark.parametrize("statuses", [[201], [503, 503, 201], [500], [503] * 4])
def test_only_a_busy_reply_is_tried_again_with_the_same_body_and_not_for_ever(statuses, monkeypatch):
    monkeypatch.setattr(busy_database, "_WAITS", (0, 0, 0))
    reply, bodies = post_to_a_server_that_answers(statuses)
    assert (reply.status_code, reply.text) == (statuses[-1], str(len(statuses)))
    assert bodies == [b"form"] * len(statuses)
