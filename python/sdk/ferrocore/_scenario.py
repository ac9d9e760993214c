"""Scenarios as values."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Union

from . import _paths
from ._daemon import Daemon
from ._errors import InvalidScenario
from ._http import quote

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
    def load(
        cls,
        file: Source,
        parameters: Mapping[str, object] | None = None,
        *,
        seed: int | None = None,
        daemon: Daemon | None = None,
    ) -> Scenario:
        """Reads a file of any format, makes its paths absolute, and sets its `parameters`."""
        return cls(read(file, daemon or Daemon.default(), parameters, seed)[0])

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

    def add_flow(self, name: str, source: str, to: str | list[str], /, **keys: Any) -> Scenario:
        """Adds traffic, such as `add_flow("bulk", "a", "b", kind="tcp", duration="10s")`."""
        return self._append("flows", {"name": name, "from": source, "to": to, **keys})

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


def spelled(value: object) -> str:
    """A parameter's value as a file would have it."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def read(
    source: Source,
    daemon: Daemon,
    parameters: Mapping[str, object] | None = None,
    seed: int | None = None,
) -> tuple[dict[str, Any], list[views.Problem]]:
    """The scenario that `source` stands for, and the warnings from reading it."""
    settings = [quote(f"{name}={spelled(value)}") for name, value in (parameters or {}).items()]
    route = "/import" + "?set=" * bool(settings) + "&set=".join(settings)
    if isinstance(source, Mapping):
        keys = {"version": 1, **source}
        if "parameters" not in keys and not settings and seed is None:
            return _paths.anchor(keys), []
        imported = daemon.request("POST", route, keys, seed=seed)
        return _paths.anchor(imported["scenario"]), imported["warnings"]
    path = os.path.abspath(source)
    with open(path, "rb") as file:
        data = file.read()
    try:
        imported = daemon.request("POST", route, data, seed=seed)
    except InvalidScenario as error:
        raise InvalidScenario(f"{path}: {error}", error.status, error.problems) from None
    is_from_core = data.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<") or path.endswith(".imn")
    return _paths.anchor_file(imported["scenario"], path, is_from_core), imported["warnings"]
