"""A daemon, and requests to its REST API."""

from __future__ import annotations

import atexit
import contextvars
import json
import os
import socket
import threading
from typing import TYPE_CHECKING, Any

from ._errors import ConnectionFailed, from_reply
from ._http import Reply, connect_unix, quote, to_json
from ._private import PrivateDaemon
from ._streams import Events

if TYPE_CHECKING:
    import ssl

    from . import views

_SYSTEM_SOCKET = "/run/core/daemon.sock"
_CONNECT_TIMEOUT = 30.0


class Daemon:
    """A client of one daemon. Threads and forked children may share it.

    `address` is the path of the daemon's socket, or a URL such as `https://lab:50443`. The default
    is `$CORE_SOCKET`, or else the system daemon's socket. A URL needs the `token`. For HTTPS, `tls`
    is a file of certificates to trust or an `ssl.SSLContext`, in place of the system's.
    """

    _default: Daemon | None = None
    _default_lock = threading.Lock()

    def __init__(
        self,
        address: str | os.PathLike[str] | None = None,
        *,
        token: str | None = None,
        tls: str | os.PathLike[str] | ssl.SSLContext | None = None,
    ) -> None:
        address = os.fspath(address or os.environ.get("CORE_SOCKET") or _SYSTEM_SOCKET)
        self._is_tcp = address.startswith(("http://", "https://"))
        if tls is not None and not address.startswith("https://"):
            raise ValueError(f"`tls` needs an address that starts with https://, not {address}")
        self.address = address.rstrip("/") if self._is_tcp else os.path.abspath(address)
        for_users = f"{self.address}.users"
        if not self._is_tcp and not _is_open(self.address) and _is_open(for_users):
            # That is where members of `core-users` reach the same daemon.
            self.address = for_users
        self._host = self.address.partition("://")[2] if self._is_tcp else "localhost"
        if not _is_one_word(self._host) or "/" in self._host:
            raise ValueError(f"{address!r} is not of the form https://HOST:PORT")
        self._headers = f"Host: {self._host}\r\nConnection: close\r\n"
        if token is not None:
            if not _is_one_word(token.strip()):
                raise ValueError("a token is one word of printable ASCII characters")
            self._headers += f"Authorization: Bearer {token.strip()}\r\n"
        self._tls = _tls_context(tls) if address.startswith("https://") else None
        self._private: PrivateDaemon | None = None

    @classmethod
    def private(cls, config: str | os.PathLike[str] | None = None) -> Daemon:
        """Starts a daemon of this process's own, with the core.conf `config`. It needs no root.

        The daemon and its sessions end at `close`, or when this process ends in any way.
        """
        process = PrivateDaemon(config)
        daemon = cls(process.socket)
        daemon._private = process
        atexit.register(daemon.close)
        return daemon

    @staticmethod
    def default() -> Daemon:
        """The daemon at `$CORE_SOCKET` if that is set, or else one private daemon."""
        with Daemon._default_lock:
            if Daemon._default is None:
                Daemon._default = Daemon() if os.environ.get("CORE_SOCKET") else Daemon.private()
            return Daemon._default

    def close(self) -> None:
        """Ends the daemon and its sessions if it is a private one. Any other keeps running."""
        if Daemon._default is self:
            Daemon._default = None
        if self._private is not None:
            self._private.stop()
            atexit.unregister(self.close)

    def request(self, method: str, path: str, body: object = None, **query: object) -> Any:
        """Calls any route, such as `request("GET", "/sessions")`. `path` is under /api/v1.

        `body` is sent as JSON, unless it is bytes. A parameter whose value is None is left out.
        The result is the decoded JSON, or the bytes of any other reply, or None if it is empty.
        """
        reply = self._open(method, path, body, **query)
        data = reply.read()
        return json.loads(data) if reply.is_json else data or None

    def sessions(self) -> list[views.SessionSummary]:
        """The daemon's sessions. `Network.attach` takes the `id` of one."""
        return list(self.request("GET", "/sessions"))

    def events(self) -> Events:
        """The events of all sessions, from now on."""
        return Events(self._open("GET", "/events"))

    def __enter__(self) -> Daemon:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Daemon at {self.address}>"

    def _open(self, method: str, path: str, body: object = None, /, **query: object) -> Reply:
        """Sends a request on a connection of its own, and gives the reply if it is a success."""
        if not (method.isalpha() and path.startswith("/") and _is_one_word(path)):
            raise ValueError(f"{method!r} {path!r} is not a method and a percent-encoded path")
        pairs = [
            f"{quote(key)}={quote(value)}" for key, value in query.items() if value is not None
        ]
        if pairs:
            path += ("&" if "?" in path else "?") + "&".join(pairs)
        head = f"{method.upper()} /api/v1{path} HTTP/1.1\r\n{self._headers}"
        if body is None or isinstance(body, bytes):
            data = body or b""
        else:
            data = to_json(body)
            head += "Content-Type: application/json\r\n"
        head += f"Content-Length: {len(data)}\r\n\r\n"
        reply = Reply(self._connect(), head.encode() + data)
        if not 200 <= reply.status < 300:
            raise from_reply(reply.status, reply.read())
        return reply

    def _connect(self) -> socket.socket:
        try:
            if self._is_tcp:
                # In an empty context, so that `Node.sockets` does not put it in a node.
                return contextvars.Context().run(self._connect_tcp)
            return connect_unix(self.address, socket.SOCK_STREAM)
        except PermissionError:
            why = "permission denied; use sudo, or join the `core` group, or `core-users`"
        except (FileNotFoundError, ConnectionRefusedError):
            why = "none is running there"
        except OSError as error:
            why = str(error)
        raise ConnectionFailed(f"cannot reach a daemon at {self.address}: {why}")

    def _connect_tcp(self) -> socket.socket:
        from urllib.parse import urlsplit

        url = urlsplit(self.address)
        port = url.port or (80 if self._tls is None else 443)
        connection = socket.create_connection((url.hostname, port), _CONNECT_TIMEOUT)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._tls is not None:
            connection = self._tls.wrap_socket(connection, server_hostname=url.hostname)
        connection.settimeout(None)
        return connection


def _is_open(path: str) -> bool:
    return os.access(path, os.W_OK, effective_ids=True)


def _is_one_word(text: str) -> bool:
    return bool(text) and text.isascii() and text.isprintable() and " " not in text


def _tls_context(tls: str | os.PathLike[str] | ssl.SSLContext | None) -> ssl.SSLContext:
    import ssl

    if isinstance(tls, ssl.SSLContext):
        return tls
    return ssl.create_default_context(cafile=None if tls is None else os.fspath(tls))


def _renew_lock() -> None:
    # Another thread may have held it at the fork, and that thread does not exist in the child.
    Daemon._default_lock = threading.Lock()


os.register_at_fork(after_in_child=_renew_lock)
