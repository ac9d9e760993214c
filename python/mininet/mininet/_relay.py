"""Reaching the host's TCP servers from the root namespace, which has no route to the host.

A script expects to find a controller, its REST API or an X server at 127.0.0.1. So for each port on
which the host's loopback listens, the root namespace's does too, and relays what connects.
"""

from __future__ import annotations

import contextlib
import queue
import select
import socket
import struct
import threading
from collections.abc import Callable

import ferrocore

# How often to look for servers that have started since, in seconds.
_POLL = 0.5
# How long a server may take to accept.
_PATIENCE = 3.0

_NETLINK_SOCK_DIAG = 4
_SOCK_DIAG_BY_FAMILY = 20
_REQUEST_AND_DUMP = 0x301
_TCP_LISTEN = 10
_ANY_OR_LOOPBACK = {
    bytes(16),
    socket.inet_aton("127.0.0.1") + bytes(12),
    socket.inet_pton(socket.AF_INET6, "::ffff:127.0.0.1"),
}

Address = tuple[str, int]


def _listening_ports(diagnostics: socket.socket) -> set[int]:
    """The ports that 127.0.0.1 reaches, in the namespace of a sock_diag socket."""
    ports = set()
    for family in (socket.AF_INET, socket.AF_INET6):
        request = struct.pack("BBxxI48x", family, socket.IPPROTO_TCP, 1 << _TCP_LISTEN)
        header = struct.pack("IHH8x", 16 + len(request), _SOCK_DIAG_BY_FAMILY, _REQUEST_AND_DUMP)
        diagnostics.send(header + request)
        reply = b""
        while True:
            reply = reply or diagnostics.recv(1 << 16)
            length, kind = struct.unpack_from("IH", reply)
            if kind != _SOCK_DIAG_BY_FAMILY:
                break
            port, address = struct.unpack_from("!H2x16s", reply, 20)
            if address in _ANY_OR_LOOPBACK:
                ports.add(port)
            reply = reply[(length + 3) & ~3 :]
    return ports


def _copy(source: socket.socket, sink: socket.socket) -> None:
    with contextlib.suppress(OSError):
        while data := source.recv(1 << 16):
            sink.sendall(data)
    with contextlib.suppress(OSError):
        sink.shutdown(socket.SHUT_WR)


def _relay(client: socket.socket, target: Address) -> None:
    with (
        client,
        contextlib.suppress(OSError),
        socket.create_connection(target, _PATIENCE) as server,
    ):
        server.settimeout(None)
        for side in (client, server):
            side.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        back = threading.Thread(target=_copy, args=(server, client), daemon=True)
        back.start()
        _copy(client, server)
        back.join()


class Relay:
    """Make it before the script leaves the host's namespace. Its thread stays there."""

    def __init__(self, root: ferrocore.Node) -> None:
        self._root = root
        self._diagnostics = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, _NETLINK_SOCK_DIAG)
        self.host_socket = socket.socket(type=socket.SOCK_DGRAM)
        """Shows which interfaces the host has."""
        self._lock = threading.Lock()
        self._listeners: dict[tuple[str, Address], tuple[socket.socket, Address]] = {}
        self._mirrored: set[int] = set()
        self._released: set[int] = set()
        self._jobs: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._wake, self._woken = socket.socketpair()
        self.mirror_loopback()
        threading.Thread(target=self._serve, name="ferrocore relay", daemon=True).start()

    def forward(self, address: Address, node: ferrocore.Node | None = None, to: str = "") -> None:
        """Relays `address` in `node`, by default the root namespace, to the same or to `to`."""
        with self._lock:
            self._listen(node or self._root, address, to)
        self._wake.send(b".")

    def host_reaches(self, address: Address) -> bool:
        """Whether a server accepts a connection from the host."""
        answer: queue.SimpleQueue[bool] = queue.SimpleQueue()

        def probe() -> None:
            try:
                socket.create_connection(address, 1).close()
                answer.put(True)
            except OSError:
                answer.put(False)

        self._jobs.put(probe)
        self._wake.send(b".")
        return answer.get()

    def release(self, port: int) -> None:
        """Leaves a port of 127.0.0.1 to a server of the script's own."""
        with self._lock:
            self._released.add(port)
        self.mirror_loopback()

    def mirror_loopback(self) -> None:
        with self._lock:
            ports = _listening_ports(self._diagnostics) - self._released
            for port in self._mirrored - ports:
                if entry := self._listeners.pop((self._root.name, ("127.0.0.1", port)), None):
                    listener = entry[0]
                    # A plain close would leave it listening while the thread waits on it.
                    listener.shutdown(socket.SHUT_RDWR)
                    listener.close()
            for port in ports - self._mirrored:
                self._listen(self._root, ("127.0.0.1", port))
            if ports != self._mirrored:
                self._mirrored = ports
                self._wake.send(b".")

    def _listen(self, node: ferrocore.Node, address: Address, to: str = "") -> None:
        if (node.name, address) in self._listeners:
            return
        listener = node.socket()
        try:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind(address)
            listener.listen()
        except OSError:
            # A server of the script's own has the port, and is the one to reach.
            listener.close()
        else:
            listener.setblocking(False)
            self._listeners[node.name, address] = (listener, (to or address[0], address[1]))

    def _serve(self) -> None:
        while True:
            with self._lock:
                listeners = {entry[0].fileno(): entry for entry in self._listeners.values()}
            poller = select.poll()
            for descriptor in (self._woken.fileno(), *listeners):
                poller.register(descriptor, select.POLLIN)
            ready = poller.poll(_POLL * 1000)
            while not self._jobs.empty():
                threading.Thread(target=self._jobs.get(), daemon=True).start()
            # The daemon may be ending, or a listener may just have been closed.
            with contextlib.suppress(OSError, ferrocore.Error):
                for descriptor, _ in ready:
                    if descriptor not in listeners:
                        self._woken.recv(4096)
                        continue
                    listener, target = listeners[descriptor]
                    client = listener.accept()[0]
                    threading.Thread(target=_relay, args=(client, target), daemon=True).start()
                self.mirror_loopback()
