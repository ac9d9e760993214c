"""Nodes that use the host's own network."""

from __future__ import annotations

from core._internal.units import Keys
from core._internal.unoffered import refuse
from core.emulator.data import InterfaceData, NodeOptions
from core.nodes.base import CoreNode, CoreNodeBase
from core.nodes.interface import CoreInterface


class Rj45Node(CoreNodeBase):
    """The host's interface that has the node's name."""

    _type = "rj45"

    def _configure(self, options: NodeOptions) -> None:
        super()._configure(options)
        if not self.session.options.get_bool("enablerj45", True):
            refuse("an Rj45Node with `enablerj45` off", "leave the node out")

    @property
    def _is_wanted(self) -> bool:
        return self._is_enabled and bool(self.ifaces)

    def _keys(self, is_saved: bool) -> Keys:
        return {"interface": self.name} | super()._keys(is_saved)


class PhysicalNode(CoreNode):
    """A machine itself. Its links appear there as core0, core1 and so on."""

    def _new_iface(self, data: InterfaceData | None) -> CoreInterface:
        iface = super()._new_iface(data)
        if not (data and data.name):
            iface.name = f"core{iface.id}"
        return iface

    def _keys(self, is_saved: bool) -> Keys:
        return super()._keys(is_saved) | {"type": "router", "physical": True}
