"""The values that describe nodes, interfaces and links, and those that handlers are given."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from core import utils
from core._internal.addresses import IPNetwork, ip_network
from core._internal.unoffered import Closed, Explained
from core.emulator.enumerations import (
    AlertLevels,
    EventTypes,
    LinkTypes,
    MessageFlags,
    NetworkPolicy,
)

if TYPE_CHECKING:
    from core.nodes.base import NodeBase

_IMPAIRMENTS = ("delay", "bandwidth", "loss", "dup", "jitter", "buffer")


@dataclass
class NodeOptions(Closed):
    """What a new node is like. It has the options of every release and class of node."""

    name: str | None = None
    model: str | None = "PC"
    canvas: int | None = None
    icon: str | None = None
    services: list[str] = field(default_factory=list)
    config_services: list[str] = field(default_factory=list)
    x: float | None = None
    y: float | None = None
    lat: float | None = None
    lon: float | None = None
    alt: float | None = None
    server: str | None = None
    image: str | None = None
    emane: str | None = None
    legacy: bool = False
    binds: list[tuple[str, str]] = field(default_factory=list)
    volumes: list[tuple[str, str, bool, bool]] = field(default_factory=list)
    compose: str | None = None
    compose_name: str | None = None
    directory: Path | None = None
    policy: NetworkPolicy | None = None

    def set_position(self, x: float, y: float) -> None:
        """Places the node on the canvas."""
        self.x, self.y = x, y

    def set_location(self, lat: float, lon: float, alt: float) -> None:
        """Places the node on the Earth."""
        self.lat, self.lon, self.alt = lat, lon, alt


@dataclass
class InterfaceData(Closed):
    """What a new interface is like."""

    id: int | None = None
    name: str | None = None
    mac: str | None = None
    ip4: str | None = None
    ip4_mask: int | None = None
    ip6: str | None = None
    ip6_mask: int | None = None
    mtu: int | None = None

    def get_ips(self) -> list[str]:
        """Each address that has a prefix length, as ADDRESS/LENGTH."""
        pairs = [(self.ip4, self.ip4_mask), (self.ip6, self.ip6_mask)]
        return [f"{address}/{length}" for address, length in pairs if address and length]


@dataclass
class LinkOptions(Closed):
    """What a link does, in microseconds, bit/s, percent and packets. None leaves one as it is."""

    delay: int | None = None
    bandwidth: int | None = None
    loss: float | None = None
    dup: int | None = None
    jitter: int | None = None
    mer: int | None = field(default=None, compare=False)
    burst: int | None = field(default=None, compare=False)
    mburst: int | None = field(default=None, compare=False)
    unidirectional: bool | None = field(default=None, compare=False)
    key: int | None = field(default=None, compare=False)
    buffer: int | None = None

    def update(self, options: LinkOptions) -> bool:
        """Takes the impairments that `options` sets, and says whether any has changed."""
        new = {name: getattr(options, name) for name in _IMPAIRMENTS}
        changed = [name for name in new if new[name] not in (None, getattr(self, name))]
        for name in changed:
            setattr(self, name, new[name])
        return bool(changed)

    def is_clear(self) -> bool:
        """Whether it leaves every frame alone."""
        return not any(getattr(self, name) for name in _IMPAIRMENTS)


@dataclass
class LinkData:
    """A link, or a change to one."""

    message_type: MessageFlags | None = None
    type: LinkTypes = LinkTypes.WIRED
    label: str | None = None
    node1_id: int | None = None
    node2_id: int | None = None
    network_id: int | None = None
    iface1: InterfaceData | None = None
    iface2: InterfaceData | None = None
    options: LinkOptions = field(default_factory=LinkOptions)
    color: str | None = None
    source: str | None = None


@dataclass
class NodeData:
    """A change to a node."""

    node: NodeBase
    message_type: MessageFlags | None = None
    source: str | None = None


@dataclass
class EventData:
    """A new state of the session or of a mobility script."""

    node: int | None = None
    event_type: EventTypes | None = None
    name: str | None = None
    data: str | None = None
    time: str | None = None
    session: int | None = None


@dataclass
class AlertData:
    """Something that has gone wrong in a session."""

    node: int | None = None
    session: int | None = None
    level: AlertLevels | None = None
    source: str | None = None
    date: str | None = None
    text: str | None = None
    opaque: str | None = None


ExceptionData = AlertData


@dataclass
class FileData:
    """A file of a node's service."""

    message_type: MessageFlags | None = None
    node: int | None = None
    name: str | None = None
    type: str | None = None
    data: str | None = None


class IpPrefixes(Explained):
    """Gives each node the address of a subnet that has the node's number."""

    def __init__(self, ip4_prefix: str | None = None, ip6_prefix: str | None = None) -> None:
        if not (ip4_prefix or ip6_prefix):
            raise ValueError("IpPrefixes needs an ip4_prefix or an ip6_prefix")
        self.ip4 = ip_network(ip4_prefix) if ip4_prefix else None
        self.ip6 = ip_network(ip6_prefix) if ip6_prefix else None

    def ip4_address(self, node_id: int) -> str:
        """The IPv4 address of the node with that number."""
        return _address(self.ip4, "ip4_prefix", node_id)

    def ip6_address(self, node_id: int) -> str:
        """The IPv6 address of the node with that number."""
        return _address(self.ip6, "ip6_prefix", node_id)

    def gen_iface(
        self, node_id: int, name: str | None = None, mac: str | None = None
    ) -> InterfaceData:
        """An interface with those addresses, and by default a random MAC address."""
        data = InterfaceData(name=name, mac=mac or utils.random_mac())
        if self.ip4 is not None:
            data.ip4, data.ip4_mask = self.ip4_address(node_id), self.ip4.prefixlen
        if self.ip6 is not None:
            data.ip6, data.ip6_mask = self.ip6_address(node_id), self.ip6.prefixlen
        return data

    def create_iface(
        self, node: NodeBase, name: str | None = None, mac: str | None = None
    ) -> InterfaceData:
        """The same, with the node's next interface number."""
        data = self.gen_iface(node.id, name, mac)
        data.id = node.next_iface_id()
        return data


def _address(subnet: IPNetwork | None, argument: str, node_id: int) -> str:
    if subnet is None:
        raise ValueError(f"this IpPrefixes was given no {argument}")
    return str(subnet[node_id])
