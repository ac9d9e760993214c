"""Making pairs of interfaces, and bringing others into a node."""

from __future__ import annotations

import time
from typing import Any

from . import _linux, _session
from ._errors import NotOffered
from ._namespace import Namespace
from ._wire import End
from .log import error


def makeIntfPair(
    intf1: str,
    intf2: str,
    addr1: str | None = None,
    addr2: str | None = None,
    node1: Any = None,
    node2: Any = None,
    deleteIntfs: bool = True,
    runCmd: Any = None,
) -> None:
    """Makes two interfaces that are joined, each in its node or else in the root namespace.

    `deleteIntfs` first deletes any with the same names.
    """
    if runCmd is not None:
        raise NotOffered("makeIntfPair's runCmd", "its node1 and node2")
    session = _session.current()
    places = [(node._namespace if node else session.root) for node in (node1, node2)]
    if deleteIntfs:
        for namespace, name in zip(places, (intf1, intf2)):
            delete_interface(namespace, name, session.wire_end(namespace, name))
    try:
        wire = session.add_wire(End(places[0], str(intf1)), End(places[1], str(intf2)))
    except ValueError as why:
        raise ValueError(f"cannot make the interfaces {intf1} and {intf2}: {why}") from None
    for end, mac in zip(wire.ends, (addr1, addr2)):
        if mac is not None:
            set_mac(end.namespace, end.name, end, mac)


def change(doing: str, work: Any) -> str:
    """Does `work` once its interface exists. A failure is shown, and given if known by now."""
    failures = []

    def attempt() -> None:
        try:
            work()
        except (OSError, ValueError) as why:
            failures.append(f"*** Cannot {doing}: {why}\n")
            error(failures[0])

    _session.current().later(attempt)
    return "".join(failures)


def set_mac(namespace: Namespace, name: str, end: End | None, mac: str) -> str:
    if end is not None and _session.current().claim_mac(end, mac):
        return ""
    return change(f"give {name} the address {mac}", lambda: namespace.interfaces.set_mac(name, mac))


def delete_interface(namespace: Namespace, name: str, end: End | None) -> None:
    """Deletes an interface, and with it the other end of its link."""
    session = _session.current()
    if end is not None:
        session.remove_wire(end.wire)
        for other in end.wire.ends:
            if not other.name:
                session.remove_namespace(other.namespace)
    elif name != "lo":
        session.sync()
        if namespace.pid is not None and namespace.interfaces.exists(name):
            namespace.run_batch("ip", [f"link del dev {name}"])


def borrow_from_host(namespace: Namespace, name: str) -> End | None:
    """If only the host has an interface `name`, gives `namespace` one that is joined to it."""
    session = _session.current()
    if name == "lo" or not _linux.Interfaces(session.relay.host_socket).exists(name):
        return None
    session.sync()
    if session.root.interfaces.exists(name) or namespace.interfaces.exists(name):
        return None
    port = session.add_namespace(f"host-{name}", type="rj45", interface=name)
    end = session.add_wire(End(namespace, name), End(port)).ends[0]
    session.sync()
    return end


def moveIntfNoRetry(intf: Any, dstNode: Any, printError: bool = False) -> bool:
    """Moves an interface from the root namespace into a node, and says whether it is there."""
    session = _session.current()
    name, namespace = str(intf), dstNode._namespace
    session.sync()
    if namespace.interfaces.exists(name):
        return True
    result = session.root.run(["ip", "link", "set", "dev", name, "netns", str(namespace.pid)])
    if result.returncode != 0 and printError:
        error(f"*** Cannot move {name} into {dstNode.name}: {result.stdout}")
    return result.returncode == 0


def moveIntf(
    intf: Any, dstNode: Any, printError: bool = True, retries: int = 3, delaySecs: float = 0.001
) -> None:
    """The same, but tries again, and raises an error in the end."""
    for left in reversed(range(retries + 1)):
        if moveIntfNoRetry(intf, dstNode, printError and left == 0):
            return
        time.sleep(delaySecs)
    raise OSError(f"cannot move the interface {intf} into {dstNode.name}")
