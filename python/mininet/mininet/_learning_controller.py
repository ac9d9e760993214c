"""An OpenFlow 1.0 and 1.3 controller that makes switches learn addresses.

    _learning_controller.py [-v] [--hub] ptcp:[PORT]...

It is a program of its own, and imports nothing of ours. Its flows have the lowest priority that
is above a table miss, so those that a user adds take precedence.
"""

from __future__ import annotations

import argparse
import contextlib
import selectors
import socket
import struct

_V1_0, _V1_3 = 1, 4
_HELLO, _ECHO_REQUEST, _ECHO_REPLY, _FEATURES_REQUEST = 0, 2, 3, 5
_SET_CONFIG, _PACKET_IN, _PACKET_OUT, _FLOW_MOD = 9, 10, 13, 14
# Special ports in OpenFlow 1.3. Those of 1.0 are their lower 16 bits.
_FLOOD, _CONTROLLER, _ANY = 0xFFFF_FFFB, 0xFFFF_FFFD, 0xFFFF_FFFF
_NO_BUFFER = 0xFFFF_FFFF
_WHOLE_PACKET = 0xFFFF
_IDLE_SECONDS = 60
# In OpenFlow 1.0: every field is a wildcard but the input port and both MAC addresses.
_WILDCARDS = (1 << 22) - 1 & ~0b1101
# In OpenFlow 1.3: the headers of the input port, the destination and the source in a match.
_OXM_IN_PORT, _OXM_ETH_DST, _OXM_ETH_SRC = 0x8000_0004, 0x8000_0606, 0x8000_0806


class _Switch:
    """One connection, and the addresses that have been learned on it."""

    def __init__(self, connection: socket.socket, options: argparse.Namespace) -> None:
        self._connection = connection
        self._options = options
        self._version = _V1_3
        self._unread = b""
        self._ports: dict[bytes, int] = {}

    def receive(self) -> bool:
        """Handles what has arrived, and says whether the switch is still there."""
        data = self._connection.recv(1 << 16)
        self._unread += data
        while len(self._unread) >= 8:
            version, kind, length, xid = struct.unpack_from("!BBHI", self._unread)
            if length < 8:
                return False
            if len(self._unread) < length:
                break
            body, self._unread = self._unread[8:length], self._unread[length:]
            if kind == _HELLO:
                self._greet(version, body)
            elif kind == _ECHO_REQUEST:
                self._send(_ECHO_REPLY, body, xid)
            elif kind == _PACKET_IN:
                self._forward(*self._read_packet(body))
        return bool(data)

    def _greet(self, newest: int, body: bytes) -> None:
        # With 1.0 a table miss comes here even after a user has deleted every flow.
        offered = struct.unpack_from("!I", body, 4)[0] if len(body) >= 8 else (2 << newest) - 1
        self._version = _V1_0 if offered & 1 << _V1_0 else _V1_3
        self._send(_HELLO, b"")
        self._send(_FEATURES_REQUEST, b"")
        self._send(_SET_CONFIG, struct.pack("!HH", 0, _WHOLE_PACKET))
        if self._version == _V1_3:
            self._add_flow_1_3(b"", _CONTROLLER, priority=0, idle=0)

    def _read_packet(self, body: bytes) -> tuple[int, bytes]:
        """The input port and the frame of a packet-in message."""
        if self._version == _V1_0:
            return struct.unpack_from("!H", body, 6)[0], body[10:]
        # Open vSwitch puts the input port first in the match.
        length, port = struct.unpack_from("!2xH4xI", body, 16)
        return port, body[16 + (length + 7) // 8 * 8 + 2 :]

    def _forward(self, arrival: int, frame: bytes) -> None:
        destination, source = frame[:6], frame[6:12]
        self._ports[source] = arrival
        port = _FLOOD if self._options.hub else self._ports.get(destination, _FLOOD)
        if self._options.verbose:
            print(f"{source.hex(':')} on port {arrival} to {destination.hex(':')}", flush=True)
        if port != _FLOOD:
            self._add_flow(arrival, source, destination, port)
        action = self._output(port)
        layout = "!IHH" if self._version == _V1_0 else "!IIH6x"
        self._send(
            _PACKET_OUT, struct.pack(layout, _NO_BUFFER, arrival, len(action)) + action + frame
        )

    def _add_flow(self, arrival: int, source: bytes, destination: bytes, port: int) -> None:
        if self._version == _V1_0:
            match = struct.pack("!IH6s6s22x", _WILDCARDS, arrival, source, destination)
            flow = struct.pack("!QHHHHIHH", 0, 0, _IDLE_SECONDS, 0, 1, _NO_BUFFER, 0xFFFF, 0)
            self._send(_FLOW_MOD, match + flow + self._output(port))
        else:
            fields = (_OXM_IN_PORT, arrival, _OXM_ETH_DST, destination, _OXM_ETH_SRC, source)
            self._add_flow_1_3(struct.pack("!III6sI6s", *fields), port, 1, _IDLE_SECONDS)

    def _add_flow_1_3(self, fields: bytes, port: int, priority: int, idle: int) -> None:
        flow = struct.pack("!16xBBHHHIII4x", 0, 0, idle, 0, priority, _NO_BUFFER, _ANY, _ANY)
        match = struct.pack("!HH", 1, 4 + len(fields)) + fields
        action = self._output(port)
        apply_actions = struct.pack("!HH4x", 4, 8 + len(action)) + action
        self._send(_FLOW_MOD, flow + match + bytes(-len(match) % 8) + apply_actions)

    def _output(self, port: int) -> bytes:
        if self._version == _V1_0:
            return struct.pack("!HHHH", 0, 8, port & 0xFFFF, _WHOLE_PACKET)
        return struct.pack("!HHIH6x", 0, 16, port, _WHOLE_PACKET)

    def _send(self, kind: int, body: bytes, xid: int = 0) -> None:
        header = struct.pack("!BBHI", self._version, kind, 8 + len(body), xid)
        self._connection.sendall(header + body)


def _ports(text: str) -> list[int]:
    scheme, _, port = text.partition(":")
    if scheme != "ptcp":
        raise argparse.ArgumentTypeError(f"{text} is not of the form ptcp:PORT")
    return [int(port)] if port else [6633, 6653]


def main() -> None:
    parser = argparse.ArgumentParser(prog="controller", description=__doc__.partition("\n")[0])
    parser.add_argument("-v", "--verbose", action="store_true", help="print each packet's path")
    parser.add_argument("-H", "--hub", action="store_true", help="flood every packet")
    parser.add_argument("listen", type=_ports, nargs="+", metavar="ptcp:[PORT]")
    options = parser.parse_args()
    selector = selectors.DefaultSelector()
    for port in (port for ports in options.listen for port in ports):
        selector.register(socket.create_server(("", port), backlog=1024), selectors.EVENT_READ)
    while True:
        for key, _ in selector.select():
            own = key.fileobj
            assert isinstance(own, socket.socket)
            if key.data is None:
                connection = own.accept()[0]
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                selector.register(connection, selectors.EVENT_READ, _Switch(connection, options))
                continue
            with contextlib.suppress(OSError, struct.error):
                if key.data.receive():
                    continue
            selector.unregister(own)
            own.close()


if __name__ == "__main__":
    main()
