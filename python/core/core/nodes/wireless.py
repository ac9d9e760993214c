"""A radio network on which loss rises with distance."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any

from core._internal import units
from core._internal.units import Keys
from core._internal.unoffered import nearest
from core.config import ConfigBool, ConfigFloat, ConfigInt, Configuration
from core.emulator.data import LinkOptions
from core.errors import CoreError
from core.nodes._radio import RadioNetwork


def _setting(name: str) -> Any:
    """An attribute that stands for one of the settings."""
    return property(
        lambda node: units.number(name, node._values[name]),
        lambda node, value: node.set_config({name: str(units.number(name, value))}),
    )


class WirelessNode(RadioNetwork):
    """Radios hear each other below `max-range`, and lose frames from `loss-range` on."""

    _type = "wireless"
    options: list[Configuration] = [
        ConfigBool("movement", default="1"),
        ConfigFloat("max-range", default="400.0"),
        ConfigInt("bandwidth", default="54000000"),
        ConfigInt("delay", default="5000"),
        ConfigInt("jitter", default="0"),
        ConfigFloat("loss-range", default="300.0"),
        ConfigFloat("loss-factor", default="1.0"),
        ConfigFloat("loss", default="0.0"),
    ]

    position_enabled = _setting("movement")
    max_range = _setting("max-range")
    bandwidth = _setting("bandwidth")
    delay = _setting("delay")
    jitter = _setting("jitter")
    loss_range = _setting("loss-range")
    loss_factor = _setting("loss-factor")
    loss_initial = _setting("loss")

    def _prepare(self) -> None:
        super()._prepare()
        self._values: dict[str, Any] = {option.id: option.default for option in self.options}

    def get_config(self) -> dict[str, Configuration]:
        """Its settings, each with the present value as its `default`."""
        settings = {option.id: copy.copy(option) for option in self.options}
        for name, option in settings.items():
            option.default = str(self._values[name])
        return settings

    def set_config(self, config: Mapping[str, Any]) -> None:
        """Changes some of its settings."""
        old = self._values
        for name in config.keys() - old.keys():
            raise CoreError(f"a WirelessNode has no setting `{name}`; {nearest(name, old)}")
        with self.session._backend.changing(undo=lambda: setattr(self, "_values", old)):
            self._values = {**old, **config}

    def link_control(self, node1_id: int, node2_id: int, linked: bool) -> None:
        """Decides from now on whether two members hear each other."""
        self._set_pair(node1_id, node2_id, {"linked": bool(linked)})

    def link_config(
        self, node1_id: int, node2_id: int, options1: LinkOptions, options2: LinkOptions
    ) -> None:
        """Sets the options of what each of two members sends to the other."""
        old = self._pairs.get((min(node1_id, node2_id), max(node1_id, node2_id)), {})
        directions = ["forward", "reverse"] if node1_id < node2_id else ["reverse", "forward"]
        keys = {
            direction: {**old.get(direction, {}), **units.link_keys(options)}
            for direction, options in zip(directions, [options1, options2])
        }
        self._set_pair(node1_id, node2_id, keys)

    def _keys(self, is_saved: bool) -> Keys:
        return super()._keys(is_saved) | {
            "movement": bool(self.position_enabled),
            "range": self.max_range,
            "rate": units.rate(self.bandwidth),
            "delay": units.time(self.delay),
            "jitter": units.time(self.jitter),
            # A loss that would begin beyond the range never begins.
            "loss_range": min(self.loss_range, self.max_range),
            "loss_factor": self.loss_factor,
            "loss": units.percent(self.loss_initial),
        }
