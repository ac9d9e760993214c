"""The exceptions."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import views


class Error(Exception):
    """The base of Ferrocore's exceptions.

    `status` is the HTTP status if the daemon refused a request, and `problems` has its findings
    about a scenario.
    """

    def __init__(
        self, message: str, status: int | None = None, problems: Sequence[views.Problem] = ()
    ) -> None:
        super().__init__(message)
        self.message = message
        self.status = status
        self.problems = list(problems)


class ConnectionFailed(Error):
    """The daemon or a node could not be started or reached, or it went away."""


class CheckFailed(Error, AssertionError):
    """One of the scenario's checks, or an entry of its timeline, has failed."""


class RequestError(Error):
    """The daemon refused a request, or tried it and failed."""


class PermissionDenied(RequestError):
    """The token is wrong, or only root may do that."""


class NotFound(RequestError, LookupError):
    """There is no such session, node, link, service or route."""


class Conflict(RequestError):
    """The session or the node is not in a state that allows this."""


class InvalidScenario(RequestError):
    """The scenario, or a change to it, is refused."""


_BY_STATUS = {
    401: PermissionDenied,
    403: PermissionDenied,
    404: NotFound,
    409: Conflict,
    412: Conflict,
    422: InvalidScenario,
}


def from_reply(status: int, body: bytes) -> RequestError:
    """The exception for a reply that is not a success."""
    try:
        failure = json.loads(body)
        message, problems = failure["error"], failure.get("problems", [])
    except (ValueError, LookupError, TypeError):
        message, problems = f"the daemon answered {status}: {body[:200]!r}", []
    return _BY_STATUS.get(status, RequestError)(message, status, problems)
