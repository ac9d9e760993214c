"""What the kinds of radio network share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from core._internal.units import Keys
from core.emulator.data import LinkData
from core.emulator.enumerations import MessageFlags
from core.errors import CoreError
from core.nodes._node import CoreNetworkBase

if TYPE_CHECKING:
    from core.location.mobility import Ns2ScriptedMobility


class RadioNetwork(CoreNetworkBase):
    """A network whose `ifaces` are its members' interfaces."""

    def _prepare(self) -> None:
        # What holds between two members in place of the network's settings, by their numbers.
        self._pairs: dict[tuple[int, int], Keys] = {}

    def links(self, flags: MessageFlags = MessageFlags.NONE) -> list[LinkData]:
        """The pairs of nodes that hear each other now."""
        backend = self.session._backend
        contacts = backend.request("GET", "/contacts")["contacts"] if backend.has(self) else []
        return [
            self.session.link_manager._contact(contact, flags)
            for contact in contacts
            if contact["network"] == self._key
        ]

    @property
    def mobility(self) -> Ns2ScriptedMobility | None:
        """Its ns-2 script, if it has one."""
        has_script = self.session.mobility.get_configs(self.id, "ns2script") is not None
        return self._model("ns2script") if has_script else None

    def update_mobility(self, config: Mapping[str, Any]) -> None:
        """Changes settings of its ns-2 script."""
        self._model("ns2script").update_config(config)

    def _model(self, name: str) -> Any:
        model: Any = self.session.mobility.models[name]
        return model(self.session, self.id)

    def _members(self) -> dict[int, str]:
        """Each member's name in the scenario, by its number."""
        return {own.node.id: own.node._key for own in self.ifaces.values() if own.node._is_wanted}

    def _set_pair(self, first: int, second: int, keys: Keys) -> None:
        members, backend, old = self._members(), self.session._backend, dict(self._pairs)
        if first == second or not {first, second} <= members.keys():
            raise CoreError(f"nodes {first} and {second} are not two members of {self.name}")
        pair = (min(first, second), max(first, second))
        entry = {**self._pairs.get(pair, {}), **keys}

        def send() -> None:
            body = {**entry, "nodes": [members[own] for own in pair]}
            backend.request("PUT", f"/nodes/{self._key}/pairs", body)

        with backend.changing(lambda: setattr(self, "_pairs", old), send):
            self._pairs[pair] = entry

    def _keys(self, is_saved: bool) -> Keys:
        members = self._members()
        pairs = [
            {**entry, "nodes": [members[first], members[second]]}
            for (first, second), entry in self._pairs.items()
            if first in members and second in members
        ]
        return super()._keys(is_saved) | {"pairs": pairs}
