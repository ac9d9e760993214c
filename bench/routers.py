"""Booting a ring of FRR routers while every core is busy, against the same by hand."""

import os
import subprocess
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from harness import Daemon, in_node, run, table

FILE = Path("/run/ring.yaml")


@contextmanager
def busy_cores() -> Iterator[None]:
    """Keep one spinning process on each core."""
    cores = os.sched_getaffinity(0)
    spinners = [subprocess.Popen(["sh", "-c", "while :; do :; done"]) for _ in cores]
    try:
        yield
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()


def write_ring(names: list[str], keys: str) -> None:
    """Write the scenario, with these further keys for each router."""
    lines = ["version: 1", "routing: services", "nodes:"]
    lines += [f"  {name}: {{type: router, {keys}}}" for name in names]
    lines += ["links:", *(f"  - ends: [{names[n - 1]}, {name}]" for n, name in enumerate(names))]
    FILE.write_text("\n".join(lines))


def is_configured(name: str) -> bool:
    """Ask the daemons themselves whether OSPFv2 and OSPFv3 each run on both interfaces."""
    asked = ["-c", "show ip ospf interface", "-c", "show ipv6 ospf6 interface"]
    said = run(*in_node(name, "vtysh", *asked))
    return said.count("Hello 2s, Dead 6s") == said.count("), Dead 6,") == 2


def in_parallel(names: list[str]) -> None:
    """Boot as Ferrocore does."""
    write_ring(names, "")
    run("corectl", "up", str(FILE))


def from_a_script(names: list[str]) -> None:
    """Make the nodes and their files, then start FRR in one node after another."""
    idle = "{startup: [], validate: []}"
    write_ring(names, f"configure: {{zebra: {idle}, OSPFv2: {idle}, OSPFv3: {idle}}}")
    run("corectl", "up", str(FILE))
    for name in names:
        run(*in_node(name, "sh", "quaggaboot.sh", "zebra"))


def measure(boot: Callable[[list[str]], None], names: list[str]) -> tuple[float, bool]:
    """Give the seconds that a boot took, and whether every router was then configured."""
    with Daemon():
        with busy_cores():
            began = time.monotonic()
            boot(names)
            seconds = time.monotonic() - began
        with ThreadPoolExecutor(4) as pool:
            return seconds, all(pool.map(is_configured, names))


def main(routers: int, rounds: int) -> None:
    """Print how often all routers came up, and how long that took."""
    names = [f"r{number}" for number in range(1, routers + 1)]
    ours = [measure(in_parallel, names) for _ in range(rounds)]
    theirs = [measure(from_a_script, names)]
    rows = []
    for label, results in (("Ferrocore", ours), ("A script, one node at a time", theirs)):
        times = [seconds for seconds, _ in results]
        whole = f"{sum(is_whole for _, is_whole in results)} of {len(results)}"
        ratio = f"{median(times) / theirs[0][0]:.2f}"
        rows.append([label, whole, f"{median(times):.1f} s", f"{max(times):.1f} s", ratio])
    table([f"{routers} routers", "All configured", "Median", "Slowest", "Ratio"], rows)
