"""What one more node or link costs in memory and time, against a bare namespace."""

import subprocess
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from harness import let_the_kernel_finish, started, table, wait_for

COUNT = 1000
NOT_CACHES = ("AnonPages", "Shmem", "Slab", "KernelStack", "PageTables", "Percpu")


def kilobytes_in_use() -> int:
    """The whole machine's, since most of the cost is in the kernel."""
    rows = (line.split() for line in Path("/proc/meminfo").read_text().splitlines())
    return sum(int(row[1]) for row in rows if row[0].rstrip(":") in NOT_CACHES)


@contextmanager
def bare() -> Iterator[None]:
    """Processes that sleep, each in a network and a mount namespace of its own."""
    command = ["unshare", "--net", "--mount", "sleep", "600"]
    sleepers = [subprocess.Popen(command) for _ in range(COUNT)]
    names = [Path(f"/proc/{sleeper.pid}/comm") for sleeper in sleepers]
    wait_for("all sleep", lambda: all(name.read_text() == "sleep\n" for name in names))
    yield
    for sleeper in sleepers:
        sleeper.kill()
        sleeper.wait()


def ring(options: dict[str, str] | None) -> AbstractContextManager[object]:
    """Nodes with no services, in a ring of links with these options, or with no links."""
    links = [
        {"ends": [f"n{node}", f"n{(node + 1) % COUNT}"], **options}
        for node in range(COUNT)
        if options is not None
    ]
    nodes: dict[str, object] = {f"n{node}": {"services": []} for node in range(COUNT)}
    return started({"routing": "services", "nodes": nodes, "links": links})


def cost(things: AbstractContextManager[object]) -> tuple[float, float]:
    """Kilobytes and milliseconds for each."""
    let_the_kernel_finish()
    before, began = kilobytes_in_use(), time.monotonic()
    with things:
        took = time.monotonic() - began
        time.sleep(2)
        return (kilobytes_in_use() - before) / COUNT, took * 1000 / COUNT


def main() -> None:
    """Print the costs."""
    peer, node = cost(bare()), cost(ring(None))
    rows = {"A bare namespace": peer, "A node": node}
    for label, options in {"A clean link": {}, "An impaired link": {"delay": "1ms"}}.items():
        memory, took = cost(ring(options))
        rows[label] = (memory - node[0], took - node[1])
    table(
        ["One more", "Memory", "Ratio", "Time to start", "Ratio"],
        [
            [label, f"{kb:.0f} kB", f"{kb / peer[0]:.2f}", f"{ms:.1f} ms", f"{ms / peer[1]:.2f}"]
            for label, (kb, ms) in rows.items()
        ],
    )
