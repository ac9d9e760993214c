"""Whether a node, and an edit, cost as much in a very large session as in a small one."""

import time
from itertools import count
from statistics import median

from harness import Api, in_node, let_the_kernel_finish, run, started, table

# A router and its hosts.
LAN = 50
EDITS = 200


def campus(size: int) -> dict[str, object]:
    """Switched LANs whose routers share a backbone. The first link is impaired."""
    nodes: dict[str, object] = {"backbone": {"type": "switch"}}
    links: list[dict[str, object]] = []
    for number in range(size):
        lan, is_router = f"lan{number // LAN}", number % LAN == 0
        nodes |= {lan: {"type": "switch"}, f"n{number}": {"type": "router"} if is_router else {}}
        links += [{"ends": [f"n{number}", to]} for to in [lan, "backbone"][: 1 + is_router]]
    links[0]["delay"] = "1ms"
    return {"nodes": nodes, "links": links}


def ping_from_all(size: int) -> None:
    """Have every node ping the last, and then forget its neighbours: all share the host's table."""
    for number in range(size):
        run(
            *in_node(f"n{number}", "sh", "-c", f"ping -4 -c1 -w30 n{size - 1} && ip -4 n flush all")
        )
        if number % LAN == LAN - 1:
            run(*in_node(f"n{number - LAN + 1}", "ip", "-4", "neigh", "flush", "all"))


def edit(api: Api) -> float:
    """The median time of a change to one link's delay, in milliseconds."""
    route, delays = f"links/{api.call('links')[0][0]['id']}", count(1001)
    return median(
        api.call(route, {"set": {"delay": f"{next(delays)}us"}}, "PATCH")[1] for _ in range(EDITS)
    )


def measure(size: int) -> tuple[float, float, float]:
    """Seconds to start and to stop, and milliseconds for an edit."""
    let_the_kernel_finish()
    began = time.monotonic()
    with started(campus(size)) as api:
        start = time.monotonic() - began
        ping_from_all(size)
        edited, began = edit(api), time.monotonic()
    return start, time.monotonic() - began, edited


def main(largest: int) -> None:
    """Print each size's costs, with their ratios to the smaller ones'."""
    sizes = [10, 500, largest]
    figures = [measure(size) for size in sizes]
    each = [start / size * 1000 for size, (start, _, _) in zip(sizes, figures, strict=True)]
    table(
        ["Nodes", "Start", "For each node", "Ratio", "Stop", "A link edit", "Ratio"],
        [
            [f"{size:,}", f"{start:.2f} s", f"{own:.1f} ms", f"{own / each[1]:.2f}"]
            + [f"{stop:.2f} s", f"{edited:.2f} ms", f"{edited / figures[0][2]:.2f}"]
            for size, own, (start, stop, edited) in zip(sizes, each, figures, strict=True)
        ],
    )
