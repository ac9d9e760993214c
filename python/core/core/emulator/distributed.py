"""The other machines of a session."""

from __future__ import annotations

from dataclasses import dataclass

from core._internal.unoffered import Explained
from core.errors import CoreError


@dataclass
class DistributedServer(Explained):
    """A machine that runs core-daemon."""

    name: str
    host: str


class DistributedController(Explained):
    """The machines that nodes may name as their `server`."""

    def __init__(self, address: str | None) -> None:
        self.servers: dict[str, DistributedServer] = {}
        # The daemons work out their own addresses, so this is only kept.
        self.address = address

    def add_server(self, name: str, host: str) -> None:
        """Adds a machine."""
        if not host:
            raise CoreError(f"the server {name} needs an address")
        self.servers[name] = DistributedServer(name, host)

    def shutdown(self) -> None:
        """Forgets the machines."""
        self.servers.clear()
