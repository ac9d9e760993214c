"""A session's links."""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from typing import TYPE_CHECKING

from core._internal import units
from core._internal.units import Keys
from core._internal.unoffered import Explained
from core.emulator.data import InterfaceData, LinkData, LinkOptions
from core.emulator.enumerations import LinkTypes, MessageFlags
from core.errors import CoreError
from core.nodes._node import CoreNetworkBase, NodeBase
from core.nodes._radio import RadioNetwork
from core.nodes.interface import DEFAULT_MTU, CoreInterface
from core.nodes.network import TunnelNode

if TYPE_CHECKING:
    from core.emulator.session import Session


class CoreLink(Explained):
    """A link. A radio network has no interface at its end, and is always `node2`."""

    def __init__(
        self, iface1: CoreInterface, node2: NodeBase, iface2: CoreInterface | None
    ) -> None:
        self.node1, self.iface1 = iface1.node, iface1
        self.node2, self.iface2 = node2, iface2
        self.label: str | None = None
        self.color: str | None = None
        self._number = iface1._serial
        self._is_down = False
        # What a scenario file has said of it, and CORE's API cannot.
        self._kept: Keys = {}

    def __repr__(self) -> str:
        return f"<CoreLink between {self.node1.name} and {self.node2.name}>"

    def key(self) -> tuple[int, int | None, int, int | None]:
        """The numbers of its nodes and interfaces, the lower node first."""
        ends = [
            (self.node1.id, self.iface1.id),
            (self.node2.id, self.iface2.id if self.iface2 else None),
        ]
        first, second = sorted(ends, key=lambda end: end[0])
        return (*first, *second)

    def options(self) -> LinkOptions:
        """The options of what `node1` sends."""
        return self.iface1.options

    def is_unidirectional(self) -> bool:
        """Whether its two directions differ."""
        return self.iface2 is not None and self.iface1.options != self.iface2.options

    def get_data(self, message_type: MessageFlags, source: str | None = None) -> LinkData:
        """Describes it."""
        data = LinkData(message_type, label=self.label, color=self.color, source=source)
        data.node1_id, data.iface1 = self.node1.id, self.iface1.get_data()
        data.node2_id, data.iface2 = self.node2.id, self.iface2.get_data() if self.iface2 else None
        data.options = self.iface1.get_link_options(self.is_unidirectional())
        return data

    def get_data_unidirectional(self, source: str | None = None) -> LinkData:
        """Describes its direction from `node2` to `node1`."""
        data = self.get_data(MessageFlags.NONE, source)
        data.node1_id, data.node2_id = data.node2_id, data.node1_id
        data.iface1, data.iface2 = data.iface2, data.iface1
        data.options = self.iface2.get_link_options(True) if self.iface2 else LinkOptions()
        return data

    @property
    def _ifaces(self) -> list[CoreInterface]:
        return [self.iface1, self.iface2] if self.iface2 else [self.iface1]

    @property
    def _is_wanted(self) -> bool:
        return self.node1._is_wanted and self.node2._is_wanted

    def _keys(self) -> Keys:
        forward = self.iface1._applied
        reverse = self.iface2._applied if self.iface2 else LinkOptions()
        keys = {**self._kept, **units.link_changes(LinkOptions(), forward), "id": self._number}
        keys["ends"] = [self.iface1._end(), self.iface2._end() if self.iface2 else self.node2._key]
        keys["reverse"] = {**self._kept.get("reverse", {}), **units.link_changes(forward, reverse)}
        keys["down"] = self._is_down
        usual = self.node1.session.options.get_int("mtu", 0) or DEFAULT_MTU
        if others := {iface.mtu for iface in self._ifaces} - {usual}:
            keys["mtu"] = max(others)
        return keys


class LinkManager(Explained):
    """Has the links. The Session's methods change them."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._backend = session._backend
        self._links: dict[int, CoreLink] = {}
        self._by_node: defaultdict[int, list[CoreLink]] = defaultdict(list)

    def links(self) -> list[CoreLink]:
        """Every link."""
        return [link for _, link in sorted(self._links.items())]

    def node_links(self, node: NodeBase) -> list[CoreLink]:
        """The links of one node."""
        return list(self._by_node[node.id])

    def get_link(
        self,
        node1: NodeBase,
        iface1: CoreInterface | None,
        node2: NodeBase,
        iface2: CoreInterface | None,
    ) -> CoreLink | None:
        """The link between two nodes that has those interfaces, where they are given."""
        return next(iter(self._between(node1, iface1, node2, iface2)), None)

    def _between(
        self,
        node1: NodeBase,
        iface1: CoreInterface | None,
        node2: NodeBase,
        iface2: CoreInterface | None,
    ) -> list[CoreLink]:
        return [
            link
            for link in self._by_node[node1.id]
            if {link.node1, link.node2} == {node1, node2}
            and all(iface is None or iface in link._ifaces for iface in (iface1, iface2))
        ]

    def _find(
        self, node1: NodeBase, iface1_id: int | None, node2: NodeBase, iface2_id: int | None
    ) -> CoreLink:
        """The one link that a script means. It may leave out a number that decides nothing."""
        ends = [(node1, iface1_id), (node2, iface2_id)]
        has_host = any(node._runs_programs and number is not None for node, number in ends)
        # Before CORE 9 a network's end had no number, so scripts pass anything for it.
        iface1, iface2 = (
            None
            if number is None or (has_host and not node._runs_programs)
            else node.get_iface(number)
            for node, number in ends
        )
        found = self._between(node1, iface1, node2, iface2)
        if len(found) != 1:
            count = "no link" if not found else f"{len(found)} links; give the interfaces' numbers"
            raise CoreError(f"between {node1.name} and {node2.name} at those interfaces: {count}")
        return found[0]

    def _add(
        self,
        ends: list[tuple[NodeBase, InterfaceData | None]],
        options: LinkOptions,
    ) -> list[CoreInterface | None]:
        """Links two nodes, and gives their new interfaces."""
        (node1, _), (node2, _) = ends
        radios = [node for node, _ in ends if isinstance(node, RadioNetwork)]
        if len(radios) == 2:
            raise CoreError(f"the radio networks {node1.name} and {node2.name} cannot be linked")
        self._warn_of_unused(options)
        if radios and not options.is_clear():
            self._session._warn(f"a link to {radios[0].name} takes its options from that network")
            options = LinkOptions()
        ifaces = [None if node in radios else node._new_iface(data) for node, data in ends]
        first, *others = filter(None, ifaces)
        link = CoreLink(first, others[0].node if others else radios[0], next(iter(others), None))
        for iface in [first] if options.unidirectional else link._ifaces:
            iface.options.update(options)
        for node in (node1, node2):
            if isinstance(node, TunnelNode):
                node.grekey = options.key
        with self._backend.changing(
            lambda: self._unlist(link), lambda: self._backend.add_link(link)
        ):
            self._list(link)
        return ifaces

    def _attach(self, iface: CoreInterface, network: CoreNetworkBase) -> None:
        port = None if isinstance(network, RadioNetwork) else network._new_iface(None)
        link = CoreLink(iface, network, port)
        with self._backend.changing(undo=lambda: self._unlist(link, keeping=iface)):
            self._list(link)

    def _remove(
        self,
        links: list[CoreLink],
        keeping: CoreInterface | None = None,
        disabling: NodeBase | None = None,
    ) -> None:
        """Removes links with their interfaces, except `keeping`, and in the same step a node."""

        def undo() -> None:
            for link in links:
                self._list(link)
            if disabling is not None:
                disabling._is_enabled = True

        with self._backend.changing(undo):
            for link in links:
                self._unlist(link, keeping)
            if disabling is not None:
                disabling._is_enabled = False

    def _retune(self, ifaces: list[CoreInterface], options: LinkOptions) -> None:
        """Sets options for what these interfaces of one link send."""
        self._warn_of_unused(options)
        link = ifaces[0]._link
        with self._backend.lock:
            wanted = [dataclasses.replace(iface.options) for iface in ifaces]
            for new in wanted:
                new.update(options)
            changes = [units.link_changes(own._applied, new) for own, new in zip(ifaces, wanted)]
            is_symmetric = len(ifaces) == 2 and changes[0] == changes[1]
            for iface, new, keys in zip(ifaces, wanted, changes):
                if link is not None and keys and not (is_symmetric and iface is ifaces[1]):
                    sender = {} if is_symmetric else {"from": iface.node._key}
                    self._backend.edit_link(link, {"set": keys, **sender})
                iface.options, iface._applied = new, dataclasses.replace(new)

    def _set_down(self, link: CoreLink, is_down: bool) -> None:
        with self._backend.lock:
            self._backend.edit_link(link, {"down": is_down})
            link._is_down = is_down

    def _contact(self, contact: Keys, flags: MessageFlags) -> LinkData:
        """Describes two radios that hear each other, or have ceased to."""
        nodes = self._session._by_key
        data = LinkData(flags, LinkTypes.WIRELESS, network_id=nodes[contact["network"]].id)
        data.node1_id, data.node2_id = (nodes[name].id for name in contact["nodes"])
        links = [self._links.get(number) for number in contact["links"]]
        data.iface1, data.iface2 = (link.iface1.get_data() if link else None for link in links)
        data.options.loss = units.plain(contact["loss"])
        return data

    def _warn_of_unused(self, options: LinkOptions) -> None:
        for name in ("mer", "burst", "mburst"):
            if getattr(options, name):
                self._session._warn(f"the link option `{name}` has no effect, as in CORE")

    def _list(self, link: CoreLink) -> None:
        self._links[link._number] = link
        for iface, other in zip(link._ifaces, [link.node2, link.node1]):
            iface.node.ifaces[iface.id] = iface
            iface._link, iface._applied = link, dataclasses.replace(iface.options)
            iface.net = other if isinstance(other, CoreNetworkBase) else None
        if link.iface2 is None:
            link.iface1.net_id = link.node2.next_iface_id()
            link.node2.ifaces[link.iface1.net_id] = link.iface1
        for node in {link.node1, link.node2}:
            self._by_node[node.id].append(link)

    def _unlist(self, link: CoreLink, keeping: CoreInterface | None = None) -> None:
        del self._links[link._number]
        if link.iface1.net_id is not None:
            del link.node2.ifaces[link.iface1.net_id]
        for iface in link._ifaces:
            iface._link = iface.net = iface.net_id = None
            if iface is not keeping:
                iface.node.ifaces.pop(iface.id, None)
        for node in {link.node1, link.node2}:
            self._by_node[node.id].remove(link)

    def reset(self) -> None:
        """Forgets every link. `session.clear` calls this."""
        for link in self.links():
            self._unlist(link)
