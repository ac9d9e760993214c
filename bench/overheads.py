"""What running a command in a node costs against a plain spawn, and an idle daemon's memory."""

import os
import time
from statistics import median

from harness import Daemon, in_node, memory, run, session, table

ROUNDS = 2000


def spawn(command: list[str]) -> float:
    """Milliseconds to find a command on PATH, run it and wait for it."""
    began = time.perf_counter()
    _, status = os.waitpid(os.posix_spawnp(command[0], command, os.environ), 0)
    if status != 0:
        raise RuntimeError(f"{command} failed")
    return (time.perf_counter() - began) * 1000


def main() -> None:
    """Let the two commands take turns, and print their medians."""
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    with session("a: {}", ""):
        times = [(spawn(["true"]), spawn(in_node("a", "true"))) for _ in range(ROUNDS)]
    plain, remote = (median(side) for side in zip(*times, strict=True))
    rows = [("true", plain), ("vcmd -- true", remote)]
    table(
        [f"Median of {ROUNDS:,}", "Time", "Ratio"],
        [[f"`{name}`", f"{took:.2f} ms", f"{took / plain:.2f}"] for name, took in rows],
    )
    with Daemon() as pid:
        run("corectl", "ls")
        fresh = memory(pid, "Rss") / 1000
        run("sh", "-ec", "corectl up examples/hello.yaml; corectl down; sleep 1")
        used = memory(pid, "Rss") / 1000
    print(f"An idle daemon has {fresh:.1f} MB resident, and {used:.1f} MB after a session.")
