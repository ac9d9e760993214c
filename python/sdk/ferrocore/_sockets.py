"""Sockets inside a node, and the names that resolve for them.

A thread cannot enter a node's namespace without root. So the node makes each socket and sends its
descriptor, and `inside` has the `socket` module ask for those.
"""

from __future__ import annotations

import contextlib
import errno
import functools
import ipaddress
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

from ._errors import NotFound

if TYPE_CHECKING:
    from ._node import Node

_IP_FAMILIES = (socket.AF_INET, socket.AF_INET6)
# The methods whose last argument is an address. Their C code would resolve it on the host.
_ADDRESSED = ("bind", "connect", "connect_ex", "sendto")
_PORT_POLL = 0.005
_LISTENING = "0A"

_current: ContextVar[Node | None] = ContextVar("ferrocore node", default=None)
_host_getaddrinfo = socket.getaddrinfo


class NodeSocket(socket.socket):
    """A socket inside a node, which resolves names as that node does."""

    _node: Node | None = None

    @classmethod
    def make(cls, node: Node, family: int, kind: int, protocol: int) -> NodeSocket:
        made = cls(family, kind, protocol, _descriptor(node, family, kind, protocol))
        made._node = node
        return made

    def bind(self, address: Any, /) -> None:
        super().bind(_numeric(self._node, self, address))

    def connect(self, address: Any, /) -> None:
        super().connect(_numeric(self._node, self, address))

    def connect_ex(self, address: Any, /) -> int:
        return super().connect_ex(_numeric(self._node, self, address))

    def sendto(self, data: Any, /, *rest: Any) -> int:
        return super().sendto(data, *rest[:-1], *(_numeric(self._node, self, a) for a in rest[-1:]))


def create_connection(node: Node, host: str, port: int, timeout: float | None) -> socket.socket:
    """Tries each address of `host` in turn, and raises the last failure."""
    *others, last = _getaddrinfo(node, host, port, type=socket.SOCK_STREAM)

    def connect(entry: Any) -> socket.socket:
        with contextlib.ExitStack() as on_failure:
            connection = on_failure.enter_context(node.socket(*entry[:3]))
            if timeout is not None:
                connection.settimeout(timeout)
            connection.connect(entry[4])
            on_failure.pop_all()
        return connection

    for entry in others:
        with contextlib.suppress(OSError):
            return connect(entry)
    return connect(last)


def wait_for_port(node: Node, port: int, timeout: float) -> None:
    """Reads the node's table of sockets, because a trial connection would use up a server's one."""
    deadline = time.monotonic() + timeout
    while True:
        command = ["cat", "/proc/net/tcp", "/proc/net/tcp6"]
        table = node.run(command, input="", capture_output=True, text=True).stdout
        rows = (line.split() for line in table.splitlines())
        if any(row[1].endswith(f":{port:04X}") and row[3] == _LISTENING for row in rows):
            return
        if time.monotonic() >= deadline:
            raise TimeoutError(f"nothing in {node} listens on TCP port {port} after {timeout} s")
        time.sleep(_PORT_POLL)


def _descriptor(node: Node, family: int, kind: int, protocol: int) -> int:
    with contextlib.closing(node._connect()) as channel:
        return channel.make_socket(family, kind, protocol)


def _resolve(node: Node, name: str) -> list[str]:
    """The addresses of `name`: IPv4 first, and in each family those on one of `node`'s subnets."""
    if name.lower() == "localhost":
        return ["127.0.0.1", "::1"]
    try:
        addresses = [ipaddress.ip_address(text) for text in node.network[name].addresses]
    except NotFound:
        return []
    own = (address for interface in node.view()["interfaces"] for address in interface["addresses"])
    subnets = [ipaddress.ip_interface(address).network for address in own]
    addresses.sort(key=lambda one: (one.version, not any(one in subnet for subnet in subnets)))
    return [str(address) for address in addresses]


def _getaddrinfo(
    node: Node, host: Any, port: Any, family: int = 0, type: int = 0, proto: int = 0, flags: int = 0
) -> list[Any]:
    """What `socket.getaddrinfo` gives, for the names of nodes. It never asks the host's DNS."""
    # AI_ADDRCONFIG would go by the host's addresses.
    numeric = (flags | socket.AI_NUMERICHOST) & ~socket.AI_ADDRCONFIG
    try:
        return _host_getaddrinfo(host, port, family, type, proto, numeric)
    except socket.gaierror as error:
        if error.errno != socket.EAI_NONAME or not host or flags & socket.AI_NUMERICHOST:
            raise
    name = host.decode() if isinstance(host, bytes) else host
    entries = [
        entry
        for address in _resolve(node, name)
        if family in (socket.AF_UNSPEC, _IP_FAMILIES[":" in address])
        for entry in _host_getaddrinfo(address, port, family, type, proto, numeric)
    ]
    if not entries:
        raise socket.gaierror(socket.EAI_NONAME, f"no node named {name} has such an address")
    return entries


def _gethostbyname(node: Node, host: str) -> str:
    return str(_getaddrinfo(node, host, None, socket.AF_INET)[0][4][0])


def _numeric(node: Node | None, own: socket.socket, address: Any) -> Any:
    """`address` for the socket `own`, with a node's address in place of its name."""
    if node is None or own.family not in _IP_FAMILIES or not isinstance(address, tuple):
        return address
    host = address[0] if isinstance(address[0], bytes) else str(address[0])
    if host in ("", b"", "<broadcast>"):
        return address
    if isinstance(host, str) and "%" in host:
        raise OSError(errno.EINVAL, "give the interface's number in the node as the scope_id")
    return (_getaddrinfo(node, host, None, own.family)[0][4][0], *address[1:])


def _redirect(owner: Any, name: str, in_node: Callable[..., Any]) -> Callable[[], None]:
    """Has callers inside a node call `in_node(node, original, ...)`, and gives what undoes that."""
    original = getattr(owner, name)
    is_inherited = name not in vars(owner)

    @functools.wraps(original)
    def either(*arguments: Any, **keywords: Any) -> Any:
        node = _current.get()
        if node is None:
            return original(*arguments, **keywords)
        return in_node(node, original, *arguments, **keywords)

    setattr(owner, name, either)
    return lambda: delattr(owner, name) if is_inherited else setattr(owner, name, original)


def _init(
    node: Node,
    original: Callable[..., None],
    self: socket.socket,
    family: int = -1,
    type: int = -1,
    proto: int = -1,
    fileno: int | None = None,
) -> None:
    # Unix sockets stay on the host, which has the daemon's socket and the node's channel.
    if fileno is None and family != socket.AF_UNIX:
        family = socket.AF_INET if family == -1 else family
        type = socket.SOCK_STREAM if type == -1 else type
        proto = 0 if proto == -1 else proto
        fileno = _descriptor(node, family, type, proto)
    original(self, family, type, proto, fileno)


def _addressed(node: Node, original: Callable[..., Any], self: socket.socket, *rest: Any) -> Any:
    return original(self, *rest[:-1], *(_numeric(node, self, address) for address in rest[-1:]))


async def _loop_getaddrinfo(node: Node, host: Any, port: Any, **keywords: int) -> list[Any]:
    return _getaddrinfo(node, host, port, **keywords)


def _redirections() -> Iterator[Callable[[], None]]:
    yield _redirect(socket.socket, "__init__", _init)
    for name in _ADDRESSED:
        yield _redirect(socket.socket, name, _addressed)
    yield _redirect(socket, "getaddrinfo", lambda node, _, *a, **k: _getaddrinfo(node, *a, **k))
    yield _redirect(socket, "gethostbyname", lambda node, _, host: _gethostbyname(node, host))
    if "asyncio" in sys.modules:
        # A loop would resolve the name on another thread, which is not inside the node.
        yield _redirect(
            sys.modules["asyncio"].BaseEventLoop,
            "getaddrinfo",
            lambda node, _, loop, *a, **k: _loop_getaddrinfo(node, *a, **k),
        )


class _Redirection:
    """The changes to the `socket` module, which are there while any thread is inside a node."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._undo: list[Callable[[], None]] = []

    def __enter__(self) -> None:
        with self._lock:
            self._users += 1
            if self._users == 1:
                self._undo = list(_redirections())

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                for undo in self._undo:
                    undo()


_redirection = _Redirection()


@contextlib.contextmanager
def inside(node: Node) -> Iterator[None]:
    """Puts the new sockets of the calling thread, or of the calling asyncio task, in `node`."""
    with _redirection:
        token = _current.set(node)
        try:
            yield
        finally:
            _current.reset(token)
