"""Control networks, which join the host to every node."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from core._internal.addresses import ip_network
from core._internal.units import Keys, given
from core._internal.unoffered import Explained
from core.errors import CoreError
from core.nodes.base import CoreNode
from core.nodes.interface import CoreInterface
from core.nodes.network import CtrlNet

if TYPE_CHECKING:
    from core.emulator.session import Session

_NUMBERS = range(4)
# The number of the interface ctrl0 in each node.
_FIRST_IFACE_ID = 99


class ControlNetManager(Explained):
    """Makes the control networks that the session's options ask for."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._nets = session.control_nodes

    def get_net(self, _id: int) -> CtrlNet | None:
        """The control network with that number, if it has been made."""
        return self._nets.get(_id)

    def add_net(self, _id: int, conf_required: bool = True) -> CtrlNet | None:
        """Makes one. Without `conf_required`, it has a default subnet if the options give none."""
        options = self._session.options
        subnet = self._subnet(_id) or (None if conf_required else f"172.{16 + _id}.0.0/24")
        if subnet and _id not in self._nets:
            script = options.get("controlnet_updown_script") if _id == 0 else None
            self.create_net(_id, subnet, script, options.get(f"controlnetif{_id}"))
        return self.get_net(_id)

    def create_net(
        self, _id: int, prefix: str, updown_script: str | None, server_iface: str | None
    ) -> CtrlNet:
        """Makes one with these settings."""
        if _id not in _NUMBERS or _id in self._nets:
            raise CoreError(f"control network {_id} exists already, or is not one of 0 to 3")
        net = CtrlNet(self._session, _id, prefix, updown_script, server_iface)
        with self._session._backend.changing(undo=lambda: self._nets.pop(_id, None)):
            self._nets[_id] = net
        net.up = self._session._backend.is_live
        for node in self._session._nodes_of(CoreNode):
            self.setup_ifaces(node)
        return net

    def remove_net(self, _id: int) -> None:
        """Removes one, if it has been made."""
        net = self.get_net(_id)
        if net is not None:
            with self._session._backend.changing(undo=lambda: self._nets.update({_id: net})):
                del self._nets[_id]
            for node in self._session._nodes_of(CoreNode):
                node.ifaces.pop(_FIRST_IFACE_ID + _id, None)
            net.up = False

    def setup_nets(self) -> None:
        """Makes each one that the options give a subnet."""
        for number in _NUMBERS:
            self.add_net(number)

    def setup_ifaces(self, node: CoreNode) -> None:
        """Lists the interfaces that the daemon has given a node on the control networks."""
        for number, net in self._nets.items():
            iface = CoreInterface(node, _FIRST_IFACE_ID + number, f"ctrl{number}")
            iface.ip4s.append(ip_network(f"{net.prefix[node.id]}/{net.prefix.prefixlen}"))
            iface.control, iface.net = True, net
            net.ifaces[node.id] = node.ifaces.setdefault(iface.id, iface)

    def _subnet(self, number: int) -> str | None:
        options = self._session.options
        listed = options.get(f"controlnet{number}") or (number == 0 and options.get("controlnet"))
        # CORE takes a list with a SERVER:SUBNET for each machine.
        return str(listed).split()[0].rpartition(":")[2] if listed else None

    def _keys(self, with_planned: bool) -> list[Keys]:
        """The scenario's `control`: what has been made, and perhaps what `setup_nets` would add."""
        entries = []
        for number in _NUMBERS:
            if net := self.get_net(number):
                script = net.updown_script and os.path.abspath(net.updown_script)
                subnet = str(net.prefix)
                entries.append(
                    given(number=number, subnet=subnet, script=script, interface=net.serverintf)
                )
            elif with_planned and self._subnet(number):
                script = self._session.options.get("controlnet_updown_script")
                script = None if number else script
                entries.append(given(number=number, subnet=self._subnet(number), script=script))
        return entries
