"""A network that has one of EMANE's models."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from core._internal import units
from core._internal.units import Keys, given
from core.emane.emanemodel import EmaneModel
from core.emulator.data import LinkOptions, NodeOptions
from core.errors import CoreError
from core.nodes._radio import RadioNetwork
from core.nodes.interface import CoreInterface


@dataclass
class EmaneOptions(NodeOptions):
    """What a new EmaneNet is like."""

    emane_model: str | None = None


class EmaneNet(RadioNetwork):
    """It is built once it has a model. `session.emane` has the settings."""

    _type = "emane"
    _options_class = EmaneOptions

    def _prepare(self) -> None:
        super()._prepare()
        self.wireless_model: EmaneModel | None = None

    def _configure(self, options: NodeOptions) -> None:
        super()._configure(options)
        if name := getattr(options, "emane_model", None) or options.emane:
            self._take_model(self.session.emane.get_model(name)(self.session, self.id))

    def _take_model(self, model: EmaneModel | None) -> None:
        self.wireless_model = self.model = model

    def setmodel(self, model: Any, config: Mapping[str, Any] | None = None) -> None:
        """Gives it one of EMANE's models, or an ns-2 script."""
        if not issubclass(model, EmaneModel):
            self.session.mobility.set_model(self, model, config)
            return
        self.session.emane.set_config(self.id, model.name, config)
        old = self.wireless_model
        with self.session._backend.changing(undo=lambda: self._take_model(old)):
            self._take_model(model(self.session, self.id))

    def updatemodel(self, config: Mapping[str, Any]) -> None:
        """Changes settings of its model."""
        self.session.emane.set_config(self.id, self._model_name(), config)

    def linkconfig(
        self, iface: CoreInterface, options: LinkOptions, iface2: CoreInterface | None = None
    ) -> None:
        """With the commeffect model, sets the options of what one member sends to another."""
        if self._model_name() != "emane_commeffect" or iface2 is None:
            raise CoreError(
                "linkconfig on an EmaneNet needs the commeffect model and two interfaces"
            )
        first, second = iface.node.id, iface2.node.id
        direction = "forward" if first < second else "reverse"
        self._set_pair(first, second, {"linked": True, direction: units.link_keys(options)})

    def _model_name(self) -> str:
        if self.wireless_model is None:
            raise CoreError(f"{self.name} has no EMANE model; set `emane_model` in its options")
        return self.wireless_model.name

    @property
    def _is_wanted(self) -> bool:
        return self._is_enabled and self.wireless_model is not None

    def _keys(self, is_saved: bool) -> Keys:
        model = self.wireless_model and self.wireless_model.name
        return super()._keys(is_saved) | given(model=model)
