"""What the user-space engine is asked for, against what the nodes measure."""

import json
import math
import subprocess
import sys
import time
from contextlib import AbstractContextManager
from pathlib import Path

from harness import in_node, run, session, table, tcp_goodput

FRAME_BITS = 1514 * 8
RECEIVER = "10.0.0.2"
SOURCE = str(Path(__file__).with_name("udp_source.py").resolve())


def link(options: str) -> AbstractContextManager[None]:
    """Nodes a and b, and one link."""
    return session("a: , b: ", f"{{ends: [a, b], {options}}}")


def verdict(is_met: bool) -> str:
    """Whether a row meets its target."""
    return "yes" if is_met else "**no**"


def proc(node: str, name: str) -> list[list[str]]:
    """The words of each line of a node's file under /proc/net."""
    pid = Path(f"/tmp/pycore.1/{node}.pid").read_text().strip()
    return [line.split() for line in Path(f"/proc/{pid}/net/{name}").read_text().splitlines()]


def snmp(node: str, protocol: str, *counters: str) -> int:
    """The sum of some of a node's own protocol counters."""
    names, values = (line for line in proc(node, "snmp") if line[0] == f"{protocol}:")
    return sum(int(values[names.index(counter)]) for counter in counters)


def datagrams_received() -> int:
    """Nothing listens in b, so each datagram counts as one for a closed port."""
    return snmp("b", "Udp", "NoPorts")


def send_udp(per_second: float, frames: int) -> list[str]:
    """The command that sends from a to b, after ruling out ARP."""
    mac = json.loads(run("corectl", "show", "b", "--json"))["interfaces"][0]["mac"]
    run(*in_node("a", "ip", "neigh", "replace", RECEIVER, "lladdr", mac, "dev", "eth0"))
    return in_node("a", sys.executable, "-B", SOURCE, RECEIVER, str(per_second), str(frames))


def delays() -> None:
    """Median round trips of 200 pings."""
    rows = []
    for delay in (1, 5, 20, 100, 500):
        with link(f"delay: {delay}ms"):
            result = json.loads(run("corectl", "ping", "--json", "-c", "200", "a", "b"))[0]
        asked, measured = 2 * delay, result["rtt_ms"]["median"]
        is_met = abs(measured - asked) <= 0.3 + asked / 100
        rows.append([f"{delay} ms", f"{asked} ms", f"{measured:.2f} ms", verdict(is_met)])
    table(["Delay", "Round trip asked", "Median measured", "Within 0.3 ms + 1%"], rows)


def next_arrival() -> tuple[float, int]:
    """The time and the count just after a datagram has arrived."""
    before, deadline = datagrams_received(), time.monotonic() + 5
    while (count := datagrams_received()) == before and time.monotonic() < deadline:
        time.sleep(0.001)
    return time.monotonic(), count


def rates() -> None:
    """Arrivals over four seconds, while the sender offers a tenth too much."""
    rows = []
    for mbit, delay in ((0.064, 0), (1, 0), (10, 0), (100, 0), (1000, 0), (1000, 100)):
        offered = 1.1 * mbit * 1e6 / FRAME_BITS
        with (
            link(f"rate: {mbit}Mbit, delay: {delay}ms"),
            subprocess.Popen(send_udp(offered, int(offered * 8))),
        ):
            time.sleep(2.5)
            began, first = next_arrival()
            time.sleep(4)
            ended, last = next_arrival()
        measured = (last - first) * FRAME_BITS / (ended - began) / 1e6
        error = measured / mbit - 1
        figures = [f"{measured:.4g} Mbit/s", f"{error:+.2%}", verdict(abs(error) <= 0.02)]
        rows.append([f"{mbit} Mbit/s", f"{delay} ms", *figures])
    table(["Rate asked", "Delay", "UDP measured", "Error", "Within 2%"], rows)


def loss_row(percent: float, kind: str, sent: int, received: int) -> list[str]:
    """Judge one measurement by the binomial's normal approximation."""
    asked, measured = percent / 100, 1 - received / sent
    margin = 2.576 * math.sqrt(asked * (1 - asked) / sent)
    interval = f"{max(0, asked - margin):.3%} to {asked + margin:.3%}"
    is_met = abs(measured - asked) <= margin
    return [f"{percent}%", f"{sent:,} {kind}", f"{measured:.3%}", interval, verdict(is_met)]


def losses() -> None:
    """The sender's own count against the receiver's."""
    rows = []
    for percent in (0.1, 1, 5, 30):
        options = f"loss: {percent}%, reverse: {{loss: 0}}"
        with link(options):
            run(*send_udp(40_000, 100_000))
            time.sleep(0.2)
            rows.append(loss_row(percent, "UDP datagrams", 100_000, datagrams_received()))
        with link(options):
            tcp_goodput(in_node("a"), in_node("b"), RECEIVER, 3)
            sent = snmp("a", "Tcp", "OutSegs", "RetransSegs")
            rows.append(loss_row(percent, "TCP segments", sent, snmp("b", "Tcp", "InSegs")))
    table(["Loss asked", "Sent", "Measured", "99% interval", "Inside it"], rows)


def idle() -> None:
    """The engine's CPU time over five quiet seconds."""
    with link("rate: 10Mbit, delay: 20ms, loss: 1%"):
        pid = json.loads(run("corectl", "show", "--json"))["fabric_pid"]

        def nanoseconds() -> int:
            threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
            return sum(int(thread.read_text().split()[0]) for thread in threads)

        time.sleep(3)
        before = nanoseconds()
        time.sleep(5)
        print(f"Idle for 5 s, the engine used {nanoseconds() - before} ns of CPU.")


def main() -> None:
    """Print the tables."""
    delays()
    rates()
    losses()
    idle()
