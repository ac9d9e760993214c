"""Nodes that run programs."""

from __future__ import annotations

import os
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import ferrocore
from core import utils
from core._internal import node_services
from core._internal.node_services import ServiceTable
from core._internal.units import Keys
from core._internal.unoffered import Explained, refuse
from core.emulator.data import InterfaceData, NodeOptions
from core.errors import CoreCommandError, CoreError
from core.nodes._node import CoreNetworkBase, NodeBase, Position
from core.nodes.interface import CoreInterface
from core.nodes.netclient import LinuxNetClient
from core.utils import AnyPath

if TYPE_CHECKING:
    from collections.abc import Iterable, Mapping

__all__ = [
    "CoreInterface",
    "CoreNetworkBase",
    "CoreNode",
    "CoreNodeBase",
    "CoreNodeOptions",
    "NodeBase",
    "NodeOptions",
    "Position",
]

# The scenario's type for each model. Any other model is a pc.
_TYPES = {"host": "host", "router": "router", "prouter": "router", "mdr": "mdr"}


@dataclass
class CoreNodeOptions(NodeOptions):
    """What a new CoreNode is like."""


class CoreNodeBase(NodeBase):
    """A node that is not a network."""


class _Client(Explained):
    """CORE 7's `node.client`."""

    def __init__(self, node: CoreNode) -> None:
        self.check_cmd = node.cmd
        self.create_cmd = node.create_cmd
        self.connected = node.alive


class CoreNode(CoreNodeBase):
    """A node with namespaces of its own, which shares the host's files."""

    _runs_programs = True
    _options_class: type[NodeOptions] = CoreNodeOptions

    def _prepare(self) -> None:
        self.model: str | None = "PC"
        self.directory = self.session.directory / f"{self._key}.conf"
        self.ctrlchnlname = self.session.directory / self._key
        self.client = _Client(self)
        self.node_net_client = LinuxNetClient(self.net_cmd)
        self._services = ServiceTable(self)
        self._private_dirs: list[str] = []
        self._environment = self.session._added_environment()
        self._remote: ferrocore.Node | None = None

    def _configure(self, options: NodeOptions) -> None:
        super()._configure(options)
        if options.directory:
            refuse("a node's own `directory`", "use node.directory, or node.mount")
        self.model = options.model
        defaults = self.session._default_services(self.model)
        for name in options.services or ([] if options.config_services else defaults):
            self._services.append(self.session._find_service(name, legacy_first=True))
        for name in options.config_services:
            self._services.append(self.session._find_service(name, legacy_first=False))

    def _keys(self, is_saved: bool) -> Keys:
        keys = super()._keys(is_saved)
        keys["type"] = _TYPES.get(str(self.model), "pc")
        if self.model and self.model not in ("PC", keys["type"]):
            keys["model"] = self.model
        return keys | (self._services.saved_keys() if is_saved else self._services.running_keys())

    @property
    def type(self) -> str | None:
        """CORE 7's and 8's name for `model`."""
        return self.model

    @type.setter
    def type(self, model: str | None) -> None:
        self.model = model

    # Commands

    @property
    def pid(self) -> int | None:
        """The host's id for its first process, while it runs."""
        if not self.up:
            return None
        pid: int | None = self.session._backend.request("GET", f"/nodes/{self._key}").get("pid")
        return pid

    def alive(self) -> bool:
        """Whether it runs."""
        return self.up and (self.server is not None or self.pid is not None)

    def cmd(self, args: str, wait: bool = True, shell: bool = False) -> str:
        """Runs a command in it, and gives its stripped output or raises CoreCommandError."""
        return self._run(args, wait, shell)

    def net_cmd(self, args: str, wait: bool = True, shell: bool = False) -> str:
        """Runs one of the host's programs in its network namespace."""
        return self.cmd(args, wait, shell)

    def create_cmd(self, args: str, shell: bool = False) -> str:
        """A command for the host that runs `args` in the node."""
        command = shlex.join(["bash", "-c", args]) if shell else args
        return f"vcmd -c {shlex.quote(str(self.ctrlchnlname))} -- {command}"

    create_net_cmd = _create_cmd = create_cmd

    def termcmdstring(self, sh: str = "/bin/sh") -> str:
        """A command for the host that opens a shell in the node."""
        return self.create_cmd(sh)

    def _run(
        self, args: str, wait: bool = True, shell: bool = False, stdin: bytes | None = None
    ) -> str:
        if not isinstance(args, str):
            raise TypeError(f"a command is one string, not {args!r}")
        if not self.session._backend.has(self):
            why = f"{self.name} is not running; nodes run from CONFIGURATION_STATE until shutdown"
            raise CoreCommandError(1, args, "", why)
        words = ["bash", "-c", args] if shell else shlex.split(args)
        if self._environment:
            words = ["env", "--", *map("=".join, self._environment.items()), *words]
        remote = self._remote = self._remote or ferrocore.Node(
            self.session._backend.network, self._key
        )
        try:
            return utils._output(
                args, lambda **streams: remote.popen(words, **streams), wait, stdin
            )
        except (ferrocore.Error, ValueError) as error:
            raise CoreCommandError(1, args, "", str(error)) from None

    # Files

    def path_exists(self, path: AnyPath) -> bool:
        """Whether the node has that path."""
        try:
            self.cmd(shlex.join(["test", "-e", os.fspath(path)]))
        except CoreCommandError:
            return False
        return True

    def host_path(self, path: AnyPath, is_dir: bool = False) -> Path:
        """Where the node's folder keeps a private directory, or a file of one: /a/b is a.b."""
        path = Path(path)
        if not is_dir:
            return self.host_path(path.parent, is_dir=True) / path.name
        return self.directory / ".".join(path.relative_to(path.anchor).parts)

    def create_dir(self, dir_path: AnyPath) -> None:
        """Gives the node an empty directory of its own at an absolute path."""
        path = Path(dir_path)
        if not path.is_absolute():
            raise CoreError(f"the private directory {path} is not an absolute path")
        old = list(self._private_dirs)
        with self.session._backend.lock:
            if self._claim_dirs([path]):
                with self.session._backend.changing(lambda: setattr(self, "_private_dirs", old)):
                    pass
        if self.up and str(path) not in self._private_dirs:
            self.cmd(shlex.join(["mkdir", "-p", str(path)]))

    def create_file(self, file_path: AnyPath, contents: str, mode: int = 0o644) -> None:
        """Writes a file in the node's folder, or in one of its private directories."""
        self._write(Path(file_path), contents.encode(), mode)

    def copy_file(self, src_path: AnyPath, dst_path: AnyPath, mode: int | None = None) -> None:
        """The same, with a copy of one of the host's files."""
        source = Path(src_path)
        mode = source.stat().st_mode & 0o7777 if mode is None else mode
        self._write(Path(dst_path), source.read_bytes(), mode)

    def mount(self, src_path: AnyPath, target_path: AnyPath) -> None:
        """Shows one of the host's folders at another path in the node."""
        source, target = os.path.abspath(src_path), os.fspath(target_path)
        if not self.path_exists(target):
            self.create_dir(target)
        self.cmd(shlex.join(["mount", "-n", "--bind", source, target]))

    def _private_parent(self, path: Path) -> Path | None:
        """The private directory that `path` is in."""
        for parent in list(path.parents)[:-1]:
            if str(parent) in self._private_dirs or self.host_path(parent, is_dir=True).is_dir():
                return parent
        return None

    def _claim_dirs(self, paths: Iterable[Path]) -> bool:
        """Lists the directories that the daemon must mount, and says whether any is new."""
        count = len(self._private_dirs)
        for path in sorted(paths):
            is_inside = any(str(own) in self._private_dirs for own in [path, *path.parents])
            if not is_inside and not _is_standard(path):
                self._private_dirs.append(str(path))
        return len(self._private_dirs) > count

    def _write(self, path: Path, data: bytes, mode: int) -> None:
        if not self.up:
            raise CoreError(f"cannot write {path}, because {self.name} is not running")
        if path.is_relative_to("/run"):
            path = "/var/run" / path.relative_to("/run")
        parent = self._private_parent(path)
        if parent is None:
            stored = self.host_path(path)
        else:
            stored = self.host_path(parent, is_dir=True) / path.relative_to(parent)
        if self.server is not None:
            return self._write_inside(stored.relative_to(self.directory), data, mode)
        stored.parent.mkdir(parents=True, exist_ok=True)
        stored.write_bytes(data)
        stored.chmod(mode)

    def _write_inside(self, path: Path, data: bytes, mode: int) -> None:
        script = 'mkdir -p -- "$1" && cat >"$2" && chmod -- "$3" "$2"'
        words = ["sh", "-c", script, "sh", str(path.parent), str(path), f"{mode:o}"]
        self._run(shlex.join(words), stdin=data)

    # CORE 7's spellings of those

    @property
    def nodedir(self) -> str:
        """`directory`, as text."""
        return str(self.directory)

    def privatedir(self, path: AnyPath) -> None:
        """See `create_dir`."""
        self.create_dir(path)

    def hostfilename(self, filename: AnyPath) -> str:
        """See `host_path`."""
        return str(self.host_path(filename))

    def nodefile(self, filename: AnyPath, contents: str, mode: int = 0o644) -> None:
        """See `create_file`."""
        self.create_file(filename, contents, mode)

    def nodefilecopy(
        self, filename: AnyPath, srcfilename: AnyPath, mode: int | None = None
    ) -> None:
        """See `copy_file`."""
        self.copy_file(srcfilename, filename, mode)

    def addfile(self, srcname: AnyPath, filename: AnyPath) -> None:
        """Moves one of the host's files to a path as the node sees it."""
        source = Path(srcname)
        self._write_inside(Path(filename), source.read_bytes(), source.stat().st_mode & 0o7777)
        if not (os.path.isabs(filename) and source.resolve() == Path(filename).resolve()):
            source.unlink()

    # Services

    @property
    def services(self) -> ServiceTable:
        """Its services by name. CORE 7 to 9.0 have a list here, whose methods work too."""
        return self._services

    @services.setter
    def services(self, services: Any) -> None:
        entries = list(services.values() if isinstance(services, dict) else services)
        self._services.clear()
        self._services.extend(entries)

    config_services = services

    def add_service(self, service_class: Any) -> None:
        """Adds a service, which starts with the others."""
        if service_class.name in self._services:
            raise CoreError(f"{self.name} already has the service {service_class.name}")
        self._services.append(service_class)

    def set_service_config(self, name: str, data: Mapping[str, str]) -> None:
        """Changes settings of one of its services."""
        if name not in self._services:
            raise CoreError(f"{self.name} does not have the service {name}")
        self._services[name].set_config(data)

    def start_services(self) -> None:
        """Starts its services, each after those that it depends on."""
        node_services.start_all(self)

    def stop_services(self) -> None:
        """Stops its services."""
        node_services.stop_all(self)

    add_config_service = add_service
    start_config_services = start_services
    stop_config_services = stop_services

    # CORE 7's and 8's calls on interfaces

    def new_iface(self, net: CoreNetworkBase, iface_data: InterfaceData) -> CoreInterface | None:
        """Links it to a network."""
        return self.session.add_link(self.id, net.id, iface_data)[0]

    def add_ip(self, iface_id: int, ip: str) -> None:
        """Adds an address to an interface."""
        self.get_iface(iface_id).add_ip(ip)

    def remove_ip(self, iface_id: int, ip: str) -> None:
        """Removes an address from an interface."""
        self.get_iface(iface_id).remove_ip(ip)

    def set_mac(self, iface_id: int, mac: str) -> None:
        """Sets an interface's MAC address."""
        self.get_iface(iface_id).set_mac(mac)

    def ifup(self, iface_id: int) -> None:
        """Brings an interface up."""
        self.node_net_client.device_up(self.get_iface(iface_id).name)

    def commonnets(
        self, node: NodeBase, want_ctrl: bool = False
    ) -> list[tuple[CoreNetworkBase, CoreInterface, CoreInterface]]:
        """Each network that both nodes are on, with their interfaces to it."""
        return [
            (own.net, own, other)
            for own in self.get_ifaces(control=want_ctrl)
            for other in node.get_ifaces()
            if own.net is not None and own.net is other.net
        ]


def _is_standard(path: Path) -> bool:
    """Whether it is in a directory that every node has to itself."""
    return any(map(path.is_relative_to, ["/run", "/var/run", "/var/log"]))
