"""One exchange with a server: addresses, redirects, status codes and the bytes of the reply."""

import os
import re
from collections.abc import Iterator
from datetime import datetime
from importlib.metadata import version
from urllib.parse import urljoin, urlsplit

import requests

from cyclescope.catalog.errors import InputError, ProviderError
from cyclescope.sources.http.failures import (
    BadReplyError,
    NotPublishedError,
    RefusedError,
    ThrottledError,
    TimedOutError,
    TryAgainError,
    UnreachableError,
)
from cyclescope.sources.http.pacing import retry_after
from cyclescope.sources.http.request import Request

MAX_REDIRECTS = 5
CHUNK_BYTES = 1 << 16

Timeout = tuple[float, float]
"""Seconds to connect, and seconds of silence after that."""


def mirror_url() -> str:
    base = os.environ.get("CYCLESCOPE_PROVIDER_URL", "").strip().rstrip("/")
    if base and not re.match(r"https?://[^/?#\s]+(/[^?#\s]*)?$", base):
        raise InputError("CYCLESCOPE_PROVIDER_URL must be an address such as http://localhost:8080/mirror.")
    return base


def contact_address() -> str:
    contact = os.environ.get("CYCLESCOPE_CONTACT_EMAIL", "").strip()
    if contact and not re.fullmatch(r"[!-~]+@[!-~]+", contact):
        raise InputError("CYCLESCOPE_CONTACT_EMAIL must be one e-mail address in ASCII.")
    return contact


def _user_agent(host: str) -> str:
    """FRED often never answers an agent that does not begin with a known library's name, which BLS refuses."""
    contact = contact_address()
    product = f"cyclescope/{version('cyclescope')}" + (f" ({contact})" if contact else "")
    return f"{requests.utils.default_user_agent()} {product}" if host.endswith(".stlouisfed.org") else product


def new_session(host: str, mirror: str) -> requests.Session:
    session = requests.Session()
    session.headers["User-Agent"] = _user_agent(host)
    # A proxy could not reach a mirror on this machine.
    session.trust_env = urlsplit(mirror).hostname not in ("localhost", "127.0.0.1", "::1")
    return session


def send(
    session: requests.Session, request: Request, mirror: str, headers: dict[str, str], timeout: Timeout
) -> requests.Response:
    """The reply's head. Redirects are followed here, so that they too go to the mirror."""
    service = request.service
    key = {service.key.parameter: service.key.value} if service.key else {}
    body = None if request.body is None else request.body | key
    url, query = _mirrored(request.url, mirror), key if body is None else {}
    for _ in range(MAX_REDIRECTS + 1):
        try:
            response = session.request(
                "GET" if body is None else "POST",
                url,
                params=query,
                json=body,
                headers=headers,
                timeout=timeout,
                stream=True,
                allow_redirects=False,
            )
        except requests.RequestException as error:
            raise _unreachable(error) from None  # the original's text holds the key
        if not response.is_redirect:
            return response
        response.close()
        target = _mirrored(urljoin(url, response.headers["Location"]), mirror)
        if key and not target.startswith(_mirrored(f"https://{service.host}/", mirror)):
            raise BadReplyError("a redirect to another host, where the key is not sent")
        url, query = target, {}
    raise BadReplyError("too many redirects")


def front_page_status(session: requests.Session, host: str, mirror: str, timeout: Timeout) -> int | None:
    """The status with which a host answers for its front page; None if it takes the connection but is slow."""
    try:
        url = _mirrored(f"https://{host}/", mirror)
        with session.get(url, timeout=timeout, stream=True, allow_redirects=False) as response:
            return response.status_code
    except requests.ReadTimeout:
        return None
    except requests.RequestException as error:
        raise _unreachable(error) from None


def _mirrored(url: str, mirror: str) -> str:
    if not mirror or url.startswith(f"{mirror}/"):
        return url
    return f"{mirror}/{url.partition('://')[2]}"


def _unreachable(error: requests.RequestException) -> UnreachableError:
    if isinstance(error, requests.Timeout):
        return TimedOutError("no reply in time")
    if isinstance(error, requests.exceptions.SSLError):
        return UnreachableError("no trusted connection (behind a proxy, set REQUESTS_CA_BUNDLE)")
    return UnreachableError("no connection")


def raise_for_status(request: Request, response: requests.Response, now: datetime) -> None:
    status = response.status_code
    wait = retry_after(response.headers.get("Retry-After"), now)
    if status in (200, 206) or (status == 400 and request.explains_400):
        return
    if status == 429:
        raise ThrottledError("HTTP 429, too many calls", wait=wait)
    if status >= 500 or status == 408:
        raise TryAgainError(f"HTTP {status}", wait=wait)
    if status in (404, 410):
        raise NotPublishedError(f"HTTP {status}")
    if status in (401, 403):
        service = request.service
        advice = f"check {service.key.variable}" if service.key else service.advice
        raise RefusedError(f"HTTP {status}" + (f"; {advice}" if advice else ""))
    reason = _stated_reason(response)
    raise ProviderError(f"HTTP {status}" + (f", {reason}" if reason else ""))


def _stated_reason(response: requests.Response) -> str:
    """What an error's body says, be it JSON or plain text."""
    try:
        body = next(response.iter_content(CHUNK_BYTES), b"").decode(errors="replace").strip()
    except requests.RequestException:
        return ""
    fields = re.findall(r'"(?:title|detail|\w*message|error)"\s*:\s*"((?:[^"\\]|\\.)+)"', body)
    return "" if body.startswith("<") else " ".join((": ".join(fields).replace('\\"', '"') or body).split())


def chunks(response: requests.Response, limit: int, received: int = 0) -> Iterator[bytes]:
    announced = response.headers.get("Content-Length", "")
    too_large = BadReplyError(f"a reply of more than {limit // 10**6} MB")
    if announced.isdecimal() and received + int(announced) > limit:
        raise too_large
    try:
        for chunk in response.iter_content(CHUNK_BYTES):
            received += len(chunk)
            if received > limit:
                raise too_large
            yield chunk
    except requests.RequestException:
        raise TryAgainError("the download broke off") from None


def continues_at(response: requests.Response, offset: int) -> bool:
    """Whether a partial reply holds exactly the rest of the file."""
    match = re.fullmatch(r"bytes (\d+)-(\d+)/(\d+)", response.headers.get("Content-Range", ""))
    plain = response.headers.get("Content-Encoding", "identity") == "identity"
    return match is not None and plain and int(match[1]) == offset and int(match[2]) + 1 == int(match[3])
