"""The ways in which a provider fails, told apart by what should happen next."""

from cyclescope.catalog.errors import ProviderError


class NotPublishedError(ProviderError):
    """The provider works, but has no such series or file."""


class GapError(ProviderError):
    """The series was delivered, but without some periods."""


class BadReplyError(ProviderError):
    """The reply is not the data that was asked for."""


class RefusedError(ProviderError):
    """A rejected key or a spent quota: the service is not asked again in this run."""


class TryAgainError(ProviderError):
    """A failure that may pass."""

    def __init__(self, message: str, *, wait: float | None = None) -> None:
        super().__init__(message)
        self.wait = wait


class UnreachableError(TryAgainError):
    """No connection."""


class TimedOutError(UnreachableError):
    """No reply in time."""


class ThrottledError(TryAgainError):
    """The service asks for fewer calls."""


class RejectedError(ThrottledError):
    """A firewall's page in place of the data. It throttles in this way, but may also bar a single address."""
