"""The range model and the ns-2 script of each WlanNode. The daemon does the work of both."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from core._internal import units
from core._internal.units import Keys
from core._internal.unoffered import nearest, refuse
from core.config import (
    ConfigBool,
    ConfigFloat,
    ConfigInt,
    ConfigString,
    ConfigurableOptions,
    ModelManager,
)
from core.emulator.data import LinkData
from core.emulator.enumerations import MessageFlags, RegisterTlvs
from core.errors import CoreError
from core.nodes._radio import RadioNetwork
from core.nodes.interface import CoreInterface
from core.nodes.network import WlanNode

if TYPE_CHECKING:
    from core.emulator.session import Session

logger = logging.getLogger(__name__)


class WirelessModel(ConfigurableOptions):
    """One model of one WlanNode. Its values are kept in `session.mobility`."""

    config_type = RegisterTlvs.WIRELESS

    def __init__(self, session: Session, _id: int) -> None:
        self.session = session
        self.id = _id

    def update_config(self, config: Mapping[str, Any]) -> None:
        """Changes some of its settings."""
        self.session.mobility.set_model_config(self.id, self.name, config)

    @property
    def _network(self) -> RadioNetwork:
        return self.session.get_node(self.id, RadioNetwork)

    @property
    def _values(self) -> dict[str, Any]:
        return self.session.mobility.get_model_config(self.id, self.name)


def _setting(name: str) -> Any:
    """An attribute that stands for one of a model's numeric settings."""

    def read(model: WirelessModel) -> float:
        value = units.number(name, model._values[name])
        return int(value) if value.is_integer() else value

    return property(read, lambda model, value: model.update_config({name: value}))


class BasicRangeModel(WirelessModel):
    """Radios hear each other up to a distance."""

    name = "basic_range"
    options = [
        ConfigInt("range", default="275"),
        ConfigInt("bandwidth", default="54000000"),
        ConfigInt("jitter", default="0"),
        ConfigInt("delay", default="5000"),
        ConfigFloat("error", default="0.0"),
        ConfigBool("promiscuous"),
    ]

    range = _setting("range")
    bw = _setting("bandwidth")
    jitter = _setting("jitter")
    delay = _setting("delay")
    loss = _setting("error")

    @property
    def wlan(self) -> WlanNode:
        """Its network."""
        return self.session.get_node(self.id, WlanNode)

    def links(self, flags: MessageFlags = MessageFlags.NONE) -> list[LinkData]:
        """The pairs of nodes that hear each other now."""
        return self._network.links(flags)

    def update(self, moved_ifaces: Iterable[CoreInterface]) -> None:
        """Moves the nodes of these interfaces to their `position`."""
        for iface in moved_ifaces:
            iface.setposition()

    @staticmethod
    def calcdistance(p1: Sequence[float | None], p2: Sequence[float | None]) -> float:
        """The distance between two points, in the coordinates that both have."""
        return math.hypot(*(a - b for a, b in zip(p1, p2) if a is not None and b is not None))

    def _keys(self) -> Keys:
        return {
            "range": self.range,
            "rate": units.rate(self.bw),
            "delay": units.time(self.delay),
            "jitter": units.time(self.jitter),
            "loss": units.percent(self.loss),
            "promiscuous": units.is_on(self._values["promiscuous"]),
        }


class WayPointMobility(WirelessModel):
    """Moves the members of a radio network."""

    config_type = RegisterTlvs.MOBILITY
    STATE_STOPPED, STATE_RUNNING, STATE_PAUSED = range(3)

    @property
    def state(self) -> int:
        """One of the three states."""
        name = self._network._key
        players = self.session._backend.request("GET", "/clock")["mobility"]
        state = next((own["state"] for own in players if own["name"] == name), "stopped")
        others = {"stopped": self.STATE_STOPPED, "paused": self.STATE_PAUSED}
        return others.get(state, self.STATE_RUNNING)

    def start(self) -> None:
        """Goes on after a pause, or else plays from the beginning."""
        self._control("start")

    run = start

    def pause(self) -> None:
        """Holds the nodes where they are."""
        self._control("pause")

    def stop(self, move_initial: bool = True) -> None:
        """Ends it, and by default puts the nodes back at their starts."""
        backend = self.session._backend
        if move_initial:
            return self._control("stop")
        self.pause()
        places = {node["id"]: node["position"] for node in backend.request("GET", "")["nodes"]}
        self._control("stop")
        for iface in self._network.get_ifaces():
            iface.node.setposition(*places[iface.node.id])

    def _control(self, action: str) -> None:
        if self.id not in self.session.mobility._starts:
            self.session.mobility.startup([self.id])
        self.session._backend.request("POST", f"/mobility/{self._network._key}/{action}")


class Ns2ScriptedMobility(WayPointMobility):
    """Moves them as an ns-2 script says."""

    name = "ns2script"
    options = [
        ConfigString("file"),
        ConfigInt("refresh_ms", default="50"),
        ConfigBool("loop", default="1"),
        *map(ConfigString, ["autostart", "map", "script_start", "script_pause", "script_stop"]),
    ]

    refresh_ms = _setting("refresh_ms")
    loop = _setting("loop")

    def findfile(self, file_path: str | Path) -> Path:
        """Looks for a file as written, beside the scenario file, and in CORE's folders."""
        home = Path(f"~{self.session.user or ''}").expanduser()
        beside = [Path(self.session.file_path).parent] if self.session.file_path else []
        written = Path(file_path).expanduser()
        folders = [Path(), *beside, home / ".core/configs", home / ".coregui/mobility"]
        paths = [folder / written for folder in folders]
        # A scenario file often has a path from its author's machine.
        for path in [*paths, *(folder / written.name for folder in beside)]:
            if path.is_file():
                return path.absolute()
        raise CoreError(
            f"the mobility of {self._network.name} needs the missing file `{file_path}`"
        )

    def _keys(self, started_at: float | None) -> Keys:
        """Its entry in `mobility`, if it was loaded at that scenario time. None is for saving."""
        values = self._values
        keys: Keys = {"network": self._network._key, "loop": units.is_on(values["loop"])}
        keys["refresh"] = units.time(self.refresh_ms * 1000)
        if values["autostart"] in ("", None):
            keys["manual"] = True
        else:
            wait = units.number("autostart", values["autostart"]) * 1e6
            keys["at"] = units.time(wait + (started_at or 0))
        for name, key in FILE_KEYS.items():
            if values[name] or name == "file":
                keys[key] = str(values[name] if started_at is None else self.findfile(values[name]))
        for pair in filter(str.strip, (values["map"] or "").split(",")):
            number, _, node_id = (part.strip() for part in pair.partition(":"))
            if not (number.isdigit() and node_id.isdigit()):
                raise CoreError(f"`{values['map']}` is not a valid map; write it as in 0:1,1:2")
            node = self.session.nodes.get(int(node_id))
            keys.setdefault("map", {})[number] = node._key if node and node._is_wanted else None
        return keys


# The scenario's key for each setting of ns2script that is a path.
FILE_KEYS = {
    "file": "script",
    "script_start": "on_start",
    "script_pause": "on_pause",
    "script_stop": "on_stop",
}


class MobilityManager(ModelManager):
    """The settings of every WlanNode's models. A change takes effect at once."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.models.update({model.name: model for model in (BasicRangeModel, Ns2ScriptedMobility)})
        # For each network whose script the daemon has, the scenario time at which it got it.
        self._starts: dict[int, float] = {}

    def set_model(
        self,
        node: RadioNetwork,
        model_class: type[WirelessModel],
        config: Mapping[str, Any] | None = None,
    ) -> None:
        """Gives a node a model, and changes some of its settings."""
        self._model(model_class.name, model_class)
        self.set_model_config(node.id, model_class.name, config)
        if self.session.is_running() and model_class is Ns2ScriptedMobility:
            self.startup([node.id])

    def set_configs(
        self, config: Mapping[str, Any], node_id: int = -1, config_type: str | int = -1
    ) -> None:
        """Replaces the values of one of a node's models."""
        known = self._model(str(config_type)).default_values()
        old = dict(self.get_all_configs(node_id) or {})
        for name in config.keys() - known.keys() - old.get(config_type, {}).keys():
            logger.warning("%s has no setting `%s`; %s", config_type, name, nearest(name, known))
        if node_id in self.session.nodes:
            has_range = config_type == BasicRangeModel.name
            self.session.get_node(node_id, WlanNode if has_range else RadioNetwork)
        with self.session._backend.changing(
            lambda: self.node_configurations.update({node_id: old})
        ):
            super().set_configs(config, node_id, config_type)

    def startup(self, node_ids: Sequence[int] | None = None) -> None:
        """Loads the scripts of these networks, or of all. Each `autostart` counts from now."""
        scripted = [own.id for own in self._scripts() if node_ids is None or own.id in node_ids]
        if scripted:
            backend, old = self.session._backend, dict(self._starts)
            now = backend.request("GET", "/clock")["nanoseconds"] / 1000
            with backend.changing(undo=lambda: setattr(self, "_starts", old)):
                self._starts.update(dict.fromkeys(scripted, now))

    def reset(self) -> None:
        """Forgets every model."""
        self.config_reset()
        self._starts.clear()

    def _give_default_model(self, node_id: int) -> None:
        configs = self.node_configurations.setdefault(node_id, {})
        configs.setdefault(BasicRangeModel.name, BasicRangeModel.default_values())

    def _forget(self, node_id: int) -> None:
        self.config_reset(node_id)
        self._starts.pop(node_id, None)

    def _model(self, name: str, given: type | None = None) -> type[ConfigurableOptions]:
        model = given or self.models.get(name)
        if model not in (BasicRangeModel, Ns2ScriptedMobility):
            what = f"the model `{given.__name__ if given else name}`"
            refuse(what, "use BasicRangeModel and Ns2ScriptedMobility, or a WirelessNode")
        return self.models[name]

    def _scripts(self) -> list[Ns2ScriptedMobility]:
        return [
            Ns2ScriptedMobility(self.session, node_id)
            for node_id, configs in self.node_configurations.items()
            if Ns2ScriptedMobility.name in configs and node_id in self.session.nodes
        ]

    def _keys(self, is_saved: bool) -> list[Keys]:
        """The scenario's `mobility`."""
        if is_saved:
            return [own._keys(None) for own in self._scripts() if own._values["file"]]
        playing = [own for own in self._scripts() if own.id in self._starts]
        return [own._keys(self._starts[own.id]) for own in playing if own._network._is_wanted]
