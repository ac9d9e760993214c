"""The part of a Session that adds, changes and removes nodes and links."""

from __future__ import annotations

import inspect
import threading
from typing import TYPE_CHECKING, Any, TypeVar, cast

from core._internal.unoffered import Explained, refuse
from core.emane.nodes import EmaneNet
from core.emulator.data import InterfaceData, LinkOptions, NodeOptions
from core.emulator.enumerations import LinkTypes, NodeTypes
from core.errors import CoreError
from core.nodes.base import CoreNode, NodeBase, Position
from core.nodes.docker import DockerNode
from core.nodes.interface import CoreInterface
from core.nodes.network import HubNode, SwitchNode, TunnelNode, WlanNode
from core.nodes.physical import PhysicalNode, Rj45Node
from core.nodes.podman import PodmanNode
from core.nodes.wireless import WirelessNode

if TYPE_CHECKING:
    from core._internal.backend import Backend
    from core.emulator.distributed import DistributedController
    from core.emulator.links import CoreLink, LinkManager
    from core.emulator.session import Session
    from core.location.geo import GeoLocation
    from core.location.mobility import MobilityManager

N = TypeVar("N", bound=NodeBase)

NODES: dict[NodeTypes, type[NodeBase]] = {
    NodeTypes.DEFAULT: CoreNode,
    NodeTypes.PHYSICAL: PhysicalNode,
    NodeTypes.SWITCH: SwitchNode,
    NodeTypes.HUB: HubNode,
    NodeTypes.WIRELESS_LAN: WlanNode,
    NodeTypes.RJ45: Rj45Node,
    NodeTypes.TUNNEL: TunnelNode,
    NodeTypes.EMANE: EmaneNet,
    NodeTypes.DOCKER: DockerNode,
    NodeTypes.WIRELESS: WirelessNode,
    NodeTypes.PODMAN: PodmanNode,
}


class Topology(Explained):
    """Nodes and links. A change that the daemon refuses raises CoreError, and changes nothing."""

    _backend: Backend
    link_manager: LinkManager
    distributed: DistributedController
    location: GeoLocation
    mobility: MobilityManager

    def __init__(self) -> None:
        self.nodes: dict[int, NodeBase] = {}
        self.nodes_lock = threading.RLock()
        self._by_key: dict[str, NodeBase] = {}

    # Finding nodes

    @classmethod
    def get_node_class(cls, _type: NodeTypes) -> type[NodeBase]:
        """The class with that number."""
        if _type not in NODES:
            refuse(f"the node type {_type}", f"use one of {', '.join(own.name for own in NODES)}")
        return NODES[_type]

    @classmethod
    def get_node_type(cls, _class: type[NodeBase]) -> NodeTypes:
        """The number of a class."""
        for _type, own in NODES.items():
            if own is _class:
                return _type
        raise CoreError(f"{_class} is not one of the classes of node")

    def get_node(self, _id: int, _class: type[N]) -> N:
        """The node with that number, which must be of that class."""
        if _id not in self.nodes:
            raise CoreError(f"there is no node {_id!r}")
        node = self.nodes[_id]
        if not isinstance(node, _class):
            raise CoreError(f"node {_id} is a {type(node).__name__}, and not a {_class.__name__}")
        return node

    def get_node_count(self) -> int:
        """The number of nodes, networks included."""
        return len(self.nodes)

    def next_node_id(self, start_id: int = 1) -> int:
        """The lowest free number."""
        return next(
            n for n in range(start_id, start_id + len(self.nodes) + 1) if n not in self.nodes
        )

    def _nodes_of(self, _class: type[N]) -> list[N]:
        return [node for node in list(self.nodes.values()) if isinstance(node, _class)]

    # Changing nodes

    def add_node(
        self,
        _class: type[N],
        _id: int | None = None,
        name: str | NodeOptions | None = None,
        server: str | None = None,
        position: Position | None = None,
        options: NodeOptions | None = None,
    ) -> N:
        """Adds a node, which from CONFIGURATION_STATE on starts at once."""
        if isinstance(name, NodeOptions):
            # In CORE 7 and 8, the options are the third argument.
            name, options = None, name
        options = options or _class.create_options()
        server = server or options.server
        if server is not None and server not in self.distributed.servers:
            raise CoreError(
                f"there is no server `{server}`; session.distributed.add_server adds one"
            )
        machine = None if server is None else self.distributed.servers[server]
        with self._backend.lock:
            node = self.create_node(
                _class, False, _id or None, name or options.name, machine, options
            )
            try:
                own = Position(
                    options.x or 0, options.y or 0, 0, options.lon, options.lat, options.alt
                )
                self._place(node, position or own)
                if self._backend.is_live:
                    node.startup()
                else:
                    node._is_enabled = True
            except BaseException:
                self.delete_node(node.id)
                raise
        self._on_new_node(node)
        return node

    def create_node(
        self,
        _class: type[N],
        start: bool,
        _id: int | None = None,
        name: str | None = None,
        server: Any = None,
        options: NodeOptions | None = None,
    ) -> N:
        """Makes a node and lists it. Unless `start` is true, it waits for its `startup`."""
        options = options or _class.create_options()
        with self._backend.lock:
            _id = self.next_node_id() if _id is None else _id
            if _id in self.nodes:
                raise CoreError(f"there is a node {_id} already")
            arguments = {"_id": _id, "name": name, "server": server}
            # A script's subclass for CORE 7 or 8 takes no options.
            if "options" in inspect.signature(_class).parameters:
                arguments["options"] = options
            node = _class(cast("Session", self), **arguments)
            if not node._is_configured:
                node._configure(options)
            if node._key in self._by_key:
                raise CoreError(f"there is a node called {node.name} already")
            if isinstance(node, WlanNode):
                self.mobility._give_default_model(_id)
            self.nodes[_id] = self._by_key[node._key] = node
            if start:
                node.startup()
        return node

    def _on_new_node(self, node: NodeBase) -> None:
        """Is called when `add_node` has built a node."""

    def delete_node(self, _id: int) -> bool:
        """Removes a node and its links, and says whether there was one."""
        with self._backend.lock:
            node = self.nodes.get(_id)
            if node is None:
                return False
            node.shutdown()
            del self.nodes[_id], self._by_key[node._key]
            self.mobility._forget(_id)
        return True

    def delete_nodes(self) -> None:
        """Removes every node."""
        with self._backend.lock:
            nodes = list(self.nodes.values())
            self.link_manager.reset()
            self.mobility.reset()
            self.nodes.clear()
            self._by_key.clear()
            for node in nodes:
                node._is_enabled = False
                node.shutdown()
            if self._backend.is_live:
                self._backend.apply()

    def set_node_pos(self, node: NodeBase, x: float | None, y: float | None) -> None:
        """Moves a node on the canvas."""
        node.setposition(x, y, None)

    def set_node_geo(self, node: NodeBase, lon: float, lat: float, alt: float) -> None:
        """Moves a node to a place on the Earth. As in CORE, the altitude counts only with EMANE."""
        x, y, z = self.location.getxyz(lat, lon, alt)
        node.setposition(x, y, z if self._nodes_of(EmaneNet) else None)
        node.position.set_geo(lon, lat, alt)

    def _place(self, node: NodeBase, at: Position) -> None:
        if at.lon is not None and at.lat is not None and at.alt is not None:
            self.set_node_geo(node, at.lon, at.lat, at.alt)
        else:
            node.setposition(at.x, at.y, at.z or None)

    def set_node_position(self, node: NodeBase, options: NodeOptions) -> None:
        """CORE 7's way to move a node."""
        if options.x is not None or options.y is not None:
            self.set_node_pos(node, options.x, options.y)
        elif options.lon is not None and options.lat is not None and options.alt is not None:
            self.set_node_geo(node, options.lon, options.lat, options.alt)

    def edit_node(self, node_id: int, options: NodeOptions) -> None:
        """CORE 7's way to change a node's position and icon."""
        node = self.get_node(node_id, NodeBase)
        self.set_node_position(node, options)
        node.icon = options.icon

    # Links

    def add_link(
        self,
        node1_id: int,
        node2_id: int,
        iface1_data: InterfaceData | None = None,
        iface2_data: InterfaceData | None = None,
        options: LinkOptions | None = None,
        link_type: LinkTypes = LinkTypes.WIRED,
    ) -> tuple[CoreInterface | None, CoreInterface | None]:
        """Links two nodes, and gives their new interfaces. A radio network gets none."""
        if link_type is LinkTypes.WIRELESS:
            self._link_radios(node1_id, node2_id, True)
            return None, None
        ends = [
            (self.get_node(node1_id, NodeBase), iface1_data),
            (self.get_node(node2_id, NodeBase), iface2_data),
        ]
        with self._backend.lock:
            iface1, iface2 = self.link_manager._add(ends, options or LinkOptions())
        return iface1, iface2

    def update_link(
        self,
        node1_id: int,
        node2_id: int,
        iface1_id: int | None = None,
        iface2_id: int | None = None,
        options: LinkOptions | None = None,
        link_type: LinkTypes = LinkTypes.WIRED,
    ) -> None:
        """Sets the options that are given. With `unidirectional`, only for what node 1 sends."""
        if link_type is LinkTypes.WIRELESS:
            refuse("update_link between two radios", "use WirelessNode.link_config")
        options = options or LinkOptions()
        ifaces = self._link(node1_id, node2_id, iface1_id, iface2_id)._ifaces
        if options.unidirectional and len(ifaces) == 2:
            ifaces = [iface for iface in ifaces if iface.node.id == node1_id]
        self.link_manager._retune(ifaces, options)

    def delete_link(
        self,
        node1_id: int,
        node2_id: int,
        iface1_id: int | None = None,
        iface2_id: int | None = None,
        link_type: LinkTypes = LinkTypes.WIRED,
    ) -> None:
        """Removes a link and its interfaces."""
        if link_type is LinkTypes.WIRELESS:
            self._link_radios(node1_id, node2_id, False)
        else:
            self.link_manager._remove([self._link(node1_id, node2_id, iface1_id, iface2_id)])

    def linked(
        self, node1_id: int, node2_id: int, iface1_id: int, iface2_id: int, linked: bool
    ) -> None:
        """Takes a link down, or brings it up again."""
        link = self._link(node1_id, node2_id, iface1_id, iface2_id)
        self.link_manager._set_down(link, not linked)

    def _link(
        self, node1_id: int, node2_id: int, iface1_id: int | None, iface2_id: int | None
    ) -> CoreLink:
        node1, node2 = self.get_node(node1_id, NodeBase), self.get_node(node2_id, NodeBase)
        return self.link_manager._find(node1, iface1_id, node2, iface2_id)

    def _link_radios(self, node1_id: int, node2_id: int, linked: bool) -> None:
        node1, node2 = self.get_node(node1_id, CoreNode), self.get_node(node2_id, CoreNode)
        shared = [net for net, _, _ in node1.commonnets(node2) if isinstance(net, WlanNode)]
        if not shared:
            raise CoreError(f"{node1.name} and {node2.name} share no WlanNode")
        for wlan in shared:
            wlan._set_pair(node1_id, node2_id, {"linked": linked})
