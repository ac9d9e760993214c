"""Trees and tori."""

from __future__ import annotations

import itertools
from typing import Any

from .net import Mininet
from .topo import Topo


class TreeTopo(Topo):
    """`depth` levels of switches with `fanout` children each. The leaves are hosts."""

    def build(self, depth: int = 1, fanout: int = 2) -> None:
        self.hostNum = self.switchNum = 1
        self.addTree(depth, fanout)

    def addTree(self, depth: int, fanout: int) -> str:
        """Adds a subtree, and gives the name of its root."""
        if depth <= 0:
            self.hostNum += 1
            return self.addHost(f"h{self.hostNum - 1}")
        self.switchNum += 1
        switch = self.addSwitch(f"s{self.switchNum - 1}")
        for _ in range(fanout):
            self.addLink(switch, self.addTree(depth - 1, fanout))
        return switch


def TreeNet(depth: int = 1, fanout: int = 2, **kwargs: Any) -> Mininet:
    """A network with a `TreeTopo`."""
    return Mininet(TreeTopo(depth, fanout), **kwargs)


class TorusTopo(Topo):
    """`x` by `y` switches in a torus, with `n` hosts on each. It needs STP or a controller."""

    def build(self, x: int, y: int, n: int = 1) -> None:
        if min(x, y) < 3:
            raise ValueError(f"a torus is at least 3 by 3, and this one is {x} by {y}")
        places = list(itertools.product(range(1, x + 1), range(1, y + 1)))
        for row, column in places:
            switch = self.addSwitch(f"s{row}x{column}", dpid=f"{row * 256 + column:x}")
            for number in range(1, n + 1):
                suffix = f"x{number}" if n > 1 else ""
                self.addLink(self.addHost(f"h{row}x{column}{suffix}"), switch)
        for row, column in places:
            self.addLink(f"s{row}x{column}", f"s{row}x{column % y + 1}")
            self.addLink(f"s{row}x{column}", f"s{row % x + 1}x{column}")
