"""Links, and the interfaces at their ends."""

from __future__ import annotations

from typing import Any

from . import _session
from ._interface import Intf as Intf
from ._shaping import TCIntf as TCIntf
from ._wiring import makeIntfPair as makeIntfPair
from .log import debug, error, info  # noqa: F401


class Link:
    """Joins two nodes by a pair of interfaces, `intf1` and `intf2`.

    `cls1` and `cls2` are their classes, by default `intf`. Each gets `params` and its own
    `params1` or `params2`. The pair is always made in place, so `fast` changes nothing.
    """

    def __init__(
        self,
        node1: Any,
        node2: Any,
        port1: int | None = None,
        port2: int | None = None,
        intfName1: str | None = None,
        intfName2: str | None = None,
        addr1: str | None = None,
        addr2: str | None = None,
        intf: Any = Intf,
        cls1: Any = None,
        cls2: Any = None,
        params1: dict[str, Any] | None = None,
        params2: dict[str, Any] | None = None,
        fast: bool = True,
        **params: Any,
    ) -> None:
        def end(node: Any, port: Any, name: Any, own: Any) -> dict[str, Any]:
            own = own or {}
            port = own.get("port", node.newPort()) if port is None else port
            name = name or self.intfName(node, port)
            defaults = {"moveIntfFn": self._ignore}
            return {**defaults, **own, **params, "port": port, "name": name, "node": node}

        self.fast = fast
        first, second = end(node1, port1, intfName1, params1), end(node2, port2, intfName2, params2)
        classes = [cls1 or intf, cls2 or intf]
        self.makeIntfPair(
            first["name"], second["name"], addr1, addr2, node1, node2, deleteIntfs=False
        )
        if any(isinstance(cls, type) and issubclass(cls, TCIntf) for cls in classes):
            # This cannot wait for the interfaces, whose classes may run commands as they are made.
            session = _session.current()
            session.allow_options(session.wire_end(node1._namespace, first["name"]))
        self.intf1: Any = classes[0](**{"mac": addr1, **first}, link=self)
        self.intf2: Any = classes[1](**{"mac": addr2, **second}, link=self)

    def intfName(self, node: Any, n: int) -> str:
        """The name of the interface on port `n` of a node."""
        return f"{node.name}-eth{n}"

    @classmethod
    def makeIntfPair(
        cls,
        intfname1: str,
        intfname2: str,
        addr1: str | None = None,
        addr2: str | None = None,
        node1: Any = None,
        node2: Any = None,
        deleteIntfs: bool = True,
    ) -> None:
        """Makes the two interfaces."""
        makeIntfPair(intfname1, intfname2, addr1, addr2, node1, node2, deleteIntfs)

    def delete(self) -> None:
        """Deletes both interfaces, unless that has been done."""
        for intf in filter(None, (self.intf1, self.intf2)):
            intf.delete()
        self.intf1 = self.intf2 = None

    def stop(self) -> None:
        """Called when the network stops."""
        self.delete()

    def status(self) -> str:
        return f"({self.intf1.status()} {self.intf2.status()})"

    def __str__(self) -> str:
        return f"{self.intf1}<->{self.intf2}"

    @staticmethod
    def _ignore(*args: Any, **kwargs: Any) -> None:
        """Moves no interface, since each is made in its node."""


class TCLink(Link):
    """A link whose two interfaces are `TCIntf`."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{"cls1": TCIntf, "cls2": TCIntf, **kwargs})


class TCULink(TCLink):
    """A `TCLink` without checksum offload."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{**kwargs, "txo": False, "rxo": False})


class OVSIntf(Intf):
    """An end of an `OVSLink`."""


class OVSLink(Link):
    """On Mininet, this joins two switches by patch ports. Here it is an ordinary link."""

    isPatchLink = False
