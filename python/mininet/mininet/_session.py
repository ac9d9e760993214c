"""The one Ferrocore session that has all of a script's nodes and links.

Each Mininet node with a namespace is a node of the session. One more node stands for Mininet's root
namespace: the script moves into it, and it has the switches and their ports. So a script sees
`s1-eth1` as it would on Mininet, and nothing is added to the host's own network.

Mininet makes each node and link as it is named. Here they are noted, and `sync` makes all that has
been noted in one request. It runs before anything could tell the difference: a command in a node, a
question about an interface, or any process that the script starts.
"""

from __future__ import annotations

import contextlib
import itertools
import os
import re
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

import ferrocore

from . import _launch, _linux
from ._namespace import Namespace, this_thread
from ._relay import Relay
from ._wire import End, Wire

_SPAWNING_EVENTS = frozenset(
    ["subprocess.Popen", "os.system", "os.fork", "os.forkpty", "os.exec", "os.posix_spawn"]
)
# Mininet sets these on the machine, and its hosts inherit them.
_TCP_BUFFERS = dict.fromkeys(["net.ipv4.tcp_rmem", "net.ipv4.tcp_wmem"], "10240 87380 16777216")
_CONGESTION_CONTROL = "net.ipv4.tcp_congestion_control"
# The settings that a new host takes from the root namespace, if the script has changed them there.
_INHERITED = [*_TCP_BUFFERS, _CONGESTION_CONTROL, "net.ipv4.ip_forward"]
# Up to this many additions cost less one by one than in a batch.
_FEW = 6
# Devices are put in this group to be deleted together, since each deletion waits for the kernel.
_DELETION_GROUP = 0xFC


def _read_sysctl(name: str) -> str:
    with open(f"/proc/sys/{name.replace('.', '/')}") as file:
        return " ".join(file.read().split())


class Session:
    """Use `current` to get it."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self._numbers = itertools.count(1)
        self.root = Namespace("root", {"id": next(self._numbers), "sysctl": _TCP_BUFFERS}, None)
        self._namespaces = {self.root.name: self.root}
        self._wires: dict[int, Wire] = {}
        self._wire_ends: dict[tuple[str, str], End] = {}
        self._macs: set[str] = set()
        self._new_namespaces: list[Namespace] = []
        self._new_wires: list[Wire] = []
        self._has_changes = False
        self._has_removals = False
        self._has_leftovers = False
        self._unwanted_devices: list[str] = []
        self._deferred: list[Callable[[], object]] = []
        self._has_netem: bool | None = None
        self.after_new_wires: list[Callable[[list[Wire]], None]] = []

        self.network = ferrocore.Network(self._scenario())
        self.network.start()
        self.root.attach(self._pid_of(self.root))
        self.relay = Relay(self.network[self.root.name])
        congestion_control = _read_sysctl(_CONGESTION_CONTROL)
        self.most_neighbours: int | None = None
        """How many ARP entries all namespaces may have together. Only the host's shows that."""
        with contextlib.suppress(FileNotFoundError):
            self.most_neighbours = int(_read_sysctl("net.ipv4.neigh.default.gc_thresh3"))
        self.root.enter_for_good()
        self._usual_sysctls = {name: _read_sysctl(name) for name in _INHERITED}
        self._usual_sysctls.update(dict.fromkeys(_TCP_BUFFERS, ""))
        self._inherited: dict[str, str] = {}
        self.root.set_sysctl("ipv4/tcp_congestion_control", congestion_control)
        # No firewall sees what a switch forwards.
        for table in ("arp", "ip", "ip6"):
            self.root.set_sysctl(f"bridge/bridge-nf-call-{table}tables", "0")

    # Nodes

    def add_namespace(self, name: str, **settings: Any) -> Namespace:
        """Notes a node. Its name in the session is as near to `name` as is allowed and free."""
        with self.lock:
            if self._has_leftovers:
                self.sync(everything=True)
            stem = re.sub(r"[^A-Za-z0-9_-]", "_", name).lstrip("-")[:50] or "node"
            names = itertools.chain([stem], (f"{stem}-{n}" for n in itertools.count(2)))
            name = next(name for name in names if name not in self._namespaces)
            if not self._new_namespaces:
                self.root.enter_for_good()
                now = {name: _read_sysctl(name) for name in _INHERITED}
                self._inherited = dict(now.items() - self._usual_sysctls.items())
            settings = settings or {"sysctl": dict(sorted(self._inherited.items()))}
            namespace = Namespace(name, {"id": next(self._numbers), **settings}, self.root)
            self._namespaces[name] = namespace
            self._new_namespaces.append(namespace)
            return namespace

    def change_namespace(self, namespace: Namespace, **settings: Any) -> None:
        """Notes new settings for a node. None removes one."""
        with self.lock:
            merged = {**namespace.settings, **settings}
            merged = {key: value for key, value in merged.items() if value is not None}
            self._has_changes |= merged != namespace.settings and namespace.pid is not None
            namespace.settings = merged

    def remove_namespace(self, namespace: Namespace) -> None:
        """Notes that a node has ended. Once its links have gone, its removal can wait."""
        with self.lock:
            if self._namespaces.get(namespace.name) is namespace:
                for end in list(self._wire_ends.values()):
                    if end.namespace is namespace:
                        self.remove_wire(end.wire)
                self._sync_additions()
                del self._namespaces[namespace.name]
                namespace.close()
                self._has_leftovers = True

    def namespaces(self) -> list[Namespace]:
        return list(self._namespaces.values())

    # Links

    def add_wire(self, first: End, second: End) -> Wire:
        """Notes a link. It refuses now what the kernel would refuse later."""
        with self.lock:
            if self._has_removals or self._has_leftovers:
                self.sync(everything=True)
            keys = [(end.namespace.name, end.name) for end in (first, second)]
            for end, key in zip((first, second), keys):
                if keys[0] == keys[1] or self._is_taken(end, key):
                    raise ValueError(f"there is already an interface {end.name}")
            wire = Wire(next(self._numbers), first, second)
            self._wires[wire.number] = wire
            self._new_wires.append(wire)
            self._wire_ends.update(zip(keys, wire.ends))
            return wire

    def claim_mac(self, end: End, mac: str) -> bool:
        """Puts `mac` in the scenario, if the interface is new and a scenario allows that MAC."""
        mac = mac.lower()
        is_unicast = re.fullmatch(r"[0-9a-f][02468ace](:[0-9a-f]{2}){5}", mac) and mac.strip("0:")
        with self.lock:
            if end.wire.is_built or not is_unicast or mac in self._macs:
                return False
            self._macs.add(mac)
            end.mac = mac
            return True

    def wire_end(self, namespace: Namespace, name: str) -> End | None:
        return self._wire_ends.get((namespace.name, name))

    def wires(self) -> list[Wire]:
        return list(self._wires.values())

    def allow_options(self, end: End | None) -> None:
        """Makes a new link one that `impair` works on, unless netem can be put on its ends."""
        if end is not None and not end.wire.is_built and not self.has_netem:
            end.wire.is_direct = False

    def impair(self, end: End, options: dict[str, Any]) -> None:
        """Sets the link's options for what `end` sends."""
        with self.lock:
            self._has_changes |= end.wire.is_built and options != end.options
            end.options = options

    def remove_wire(self, wire: Wire) -> None:
        with self.lock:
            if wire.number in self._wires:
                self._sync_additions()
                del self._wires[wire.number]
                for end in wire.ends:
                    self._wire_ends.pop((end.namespace.name, end.name), None)
                    self._macs.discard(end.mac or "")
                    if end.namespace is self.root and wire.is_built:
                        self._unwanted_devices.append(end.name)
                self._has_removals = True

    def remove_device(self, name: str) -> None:
        """Notes that a device of the root namespace which is not a link's must go."""
        with self.lock:
            self._sync_additions()
            self._unwanted_devices.append(name)
            self._has_removals = True

    @property
    def has_netem(self) -> bool:
        """Whether the kernel has netem, which is tried on the root namespace's loopback."""
        if self._has_netem is None:
            with self.own_process():
                lines = "qdisc add dev lo root netem\nqdisc del dev lo root\n"
                self._has_netem = self.root.run(["tc", "-batch", "-"], lines).returncode == 0
        return self._has_netem

    # Making what has been noted

    def later(self, work: Callable[[], object]) -> None:
        """Does `work` once what has been noted so far exists, which may be now."""
        with self.lock:
            if self._new_namespaces or self._new_wires:
                self._deferred.append(work)
            else:
                self.sync()
                work()

    def sync(self, everything: bool = False) -> None:
        """Makes the session match what has been noted. `everything` removes leftovers too."""
        with self.lock:
            is_edited = self._has_changes or self._has_removals
            is_edited |= everything and self._has_leftovers
            if not (is_edited or self._new_namespaces or self._new_wires):
                return
            namespaces, wires, deferred = self._new_namespaces, self._new_wires, self._deferred
            self._new_namespaces, self._new_wires, self._deferred = [], [], []
            self._has_changes = self._has_removals = False
            self._delete_devices()
            # Most of the root namespace's interfaces are ports, which need no IPv6 of their own.
            # With it, the time to make each would grow with their number.
            self.root.set_sysctl("ipv6/conf/default/disable_ipv6", "1")
            try:
                self._send(namespaces, wires, is_whole=is_edited)
            except ferrocore.Error:
                self._forget(namespaces, wires)
                raise
            finally:
                self.root.set_sysctl("ipv6/conf/default/disable_ipv6", "0")
            for wire in wires:
                wire.is_built = True
            for callback in self.after_new_wires:
                callback(wires)
            for work in deferred:
                work()

    def put_off_removals(self) -> None:
        """Deletes what the script could see of the removed links, whose nodes are about to end.

        The rest waits for the next addition. Most scripts end first, and a session stops faster
        than it can be emptied.
        """
        with self.lock:
            self._delete_devices()
            self._has_leftovers |= self._has_removals
            self._has_removals = False

    @contextlib.contextmanager
    def own_process(self) -> Iterator[None]:
        """Within this, a process that the calling thread starts does not cause a `sync`."""
        before, this_thread.is_spawning = this_thread.is_spawning, True
        try:
            yield
        finally:
            this_thread.is_spawning = before

    def _is_taken(self, end: End, key: tuple[str, str]) -> bool:
        namespace = end.namespace
        return key in self._wire_ends or bool(
            namespace.pid and namespace.interfaces.exists(end.name)
        )

    def _sync_additions(self) -> None:
        if self._new_namespaces or self._new_wires:
            self.sync()

    def _scenario(self) -> dict[str, Any]:
        return {
            "version": 1,
            "name": os.path.basename(sys.argv[0]) if sys.argv and sys.argv[0] != "-c" else "mn",
            "routing": "none",
            "addressing": "manual",
            "nodes": {name: namespace.settings for name, namespace in self._namespaces.items()},
            "links": [wire.to_scenario() for wire in self._wires.values()],
        }

    def _send(self, namespaces: list[Namespace], wires: list[Wire], is_whole: bool) -> None:
        request = self.network.request
        if is_whole or len(namespaces) + len(wires) > _FEW:
            replies = [request("PUT", "/scenario", self._scenario())]
            self._has_leftovers = False
        else:
            replies = [
                request("POST", "/nodes", {"name": namespace.name, "node": namespace.settings})
                for namespace in namespaces
            ]
            replies += [request("POST", "/links", wire.to_scenario()) for wire in wires]
        self._show_warnings(replies)
        if len(namespaces) > _FEW:
            pids = {node["name"]: node["pid"] for node in request("GET", "")["nodes"]}
        else:
            pids = {namespace.name: self._pid_of(namespace) for namespace in namespaces}
        for namespace in namespaces:
            if pids[namespace.name] is not None:
                namespace.attach(pids[namespace.name])

    def _show_warnings(self, replies: list[Any]) -> None:
        known = self.network.warnings
        for warning in (warning for reply in replies for warning in reply["warnings"]):
            # Those with a path are about the scenario's shape, which is not the script's choice.
            if warning not in known and not warning["path"].startswith(("/nodes", "/links")):
                known.append(warning)
                print(f"warning: {warning['message']}", file=sys.stderr)

    def _pid_of(self, namespace: Namespace) -> Any:
        return self.network.request("GET", f"/nodes/{namespace.name}")["pid"]

    def _forget(self, namespaces: list[Namespace], wires: list[Wire]) -> None:
        """The daemon has refused these, so the next request must go without them."""
        for wire in wires:
            self.remove_wire(wire)
        for namespace in namespaces:
            self.remove_namespace(namespace)

    def _delete_devices(self) -> None:
        """The daemon would delete the ports of removed links too, but one at a time."""
        names, self._unwanted_devices = self._unwanted_devices, []
        lines = [
            f"link set dev {name} group {_DELETION_GROUP}"
            for name in names
            if self.root.interfaces.exists(name)
        ]
        if lines:
            with self.own_process():
                self.root.run_batch("ip", [*lines, f"link del group {_DELETION_GROUP}"])


_session: Session | None = None
_creation_lock = threading.Lock()
_after_start: list[Callable[[Session], None]] = []
before_fork: list[Callable[[], None]] = []
"""What other modules do before the script forks a copy of itself."""


def when_started(callback: Callable[[Session], None]) -> None:
    """Calls `callback` once there is a session, which may be now."""
    if _session is None:
        _after_start.append(callback)
    else:
        callback(_session)


def existing() -> Session | None:
    return _session


def require_supervision() -> None:
    if not _launch.is_supervised():
        raise RuntimeError(
            "Ferrocore's `mininet` works only under `corectl python`; put that in place of "
            "`python3`, as in `corectl python -m pytest`"
        )


def current() -> Session:
    """The session. The first call starts it, and moves the script into its root namespace."""
    global _session
    if _session is None:
        with _creation_lock:
            if _session is None:
                require_supervision()
                _linux.raise_open_files()
                _session = Session()
                sys.addaudithook(_before_spawning)
                os.register_at_fork(after_in_child=_after_fork)
                for callback in _after_start:
                    callback(_session)
    return _session


def _before_spawning(event: str, arguments: object) -> None:
    """A process that the script starts must find all of its network, from whichever thread."""
    if event in _SPAWNING_EVENTS and _session is not None and not this_thread.is_spawning:
        _session.sync()
        _session.root.enter_for_good()
        if event == "os.fork":
            for callback in before_fork:
                callback()


def _after_fork() -> None:
    # Another thread may have held the lock, and that thread does not exist in the child.
    if _session is not None:
        _session.lock = threading.RLock()
