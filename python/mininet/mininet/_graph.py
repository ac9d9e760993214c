"""A graph that may have several edges between two nodes, with the methods of NetworkX 1."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any


class MultiGraph:
    """`node[n]` has a node's attributes, and `edge[a][b][key]` those of an edge."""

    def __init__(self) -> None:
        self.node: dict[Any, dict[str, Any]] = {}
        self.edge: dict[Any, dict[Any, dict[Any, dict[str, Any]]]] = {}

    def add_node(self, node: Any, attr_dict: dict[str, Any] | None = None, **attrs: Any) -> None:
        self.node[node] = {**(attr_dict or {}), **attrs}

    def add_edge(
        self,
        src: Any,
        dst: Any,
        key: Any = None,
        attr_dict: dict[str, Any] | None = None,
        **attrs: Any,
    ) -> Any:
        """Adds an edge and gives its key, by default the next number for that pair."""
        for node in (src, dst):
            self.node.setdefault(node, {})
            self.edge.setdefault(node, {})
        parallel = self.edge[dst].setdefault(src, self.edge[src].setdefault(dst, {}))
        if key is None:
            key = 1 + max((used for used in parallel if isinstance(used, int)), default=0)
        parallel[key] = {**(attr_dict or {}), **attrs}
        return key

    def nodes(self, data: bool = False) -> Any:
        return self.node.items() if data else self.node.keys()

    def edges_iter(self, data: bool = False, keys: bool = False) -> Iterator[tuple[Any, ...]]:
        """Each edge once, as its two nodes, followed by its key and its attributes if asked for."""
        return (
            (first, second, *[key] * keys, *[attributes] * data)
            for first, neighbours in self.edge.items()
            for second, parallel in neighbours.items()
            if first <= second
            for key, attributes in parallel.items()
        )

    def edges(self, data: bool = False, keys: bool = False) -> list[tuple[Any, ...]]:
        return list(self.edges_iter(data, keys))

    def convertTo(self, cls: Any, data: bool = False, keys: bool = False) -> Any:
        """A copy as one of NetworkX's classes."""
        copy = cls()
        copy.add_nodes_from(self.nodes(data))
        copy.add_edges_from(self.edges(data or keys, keys))
        return copy

    def __getitem__(self, node: Any) -> dict[Any, dict[Any, dict[str, Any]]]:
        return self.edge[node]

    def __len__(self) -> int:
        return len(self.node)
