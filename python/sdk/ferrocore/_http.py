"""As much of an HTTP/1.1 client as the REST API needs.

`http.client` takes longer to import than a small network takes to start.
"""

from __future__ import annotations

import contextlib
import json
import os
import socket
from collections.abc import Iterator, Mapping

from ._errors import ConnectionFailed

_MAX_UNIX_ADDRESS = 107
_MAX_LINE = 1 << 16
_UNRESERVED = frozenset(b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-._~")


def quote(value: object) -> str:
    """`value` as one step of a path, or as one value of a query."""
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return "".join(chr(byte) if byte in _UNRESERVED else f"%{byte:02X}" for byte in text.encode())


def seconds(value: float | None) -> str | None:
    """A number of seconds, as the API writes a time."""
    return None if value is None else f"{round(value * 1e6)}us"


def given(**fields: object) -> dict[str, object]:
    """Those of `fields` that are not None."""
    return {key: value for key, value in fields.items() if value is not None}


def to_json(value: object) -> bytes:
    """`value` as JSON, in which paths and IP addresses are text."""
    return json.dumps(value, default=_to_plain, allow_nan=False).encode()


def _to_plain(value: object) -> object:
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        return dict(value)
    if type(value).__module__ == "ipaddress":
        return str(value)
    raise TypeError(f"{value!r} cannot be part of a scenario or a request")


def connect_unix(path: str, kind: int) -> socket.socket:
    """Connects to the Unix socket at `path`, which may be of any length."""
    connection = socket.socket(socket.AF_UNIX, kind)
    try:
        # A script's `socket.setdefaulttimeout` is meant for its own sockets.
        connection.settimeout(None)
        if len(os.fsencode(path)) <= _MAX_UNIX_ADDRESS:
            connection.connect(path)
        else:
            handle = os.open(path, os.O_PATH)
            try:
                connection.connect(f"/proc/self/fd/{handle}")
            finally:
                os.close(handle)
    except BaseException:
        connection.close()
        raise
    return connection


class Reply:
    """The reply to one request, whose body is read as it comes. It owns the connection."""

    def __init__(self, connection: socket.socket, request: bytes) -> None:
        self._connection = connection
        self._reader = connection.makefile("rb")
        self._headers: dict[bytes, bytes] = {}
        try:
            # A daemon that refuses a request may answer before it has read all of it.
            with contextlib.suppress(BrokenPipeError, ConnectionResetError):
                connection.sendall(request, 0 if _is_tls(connection) else socket.MSG_NOSIGNAL)
            with _reading():
                self.status = int(self._line().partition(b" ")[2][:3])
                while line := self._line():
                    name, _, value = line.partition(b":")
                    self._headers[name.lower()] = value.strip()
        except BaseException:
            self.close()
            raise

    @property
    def is_json(self) -> bool:
        return self._headers.get(b"content-type", b"").startswith(b"application/json")

    def chunks(self) -> Iterator[bytes]:
        """The parts of the body."""
        with _reading():
            if self._headers.get(b"transfer-encoding") == b"chunked":
                while size := int(self._line(), 16):
                    yield self._exactly(size + 2)[:-2]
            elif b"content-length" in self._headers:
                yield self._exactly(int(self._headers[b"content-length"]))
            elif self.status != 204:
                yield self._reader.read()

    def read(self) -> bytes:
        """Reads the whole body, and closes the connection."""
        try:
            return b"".join(self.chunks())
        finally:
            self.close()

    def interrupt(self) -> None:
        """Makes `chunks` fail, in whichever thread, once it has given all that has arrived."""
        with contextlib.suppress(OSError):
            socket.socket.shutdown(self._connection, socket.SHUT_RDWR)

    def close(self) -> None:
        self._reader.close()
        self._connection.close()

    def _line(self) -> bytes:
        line = self._reader.readline(_MAX_LINE)
        if not line.endswith(b"\n"):
            raise EOFError("it closed the connection")
        return line.rstrip()

    def _exactly(self, size: int) -> bytes:
        data = self._reader.read(size)
        if len(data) < size:
            raise EOFError("it closed the connection")
        return data


def _is_tls(connection: socket.socket) -> bool:
    return hasattr(connection, "cipher")


@contextlib.contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError) as error:
        raise ConnectionFailed(f"the daemon went away: {error}") from None
    except ValueError:
        raise ConnectionFailed("the reply is not HTTP; does the daemon expect TLS?") from None
