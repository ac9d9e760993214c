"""The REST API over TLS, and terminals in it, as a browser uses them."""

import http.client
import json
import socket
import ssl
import time
from dataclasses import dataclass
from typing import Any

CERTIFICATE = "/run/certificate.pem"


@dataclass(frozen=True)
class Remote:
    """One session, as the holder of `token` reaches it."""

    port: int
    token: str
    session: int

    def connect(self) -> ssl.SSLSocket:
        """Open a connection of its own."""
        plain = socket.create_connection(("127.0.0.1", self.port), timeout=600)
        plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        context = ssl.create_default_context(cafile=CERTIFICATE)
        return context.wrap_socket(plain, server_hostname="127.0.0.1")

    def post(self, path: str, body: object = None) -> dict[str, Any]:
        """Call a route, which must succeed."""
        connection = http.client.HTTPConnection("127.0.0.1")
        connection.sock = self.connect()
        headers = {"Authorization": f"Bearer {self.token}"}
        connection.request("POST", f"/api/v1{path}", json.dumps(body or {}), headers)
        reply = connection.getresponse()
        text = reply.read()
        connection.close()
        if reply.status >= http.HTTPStatus.MULTIPLE_CHOICES:
            raise RuntimeError(f"{path}: {text.decode()}")
        return dict(json.loads(text))

    def start(self, scenario: object) -> None:
        """Make the session, and start it."""
        self.post(f"/sessions?id={self.session}", {"scenario": scenario})
        self.post(f"/sessions/{self.session}/start")

    def sh(self, node: str, script: str) -> str:
        """Give what a shell script prints in a node."""
        path = f"/sessions/{self.session}/nodes/{node}/exec"
        return str(self.post(path, {"command": ["sh", "-c", script]})["stdout"])


class Terminal:
    """A shell in a node, behind a WebSocket."""

    def __init__(self, remote: Remote, node: str) -> None:
        """Open it, and wait for its prompt."""
        self.socket = remote.connect()
        self.socket.sendall(
            f"GET /api/v1/sessions/{remote.session}/nodes/{node}/terminal HTTP/1.1\r\n"
            f"Host: localhost\r\nAuthorization: Bearer {remote.token}\r\n"
            "Connection: upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
            "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n".encode()
        )
        self.wait_for(b"# ")

    def wait_for(self, wanted: bytes) -> None:
        """Read until `wanted` has come."""
        seen = b""
        while wanted not in seen:
            part = self.socket.recv(4096)
            if not part:
                raise ConnectionError(f"the terminal has closed after {seen!r}")
            seen += part

    def press_key(self) -> float:
        """Type a letter, and give the milliseconds until its echo."""
        began = time.perf_counter()
        # A binary message of one byte, whose mask is all zeros.
        self.socket.sendall(b"\x82\x81\0\0\0\0x")
        self.wait_for(b"x")
        return (time.perf_counter() - began) * 1000
