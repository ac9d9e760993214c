"""Passes the daemon's events on to a Session's nodes and handlers."""

from __future__ import annotations

import contextlib
import logging
import os
import threading
from typing import TYPE_CHECKING

import ferrocore
from core._internal.units import Keys, plain
from core.emulator.enumerations import AlertLevels, EventTypes, MessageFlags

if TYPE_CHECKING:
    from core.emulator.session import Session

logger = logging.getLogger("core")

_MOBILITY_EVENTS = {
    "playing": EventTypes.START,
    "paused": EventTypes.PAUSE,
    "stopped": EventTypes.STOP,
}


def watch(session: Session, network: ferrocore.Network) -> ferrocore.Events:
    """Handles the network's events on a thread, until the result is closed."""
    events = network.events()

    def run() -> None:
        with contextlib.suppress(ferrocore.ConnectionFailed):
            for event in events:
                try:
                    _handle(session, event)
                except Exception:
                    logger.exception("a handler of session %s has failed", session.id)

    threading.Thread(target=run, name="core events", daemon=True).start()
    return events


def _handle(session: Session, event: Keys) -> None:
    nodes = session._by_key
    if event["type"] == "moved":
        for move in event["nodes"]:
            node = nodes.get(move["node"])
            # The script's own moves come back too, and could by now be out of date.
            if node is not None and any(
                iface.net and iface.net.id in session.mobility._starts
                for iface in node.get_ifaces()
            ):
                node.position.set(*move["position"])
                session.broadcast_node(node)
    elif event["type"] == "contacts":
        for contact in event["contacts"]:
            flags = MessageFlags.ADD if contact["linked"] else MessageFlags.DELETE
            if all(name in nodes for name in [contact["network"], *contact["nodes"]]):
                session.broadcast_link(session.link_manager._contact(contact, flags))
    elif event["type"] == "mobility":
        if event["state"] in _MOBILITY_EVENTS and event["name"] in nodes:
            start, end = (int((plain(event.get(key)) or 0) / 1e6) for key in ("time", "length"))
            session.broadcast_event(
                _MOBILITY_EVENTS[event["state"]],
                node_id=nodes[event["name"]].id,
                name="mobility:ns2script",
                data=f"start={start} end={end}",
            )
    elif event["type"] == "alert":
        # A private daemon prints its alerts, and so does `corectl python`, which sets CORECTL.
        is_printed = "CORECTL" in os.environ or not os.environ.get("CORE_SOCKET")
        logger.log(logging.DEBUG if is_printed else logging.WARNING, "%s", event["message"])
        session.broadcast_alert(AlertLevels.WARNING, "ferrocore", event["message"])
    elif event["type"] == "lagged":
        logger.warning("the handlers have missed %s events", event["missed"])
