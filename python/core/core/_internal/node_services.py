"""The services of one node, of every kind, and the order in which they start."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from core._internal import builtin
from core._internal.units import Keys
from core.errors import CoreError
from core.services import base

if TYPE_CHECKING:
    from core.nodes.base import CoreNode

# The daemon's service whose `directories` hold a node's private directories. It runs nothing.
_DIRECTORY_HOLDER = "Command"


class _Name(str):
    """A key that also acts as its service, because before CORE 9.1 iterating gives services."""

    _service: Any

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name == "_service":
            raise AttributeError(name)
        return getattr(self._service, name)


class ServiceTable(dict[str, Any]):
    """A node's services by name. A value is an instance, or the class of a legacy service."""

    def __init__(self, node: CoreNode) -> None:
        super().__init__()
        self._node = node
        # The `configure` of each built-in service that the daemon has been told to run.
        self._handed_over: dict[str, Keys] = {}
        self._stopped: set[str] = set()

    def append(self, service: Any) -> None:
        """Adds a service by its name, its class or an instance, unless the node has it."""
        node = self._node
        if isinstance(service, str):
            service = node.session._find_service(str(service), legacy_first=True)
        if service.name in self:
            return
        if builtin.is_builtin(service) and not isinstance(service, base.CoreService):
            if node.server is None and not hasattr(node, "image"):
                builtin.require_programs(service.name)
            service = builtin.service_class(service.name, is_legacy=False)
        if isinstance(service, type) and issubclass(service, base.CoreService):
            service = service(node)
        key = _Name(service.name)
        key._service = self[key] = service

    def extend(self, services: Iterable[Any]) -> None:
        """Adds several."""
        for service in services:
            self.append(service)

    def remove(self, service: Any) -> None:
        """Removes a service, given its name, its class or an instance."""
        del self[getattr(service, "name", service)]

    def __iadd__(self, services: Iterable[Any]) -> ServiceTable:
        self.extend(services)
        return self

    def __contains__(self, service: object) -> bool:
        return super().__contains__(getattr(service, "name", service))

    def __missing__(self, key: object) -> Any:
        if isinstance(key, int):
            return list(self.values())[key]
        raise KeyError(key)

    def in_order(self) -> list[Any]:
        """The services, each after those that it depends on. Missing ones are added."""
        ordered: dict[str, Any] = {}

        def visit(name: str, path: list[str]) -> None:
            if name in path:
                raise CoreError(f"services depend on each other: {', '.join([*path, name])}")
            if name not in ordered:
                if name not in self:
                    self.append(name)
                for dependency in self[name].dependencies:
                    visit(dependency, [*path, name])
                ordered[name] = self[name]

        for name in list(self):
            visit(name, [])
        copies = self._node.session.services.custom_services.get(self._node.id, {})
        return [
            own if isinstance(own, base.CoreService) else copies.get(name, own)
            for name, own in ordered.items()
        ]

    def running_keys(self) -> Keys:
        """The node's keys for the services that the daemon runs."""
        configure = dict(self._handed_over)
        if self._node._private_dirs:
            holder = configure.get(_DIRECTORY_HOLDER, {})
            directories = [*holder.get("directories", []), *self._node._private_dirs]
            configure[_DIRECTORY_HOLDER] = {**holder, "directories": directories}
        return _keys(configure)

    def saved_keys(self) -> Keys:
        """The node's keys for all of its services."""
        return _keys({str(name): builtin.overrides(self._node, name) for name in self})


def _keys(configure: dict[str, Keys]) -> Keys:
    changed = {name: keys for name, keys in configure.items() if keys}
    return {"services": list(configure), "configure": changed}


def start_together(nodes: list[CoreNode]) -> None:
    """Starts the built-in services of many nodes in one edit, so that the daemon boots in parallel.

    If that fails, nothing has changed. `start_all` then finds the node and the error.
    """
    if not nodes:
        return
    old = [(node, node.services._handed_over, list(node._private_dirs)) for node in nodes]

    def undo() -> None:
        for node, handed_over, directories in old:
            node.services._handed_over, node._private_dirs = handed_over, directories

    with contextlib.suppress(CoreError, OSError), nodes[0].session._backend.changing(undo):
        for node in nodes:
            for service in node.services.in_order():
                if builtin.is_builtin(service):
                    keys = {service.name: builtin.configuration(node, service.name)}
                    node.services._handed_over = node.services._handed_over | keys
                else:
                    is_legacy = not isinstance(service, base.CoreService)
                    directories = service.dirs if is_legacy else service.directories
                    node._claim_dirs(filter(Path.is_absolute, map(Path, directories)))


def start_all(node: CoreNode) -> None:
    """Starts a node's built-in services, and then the script's own."""
    for service in sorted(node.services.in_order(), key=builtin.is_builtin, reverse=True):
        node.session.services.boot_service(node, service)


def stop_all(node: CoreNode) -> None:
    """Stops a node's services in reverse order."""
    for service in reversed(node.services.in_order()):
        if isinstance(service, base.CoreService):
            service.stop()
        else:
            node.session.services.stop_service(node, service)


def customise(node: CoreNode, name: str, keys: Keys) -> None:
    """Makes the changes that a scenario has under a node's `configure`."""
    service = node.services.get(name)
    if isinstance(service, base.CoreService):
        service.custom_config.update(keys.pop("settings", {}))
        service.custom_templates.update(keys.pop("mako", {}))
        if isinstance(service, builtin.Service):
            service._kept = keys
            return
        for path, text in keys.get("files", {}).items():
            service.custom_templates[path] = f"<%text>{text}</%text>"
    elif service is not None:
        node.session.services.set_service(node.id, name)
        service = node.session.services.get_service(node.id, name)
        service.config_data.update(keys.get("files", {}))
        service.configs = tuple(dict.fromkeys([*service.configs, *keys.get("files", {})]))
        service.dirs = (*service.dirs, *keys.get("directories", []))
    for key in keys.keys() & {"startup", "validate", "shutdown"} if service else ():
        setattr(service, key, keys[key])
