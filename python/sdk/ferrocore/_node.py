"""A node of a network."""

from __future__ import annotations

import os
import socket as _socket
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, Literal, cast

from . import _process
from ._channel import Channel
from ._errors import Conflict, ConnectionFailed, Error, NotFound
from ._http import given, quote, seconds
from ._paths import anchor_radio
from ._ping import Ping
from ._process import Popen

if TYPE_CHECKING:
    from subprocess import CompletedProcess

    from typing_extensions import Unpack

    from . import views
    from ._command import Arguments
    from ._link import Link
    from ._network import Network


class Node:
    """The node named `name`. `str(node)` is that name, and its properties ask the daemon."""

    def __init__(self, network: Network, name: str) -> None:
        self.network = network
        self.name = name
        self._path = f"/nodes/{quote(name)}"

    # What it has

    def view(self) -> views.Node:
        """Its type, position, process, services and interfaces, as they are now."""
        return cast("views.Node", self.network.request("GET", self._path))

    @property
    def state(self) -> views.NodeState | None:
        """What has become of it. This is None for a switch, or while its network is stopped."""
        return self.view().get("state")

    @property
    def addresses(self) -> list[str]:
        """The IP addresses that the scenario gives its links, without their prefix lengths."""
        linked = [own for own in self.view()["interfaces"] if own.get("link") is not None]
        return [address.partition("/")[0] for own in linked for address in own["addresses"]]

    @property
    def address(self) -> str:
        """Its first IPv4 address."""
        return self._first_address("IPv4", ".")

    @property
    def address6(self) -> str:
        """Its first IPv6 address."""
        return self._first_address("IPv6", ":")

    @property
    def dir(self) -> str:
        """Its folder on the host, in which its commands start."""
        return os.path.join(self.network.dir, f"{self.name}.conf")

    @property
    def links(self) -> list[Link]:
        """Its links."""
        return list(map(self.network._link, self.network.request("GET", "/links", node=self.name)))

    # Processes

    def run(
        self,
        args: Arguments,
        *,
        input: str | bytes | None = None,
        capture_output: bool = False,
        timeout: float | None = None,
        check: bool = False,
        **options: Unpack[_process.Options],
    ) -> CompletedProcess[Any]:
        """Runs a command in the node, as `subprocess.run` does. `options` are those of `Popen`."""
        return _process.run(self, args, input, capture_output, timeout, check, options)

    def popen(self, args: Arguments, **options: Unpack[_process.Options]) -> Popen:
        """Starts a command in the node, as `subprocess.Popen` does. It ends with the node."""
        return Popen(self, args, **options)

    # Sockets

    def socket(
        self, family: int = _socket.AF_INET, type: int = _socket.SOCK_STREAM, proto: int = 0
    ) -> _socket.socket:
        """A socket inside the node. It takes the names of nodes wherever it takes a host."""
        from ._sockets import NodeSocket

        return NodeSocket.make(self, family, type, proto)

    def create_connection(
        self, address: tuple[Node | str, int], timeout: float | None = None
    ) -> _socket.socket:
        """Connects by TCP from inside the node, as `socket.create_connection` does."""
        from ._sockets import create_connection

        return create_connection(self, str(address[0]), address[1], timeout)

    def sockets(self) -> AbstractContextManager[None]:
        """A `with` block in which this thread's new IP sockets are inside the node.

        The names of nodes resolve in it, so that ordinary client libraries work unchanged.
        """
        from ._sockets import inside

        return inside(self)

    def wait_for_port(self, port: int, *, timeout: float = 30) -> None:
        """Waits until something in the node listens on a TCP port, or raises TimeoutError."""
        from ._sockets import wait_for_port

        wait_for_port(self, port, timeout)

    # Measurements

    def ping(
        self,
        target: Node | str,
        *,
        count: int | None = None,
        timeout: float | None = None,
        family: views.Family | None = None,
    ) -> Ping:
        """Pings a node or an address. The result is true if any probe was answered."""
        request = given(to=str(target), count=count, timeout=seconds(timeout), family=family)
        return Ping(self.network.request("POST", "/ping", {"from": self.name, **request})[0])

    def trace(self, target: Node | str, *, family: views.Family | None = None) -> views.Trace:
        """Traces the path to another node."""
        request = {"from": self.name, **given(to=str(target), family=family)}
        return cast("views.Trace", self.network.request("POST", "/trace", request))

    # Faults

    def pause(self) -> None:
        """Freezes its processes until `resume`."""
        self.network.request("POST", f"{self._path}/pause")

    def resume(self) -> None:
        """Lets its processes go on."""
        self.network.request("POST", f"{self._path}/resume")

    def kill(self) -> None:
        """Ends it at once, as a power cut would. `restart` brings it back."""
        self.network.request("POST", f"{self._path}/kill")

    def restart(self) -> None:
        """Starts it afresh, with its links and services. Its folder keeps its files."""
        self.network.restart(self)

    # Changes

    def sysctl(self, settings: Mapping[str, str | int]) -> None:
        """Changes its kernel settings. An empty value takes one back."""
        self.network._edit("PATCH", self._path, {"sysctl": settings})

    def tune(self, **radio: Any) -> None:
        """Changes settings of its radios, or for a radio network of all its members'."""
        self.network._edit("PATCH", self._path, {"radio": anchor_radio(radio)})

    def jam(self, power: str | None, **jammer: Any) -> None:
        """Makes it a jammer with this `power`, or with None no jammer."""
        edit = {"jammer": {"power": power, **jammer}} if power else {"remove_jammer": True}
        self.network._edit("PATCH", self._path, edit)

    def move(self, place: Sequence[float] | views.Geo) -> list[views.Contact]:
        """Moves it, as `Network.move` does."""
        return self.network.move({self: place})

    def set_pair(self, first: Node | str, second: Node | str, **pair: Any) -> None:
        """Replaces one of a radio network's `pairs`. With no keys, it follows the network again."""
        nodes = [str(first), str(second)]
        self.network._edit("PUT", f"{self._path}/pairs", {"nodes": nodes, **pair})

    def services(self) -> list[views.Service]:
        """Its services in starting order, with their files and commands."""
        return list(self.network.request("GET", f"{self._path}/services"))

    def service(self, name: str, action: Literal["start", "stop", "restart", "validate"]) -> None:
        """Acts on one of its services, and raises an error if that fails."""
        self.network.request("POST", f"{self._path}/services/{quote(name)}/{quote(action)}")

    def remove(self) -> None:
        """Removes it from the network, with its links and whatever else names it."""
        self.network._edit("DELETE", self._path)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Node) and (self.network, self.name) == (other.network, other.name)

    def __hash__(self) -> int:
        return hash((self.network, self.name))

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<Node {self.name}>"

    def _first_address(self, family: str, separator: str) -> str:
        for address in self.addresses:
            if separator in address:
                return address
        raise NotFound(f"node {self.name} has no {family} address")

    def _connect(self) -> Channel:
        if self.network.daemon._is_tcp:
            raise Error(
                "processes and sockets in a node need the daemon's Unix socket; over TCP, use "
                f"network.request('POST', '{self._path}/exec', {{'command': [...]}})"
            )
        view = self.view()
        state, path = view.get("state"), view.get("channel")
        # A paused node would take the request, and act on it whenever it is resumed.
        if state == "paused":
            raise Conflict(f"node {self.name} is paused; `resume` lets it go on")
        ended = f"node {self.name} has ended or been killed; `restart` brings it back"
        if state in ("killed", "ended"):
            raise Conflict(ended)
        if path is None:
            raise Conflict(f"node {self.name} ({view['type']}) is not running, or runs no programs")
        try:
            return Channel(self.name, path)
        except (FileNotFoundError, ConnectionRefusedError):
            raise Conflict(ended) from None
        except PermissionError as error:
            raise ConnectionFailed(f"cannot reach node {self.name}: {error}") from None
