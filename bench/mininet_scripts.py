"""One script for Mininet, run by Python on Mininet and by `corectl python` on Ferrocore."""

import os
import subprocess
import sys
import time
from statistics import median

from harness import let_the_kernel_finish, table

RUNNERS = {
    "Ferrocore": ["corectl", "python", "--interpreter", sys.executable],
    "Mininet": [sys.executable],
}


def measure(runner: list[str], hosts: int) -> tuple[float, float, float]:
    """Give the seconds from the command to the first ping, for one `cmd`, and for the stop."""
    let_the_kernel_finish()
    command = [*runner, "bench/mininet_hosts.py", str(hosts)]
    # Both have their modules compiled already, as after a user's first run.
    environment = {**os.environ, "XDG_CACHE_HOME": "/run/cache"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    began, pipe = time.monotonic(), subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment) as script:
        assert script.stdin and script.stdout
        if (line := script.stdout.readline()) != "up\n":
            raise RuntimeError(f"the ping has failed: {line}")
        start = time.monotonic() - began
        let_the_kernel_finish()
        print(file=script.stdin, flush=True)
        one_command = float(script.stdout.readline())
        began = time.monotonic()
    return start, one_command, time.monotonic() - began


def main(hosts: int, rounds: int) -> None:
    """Print the medians, and Mininet's as ratios to Ferrocore's."""
    measure(RUNNERS["Ferrocore"], 2)
    results = [[measure(runner, hosts) for runner in RUNNERS.values()] for _ in range(rounds)]
    medians = [
        [median(column) for column in zip(*own, strict=True)] for own in zip(*results, strict=True)
    ]
    rows = []
    for name, (start, command, stop) in zip(RUNNERS, medians, strict=True):
        ratios = [
            f"{own / ours:.2f}"
            for own, ours in zip((start, command, stop), medians[0], strict=True)
        ]
        times = [f"{start:.2f} s", f"{command * 1e6:.0f} µs", f"{stop:.2f} s"]
        rows.append([name, *(cell for pair in zip(times, ratios, strict=True) for cell in pair)])
    heading = ["First ping", "Ratio", "`cmd('true')`", "Ratio", "Stop and exit", "Ratio"]
    table([f"{hosts} hosts, median of {rounds}", *heading], rows)
