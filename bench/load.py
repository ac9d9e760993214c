"""Many impaired links that all carry traffic, against the same links when clean."""

import json
from dataclasses import dataclass
from pathlib import Path

from harness import compiled, let_the_kernel_finish, run, started, table, using

LINKS = 500
DELAY_MS = 10
SECONDS = 4
RATES = (10_000, 50_000, 100_000, 150_000)


@dataclass
class Outcome:
    """What one rate gave. Lateness is in milliseconds, and CPU time in microseconds."""

    per_second: float
    lost: float
    median: float
    tail: float
    cpu_per_frame: float


def engine_seconds(pid: int) -> float:
    """The CPU time of the link engine's threads."""
    tasks = Path(f"/proc/{pid}/task").iterdir()
    engine = [task for task in tasks if (task / "comm").read_text() == "link-engine\n"]
    return sum(int((task / "schedstat").read_text().split()[0]) / 1e9 for task in engine)


def measure(delay_ms: int) -> list[Outcome]:
    """Load a ring of links at each rate. With no delay they are clean."""
    let_the_kernel_finish()
    options = {"delay": f"{delay_ms}ms", "rate": "100Mbit"} if delay_ms else {}
    nodes: dict[str, object] = {f"n{node}": {} for node in range(LINKS)}
    links = [{"ends": [f"n{at}", f"n{(at + 1) % LINKS}"], **options} for at in range(LINKS)]
    with started({"engine": "userspace", "routing": "none", "nodes": nodes, "links": links}):
        view = json.loads(run("corectl", "show", "--json"))
        places = [f"{node['pid']}:eth{side}" for node in view["nodes"] for side in (0, 1)]
        outcomes = []
        for rate in RATES:
            before = engine_seconds(view["fabric_pid"])
            said = run(compiled("load"), str(rate), str(SECONDS), *places)
            used = engine_seconds(view["fabric_pid"]) - before
            sent, received, took, *delays = map(float, said.split())
            median, tail = (nanos / 1e6 - delay_ms for nanos in delays)
            outcomes.append(
                Outcome(received / took, 1 - received / sent, median, tail, used / received * 1e6)
            )
        return outcomes


def main(earlier: Path | None) -> None:
    """Print what the engine adds to the delay that it was asked for."""
    results = {"Clean": measure(0), "Impaired": measure(DELAY_MS)}
    if earlier:
        with using(earlier):
            results["Impaired, earlier build"] = measure(DELAY_MS)
    rows = [
        [f"{rate:,}", links, f"{own.per_second:,.0f}", f"{own.lost:.1%}"]
        + [f"{own.median:.2f} ms", f"{own.tail:.2f} ms", f"{own.cpu_per_frame:.1f} µs"]
        for rate, *outcomes in zip(RATES, *results.values(), strict=True)
        for links, own in zip(results, outcomes, strict=True)
    ]
    heading = ["Frames a second", "Links", "Reached", "Lost", "Late, median", "99th percentile"]
    table([*heading, "Engine's CPU for each frame"], rows)
