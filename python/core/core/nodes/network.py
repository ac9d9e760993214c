"""Switches, hubs, WLANs, tunnels and control networks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from core._internal.addresses import ip_network
from core._internal.units import Keys, given
from core._internal.unoffered import placeholder, refuse
from core.emulator.data import InterfaceData, NodeOptions
from core.emulator.enumerations import NetworkPolicy
from core.nodes._node import CoreNetworkBase
from core.nodes._radio import RadioNetwork
from core.nodes.interface import CoreInterface

if TYPE_CHECKING:
    from core.emulator.session import Session
    from core.location.mobility import BasicRangeModel, WirelessModel

GreTapBridge = placeholder("GreTapBridge", "a bridge with a tunnel", "use a TunnelNode")


@dataclass
class NetworkOptions(NodeOptions):
    """What a new network is like."""


class CoreNetwork(CoreNetworkBase):
    """The base of this module's classes."""

    policy = NetworkPolicy.ACCEPT
    _options_class = NetworkOptions

    def _configure(self, options: NodeOptions) -> None:
        super()._configure(options)
        if options.policy not in (None, self.policy):
            refuse("a network's `policy`", "use a WirelessNode and its link_control")


class SwitchNode(CoreNetwork):
    """An Ethernet switch."""


class HubNode(CoreNetwork):
    """An Ethernet hub."""

    _type = "hub"


class PtpNet(HubNode):
    """A wire, which scripts for CORE 7 and 8 may add as a node and link two others to."""


class WlanNode(RadioNetwork, CoreNetwork):
    """Radios that hear each other within a range. `session.mobility` has its settings."""

    policy = NetworkPolicy.DROP
    _type = "wlan"

    @property
    def wireless_model(self) -> BasicRangeModel:
        """Its range model."""
        model: BasicRangeModel = self._model("basic_range")
        return model

    model = wireless_model

    def setmodel(self, model: type[WirelessModel], config: Mapping[str, Any]) -> None:
        """Gives it a model."""
        self.session.mobility.set_model(self, model, config)

    def updatemodel(self, config: Mapping[str, Any]) -> None:
        """Changes settings of its range model."""
        self.wireless_model.update_config(config)

    def link(self, iface1: CoreInterface, iface2: CoreInterface) -> None:
        """Lets two members hear each other from now on, wherever they are."""
        self._set_pair(iface1.node.id, iface2.node.id, {"linked": True})

    def unlink(self, iface1: CoreInterface, iface2: CoreInterface) -> None:
        """Keeps two members from hearing each other from now on."""
        self._set_pair(iface1.node.id, iface2.node.id, {"linked": False})

    def is_linked(self, iface1: CoreInterface, iface2: CoreInterface) -> bool:
        """Whether two members hear each other now."""
        pair = {iface1.node.id, iface2.node.id}
        return any({link.node1_id, link.node2_id} == pair for link in self.links())

    linked = is_linked

    def _keys(self, is_saved: bool) -> Keys:
        return super()._keys(is_saved) | self.wireless_model._keys()


class TunnelNode(CoreNetwork):
    """Carries its link's frames over GRE, to the address that its end of the link is given."""

    _type = "tunnel"

    def _prepare(self) -> None:
        self.remoteip: str | None = None
        self.grekey: int | None = None

    def _new_iface(self, data: InterfaceData | None) -> CoreInterface:
        self.remoteip = (data and data.ip4) or self.remoteip or self.name
        return super()._new_iface(data)

    @property
    def _is_wanted(self) -> bool:
        return self._is_enabled and bool(self.ifaces)

    def _keys(self, is_saved: bool) -> Keys:
        own = given(remote=self.remoteip, key=self.grekey)
        return {"protocol": "gre"} | super()._keys(is_saved) | own


class CtrlNet(CoreNetwork):
    """A control network. It is in `session.control_nodes`, and not among the nodes."""

    def __init__(
        self,
        session: Session,
        _id: int,
        prefix: str,
        updown_script: str | None = None,
        serverintf: str | None = None,
    ) -> None:
        super().__init__(session, _id, f"ctrl{_id}net")
        self.prefix = ip_network(prefix).cidr
        self.updown_script = updown_script
        self.serverintf = serverintf

    @property
    def brname(self) -> str:
        """The name of its bridge on the host."""
        return f"ctrl{self.id}.{self.session.short_session_id()}"
