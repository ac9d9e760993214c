"""Starting and stopping many hosts on one switch: Ferrocore against Mininet."""

import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from harness import Daemon, run, table


@dataclass
class Timing:
    """Seconds from the request to the first answered ping, and to the end of the stop."""

    start: float
    stop: float


def ferrocore(hosts: int) -> Timing:
    """Time `corectl up`, a real ping and `corectl down`, on a daemon that is already running."""
    names = [f"h{number}" for number in range(1, hosts + 1)]
    lines = ["version: 1", "nodes:", "  s1: {type: switch}"]
    lines += [f"  {name}: {{}}" for name in names]
    lines += ["links:", *(f"  - ends: [{name}, s1]" for name in names)]
    file = Path("/run/star.yaml")
    file.write_text("\n".join(lines))
    with Daemon():
        began = time.monotonic()
        session = run("corectl", "up", str(file))
        run("vcmd", "-c", f"/tmp/pycore.{session}/h1", "--", "ping", "-4", "-c1", "-W5", names[-1])
        started = time.monotonic()
        run("corectl", "down")
        return Timing(started - began, time.monotonic() - started)


def mininet(hosts: int) -> Timing:
    """Time the same network in Mininet, leaving out Python's start and its imports."""
    from mininet.net import Mininet
    from mininet.nodelib import LinuxBridge
    from mininet.topo import SingleSwitchTopo

    # Marked as set up, Mininet skips fixLimits, which would change the host's sysctls.
    Mininet.inited = True
    began = time.monotonic()
    net = Mininet(SingleSwitchTopo(hosts), switch=LinuxBridge, controller=None)
    net.start()
    reply = net["h1"].cmd(f"ping -c1 -w30 {net[f'h{hosts}'].IP()}")
    started = time.monotonic()
    net.stop()
    if " 1 received" not in reply:
        raise RuntimeError(f"Mininet's ping failed: {reply}")
    return Timing(started - began, time.monotonic() - started)


def let_the_kernel_finish() -> None:
    """Wait for namespaces to be freed in the background, so that the next run does not pay."""
    subprocess.run(["sync"], check=True)
    time.sleep(3)


def main(hosts: int, rounds: int) -> None:
    """Alternate the two, and print medians and their ratios."""
    ours: list[Timing] = []
    theirs: list[Timing] = []
    for _ in range(rounds):
        for results, measure in ((ours, ferrocore), (theirs, mininet)):
            results.append(measure(hosts))
            let_the_kernel_finish()
    rows = []
    for label, field in (("Start, to the first ping", "start"), ("Stop", "stop")):
        mine, peer = (median(getattr(t, field) for t in side) for side in (ours, theirs))
        rows.append([label, f"{mine:.2f} s", f"{peer:.2f} s", f"{peer / mine:.1f}"])
    table([f"{hosts} hosts, median of {rounds}", "Ferrocore", "Mininet", "Ratio"], rows)
