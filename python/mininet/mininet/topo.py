"""Topologies: descriptions of networks, which `Mininet` builds."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from ._graph import MultiGraph
from .util import irange, natural, naturalSeq  # noqa: F401


class Topo:
    """A subclass adds its nodes and links in `build`, which gets the constructor's arguments.

    `hopts`, `sopts` and `lopts` are the options of hosts, switches and links that are given none.
    """

    def __init__(self, *args: Any, **params: Any) -> None:
        self.hopts, self.sopts, self.lopts = (
            params.pop(name, {}) for name in ("hopts", "sopts", "lopts")
        )
        self.g = MultiGraph()
        self.ports: dict[Any, dict[int, tuple[Any, int]]] = {}
        """For each node and port number, the node and port at the other end."""
        self.build(*args, **params)

    def build(self, *args: Any, **params: Any) -> None:
        """Adds nothing. Subclasses override it."""

    def addNode(self, name: str, **opts: Any) -> str:
        """Adds a node, whose class gets `opts`, and gives its name."""
        self.g.add_node(name, opts)
        return name

    def addHost(self, name: str, **opts: Any) -> str:
        return self.addNode(name, **(opts or self.hopts or {}))

    def addSwitch(self, name: str, **opts: Any) -> str:
        return self.addNode(name, isSwitch=True, **(opts or self.sopts or {}))

    def addLink(
        self,
        node1: str,
        node2: str,
        port1: int | None = None,
        port2: int | None = None,
        key: Any = None,
        **opts: Any,
    ) -> Any:
        """Adds a link, whose class gets `opts`, and gives its key among those of the two nodes."""
        port1, port2 = self.addPort(node1, node2, port1, port2)
        ends = {"node1": node1, "node2": node2, "port1": port1, "port2": port2}
        return self.g.add_edge(node1, node2, key, {**(opts or self.lopts or {}), **ends})

    def addPort(
        self, src: str, dst: str, sport: int | None = None, dport: int | None = None
    ) -> tuple[int, int]:
        """Notes the ports of a link. A host's are numbered from 0, and a switch's from 1."""

        def chosen(node: str, port: int | None) -> int:
            used = self.ports.setdefault(node, {})
            return len(used) + self.isSwitch(node) if port is None else port

        sport, dport = chosen(src, sport), chosen(dst, dport)
        self.ports[src][sport] = (dst, dport)
        self.ports[dst][dport] = (src, sport)
        return sport, dport

    def port(self, src: str, dst: str) -> Any:
        """The two ports of the link between two nodes, or a list of such pairs unless it is one."""
        pairs = [(own, other) for own, (node, other) in self.ports[src].items() if node == dst]
        return pairs[0] if len(pairs) == 1 else pairs

    def isSwitch(self, n: str) -> bool:
        if n not in self.g.node:
            raise KeyError(f"the topology has no node {n!r}")
        return bool(self.g.node[n].get("isSwitch"))

    def nodes(self, sort: bool = True) -> list[str]:
        return self.sorted(self.g.node) if sort else list(self.g.node)

    def switches(self, sort: bool = True) -> list[str]:
        return list(filter(self.isSwitch, self.nodes(sort)))

    def hosts(self, sort: bool = True) -> list[str]:
        return [name for name in self.nodes(sort) if not self.isSwitch(name)]

    def iterLinks(
        self, withKeys: bool = False, withInfo: bool = False
    ) -> Iterator[tuple[Any, ...]]:
        """Each link's two nodes, followed by its key and its options if asked for."""
        for *_, key, info in self.g.edges_iter(data=True, keys=True):
            yield (info["node1"], info["node2"], *[key] * withKeys, *[info] * withInfo)

    def links(
        self, sort: bool = False, withKeys: bool = False, withInfo: bool = False
    ) -> list[tuple[Any, ...]]:
        links = list(self.iterLinks(withKeys, withInfo))
        if sort:
            links.sort(key=lambda link: naturalSeq(link[: 2 + withKeys]))
        return links

    def linkInfo(self, src: str, dst: str, key: Any = None) -> dict[str, Any]:
        """The options of a link, by default of the first between the two nodes."""
        parallel = self.g[src][dst]
        return parallel[min(parallel) if key is None else key]

    def setlinkInfo(self, src: str, dst: str, info: dict[str, Any], key: Any = None) -> None:
        parallel = self.g[src][dst]
        parallel[min(parallel) if key is None else key] = info

    def nodeInfo(self, name: str) -> dict[str, Any]:
        return self.g.node[name]

    def setNodeInfo(self, name: str, info: dict[str, Any]) -> None:
        self.g.node[name] = info

    def convertTo(self, cls: Any, data: bool = True, keys: bool = True) -> Any:
        """Its graph as one of NetworkX's classes."""
        return self.g.convertTo(cls, data, keys)

    @staticmethod
    def sorted(items: Iterable[str]) -> list[str]:
        """The names in order, with h2 before h10."""
        return sorted(items, key=natural)


class SingleSwitchTopo(Topo):
    """`k` hosts on one switch."""

    def build(self, k: int = 2, **_opts: Any) -> None:
        self.k = k
        self.addSwitch("s1")
        for number in irange(1, k):
            self.addLink(self.addHost(f"h{number}"), "s1")


class SingleSwitchReversedTopo(Topo):
    """`k` hosts on one switch, with the first host on the last port."""

    def build(self, k: int = 2) -> None:
        self.k = k
        self.addSwitch("s1")
        for number, port in enumerate(range(k, 0, -1), start=1):
            self.addLink(self.addHost(f"h{number}"), "s1", 0, port)


class MinimalTopo(SingleSwitchTopo):
    """Two hosts on one switch."""

    def build(self) -> None:  # type: ignore[override]
        super().build(2)


class LinearTopo(Topo):
    """A chain of `k` switches, with `n` hosts on each."""

    def build(self, k: int = 2, n: int = 1, **_opts: Any) -> None:
        self.k, self.n = k, n
        for place in irange(1, k):
            switch = self.addSwitch(f"s{place}")
            for number in irange(1, n):
                self.addLink(self.addHost(f"h{place}" if n == 1 else f"h{number}s{place}"), switch)
            if place > 1:
                self.addLink(switch, f"s{place - 1}")
