"""The settings of EMANE's models, and the numbers of their radios."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from core import utils
from core._internal.units import Keys, given
from core._internal.unoffered import Explained, refuse
from core.emane.emanemodel import EmaneModel
from core.emane.eventmanager import EmaneEventManager
from core.emane.models import bypass, commeffect, ieee80211abg, rfpipe, tdma
from core.emane.nodes import EmaneNet
from core.nodes.base import NodeBase
from core.nodes.interface import CoreInterface

if TYPE_CHECKING:
    from core.emulator.session import Session

_MODELS: list[type[EmaneModel]] = [
    rfpipe.EmaneRfPipeModel,
    ieee80211abg.EmaneIeee80211abgModel,
    commeffect.EmaneCommEffectModel,
    bypass.EmaneBypassModel,
    tdma.EmaneTdmaModel,
]


def _anchored(config: Mapping[str, Any], folder: Path) -> dict[str, str]:
    """The settings as text, with the files that they name looked for from `folder`."""
    texts = {name: str(value) for name, value in config.items()}
    for name in ("pcrcurveuri", "schedule"):
        if texts.get(name) and "://" not in texts[name]:
            texts[name] = os.path.normpath(folder / texts[name])
    return texts


class EmaneManager(Explained):
    """A `key` is a network's or a node's number, or what `utils.iface_config_id` gives."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.models = {model.name: model for model in _MODELS}
        self.node_configs: dict[int, dict[str, dict[str, str]]] = {}
        self.event_manager = EmaneEventManager(self)

    def get_model(self, model_name: str) -> type[EmaneModel]:
        """The class of a model."""
        if model_name not in self.models:
            refuse(f"the EMANE model `{model_name}`", f"use one of {', '.join(self.models)}")
        return self.models[model_name]

    def get_config(self, key: int, model: str, default: bool = True) -> dict[str, str] | None:
        """A copy of the settings. With no `default`, it is None unless some have been set."""
        own = self.node_configs.get(key, {}).get(model)
        if own is None and not default:
            return None
        return {**self.get_model(model).default_values(), **(own or {})}

    def set_config(self, key: int, model: str, config: Mapping[str, Any] | None = None) -> None:
        """Changes some of the settings. It takes effect at once."""
        self.get_model(model)
        new = _anchored(config or {}, Path.cwd())
        old = self.node_configs.get(key, {})
        with self.session._backend.changing(lambda: self.node_configs.update({key: old})):
            self.node_configs[key] = {**old, model: {**old.get(model, {}), **new}}

    # These three are CORE 7's.

    get_model_config = get_config
    set_model_config = set_config

    def set_model(
        self, node: EmaneNet, model_class: type[EmaneModel], config: Mapping[str, Any] | None = None
    ) -> None:
        """Gives a network its model."""
        node.setmodel(model_class, config)

    def get_iface_config(self, emane_net: EmaneNet, iface: CoreInterface) -> dict[str, str]:
        """The settings of an interface, or else of its node, or else of its network."""
        model = emane_net._model_name()
        keys = [utils.iface_config_id(iface.node.id, iface.id), iface.node.id, emane_net.id]
        found = (self.get_config(key, model, default=False) for key in keys)
        return next(filter(None, found), self.get_model(model).default_values())

    def config_reset(self, node_id: int | None = None) -> None:
        """Forgets the settings under one key, or all."""
        old = self.node_configs
        with self.session._backend.changing(lambda: setattr(self, "node_configs", old)):
            self.node_configs = {key: old[key] for key in old if node_id not in (None, key)}

    def get_nem_id(self, iface: CoreInterface) -> int | None:
        """The number of a radio."""
        return next((number for number, own in self._nems().items() if own is iface), None)

    def get_iface(self, nem_id: int) -> CoreInterface | None:
        """The radio with a number."""
        return self._nems().get(nem_id)

    def _nems(self) -> dict[int, CoreInterface]:
        ifaces = [own for net in self.session._nodes_of(EmaneNet) for own in net.get_ifaces()]
        ifaces.sort(key=lambda own: (own.node.id, own.id))
        return dict(enumerate(ifaces, self.session.options.get_int("nem_id_start", 1)))

    def _check(self) -> None:
        """Refuses a network that has been left without a model."""
        for network in self.session._nodes_of(EmaneNet):
            network._model_name()

    def _keys(self, node: NodeBase) -> list[Keys]:
        """The node's `emane` in a scenario."""
        numbers = [None, *node.ifaces] if node._runs_programs else [None]
        return [
            {"model": model, **given(interface=number), "parts": {"mac": config}}
            for number in (numbers if self.node_configs else [])
            for model, config in self.node_configs.get(
                utils.iface_config_id(node.id, number), {}
            ).items()
        ]

    def _load(self, node_id: int, entries: list[Keys], folder: Path) -> None:
        """Takes a node's `emane` from a scenario that is in `folder`."""
        for entry in entries:
            parts = entry.get("parts", {}).values()
            config = _anchored({name: part[name] for part in parts for name in part}, folder)
            key = utils.iface_config_id(node_id, entry.get("interface"))
            self.node_configs.setdefault(key, {})[entry["model"]] = config
