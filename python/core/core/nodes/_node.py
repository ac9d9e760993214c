"""What every node has: a number, a name, a position and interfaces."""

from __future__ import annotations

import re
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Optional

from core import utils
from core._internal.addresses import ip_network, mac_address
from core._internal.units import Keys, given, number
from core._internal.unoffered import Closed, Explained, refuse
from core.emulator.data import InterfaceData, LinkData, LinkOptions, NodeOptions
from core.emulator.enumerations import MessageFlags
from core.errors import CoreError
from core.nodes.interface import DEFAULT_MTU, CoreInterface
from core.nodes.netclient import LinuxNetClient

if TYPE_CHECKING:
    from core.emulator.distributed import DistributedServer
    from core.emulator.session import Session

_Coordinates = tuple[Optional[float], Optional[float], Optional[float]]


@dataclass
class Position(Closed):
    """A point of the canvas, and perhaps of the Earth. To move a node, call its `setposition`."""

    x: float | None = 0.0
    y: float | None = 0.0
    z: float | None = 0.0
    lon: float | None = None
    lat: float | None = None
    alt: float | None = None

    def get(self) -> _Coordinates:
        """x, y and z."""
        return self.x, self.y, self.z

    def set(self, x: float | None = None, y: float | None = None, z: float | None = None) -> bool:
        """Sets them, and says whether any has changed."""
        old, (self.x, self.y, self.z) = self.get(), (x, y, z)
        return old != self.get()

    def get_geo(self) -> _Coordinates:
        """Longitude, latitude and altitude."""
        return self.lon, self.lat, self.alt

    def set_geo(self, lon: float, lat: float, alt: float) -> None:
        """Sets them."""
        self.lon, self.lat, self.alt = lon, lat, alt

    def has_geo(self) -> bool:
        """Whether all three are set."""
        return None not in self.get_geo()


class NodeBase(Explained):
    """A node of any class. `session.add_node` makes them."""

    # Its `type` in a scenario.
    _type = "switch"
    _runs_programs = False
    _options_class = NodeOptions
    # Scripts read these on nodes of every class.
    model: Any = None
    services: Any = ()
    config_services: Any = ()

    def __init__(
        self,
        session: Session,
        _id: int | None = None,
        name: str | None = None,
        server: DistributedServer | None = None,
        options: NodeOptions | None = None,
    ) -> None:
        self.session = session
        self.id = session.next_node_id() if _id is None else _id
        self.name = name or f"{type(self).__name__}{self.id}"
        self.server = server
        self.ifaces: dict[int, CoreInterface] = {}
        self.iface_id = 0
        self.position = Position()
        self.canvas: int | None = None
        self.icon: str | None = None
        self.up = False
        self.lock = threading.RLock()
        self.net_client = LinuxNetClient(self.host_cmd)
        # Its name in the scenario, which stays if the script renames it.
        self._key = self.name if self._runs_programs else self._free_key()
        self._is_enabled = False
        # Where the script last put it. `position` also follows mobility.
        self._place = [0.0, 0.0, 0.0]
        # What a scenario file has said of it, and CORE's API cannot.
        self._kept: Keys = {}
        self._prepare()
        self._is_configured = False
        if options is not None:
            self._configure(options)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"

    @property
    def type(self) -> str | None:
        """What CORE 7 and 8 call its kind."""
        return "lanswitch" if self._type == "switch" else self._type

    @classmethod
    def create_options(cls) -> NodeOptions:
        """The default options for this class."""
        return cls._options_class()

    def startup(self) -> None:
        """Builds it. `session.add_node` calls this."""
        backend = self.session._backend
        if not backend.is_live or self.session.nodes.get(self.id) is not self:
            raise CoreError(
                f"{self.name} must come from add_node, after CONFIGURATION_STATE is set"
            )
        with backend.changing(self._disable, lambda: backend.add_node(self)):
            self._is_enabled = True
        self.up = True

    def shutdown(self) -> None:
        """Ends it, and removes its links."""
        if self._is_enabled:
            self.session.link_manager._remove(
                list(self.session.link_manager.node_links(self)), disabling=self
            )
        self.up = False

    # Commands

    def host_cmd(
        self,
        args: str,
        env: Mapping[str, str] | None = None,
        cwd: utils.AnyPath | None = None,
        wait: bool = True,
        shell: bool = False,
    ) -> str:
        """Runs a command on the host."""
        if self.server is not None:
            refuse("host_cmd on another server", "use cmd, or a PhysicalNode on that server")
        return utils.cmd(args, env, cwd, wait, shell)

    def cmd(self, args: str, wait: bool = True, shell: bool = False) -> str:
        """Runs a command on the host, because this class of node runs no programs."""
        return self.host_cmd(args, wait=wait, shell=shell)

    # Position

    def getposition(self) -> _Coordinates:
        """x, y and z."""
        return self.position.get()

    def setposition(
        self, x: float | None = None, y: float | None = None, z: float | None = None
    ) -> bool:
        """Moves it, and says whether its position has changed."""
        place = [number("coordinate", value) for value in (x, y, z)]
        backend = self.session._backend
        with backend.lock:
            if backend.has(self):
                backend.request(
                    "POST", "/moves", {"moves": [{"node": self._key, "position": place}]}
                )
            self._place = place
            return self.position.set(x, y, z)

    # Interfaces

    def next_iface_id(self) -> int:
        """Takes a number for a new interface."""
        with self.lock:
            while (taken := self.iface_id) in self.ifaces:
                self.iface_id += 1
            self.iface_id += 1
            return taken

    def get_iface(self, iface_id: int) -> CoreInterface:
        """The interface with that number."""
        try:
            return self.ifaces[iface_id]
        except KeyError:
            raise CoreError(f"{self.name} has no interface {iface_id}") from None

    def get_ifaces(self, control: bool = True) -> list[CoreInterface]:
        """Its interfaces in order, with or without those on control networks."""
        return [iface for _, iface in sorted(self.ifaces.items()) if control or not iface.control]

    def get_iface_id(self, iface: CoreInterface) -> int:
        """The number of one of its interfaces."""
        numbers = {own: iface_id for iface_id, own in self.ifaces.items()}
        if iface not in numbers:
            raise CoreError(f"{iface!r} is not an interface of {self.name}")
        return numbers[iface]

    def create_iface(
        self, iface_data: InterfaceData | None = None, options: LinkOptions | None = None
    ) -> CoreInterface:
        """Adds an interface that leads nowhere until a network's `attach` is given it."""
        iface = self._new_iface(iface_data)
        iface.options.update(options or LinkOptions())
        with self.session._backend.changing(undo=lambda: self.ifaces.pop(iface.id)):
            self.ifaces[iface.id] = iface
        return iface

    def delete_iface(self, iface_id: int) -> CoreInterface:
        """Removes an interface, and its link."""
        iface = self.get_iface(iface_id)
        if iface.control:
            refuse("removing one control interface", "remove the whole control network")
        if iface._link is not None:
            self.session.link_manager._remove([iface._link])
        else:
            with self.session._backend.changing(undo=lambda: self.ifaces.update({iface_id: iface})):
                del self.ifaces[iface_id]
        return iface

    def links(self, flags: MessageFlags = MessageFlags.NONE) -> list[LinkData]:
        """Describes links so that all nodes together give each once, or once for each direction.

        A link belongs to the network at one of its ends, or else to its first node.
        """
        described = []
        for link in self.session.link_manager.node_links(self):
            networks = [own for own in (link.node1, link.node2) if isinstance(own, CoreNetworkBase)]
            if [*networks, link.node1][0] is self:
                described.append(link.get_data(flags))
                if link.is_unidirectional():
                    described.append(link.get_data_unidirectional())
        return described

    # For subclasses and the scenario

    def _prepare(self) -> None:
        """Sets the attributes that a subclass adds."""

    def _configure(self, options: NodeOptions) -> None:
        """Takes the options that this class has a use for."""
        if options.emane and self._type != "emane":
            refuse(f"the option `emane` on a {type(self).__name__}", "use session.emane.set_config")
        unused = [] if hasattr(self, "image") else ["image", "binds", "volumes", "compose"]
        for name in unused + ([] if self._runs_programs else ["services", "config_services"]):
            if getattr(options, name):
                self.session._warn(f"{self!r} has no use for the option `{name}`")
        self.canvas, self.icon = options.canvas, options.icon
        self._is_configured = True

    def _disable(self) -> None:
        self._is_enabled = False

    @property
    def _is_wanted(self) -> bool:
        """Whether the daemon is to have it."""
        return self._is_enabled

    def _free_key(self) -> str:
        """CORE lets networks have any names, and share them."""
        key = re.sub(r"[^A-Za-z0-9_-]+", "-", self.name).strip("-")[:50] or "network"
        return f"{key}-{self.id}" if key in self.session._by_key else key

    def _new_iface(self, data: InterfaceData | None) -> CoreInterface:
        """An interface that is not yet in `ifaces`."""
        data = data or InterfaceData()
        if not isinstance(data, InterfaceData):
            raise TypeError(f"an interface of {self.name} needs InterfaceData, not {data!r}")
        if data.id in self.ifaces:
            raise CoreError(f"{self.name} already has the interface {data.id}")
        for address, length in [(data.ip4, data.ip4_mask), (data.ip6, data.ip6_mask)]:
            if address and not length and self._runs_programs:
                self.session._warn(f"{address} of {self.name} is left out, because it has no mask")
        iface_id = self.next_iface_id() if data.id is None else data.id
        mtu = data.mtu or self.session.options.get_int("mtu", 0) or DEFAULT_MTU
        iface = CoreInterface(self, iface_id, data.name or f"eth{iface_id}", mtu)
        iface.mac = mac_address(data.mac) if data.mac else None
        vars(iface).update(iface._by_family(list(map(ip_network, data.get_ips()))))
        return iface

    def _keys(self, is_saved: bool) -> Keys:
        """What a scenario says of it."""
        place = (
            [number("coordinate", own) for own in self.position.get()] if is_saved else self._place
        )
        keys = {**self._kept, "id": self.id, "type": self._type, "position": place}
        keys.update(given(server=self.server and self.server.name))
        keys.update(given(emane=self.session.emane._keys(self) or None))
        if is_saved:
            keys.update(given(icon=self.icon and str(self.icon), canvas=self.canvas or None))
        return keys


class CoreNetworkBase(NodeBase):
    """A node that joins others, and runs no programs."""

    @property
    def mtu(self) -> int:
        """The session's MTU."""
        return self.session.options.get_int("mtu", 0) or DEFAULT_MTU

    def attach(self, iface: CoreInterface) -> None:
        """Links an interface from `create_iface` to this network."""
        if iface._link is not None:
            raise CoreError(f"{iface!r} has a link already")
        self.session.link_manager._attach(iface, self)

    def detach(self, iface: CoreInterface) -> None:
        """Removes an interface's link to this network, and leaves the interface in its node."""
        if iface.net is not self or iface._link is None:
            raise CoreError(f"{iface!r} is not attached to {self.name}")
        self.session.link_manager._remove([iface._link], keeping=iface)

    def linknet(self, net: CoreNetworkBase) -> CoreInterface | None:
        """Links it to another network."""
        return self.session.add_link(self.id, net.id)[0]

    def get_linked_iface(self, net: CoreNetworkBase) -> CoreInterface | None:
        """Its interface to another network, if it has one."""
        return next((iface for iface in self.get_ifaces() if iface.net is net), None)

    def linkconfig(
        self, iface: CoreInterface, options: LinkOptions, iface2: CoreInterface | None = None
    ) -> None:
        """CORE 7's way to set the options of an interface."""
        iface.update_options(options)
