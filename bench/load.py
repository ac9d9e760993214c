"""Many impaired links that all carry traffic, against the same links when clean."""

import json
from pathlib import Path

from harness import compiled, let_the_kernel_finish, run, started, table

LINKS = 500
DELAY_MS = 10
SECONDS = 4
RATES = (10_000, 25_000, 50_000, 100_000, 150_000)


def engine_seconds(pid: int) -> list[float]:
    """The CPU time of each thread of the link engine."""
    tasks = sorted(Path(f"/proc/{pid}/task").iterdir())
    engine = [task for task in tasks if (task / "comm").read_text() == "link-engine\n"]
    return [int((task / "schedstat").read_text().split()[0]) / 1e9 for task in engine]


def measure(options: dict[str, str]) -> list[tuple[list[float], list[float]]]:
    """At each rate, load.c's figures for a ring of links, and how busy each engine thread was."""
    let_the_kernel_finish()
    nodes: dict[str, object] = {f"n{node}": {} for node in range(LINKS)}
    links = [{"ends": [f"n{at}", f"n{(at + 1) % LINKS}"], **options} for at in range(LINKS)]
    with started({"engine": "userspace", "routing": "none", "nodes": nodes, "links": links}):
        view, results = json.loads(run("corectl", "show", "--json")), []
        places = [f"{node['pid']}:eth{side}" for node in view["nodes"] for side in (0, 1)]
        for rate in RATES:
            before = engine_seconds(view["fabric_pid"])
            said = run(compiled("load"), str(rate), str(SECONDS), *places)
            figures, after = list(map(float, said.split())), engine_seconds(view["fabric_pid"])
            busy = [(now - then) / figures[2] for now, then in zip(after, before, strict=True)]
            results.append((figures, busy))
        return results


def main() -> None:
    """Print what the engine adds to the delay that it was asked for."""
    rows = []
    for (clean, _), ([sent, received, took, median, tail], busy) in zip(
        measure({}), measure({"delay": f"{DELAY_MS}ms", "rate": "100Mbit"}), strict=True
    ):
        rows.append(
            [f"{received / took:,.0f}", f"{1 - received / sent:.2%}"]
            + [f"{late / 1e6 - DELAY_MS:.2f} ms" for late in (median, tail)]
            + [
                ", ".join(f"{share:.0%}" for share in busy),
                f"{received / took / clean[1] * clean[2]:.2f}",
            ]
        )
    heading = ["Frames a second", "Lost", "Late, median", "Late, 99th percentile"]
    table([*heading, "Engine threads busy", "Rate against clean links"], rows)
