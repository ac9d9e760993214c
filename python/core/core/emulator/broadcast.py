"""The functions that a session tells of what happens."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from core._internal.unoffered import Explained
from core.errors import CoreError

Handler = Callable[[Any], object]


class BroadcastManager(Explained):
    """Handlers, by the class of what they are given: EventData, AlertData, NodeData or LinkData."""

    def __init__(self) -> None:
        self.handlers: defaultdict[type, list[Handler]] = defaultdict(list)

    def add_handler(self, data_type: type, handler: Handler) -> None:
        """Adds a handler."""
        if handler in self.handlers[data_type]:
            raise CoreError(f"{handler!r} already handles {data_type.__name__}")
        self.handlers[data_type].append(handler)

    def remove_handler(self, data_type: type, handler: Handler) -> None:
        """Removes a handler."""
        if handler not in self.handlers[data_type]:
            raise CoreError(f"{handler!r} does not handle {data_type.__name__}")
        self.handlers[data_type].remove(handler)

    def send(self, data: object) -> None:
        """Calls the handlers of `data`."""
        for handler in list(self.handlers[type(data)]):
            handler(data)
