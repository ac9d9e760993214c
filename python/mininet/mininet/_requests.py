"""Requests to the script from the stand-in commands in `_tools`, which run as other processes.

Run as a program with a request as its argument, this is the client. It imports nothing of ours.
"""

from __future__ import annotations

import os
import socket
import sys
import threading
from collections.abc import Callable, Mapping

_VARIABLE = "FERROCORE_MININET_SOCKET"


def serve(folder: str, handlers: Mapping[str, Callable[[], object]]) -> None:
    """Answers on a thread. A reply is empty for success, or else says why not."""
    listener = socket.socket(socket.AF_UNIX)
    listener.bind(os.path.join(folder, ".mininet.sock"))
    listener.listen()
    os.environ[_VARIABLE] = listener.getsockname()

    def answer() -> None:
        while True:
            with listener.accept()[0] as client:
                try:
                    handlers[client.recv(100).decode()]()
                except Exception as error:
                    client.send(str(error).encode() or b"it has failed")

    threading.Thread(target=answer, name="ferrocore requests", daemon=True).start()


def ask(request: str) -> str | None:
    """Gives the script's reply, or None if no script with a network has started this process."""
    with socket.socket(socket.AF_UNIX) as server:
        if server.connect_ex(os.environ.get(_VARIABLE, "/nonexistent")) != 0:
            return None
        server.sendall(request.encode())
        return server.recv(1 << 16).decode()


if __name__ == "__main__":
    reply = ask(sys.argv[1])
    if reply != "":
        sys.exit(reply or "the script has made no network yet, so it has no Open vSwitch")
