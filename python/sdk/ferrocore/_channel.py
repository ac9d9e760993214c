"""The client of a node's channel. vnoded/src/protocol.rs defines its messages."""

from __future__ import annotations

import errno
import os
import select
import socket
import struct
from collections.abc import Sequence

from ._errors import ConnectionFailed
from ._http import connect_unix

_REQUEST, _SIGNAL, _MAKE_SOCKET = 1, 4, 66
_ID, _ARGUMENT, _PID, _STATUS, _SIGNAL_NUMBER = 1, 5, 6, 7, 8
_FAMILY, _TYPE, _PROTOCOL = 65, 66, 67

_MAX_BYTES = 128 << 10
_MAX_REPLY = 256
_ANSWER_SECONDS = 10
_HEADER = struct.Struct("=II")
_NUMBER = struct.Struct("=i")


def _field(kind: int, value: bytes | int) -> bytes:
    data = _NUMBER.pack(value) if isinstance(value, int) else value
    return _HEADER.pack(kind, len(data)) + data


def _numbers(message: bytes) -> dict[int, int]:
    """The fields of `message` that hold a number."""
    numbers = {}
    offset = _HEADER.size
    while offset < len(message):
        kind, length = _HEADER.unpack_from(message, offset)
        offset += _HEADER.size + length
        if length == _NUMBER.size:
            (numbers[kind],) = _NUMBER.unpack_from(message, offset - length)
    return numbers


class Channel:
    """One connection to a node, for one command or one socket."""

    def __init__(self, node: str, path: str) -> None:
        self._node = node
        self._socket = connect_unix(path, socket.SOCK_SEQPACKET)

    def start(self, argv: Sequence[bytes], stdio: Sequence[int]) -> int:
        """Starts a command, and gives its pid in the node, or 0 if it could not be started."""
        if any(b"\0" in argument for argument in argv):
            raise ValueError("embedded null byte")
        fields = [_field(_ARGUMENT, argument + b"\0") for argument in argv]
        if sum(map(len, fields)) + 2 * _HEADER.size + _NUMBER.size > _MAX_BYTES:
            raise OSError(errno.E2BIG, "A command with its environment may have up to 128 KiB")
        self._send(_REQUEST, fields, stdio)
        numbers, _ = self._answer()
        if _PID not in numbers:
            raise ConnectionFailed(f"node {self._node} ended before it had started the command")
        return numbers[_PID]

    def is_readable(self, timeout: float | None) -> bool:
        """Waits until the node has something to say, and says whether it has."""
        poller = select.poll()
        poller.register(self._socket, select.POLLIN)
        return bool(poller.poll(None if timeout is None else max(timeout, 0) * 1000))

    def status(self) -> int | None:
        """Waits for the command's wait status, which is None if the node has ended first."""
        return self._receive()[0].get(_STATUS)

    def signal(self, number: int) -> None:
        """Sends a signal to the command's process group."""
        self._send(_SIGNAL, [_field(_SIGNAL_NUMBER, number)])

    def make_socket(self, family: int, kind: int, protocol: int) -> int:
        """Makes a socket in the node, and gives its descriptor."""
        fields = [_field(_FAMILY, family), _field(_TYPE, kind), _field(_PROTOCOL, protocol)]
        self._send(_MAKE_SOCKET, fields)
        numbers, descriptor = self._answer()
        if code := numbers.get(_STATUS):
            raise OSError(code, os.strerror(code))
        if descriptor is None:
            raise ConnectionFailed(
                f"node {self._node} gave no socket: it has ended, is on another machine, or was "
                "started by an earlier release and needs a restart"
            )
        return descriptor

    def close(self) -> None:
        self._socket.close()

    def _send(self, kind: int, fields: list[bytes], descriptors: Sequence[int] = ()) -> None:
        message = _field(kind, b"".join([_field(_ID, 1), *fields]))
        rights = b"".join(map(_NUMBER.pack, descriptors))
        control = [(socket.SOL_SOCKET, socket.SCM_RIGHTS, rights)] if rights else []
        try:
            self._socket.sendmsg([message], control, socket.MSG_NOSIGNAL)
        except ConnectionError:
            # The node has ended, which the next receive finds.
            return

    def _answer(self) -> tuple[dict[int, int], int | None]:
        if not self.is_readable(_ANSWER_SECONDS):
            raise ConnectionFailed(f"node {self._node} has not answered in {_ANSWER_SECONDS} s")
        return self._receive()

    def _receive(self) -> tuple[dict[int, int], int | None]:
        room = socket.CMSG_LEN(_NUMBER.size)
        try:
            message, control, flags, _ = self._socket.recvmsg(
                _MAX_REPLY, room, socket.MSG_CMSG_CLOEXEC
            )
        except ConnectionError:
            return {}, None
        if flags & socket.MSG_CTRUNC:
            # The kernel drops a descriptor that this process has no room for.
            raise OSError(errno.EMFILE, os.strerror(errno.EMFILE))
        return _numbers(message), next((_NUMBER.unpack(c[2])[0] for c in control if c[2]), None)
