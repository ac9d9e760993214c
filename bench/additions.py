"""Adding nodes and links one call at a time: how the time grows with their number."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from ipaddress import IPv4Address
from pathlib import Path

from harness import Api, Daemon, in_node, run, table

FIRST_ADDRESS = IPv4Address("10.0.0.0")
SCENARIO = {
    "version": 1,
    "addressing": "manual",
    "routing": "services",
    "nodes": {"n0": {}, "lan": {"type": "switch"}, "air": {"type": "wlan"}},
}
PER_ROW = 32
SPACING = 150


def end(node: int, host: int, prefix: int) -> dict[str, object]:
    """A link's end at the node with this number."""
    return {"node": f"n{node}", "addresses": [f"{FIRST_ADDRESS + host}/{prefix}"]}


def chained(node: int) -> dict[str, object]:
    """An impaired link to the node before."""
    ends = [end(node - 1, 4 * node + 1, 30), end(node, 4 * node + 2, 30)]
    return {"ends": ends, "rate": "10Mbit", "delay": "1ms"}


def switched(node: int) -> dict[str, object]:
    """A link to the switch."""
    return {"ends": [end(node, node, 16), "lan"]}


@dataclass
class Shape:
    """How each new node is linked, and whether the session runs meanwhile."""

    label: str
    link: Callable[[int], dict[str, object]]
    runs: bool = True


SHAPES = {
    "chain": Shape("A chain of impaired links", chained),
    "switch": Shape("One switch", switched),
    "wlan": Shape("One wlan", lambda node: {"ends": [end(node, node, 16), "air"]}),
    "definition": Shape("One switch, not running", switched, runs=False),
}


def clocks(pid: int) -> list[float]:
    """Seconds: on the wall, and of the process's CPU outside and inside the kernel."""
    ticks = Path(f"/proc/{pid}/stat").read_text().split()[13:15]
    return [time.monotonic(), *(int(count) / os.sysconf("SC_CLK_TCK") for count in ticks)]


def measure(shape: Shape, counts: list[int]) -> list[list[float]]:
    """Grow one session, and give what `clocks` has gained on reaching each of `counts`."""
    readings = []
    with Daemon() as pid:
        api = Api("localhost")
        api.create(SCENARIO)
        if shape.runs:
            api.call("start", {})
        began = clocks(pid)
        for node in range(1, counts[-1] + 1):
            position = [SPACING * along for along in divmod(node, PER_ROW)]
            api.call("nodes", {"name": f"n{node}", "node": {"position": position}})
            api.call("links", shape.link(node))
            if node in counts:
                readings.append([now - then for now, then in zip(clocks(pid), began, strict=True)])
        if shape.runs:
            last, before = (f"n{counts[-1] - back}" for back in (0, 1))
            run(*in_node(before, "ping", "-c1", "-w30", last))
    return readings


def main(nodes: int, shapes: list[str]) -> None:
    """Print the time for a quarter, half and all of `nodes`, and its ratio to the first."""
    counts = [nodes // 4, nodes // 2, nodes]
    rows = []
    for shape in (SHAPES[name] for name in shapes):
        readings = measure(shape, counts)
        for count, (wall, user, system) in zip(counts, readings, strict=True):
            figures = [f"{wall:.2f} s", f"{wall / readings[0][0]:.1f}"]
            rows.append([shape.label, f"{count:,}", *figures, f"{user:.2f} s", f"{system:.2f} s"])
        # The kernel frees the namespaces in the background, and the next run should not pay.
        time.sleep(5)
    table(["Shape", "Additions", "Time", "Ratio", "Daemon's user CPU", "Its system CPU"], rows)
