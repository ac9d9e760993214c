"""Classes that stand for the daemon's own services, in both of CORE's styles.

The daemon renders and runs these services. What a script changes on the objects becomes the node's
`configure`.
"""

from __future__ import annotations

import functools
import re
from typing import TYPE_CHECKING, Any

from core import utils
from core._internal import backend, mako, scenario, service_names
from core._internal.units import Keys, given
from core._internal.unoffered import nearest, not_offered, refuse
from core.config import ConfigString
from core.errors import CoreError, CoreServiceBootError
from core.services import _legacy, base

if TYPE_CHECKING:
    from core.nodes.base import CoreNode

_COMMANDS = ("startup", "validate", "shutdown")


class _Builtin:
    name: str
    # What the daemon's manifest says, under CORE's names.
    _usual: Keys

    def __init_subclass__(cls) -> None:
        if cls.__module__ != __name__:
            what = f"a subclass ({cls.__name__}) of a built-in service"
            refuse(what, "derive from CoreService, or change the service's files on each node")


class Service(_Builtin, base.CoreService):
    """A built-in service on one node."""

    def __init__(self, node: CoreNode) -> None:
        super().__init__(node)
        for name in ("directories", "files", *_COMMANDS):
            setattr(self, name, list(getattr(self, name)))
        # What a scenario file has changed, and this class has no attribute for.
        self._kept: Keys = {}

    def start(self) -> None:
        """Starts it."""
        start(self.node, self.name)

    def run_startup(self, wait: bool) -> None:
        """Starts it. The daemon writes its files too."""
        self.start()

    def stop(self) -> None:
        """Stops it."""
        act(self.node, self.name, "stop")

    def run_validation(self) -> None:
        """Runs its validate commands once."""
        act(self.node, self.name, "validate")

    def get_rendered_templates(self) -> dict[str, str]:
        """The text of each file."""
        return _rendered(self.node, self.name)

    def get_templates(self) -> dict[str, str]:
        """The templates that have been set, and the text of the other files."""
        return self.get_rendered_templates() | self.custom_templates

    def legacy_copy(self) -> LegacyService | None:
        """The changes that a scenario file has made to it, as CORE has them up to 9.0."""
        if not (self._kept or self.custom_templates):
            return None
        copy: LegacyService = service_class(self.name, is_legacy=True)()
        templates = self.custom_templates
        copy.config_data = {path: own for path, own in templates.items() if mako.is_plain(own)}
        copy.config_data.update(self._kept.get("files", {}))
        copy.configs = tuple(dict.fromkeys([*copy.configs, *copy.config_data]))
        vars(copy).update({key: tuple(self._kept[key]) for key in _COMMANDS if key in self._kept})
        return copy


class LegacyService(_Builtin, _legacy.CoreService):
    """A built-in service, as CORE has them up to 9.0."""

    @classmethod
    def generate_config(cls, node: CoreNode, filename: str) -> str:
        """The text of one file."""
        files = _rendered(node, cls.name)
        if filename not in files:
            raise CoreError(f"the service {cls.name} has no text for {filename}")
        return files[filename]


@functools.cache
def _catalog() -> dict[str, Keys]:
    return {own["manifest"]["name"]: own for own in backend.request("GET", "/services")}


def is_builtin(service: object) -> bool:
    """Whether a class, an instance or a node's key stands for one of the daemon's services."""
    return hasattr(service, "_usual")


def require_programs(name: str) -> None:
    """Fails if this machine lacks a program that the service needs."""
    if missing := _catalog()[name]["missing"]:
        raise CoreError(f"the service {name} needs {', '.join(missing)}")


def all_classes(is_legacy: bool) -> dict[str, type]:
    """The class of each service that can run here."""
    usable = [name for name, own in _catalog().items() if not own["missing"]]
    return {name: service_class(name, is_legacy=is_legacy) for name in usable}


@functools.cache
def service_class(name: str, *, is_legacy: bool) -> type:
    """The class of the service with that name."""
    if name not in _catalog():
        raise CoreError(f"there is no service `{name}`; {nearest(str(name), _catalog())}")
    manifest = _catalog()[name]["manifest"]
    sequence = tuple if is_legacy else list
    usual = {key: [_plain(own) for own in manifest.get(key, [])] for key in _COMMANDS}
    usual["directories"] = manifest.get("directories", [])
    attributes = {
        "name": name,
        "group": manifest.get("group"),
        "validation_mode": base.ServiceMode[
            manifest.get("validation", "blocking").upper().replace("-", "_")
        ],
        "dependencies": sequence(manifest.get("dependencies", [])),
        "configs" if is_legacy else "files": sequence(manifest.get("files", [])),
        "dirs" if is_legacy else "directories": sequence(usual["directories"]),
        **{key: sequence(usual[key]) for key in _COMMANDS},
        "config_data": {},
        "modes": manifest.get("modes", {}),
        "default_configs": [
            ConfigString(key, label=own.get("help"), default=own.get("default", ""))
            for key, own in manifest.get("settings", {}).items()
        ],
    }
    parent = LegacyService if is_legacy else Service
    return type(name, (parent,), {**attributes, "_usual": usual, "__module__": __name__})


def _plain(command: str) -> str:
    """A manifest's command, without the template's names for programs."""
    command = command.replace("{{ shell }}", "bash").replace("{{ unconfined }}", "")
    return re.sub(r"\{\{ programs\.(\w+) \}\}", r"\1", command)


def imported(module: str, class_name: str) -> type:
    """The class that a script imports from one of CORE's modules of services."""
    if (module, class_name) == ("core.services.utility", "UtilService"):
        return type(class_name, (_legacy.CoreService,), {"group": "Utility"})
    names = service_names.classes(module)
    if class_name not in names:
        raise ImportError(not_offered(f"{module}.{class_name}", nearest(class_name, names)))
    return service_class(names[class_name], is_legacy=module in service_names.LEGACY_MODULES)


def file_text(node: CoreNode, text: str) -> str:
    """The text itself, or if it is `file://PATH`, that file's."""
    if not text.startswith("file://"):
        return text
    path = text.removeprefix("file://").partition("\n")[0]
    return utils.expand_corepath(path, node.session, node).read_text()


def overrides(node: CoreNode, name: str) -> Keys:
    """What has been changed of any service on a node, in either style, as its `configure`."""
    listed = node.services.get(name)
    copy = node.session.services.custom_services.get(node.id, {}).get(name)
    keys: Keys = {}
    if isinstance(listed, base.CoreService):
        templates = {path: listed.clean_text(own) for path, own in listed.custom_templates.items()}
        settings = {key: str(value) for key, value in listed.custom_config.items()}
        keys = {**getattr(listed, "_kept", {}), **given(mako=templates, settings=settings)}
    if copy is not None:
        texts = {path: own for path, own in copy.config_data.items() if isinstance(own, str)}
        # A file that the script has set replaces whatever a scenario file had for it.
        for key in keys.keys() & {"files", "mako", "templates"}:
            keys[key] = {path: own for path, own in keys[key].items() if path not in texts}
        for path, text in texts.items():
            keys.setdefault("files", {})[path] = file_text(node, text)
    for service in (listed, copy):
        if isinstance(service, _Builtin):
            keys.update(_changed_commands(service, service._usual))
    if copy is not None and not is_builtin(copy):
        usual = {key: list(getattr(type(copy), key)) for key in _COMMANDS}
        keys.update(_changed_commands(copy, {**usual, "directories": type(copy).dirs}))
    return keys


def _changed_commands(service: Any, usual: Keys) -> Keys:
    is_legacy = isinstance(service, _legacy.CoreService)
    keys: Keys = {key: list(getattr(service, key)) for key in _COMMANDS}
    keys = {key: commands for key, commands in keys.items() if commands != usual[key]}
    if "startup" in keys:
        is_blocking = service.validation_mode is base.ServiceMode.BLOCKING and not is_legacy
        keys["validation"] = "blocking" if is_blocking else "non-blocking"
    directories = service.dirs if is_legacy else service.directories
    return keys | given(directories=[own for own in directories if own not in usual["directories"]])


def _default_route(node: CoreNode) -> Keys:
    """CORE's DefaultRoute, which scripts count on, in place of the daemon's.

    It always leads to the subnet's first address, and leaves alone a route that the script added.
    """
    lines = ["#!/bin/sh", "set -e"]
    for iface in node.get_ifaces(control=False)[:1]:
        for ip in iface.ips():
            # Linux takes a node's own address for a gateway only in IPv4.
            if ip.size > 2 and (ip.version == 4 or ip[1] != ip.ip):
                route = f"ip -{ip.version} route"
                lines.append(f'[ -n "$({route} show default)" ] || {route} add default via {ip[1]}')
    return {"files": {"defaultroute.sh": "\n".join([*lines, ""])}}


def configuration(node: CoreNode, name: str) -> Keys:
    """The `configure` with which the daemon is to run one of its services on a node."""
    keys = overrides(node, name)
    has_own_files = bool(keys.keys() & {"files", "mako", "templates"})
    if name == "DefaultRoute" and not has_own_files:
        keys |= _default_route(node)
    if has_own_files and _catalog()[name]["manifest"].get("validation") == "non-blocking":
        # The daemon's check expects its own files, for example the port that they name.
        keys.setdefault("validate", [])
    return keys


def start(node: CoreNode, name: str) -> None:
    """Has the daemon start a service, as it is configured now."""
    table, session = node.services, node.session
    if not node.up:
        raise CoreError(f"{node.name} is not running")
    try:
        with session._backend.lock:
            old, keys = table._handed_over, configuration(node, name)
            if old.get(name) != keys:
                with session._backend.changing(lambda: setattr(table, "_handed_over", old)):
                    table._handed_over = {**old, name: keys}
        # The daemon starts what is new to it, and not what has been stopped.
        if name in table._stopped:
            act(node, name, "start")
    except CoreError as error:
        raise CoreServiceBootError(str(error)) from None


def act(node: CoreNode, name: str, action: str) -> None:
    """Does `start`, `stop` or `validate`. Stopping what has never been started does nothing."""
    table = node.services
    if action == "stop" and name not in table._handed_over:
        return
    node.session._backend.request("POST", f"/nodes/{node._key}/services/{name}/{action}")
    if action == "stop":
        table._stopped.add(name)
    elif action == "start":
        table._stopped.discard(name)


def _rendered(node: CoreNode, name: str) -> dict[str, str]:
    """The files that a service would have on a node, if it started now."""
    keys: Keys = {**scenario.saved(node.session), "mobility": []}
    for own in keys["nodes"].values():
        for key in {"services", "configure"} & own.keys():
            # The daemon does not know the script's own services.
            kept = [service for service in own[key] if service in _catalog()]
            own[key] = (
                kept if key == "services" else {service: own[key][service] for service in kept}
            )
    own = keys["nodes"][node._key]
    own["services"] = list(dict.fromkeys([*own["services"], name]))
    own["configure"][name] = configuration(node, name)
    with backend.core_errors(), scenario.draft(keys) as network:
        views = network.request("GET", f"/nodes/{node._key}/services")
    files = next(view["files"] for view in views if view["name"] == name)
    return {file["path"]: file["text"] for file in files}
