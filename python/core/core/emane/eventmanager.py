"""EMANE's events, each of which becomes a change of the session."""

from __future__ import annotations

from typing import TYPE_CHECKING

from core._internal.unoffered import Explained
from core.errors import CoreError
from core.nodes.interface import CoreInterface

if TYPE_CHECKING:
    from core.emane.emanemanager import EmaneManager


class EmaneEventManager(Explained):
    """Radios are known by the numbers that `session.emane.get_nem_id` gives."""

    def __init__(self, manager: EmaneManager) -> None:
        self._manager = manager

    def _iface(self, nem_id: int) -> CoreInterface:
        iface = self._manager.get_iface(nem_id)
        if iface is None:
            raise CoreError(f"there is no NEM {nem_id}")
        return iface

    def publish_location(self, nem_id: int, lon: float, lat: float, alt: float) -> None:
        """Moves a radio's node."""
        self._manager.session.set_node_geo(self._iface(nem_id).node, lon, lat, alt)

    def publish_pathloss(
        self,
        nem1_id: int,
        nem2_id: int,
        forward1: float | None = None,
        reverse1: float | None = None,
        forward2: float | None = None,
        reverse2: float | None = None,
    ) -> None:
        """Sets the loss in dB of what each of two radios sends to the other."""
        first, second = self._iface(nem1_id), self._iface(nem2_id)
        self._set_loss(first, second, reverse2 if forward1 is None else forward1)
        self._set_loss(second, first, reverse1 if forward2 is None else forward2)

    def _set_loss(self, sender: CoreInterface, receiver: CoreInterface, loss: float | None) -> None:
        link = sender._link
        if link is None or loss is None:
            return
        old, entry = link._kept, {receiver.node._key: f"{float(loss)}dB"}
        radio, backend = old.get("radio", {}), self._manager.session._backend
        with backend.changing(
            undo=lambda: setattr(link, "_kept", old),
            send=lambda: backend.edit_link(link, {"radio": {"path_loss": entry}}),
        ):
            table = {**radio.get("path_loss", {}), **entry}
            link._kept = {**old, "radio": {**radio, "path_loss": table}}
