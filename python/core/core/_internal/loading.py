"""Gives a Session the nodes, links and settings of a scenario.

Each function takes the keys that CORE's API has a place for. The rest stay in the object's `_kept`,
and go back to the daemon as they came.
"""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from core._internal import node_services
from core._internal.addresses import ip_network
from core._internal.units import LINK_OPTIONS, Keys, plain
from core._internal.unoffered import refuse
from core.emane.nodes import EmaneNet
from core.emulator.data import InterfaceData, LinkOptions, NodeOptions
from core.emulator.enumerations import EventTypes
from core.location.mobility import FILE_KEYS
from core.nodes._radio import RadioNetwork
from core.nodes.base import CoreNode, NodeBase, Position
from core.nodes.docker import DockerNode
from core.nodes.network import HubNode, SwitchNode, TunnelNode, WlanNode
from core.nodes.physical import PhysicalNode, Rj45Node
from core.nodes.podman import PodmanNode
from core.nodes.wireless import WirelessNode

if TYPE_CHECKING:
    from core.emulator.session import Session

_CLASSES: dict[str, type[NodeBase]] = {
    **dict.fromkeys(["pc", "host", "router", "mdr"], CoreNode),
    "docker": DockerNode,
    "podman": PodmanNode,
    "switch": SwitchNode,
    "hub": HubNode,
    "wlan": WlanNode,
    "wireless": WirelessNode,
    "emane": EmaneNet,
    "rj45": Rj45Node,
    "tunnel": TunnelNode,
}
# CORE's name for each of the scenario's settings of a radio network.
_RADIO = {"rate": "bandwidth", "delay": "delay", "jitter": "jitter"}
_WLAN = {**_RADIO, "range": "range", "loss": "error", "promiscuous": "promiscuous"}
_WIRELESS = {
    **_RADIO,
    **{"range": "max-range", "loss": "loss", "movement": "movement"},
    **{"loss_range": "loss-range", "loss_factor": "loss-factor"},
}
_SDK = "run the file with corectl, or with ferrocore.Network"


def check(session: Session, scenario: Keys) -> None:
    """Refuses a scenario that a Session cannot hold, before the Session is changed."""
    for name, node in scenario.get("nodes", {}).items():
        kind = node.get("type", "pc")
        if kind not in _CLASSES and kind not in scenario.get("types", {}):
            refuse(f"the {kind} node {name} in a Session", _SDK)
        if kind == "emane":
            session.emane.get_model(node.get("model", ""))
        for service in node.get("services", []):
            session._find_service(service, legacy_first=False)
    for key in ("timeline", "checks", "duration", "files"):
        if scenario.get(key):
            refuse(f"a scenario's `{key}` in a Session", _SDK)
    if not all("network" in own and "script" in own for own in scenario.get("mobility", [])):
        refuse("mobility that is not one network's script in a Session", _SDK)


def build(session: Session, scenario: Keys, folder: Path) -> None:
    """Adds the scenario to the session. `folder` is where its file is."""
    _settings(session, scenario)
    for name, node in scenario.get("nodes", {}).items():
        own_type = scenario.get("types", {}).get(node.get("type"))
        if own_type is not None:
            node = {**own_type, "model": node["type"], **node, "type": own_type.get("base", "pc")}
            node.pop("base", None)
        _node(session, name, dict(node), folder)
    for link in scenario.get("links", []):
        _link(session, dict(link))
    for network in session._nodes_of(RadioNetwork):
        for pair in network._kept.pop("pairs", []):
            first, second = (session._by_key[name].id for name in pair.pop("nodes"))
            if first > second:
                pair["forward"], pair["reverse"] = pair.get("reverse", {}), pair.get("forward", {})
            network._set_pair(first, second, pair)
    for entry in scenario.get("mobility", []):
        _mobility(session, entry)
    for hook in scenario.get("hooks", []):
        state = EventTypes[f"{hook['state'].upper()}_STATE"]
        session.add_hook(state, hook.get("name", f"{hook['state']}_hook.sh"), hook["script"])
    if session._backend.is_live:
        session._backend.apply()


def _settings(session: Session, scenario: Keys) -> None:
    options = {
        "mtu": str(scenario.get("mtu", 0)),
        "checksums": str(int(scenario.get("offload", True))),
        "preservedir": str(
            int(scenario.get("preserve_dir") or session.options.get_int("preservedir"))
        ),
    }
    for control in scenario.get("control", []):
        number = control.get("number", 0)
        options[f"controlnet{number or ''}"] = control["subnet"]
        options[f"controlnetif{number}"] = control.get("interface")
        if number == 0:
            options["controlnet_updown_script"] = control.get("script", "")
    session.options.update(options)
    session.metadata.update(scenario.get("metadata", {}))
    session._kept = {key: scenario[key] for key in ("seed", "engine") if key in scenario}
    session._kept["routing"] = scenario.get("routing", "computed")
    for name, address in scenario.get("servers", {}).items():
        session.distributed.add_server(name, address)
    if origin := scenario.get("origin"):
        lat, lon, alt = (origin.get(key, 0.0) for key in ("latitude", "longitude", "altitude"))
        session.set_location(lat, lon, alt, origin.get("scale", 100.0))
        x, y, z = [*origin.get("position", [0.0, 0.0]), 0.0][:3]
        session.location.refxyz = (x, y, z)


def _node(session: Session, name: str, keys: Keys, folder: Path) -> None:
    kind = keys.pop("type", "pc")
    node_class = PhysicalNode if keys.pop("physical", False) else _CLASSES[kind]
    model = keys.pop("model", None) or {"pc": "PC", "docker": None, "podman": None}.get(kind, kind)
    # With no model, a node gets no default services. Its own are added below.
    options = NodeOptions(name, None, keys.pop("canvas", None), keys.pop("icon", None))
    _take_container(keys, options, folder, kind in ("docker", "podman"))
    options.volumes = [
        (own["name"], own["path"], own.get("unique", False), own.get("delete", False))
        for own in keys.pop("volumes", [])
    ]
    options.emane = model if kind == "emane" else None
    session.emane._load(keys["id"], keys.pop("emane", []), folder)
    position = Position(*keys.pop("position", []))
    node = session.add_node(
        node_class, keys.pop("id"), name, keys.pop("server", None), position, options
    )
    if isinstance(node, CoreNode):
        node.model = model
        has_defaults = session._kept["routing"] == "services"
        defaults = session._default_services("PC" if kind == "pc" else kind) if has_defaults else []
        for service in keys.pop("services", defaults):
            node.services.append(session._find_service(service, legacy_first=False))
        for service, overrides in keys.pop("configure", {}).items():
            node_services.customise(node, service, overrides)
    elif isinstance(node, WlanNode):
        node.updatemodel(_radio_settings(keys, _WLAN))
    elif isinstance(node, WirelessNode):
        keys.setdefault("loss_range", 0.75 * keys.get("range", 400))
        node.set_config(_radio_settings(keys, _WIRELESS))
    elif isinstance(node, TunnelNode):
        node.remoteip = keys.pop("remote")
        keys.setdefault("protocol", "vxlan")
    node._kept = keys


def _take_container(keys: Keys, options: NodeOptions, folder: Path, has_image: bool) -> None:
    """Moves the keys that CORE has options for. The node keeps the others as they are."""
    options.image, options.compose_name = keys.pop("image", None), keys.pop("compose_name", None)
    if "compose" in keys:
        options.compose = str(folder / os.path.expandvars(keys.pop("compose")))
    for own in [*keys.get("binds", []), *keys.get("copy", [])]:
        own["source"] = str(folder / own["source"])
    if has_image:
        binds = keys.pop("binds", [])
        options.binds = [(own["source"], own["path"]) for own in binds if not own.get("read_only")]
        keys["binds"] = [own for own in binds if own.get("read_only")]


def _radio_settings(keys: Keys, names: dict[str, str]) -> dict[str, str]:
    values = {names[key]: keys.pop(key) for key in names if key in keys}
    return {
        name: str(int(own) if isinstance(own, bool) else plain(own)) for name, own in values.items()
    }


def _link(session: Session, keys: Keys) -> None:
    ends = [{"node": end} if isinstance(end, str) else end for end in keys.pop("ends")]
    first, second = (session._by_key[end["node"]].id for end in ends)
    mtu, is_down = keys.pop("mtu", None), keys.pop("down", False)
    keys.pop("id", None)
    keys["reverse"] = dict(keys.get("reverse", {}))
    forward = _take_options(keys, LinkOptions())
    reverse = _take_options(keys["reverse"], LinkOptions(**vars(forward)))
    data = [_interface(end, mtu) for end in ends]
    ifaces = session.add_link(first, second, data[0], data[1])
    for iface, end, options in zip(ifaces, ends, [forward, reverse]):
        if iface is not None and iface._link is not None:
            link = iface._link
            vars(iface).update(iface._by_family(list(map(ip_network, end.get("addresses", [])))))
            iface.update_options(options)
    link._kept, link._is_down = keys, is_down


def _interface(end: Keys, mtu: int | None) -> InterfaceData:
    name = end.get("interface")
    suffix = (name or "").removeprefix("eth")
    number = end.get("number", int(suffix) if suffix.isdigit() else None)
    return InterfaceData(number, name, end.get("mac"), mtu=mtu)


def _take_options(keys: Keys, options: LinkOptions) -> LinkOptions:
    for name, (key, _) in LINK_OPTIONS.items():
        value = 0 if keys.get(key) == "auto" else plain(keys.get(key))
        # CORE has a queue only in packets.
        if value is not None and (key != "queue" or str(keys[key]) in ("auto", str(value))):
            setattr(options, name, value)
            del keys[key]
    return options


def _mobility(session: Session, entry: Keys) -> None:
    if entry.get("offset"):
        refuse("mobility's `offset` in a Session", "use `map`")
    config = {name: entry.get(key, "") for name, key in FILE_KEYS.items()}
    config["loop"] = str(int(entry.get("loop", True)))
    config["refresh_ms"] = f"{plain(entry.get('refresh', '50ms')) / 1000:g}"
    config["autostart"] = "" if entry.get("manual") else str(plain(entry.get("at", "0s")) / 1e6)
    numbers = {name: node.id for name, node in session._by_key.items()}
    config["map"] = ",".join(f"{n}:{numbers.get(to, 0)}" for n, to in entry.get("map", {}).items())
    session.mobility.set_model_config(numbers[entry["network"]], "ns2script", config)
