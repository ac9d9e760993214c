"""Starting a fat tree with computed routes, against the same tree with none."""

import time
from pathlib import Path
from statistics import median

from harness import Daemon, in_node, let_the_kernel_finish, run, table


def start(arity: int, routing: str) -> tuple[float, int]:
    """The seconds until it is up, and the routes of one edge router."""
    file = Path("/run/tree.yaml")
    file.write_text(run("corectl", "generate", "fat-tree", str(arity), "--routing", routing))
    let_the_kernel_finish()
    with Daemon():
        began = time.monotonic()
        run("corectl", "up", str(file))
        took = time.monotonic() - began
        if routing == "computed":
            for family in ("-4", "-6"):
                run("corectl", "ping", family, "h1", f"h{arity**3 // 4}")
        listing = run(*in_node("edge1", "sh", "-c", "ip -o route; ip -o -6 route"))
    return took, listing.count("metric 2000")


def main(arity: int, rounds: int) -> None:
    """Take turns, and print medians and their ratio."""
    kinds = ("none", "computed")
    columns = list(
        zip(*([start(arity, kind) for kind in kinds] for _ in range(rounds)), strict=True)
    )
    times = [median(took for took, _ in column) for column in columns]
    rows = [
        [f"`routing: {kind}`", f"{took:.2f} s", f"{took / times[0]:.2f}", f"{column[0][1]:,}"]
        for kind, took, column in zip(kinds, times, columns, strict=True)
    ]
    table([f"k={arity}, median of {rounds}", "Start", "Ratio", "Routes of an edge router"], rows)
