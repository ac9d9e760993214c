"""IP and MAC addresses. CORE gives scripts netaddr's types, which these stand in for."""

from __future__ import annotations

import ipaddress
import re
import sys
from collections.abc import Iterator
from typing import Union, cast

from core._internal.unoffered import Explained
from core.errors import CoreError

Address = Union[ipaddress.IPv4Address, ipaddress.IPv6Address]


class IPNetwork(Explained):
    """An address with a prefix length. An index gives the subnet's address at that offset."""

    def __init__(self, text: str) -> None:
        self._interface = ipaddress.ip_interface(text)
        self._subnet = subnet = self._interface.network
        self.ip: Address = self._interface.ip
        self.version: int = subnet.version
        self.prefixlen = subnet.prefixlen
        self.size = subnet.num_addresses
        self.network: Address = subnet.network_address
        self.netmask: Address = subnet.netmask
        self.hostmask: Address = subnet.hostmask
        self.broadcast: Address = subnet.broadcast_address
        self.first, self.last = int(self.network), int(self.broadcast)

    @property
    def cidr(self) -> IPNetwork:
        """The subnet itself."""
        return IPNetwork(str(self._subnet))

    def iter_hosts(self) -> Iterator[Address]:
        """The addresses that hosts may have."""
        return iter(self._subnet.hosts())

    def __getitem__(self, offset: int) -> Address:
        if not -self.size <= offset < self.size:
            raise IndexError(f"{self._subnet} has no address number {offset}")
        return self._subnet[offset]

    def __contains__(self, other: object) -> bool:
        inner = ipaddress.ip_interface(str(other)).network
        return inner.network_address in self._subnet and inner.prefixlen >= self.prefixlen

    def __eq__(self, other: object) -> bool:
        # As in netaddr, two addresses of one subnet are equal.
        return isinstance(other, IPNetwork) and self._subnet == other._subnet

    def __hash__(self) -> int:
        return hash(self._subnet)

    def __str__(self) -> str:
        return str(self._interface)

    def __repr__(self) -> str:
        return f"IPNetwork('{self}')"


def ip_network(value: object) -> IPNetwork:
    """Reads an address. A script that has imported netaddr gets netaddr's own type."""
    address, slash, length = str(value).partition("/")
    if ":" not in address:
        # netaddr takes 10.1/16 for 10.1.0.0/16.
        address += ".0" * (3 - address.count("."))
    try:
        own = IPNetwork(address + slash + length)
    except ValueError:
        raise CoreError(f"`{value}` is not an IP address or prefix") from None
    netaddr = sys.modules.get("netaddr")
    return own if netaddr is None else cast(IPNetwork, netaddr.IPNetwork(str(own)))


def mac_address(value: object) -> str:
    """Reads a MAC address, and writes it in lower case with colons."""
    text = str(value).lower()
    if re.fullmatch(r"[0-9a-f]{12}|[0-9a-f]{4}([.:-][0-9a-f]{4}){2}", text):
        return ":".join(re.findall("[0-9a-f]{2}", text))
    if re.fullmatch(r"[0-9a-f]{1,2}([:-][0-9a-f]{1,2}){5}", text):
        return ":".join(part.zfill(2) for part in re.split("[:-]", text))
    raise CoreError(f"`{value}` is not a MAC address")
