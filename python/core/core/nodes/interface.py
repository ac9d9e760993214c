"""A node's end of a link."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any

from core._internal.addresses import IPNetwork, ip_network, mac_address
from core._internal.units import Keys, given
from core._internal.unoffered import Explained
from core.emulator.data import InterfaceData, LinkOptions
from core.errors import CoreError

if TYPE_CHECKING:
    from core.emulator.links import CoreLink
    from core.nodes.base import CoreNetworkBase, NodeBase

DEFAULT_MTU = 1500


class CoreInterface(Explained):
    """An interface. Its `options` apply to what it sends. Its methods take effect at once."""

    def __init__(self, node: NodeBase, _id: int, name: str, mtu: int = DEFAULT_MTU) -> None:
        self.node = node
        self.session = node.session
        self.server = node.server
        self.id = self.node_id = _id
        self.name = name
        self.mtu = mtu
        self.mac: str | None = None
        self.ip4s: list[IPNetwork] = []
        self.ip6s: list[IPNetwork] = []
        self.options = LinkOptions()
        self.control = False
        self.net: CoreNetworkBase | None = None
        self.net_id: int | None = None
        self._serial = next(node.session._backend.serials)
        self._link: CoreLink | None = None
        # The options as the daemon has them. A script may change `options` before `set_config`.
        self._applied = LinkOptions()

    def __repr__(self) -> str:
        return f"<CoreInterface {self.name} of {self.node.name}>"

    def __lt__(self, other: CoreInterface) -> bool:
        return self._serial < other._serial

    @property
    def up(self) -> bool:
        """Whether it exists in a running node."""
        return self.node.up and self.node.ifaces.get(self.id) is self

    @property
    def has_netem(self) -> bool:
        """Whether what it sends is impaired, by either engine."""
        return self.up and not self._applied.is_clear()

    has_local_netem = has_netem

    def setposition(self) -> None:
        """Moves its node to `node.position`, after a script has changed that object."""
        self.node.setposition(*self.node.position.get())

    # Addresses

    def ips(self) -> list[IPNetwork]:
        """Its IPv4 and then its IPv6 addresses."""
        return [*self.ip4s, *self.ip6s]

    def get_ip4(self) -> IPNetwork | None:
        """Its first IPv4 address."""
        return self.ip4s[0] if self.ip4s else None

    def get_ip6(self) -> IPNetwork | None:
        """Its first IPv6 address."""
        return self.ip6s[0] if self.ip6s else None

    def add_ip(self, ip: str) -> None:
        """Adds an address."""
        self._change(**self._by_family([*self.ips(), ip_network(ip)]))

    def remove_ip(self, ip: str) -> None:
        """Removes an address."""
        others = [own for own in self.ips() if str(own) != str(ip_network(ip))]
        if len(others) == len(self.ips()):
            raise CoreError(f"{self.name} of {self.node.name} does not have the address {ip}")
        self._change(**self._by_family(others))

    def set_mac(self, mac: str | None) -> None:
        """Sets its MAC address."""
        self._change(mac=mac and mac_address(mac))

    def get_data(self) -> InterfaceData:
        """Describes it, with its first address of each family."""
        data = InterfaceData(self.id, self.name, self.mac, mtu=self.mtu)
        if self.ip4s:
            data.ip4, data.ip4_mask = str(self.ip4s[0].ip), self.ip4s[0].prefixlen
        if self.ip6s:
            data.ip6, data.ip6_mask = str(self.ip6s[0].ip), self.ip6s[0].prefixlen
        return data

    # Link options

    def update_options(self, options: LinkOptions) -> None:
        """Sets the options that `options` has."""
        self.session.link_manager._retune([self], options)

    config = update_options

    def set_config(self) -> None:
        """Applies `options`, after a script has changed them."""
        self.update_options(LinkOptions())

    @property
    def local_options(self) -> LinkOptions:
        """CORE 8's name for `options`."""
        return self.options

    def getparam(self, key: str) -> Any:
        """One of `options`, by CORE 7's name."""
        return getattr(self.options, {"bw": "bandwidth", "duplicate": "dup"}.get(key, key))

    def get_link_options(self, unidirectional: bool) -> LinkOptions:
        """A copy of `options`."""
        return dataclasses.replace(self.options, unidirectional=unidirectional)

    # For the scenario

    @staticmethod
    def _by_family(ips: list[IPNetwork]) -> dict[str, list[IPNetwork]]:
        return {f"ip{n}s": [ip for ip in ips if ip.version == n] for n in (4, 6)}

    def _change(self, **attributes: object) -> None:
        if self.control or not self.node._runs_programs:
            raise CoreError(f"{self.name} of {self.node.name} cannot be given addresses")
        old = {name: getattr(self, name) for name in attributes}
        with self.session._backend.changing(undo=lambda: vars(self).update(old)):
            vars(self).update(attributes)

    def _end(self) -> Keys:
        end: Keys = {"node": self.node._key}
        if self.name != f"eth{self.id}" or not self.node._runs_programs:
            end["number"] = self.id
        if self.node._runs_programs:
            end.update(given(interface=self.name, mac=self.mac))
            end["addresses"] = list(map(str, self.ips()))
        return end
