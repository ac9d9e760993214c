"""Scenarios as values."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Union

from . import _paths
from ._daemon import Daemon
from ._errors import InvalidScenario

if TYPE_CHECKING:
    from . import views

# What can stand for a scenario: its keys, or a file of any format.
Source = Union[Mapping[str, Any], str, "os.PathLike[str]"]
# A link's end: a node's name, or a map with `node`, `interface`, `mac` and `addresses`.
End = Union[str, Mapping[str, Any]]


class Scenario(dict[str, Any]):
    """A dict in the scenario format, with methods that add to it and return it.

    Keys and values are those of a scenario file, such as `Scenario(routing="none")` and
    `add_link("a", "b", delay="20ms")`. The daemon checks them when a `Network` is made.
    """

    def __init__(self, keys: Mapping[str, Any] | None = None, /, **more: Any) -> None:
        super().__init__(_copy({"version": 1, **(keys or {}), **more}))

    @classmethod
    def load(cls, file: str | os.PathLike[str], *, daemon: Daemon | None = None) -> Scenario:
        """Reads a file of any format, and makes the paths in it absolute."""
        return cls(read(file, daemon or Daemon.default())[0])

    def add_node(self, name: str, type: str | None = None, **settings: Any) -> Scenario:
        """Adds a node, by default a PC."""
        return self.add_nodes(name, type=type, **settings)

    def add_nodes(self, *names: str, type: str | None = None, **settings: Any) -> Scenario:
        """Adds several nodes with the same settings."""
        nodes = self.setdefault("nodes", {})
        added: dict[str, Any] = {}
        for name in names:
            if name in nodes or name in added:
                raise ValueError(f"the scenario already has a node named {name}")
            added[name] = _copy(settings if type is None else {"type": type, **settings})
        nodes.update(added)
        return self

    def add_link(self, first: End, second: End, /, **options: Any) -> Scenario:
        """Adds a link between two nodes."""
        return self._append("links", {"ends": [first, second], **options})

    def add_check(self, **check: Any) -> Scenario:
        """Adds a check, such as `add_check(ping=["a", "b"])`."""
        return self._append("checks", check)

    def add_hook(self, state: str, script: str, **settings: Any) -> Scenario:
        """Adds a script that runs on the host when the session enters `state`."""
        return self._append("hooks", {"state": state, "script": script, **settings})

    def at(self, time: str, **action: Any) -> Scenario:
        """Adds to the timeline, such as `at("5s", link=["a", "b"], down=True)`."""
        return self._append("timeline", {"at": time, **action})

    def copy(self) -> Scenario:
        """A copy that shares nothing with this one."""
        return Scenario(self)

    def _append(self, key: str, item: Mapping[str, Any]) -> Scenario:
        self.setdefault(key, []).append(_copy(item))
        return self


def _copy(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _copy(item) for key, item in value.items()}
    return [_copy(item) for item in value] if isinstance(value, (list, tuple)) else value


def read(source: Source, daemon: Daemon) -> tuple[dict[str, Any], list[views.Problem]]:
    """The scenario that `source` stands for, and the warnings from reading it."""
    if isinstance(source, Mapping):
        return _paths.anchor({"version": 1, **source}), []
    path = os.path.abspath(source)
    with open(path, "rb") as file:
        data = file.read()
    try:
        imported = daemon.request("POST", "/import", data)
    except InvalidScenario as error:
        raise InvalidScenario(f"{path}: {error}", error.status, error.problems) from None
    is_from_core = data.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<") or path.endswith(".imn")
    return _paths.anchor_file(imported["scenario"], path, is_from_core), imported["warnings"]
