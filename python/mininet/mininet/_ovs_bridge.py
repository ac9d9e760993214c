"""Making a switch a bridge of the session's Open vSwitch."""

from __future__ import annotations

import ipaddress
import json
import os
import re
import shlex
import socket
from collections.abc import Sequence
from typing import Any

from . import _node, _ovs, _session


def settings(switch: Any) -> list[str]:
    """The columns of its bridge."""
    columns = {
        "fail_mode": switch.failMode,
        "other_config:datapath-id": switch.dpid.zfill(16),
        "other_config:dp-desc": json.dumps(switch.name),
        "other_config:disable-in-band": None if switch.inband else "true",
        "datapath_type": "netdev" if _is_in_user_space(switch) else None,
        "protocols": ",".join(switch.protocols)
        if isinstance(switch.protocols, (list, tuple))
        else switch.protocols,
        "stp_enable": "true" if switch.stp and switch.failMode == "standalone" else None,
    }
    return [f"{key}={value}" for key, value in columns.items() if value]


def port_commands(switch: Any, intf: Any) -> list[str]:
    return ["--", "set", "interface", intf.name, f"ofport_request={switch.ports[intf]}"]


def add(switch: Any, controllers: Sequence[Any], ports: Sequence[Any]) -> None:
    targets = [f"{own.protocol}:{_reachable(own.IP(), own.port)}:{own.port}" for own in controllers]
    targets += [f"ptcp:{switch.listenPort}"] if switch.listenPort else []
    timers = {"max_backoff": switch.reconnectms, "inactivity_probe": switch._inactivity_probe_ms}
    words = ["--if-exists", "del-br", switch.name]
    for number, target in enumerate(targets):
        words += ["--", f"--id=@c{number}", "create", "controller", f"target={json.dumps(target)}"]
        words += [f"{key}={value}" for key, value in timers.items() if value]
    listed = ",".join(f"@c{number}" for number in range(len(targets)))
    words += ["--", "add-br", switch.name, "--", "set", "bridge", switch.name]
    words += [f"controller=[{listed}]"]
    words += shlex.split(switch.bridgeOpts()) if hasattr(switch, "bridgeOpts") else settings(switch)
    if _is_in_user_space(switch):
        _ovs.use_user_space()
        words.append("datapath_type=netdev")
    _change(switch, words, ports)


def add_port(switch: Any, intf: Any) -> None:
    _session.current().sync()
    _change(switch, ["--if-exists", "del-port", intf.name], [intf])


def has_controller(switch: Any) -> bool:
    """Whether it has a connection now. The database may say so only seconds later."""
    with open(os.path.join(os.environ["OVS_LOGDIR"], "ovs-vswitchd.log")) as log:
        events = re.findall(rf"\|{re.escape(switch.name)}<->(\S+): (connect.*)", log.read())
    return "connected" in dict(events).values()


def is_ready(switch: Any) -> bool:
    """Whether it has a controller or needs none, and its spanning tree has settled."""
    if switch.failMode != "standalone":
        return has_controller(switch)
    states = _ovs.run("ovs-appctl", ["stp/show", switch.name]) if switch.stp else ""
    return "listening" not in states and "learning" not in states


def _is_in_user_space(switch: Any) -> bool:
    return switch.datapath == "user" or not _ovs.has_kernel_datapath


def _change(switch: Any, words: list[str], ports: Sequence[Any]) -> None:
    """Runs `words` and adds `ports`, in one transaction."""
    for intf in ports:
        words += ["--", "add-port", switch.name, intf.name]
        has_hook = hasattr(switch, "intfOpts")
        words += shlex.split(switch.intfOpts(intf)) if has_hook else port_commands(switch, intf)
        # Otherwise Open vSwitch removes the port's qdiscs.
        if getattr(intf, "_has_qdiscs", False):
            words += ["--", f"--id=@q{intf.name}", "create", "qos", "type=linux-noop"]
            words += ["--", "set", "port", intf.name, f"qos=@q{intf.name}"]
    _ovs.run("ovs-vsctl", words)


def _reachable(host: str, port: int) -> str:
    """A controller's address. One that is not in the script's network is relayed from the host."""
    session = _session.current()
    ip = ipaddress.ip_address(socket.gethostbyname(host))
    if ip.is_loopback or ip.is_unspecified:
        session.relay.mirror_loopback()
        return str(ip if ip.is_loopback else "127.0.0.1")
    interfaces = (intf for node in _node.living.values() for intf in node.intfList())
    is_emulated = any(intf._is_on_subnet(str(ip)) for intf in interfaces)
    if not is_emulated or session.relay.host_reaches((str(ip), port)):
        session.root.run_batch("ip", [f"address replace {ip}/32 dev lo scope host"])
        session.relay.forward((str(ip), port))
    return str(ip)
