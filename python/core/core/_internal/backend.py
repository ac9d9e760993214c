"""Keeps a session of the daemon in step with a script's Session.

In CORE a node runs as soon as it is added, and its services wait for `instantiate`. So the daemon's
session starts with the first node, and every later call is a live edit of it.
"""

from __future__ import annotations

import contextlib
import itertools
import logging
import os
import re
import threading
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import ferrocore
from core._internal import scenario, watcher
from core._internal.units import Keys
from core.errors import CoreError

if TYPE_CHECKING:
    from core.emulator.links import CoreLink
    from core.emulator.session import Session
    from core.nodes.base import NodeBase

logger = logging.getLogger("core")


@contextlib.contextmanager
def core_errors() -> Iterator[None]:
    """Turns the SDK's exceptions into the one that scripts catch."""
    try:
        yield
    except ferrocore.Error as error:
        # A position in the request's JSON means nothing to a script's author.
        message = re.sub(r"^the body is not valid: | at line 1 column \d+$", "", str(error))
        raise CoreError(message) from None


def request(method: str, path: str, body: object = None, **query: object) -> Any:
    """Calls a route of the daemon."""
    with core_errors():
        return ferrocore.Daemon.default().request(method, path, body, **query)


class Backend:
    """The daemon's side of one Session. Until `is_live` is set, changes stay in this process."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._network: ferrocore.Network | None = None
        self._warned: set[str] = set()
        # What the daemon has been sent. `_header` is None until its session has started.
        self._header: Keys | None = None
        self._nodes: set[str] = set()
        self.lock = threading.RLock()
        self.serials = itertools.count(1)
        self.is_live = False

    def open(self, number: int | None) -> tuple[int, Path]:
        """Makes the daemon's session if there is none. Gives its number and folder for a script."""
        if self._network is None:
            self._owner = os.getpid()
            try:
                made = request("POST", "/sessions", {"scenario": scenario.BASE}, id=number or None)
            except CoreError as error:
                which = f"session {number}" if number else "a session"
                raise CoreError(f"cannot make {which}: {error}") from None
            with core_errors():
                self._network = ferrocore.Network.attach(made["id"])
                self._events = watcher.watch(self._session, self._network)
        return self._network.id, Path(self._network.dir)

    def close(self) -> None:
        """Ends the daemon's session. A forked child leaves it alone."""
        network, self._network = self._network, None
        self.is_live, self._header, self._nodes = False, None, set()
        if network is not None and os.getpid() == self._owner:
            # A daemon that has gone has taken the session with it.
            with core_errors(), contextlib.suppress(ferrocore.ConnectionFailed):
                network.close()
            self._events.close()

    @property
    def is_open(self) -> bool:
        """Whether the daemon has a session."""
        return self._network is not None

    @property
    def network(self) -> ferrocore.Network:
        """The daemon's session."""
        if self._network is None:
            raise CoreError(f"session {self._session.id} has been shut down")
        return self._network

    def request(self, method: str, path: str, body: object = None) -> Any:
        """Calls a route of the daemon's session."""
        with core_errors():
            reply = self.network.request(method, path, body)
        if method != "GET" and isinstance(reply, dict):
            self.warn(reply.get("warnings", ()))
        return reply

    def warn(self, problems: Iterable[Keys]) -> None:
        """Logs each of the daemon's warnings once."""
        for problem in problems:
            if problem["message"] not in self._warned:
                self._warned.add(problem["message"])
                logger.warning("%s (%s)", problem["message"], problem["hint"])

    @contextlib.contextmanager
    def changing(
        self, undo: Callable[[], object], send: Callable[[], object] | None = None
    ) -> Iterator[None]:
        """Sends the daemon what the block changes, by default with `apply`, or else undoes it."""
        with self.lock:
            try:
                yield
                if self.is_live:
                    (send or self.apply)()
            except BaseException:
                undo()
                raise

    def apply(self) -> None:
        """Makes the daemon's session match the whole Session."""
        with self.lock:
            wanted = scenario.running(self._session)
            if self._header is None and not (wanted["nodes"] or wanted["control"]):
                return
            self.request("PUT", "/scenario", wanted)
            if self._header is None:
                self.request("POST", "/start")
            self._header, self._nodes = scenario.header(self._session), set(wanted["nodes"])

    def apply_header(self) -> None:
        """Sends the session's own settings, if they have changed."""
        if self.is_live and not self._is_current():
            self.apply()

    def _is_current(self) -> bool:
        return self._header == scenario.header(self._session)

    # These send one change alone, so that a large network is not sent once for each of its parts.

    def has(self, node: NodeBase) -> bool:
        """Whether the daemon has built the node."""
        return node._key in self._nodes

    def add_node(self, node: NodeBase) -> None:
        """Builds a node that the Session has gained."""
        if not self._is_current():
            self.apply()
        elif node._is_wanted and not self.has(node):
            self.request("POST", "/nodes", {"name": node._key, "node": node._keys(is_saved=False)})
            self._nodes.add(node._key)

    def add_link(self, link: CoreLink) -> None:
        """Builds a link that the Session has gained."""
        if self._is_current() and self.has(link.node1) and self.has(link.node2):
            self.request("POST", "/links", link._keys())
        else:
            self.apply()

    def edit_link(self, link: CoreLink, edit: Keys) -> None:
        """Changes a link, if it has been built."""
        if self.has(link.node1) and self.has(link.node2):
            self.request("PATCH", f"/links/{link._number}", edit)
