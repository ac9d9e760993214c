"""`ip` commands, run by a function that decides where."""

from __future__ import annotations

import shlex
from collections.abc import Callable

from core._internal.unoffered import Explained


class LinuxNetClient(Explained):
    """A node's `node_net_client` runs them in the node, and its `net_client` on the host."""

    def __init__(self, run: Callable[..., str]) -> None:
        self.run = run

    def _ip(self, *words: object) -> str:
        return self.run(shlex.join(["ip", *map(str, words)]))

    def device_up(self, device: str) -> None:
        """Brings an interface up."""
        self._ip("link", "set", "dev", device, "up")

    def device_down(self, device: str) -> None:
        """Takes an interface down."""
        self._ip("link", "set", "dev", device, "down")

    def device_name(self, device: str, name: str) -> None:
        """Renames an interface."""
        self._ip("link", "set", "dev", device, "name", name)

    def device_mac(self, device: str, mac: str) -> None:
        """Sets an interface's MAC address."""
        self._ip("link", "set", "dev", device, "address", mac)

    def set_mtu(self, name: str, value: int) -> None:
        """Sets an interface's MTU."""
        self._ip("link", "set", "dev", name, "mtu", value)

    def device_show(self, device: str) -> str:
        """Describes an interface."""
        return self._ip("link", "show", "dev", device)

    def address_show(self, device: str) -> str:
        """Describes an interface and its addresses."""
        return self._ip("address", "show", "dev", device)

    def get_ifindex(self, device: str) -> int:
        """The kernel's number for an interface."""
        return int(self.device_show(device).partition(":")[0])

    def get_mac(self, device: str) -> str:
        """An interface's MAC address."""
        return self.device_show(device).partition("link/ether")[2].split()[0]

    def device_flush(self, device: str) -> None:
        """Removes an interface's addresses."""
        self._ip("address", "flush", "dev", device)

    def create_address(self, device: str, address: str, broadcast: str | None = None) -> None:
        """Adds an address, unless the interface has it."""
        extra = ["broadcast", broadcast] if broadcast else []
        self._ip("address", "replace", address, *extra, "dev", device)

    def delete_address(self, device: str, address: str) -> None:
        """Removes an address."""
        self._ip("address", "delete", address, "dev", device)

    def create_route(self, route: str, device: str) -> None:
        """Adds or replaces a route."""
        self._ip("route", "replace", *route.split(), "dev", device)
