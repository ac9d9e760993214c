"""Writes a Session as a scenario."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

import ferrocore
from core._internal.units import Keys, given

if TYPE_CHECKING:
    from core.emulator.session import Session

# As in CORE, addresses come only from the script, and routes only from services.
BASE: Keys = {"version": 1, "routing": "services", "addressing": "manual"}
_HIGHEST_NODE_ID = 4_194_303


def header(session: Session) -> Keys:
    """The top-level keys that the session's own attributes decide."""
    options, location = session.options, session.location
    origin = dict(zip(["latitude", "longitude", "altitude"], location.refgeo))
    return {
        **BASE,
        **session._kept,
        **given(name=session.name, mtu=options.get_int("mtu", 0) or None),
        "offload": options.get_bool("checksums", False),
        "preserve_dir": options.get_bool("preservedir", False),
        "origin": {**origin, "scale": location.refscale, "position": list(location.refxyz)},
        "servers": {name: server.host for name, server in session.distributed.servers.items()},
    }


def running(session: Session) -> Keys:
    """What the daemon is to run now. It has no hooks, and only the services that it has started."""
    nodes = [node for node in session.nodes.values() if node._is_wanted]
    keys = {
        **header(session),
        "nodes": {node._key: node._keys(is_saved=False) for node in nodes},
        "links": [link._keys() for link in session.link_manager.links() if link._is_wanted],
        "control": session.control_net_manager._keys(with_planned=False),
        "mobility": session.mobility._keys(is_saved=False),
    }
    # An interface exists only as the end of a link, so one with no link gets a switch of its own.
    for iface in (iface for node in nodes if node._runs_programs for iface in node.ifaces.values()):
        if iface._link is None and not iface.control:
            name = f"unattached-{iface._serial}"
            keys["nodes"][name] = {"type": "switch", "id": _HIGHEST_NODE_ID - iface._serial}
            keys["links"].append({"id": iface._serial, "ends": [iface._end(), name]})
    return keys


def saved(session: Session) -> Keys:
    """All that the session describes, whether or not it runs."""
    hooks = [
        {"state": state.name.removesuffix("_STATE").lower(), "name": name, "script": script}
        for state, scripts in session.hook_manager.script_hooks.items()
        for name, script in scripts.items()
    ]
    return {
        **header(session),
        "nodes": {node._key: node._keys(is_saved=True) for node in session.nodes.values()},
        "links": [link._keys() for link in session.link_manager.links()],
        "control": session.control_net_manager._keys(with_planned=True),
        "mobility": session.mobility._keys(is_saved=True),
        "hooks": hooks,
        "metadata": session.metadata,
    }


@contextlib.contextmanager
def draft(keys: Keys) -> Iterator[ferrocore.Network]:
    """A session that is never started, through which the daemon completes, renders or exports."""
    # `Network(keys)` would make the scenario's relative paths absolute.
    made = ferrocore.Daemon.default().request(
        "POST", "/sessions", {"scenario": keys, "draft": True}
    )
    network = ferrocore.Network.attach(made["id"])
    try:
        yield network
    finally:
        network.close()
