"""Flows beside iperf3, and a sweep side by side against the same one run by run."""

import csv
import json
import statistics
import subprocess
import time
from pathlib import Path

from harness import in_node, run, session, table, wait_for

SECONDS = 10
# A link's options, iperf3's flags, and the same for a flow.
CASES = [
    ("rate: 10Mbit, delay: 10ms", "-C cubic", "--congestion cubic"),
    ("rate: 10Mbit, delay: 10ms", "-C bbr", "--congestion bbr"),
    ("rate: 100Mbit, delay: 5ms", "-C reno", "--congestion reno"),
    ("rate: 1Gbit, delay: 1ms", "-C cubic", "--congestion cubic"),
    ("rate: 10Mbit, delay: 10ms, loss: 5%", "-u -l 1000 -b 5M", "--kind udp --rate 5Mbit"),
    ("rate: 10Mbit, delay: 10ms", "-u -l 1000 -b 20M", "--kind udp --rate 20Mbit"),
]
STUDY = """
version: 1
parameters: {delay: 5ms, aqm: fifo}
nodes: {a: , r: {type: router}, b: }
links:
  - ends: [a, r]
  - {ends: [r, b], rate: 10Mbit, delay: "${{ delay }}", aqm: "${{ aqm }}"}
flows: [{name: bulk, from: a, to: b, congestion: cubic, duration: 10s}]
"""


def with_iperf3(flags: str) -> float:
    """The receiver's bits a second."""
    with subprocess.Popen(in_node("b", "iperf3", "-s", "-1"), stdout=subprocess.DEVNULL):
        wait_for("iperf3 listens", lambda: ":5201" in run(*in_node("b", "ss", "-Hltn")))
        client = in_node("a", "iperf3", "-4", "-J", "-c", "b", "-t", str(SECONDS), *flags.split())
        return float(json.loads(run(*client))["end"]["sum_received"]["bits_per_second"])


def with_a_flow(flags: str) -> float:
    """The same, from a flow."""
    run("corectl", "flow", "add", "f", "a", "b", "--duration", f"{SECONDS}s", *flags.split())
    time.sleep(SECONDS)
    wait_for("the flow ends", lambda: "finished" in run("corectl", "flow", "ls"))
    return float(json.loads(run("corectl", "flow", "ls", "--json"))[0]["metrics"]["throughput"])


def flows() -> None:
    """Each tool gets a new session, so that neither inherits what TCP has cached."""
    rows = []
    for options, theirs, ours in CASES:
        rates = []
        for measure, flags in [(with_iperf3, theirs), (with_a_flow, ours)]:
            with session("a: , b: ", f"{{ends: [a, b], {options}}}"):
                rates.append(measure(flags) / 1e6)
        figures = [f"{rate:.2f}" for rate in rates]
        rows.append([options, ours, *figures, f"{rates[1] / rates[0] - 1:+.1%}"])
    table(["Link", "Flow", "iperf3, Mbit/s", "Flow, Mbit/s", "Difference"], rows)


def sweep(folder: str, *flags: str) -> tuple[float, int, dict[tuple[str, str], float]]:
    """The seconds that it takes, the runs that were repeated, and each mean throughput."""
    values = ["--set", "delay=5ms,20ms", "--set", "aqm=fifo,codel,fq_codel", "--repeat", "4"]
    began = time.monotonic()
    run("corectl", "sweep", "/run/study.yaml", *values, "-o", folder, *flags)
    seconds = time.monotonic() - began
    with Path(folder, "results.csv").open() as file:
        runs = list(csv.DictReader(file))
    rates: dict[tuple[str, str], list[float]] = {}
    for own in runs:
        rates.setdefault((own["delay"], own["aqm"]), []).append(float(own["bulk.throughput"]))
    means = {key: statistics.mean(own) / 1e6 for key, own in rates.items()}
    return seconds, sum(own["rerun"] == "true" for own in runs), means


def sweeps() -> None:
    """24 runs of ten seconds at 10 Mbit/s."""
    Path("/run/study.yaml").write_text(STUDY)
    seconds, repeated, together = sweep("/tmp/together")
    alone_seconds, _, alone = sweep("/tmp/alone", "--jobs", "1")
    rows = [
        [*key, f"{alone[key]:.3f}", f"{mean:.3f}", f"{mean / alone[key] - 1:+.2%}"]
        for key, mean in together.items()
    ]
    table(["Delay", "Queue", "One by one, Mbit/s", "Side by side", "Difference"], rows)
    print(
        f"{seconds:.1f} s side by side, with {repeated} repeated; {alone_seconds:.1f} s one by one"
    )


def main(parts: list[str]) -> None:
    """Print a table for each part."""
    if "flows" in parts:
        flows()
    if "sweep" in parts:
        sweeps()
