"""API keys: read from the environment, and kept out of messages, logs and the cache."""

import logging
import os
import re
from urllib.parse import quote_plus

_VARIABLES: set[str] = set()


class ApiKey:
    """A key in the environment `variable`, sent as the request's `parameter`. Declaring it is what hides it."""

    def __init__(self, variable: str, parameter: str) -> None:
        self.variable, self.parameter = variable, parameter
        _VARIABLES.add(variable)

    @property
    def value(self) -> str:
        return os.environ.get(self.variable, "").strip()


def scrub(text: str) -> str:
    """The text without any key, in whatever case a provider echoed it."""
    for key in filter(None, (os.environ.get(variable, "").strip() for variable in _VARIABLES)):
        text = re.sub(f"{re.escape(key)}|{re.escape(quote_plus(key))}", "REDACTED", text, flags=re.I)
    return text


def _scrub_record(record: logging.LogRecord) -> bool:
    record.msg, record.args = scrub(record.getMessage()), ()
    return True


def guard_logs() -> None:
    """urllib3 logs whole addresses, keys included, when a user turns debugging on."""
    for name in ("urllib3.connection", "urllib3.connectionpool"):
        logging.getLogger(name).addFilter(_scrub_record)
