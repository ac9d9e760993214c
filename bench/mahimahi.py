"""`corectl wrap` beside Mahimahi: the highest rate held, and the delay error."""

import subprocess
import sys
import time
from pathlib import Path
from statistics import median, quantiles

from harness import table

# Each wrapper sets one of the two.
HOST = "$FERROCORE_HOST$MAHIMAHI_BASE"
# Mahimahi's programs expect to be set-user-ID root, and run by another user.
AS_SETUID = ["setpriv", "--ruid=65534", "--rgid=65534", "--clear-groups"]
# Opportunities in each millisecond. One is 12 Mbit/s.
DENSITIES = (10, 20, 40, 60, 80, 120, 160, 240, 320, 480, 640)
QUEUE = 5000
PINGS = 300


class Peer:
    """How to put a command behind a link. With no folder it is Ferrocore's."""

    def __init__(self, programs: Path | None) -> None:
        """`programs` is the folder with mm-link and mm-delay."""
        self.programs = programs
        self.name = "Mahimahi" if programs else "Ferrocore"

    def with_trace(self, trace: str) -> list[str]:
        """The same trace in both directions, behind a drop-tail queue."""
        if not self.programs:
            return ["corectl", "wrap", "-q", "--packet-trace", trace, "--queue", str(QUEUE), "--"]
        queue = ["--uplink-queue=droptail", f"--uplink-queue-args=packets={QUEUE}"]
        return [*AS_SETUID, str(self.programs / "mm-link"), trace, trace, *queue, "--"]

    def with_delay(self, milliseconds: int) -> list[str]:
        """The same delay in both directions."""
        if not self.programs:
            return ["corectl", "wrap", "-q", "--delay", f"{milliseconds}ms", "--"]
        return [*AS_SETUID, str(self.programs / "mm-delay"), str(milliseconds)]


def script(name: str, *arguments: int) -> list[str]:
    """Run a script beside this file. It goes as text, since the user may not reach the checkout."""
    text = Path(__file__).with_name(name).read_text()
    line = f'echo; exec {sys.executable} -c "$0" {HOST} {" ".join(map(str, arguments))}'
    return ["sh", "-c", line, text]


def arrivals() -> tuple[float, int]:
    """The time, and the datagrams that have reached a closed port of this host."""
    lines = Path("/proc/net/snmp").read_text().splitlines()
    names, values = (line.split() for line in lines if line.startswith("Udp:"))
    return time.monotonic(), int(values[names.index("NoPorts")])


def holds(peer: Peer, density: int) -> bool:
    """Whether two seconds deliver within 1% of a trace, while a twentieth too much is offered."""
    Path("/run/steady.trace").write_text("1\n" * density)
    offered = density * 1050
    command = peer.with_trace("/run/steady.trace") + script("udp_source.py", offered, offered * 3)
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as sender:
        assert sender.stdout is not None
        if not sender.stdout.readline():
            raise RuntimeError(f"{peer.name} did not start")
        time.sleep(0.7)
        began, before = arrivals()
        time.sleep(2)
        ended, after = arrivals()
    return abs((after - before) / (ended - began) / (density * 1000) - 1) <= 0.01


def highest_rate(peer: Peer) -> int:
    """In Mbit/s. It stops at the first rate that fails in each of three tries."""
    best = 0
    for density in DENSITIES:
        if not any(holds(peer, density) for _ in range(3)):
            break
        best = density * 12
    return best


def delay_errors(peer: Peer, milliseconds: int) -> list[float]:
    """How much longer than asked each round trip is."""
    command = peer.with_delay(milliseconds) + script("round_trips.py", PINGS)
    said = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    return [float(took) - 2 * milliseconds for took in said.split()]


def main(programs: Path) -> None:
    """Print one row for each."""
    # This network namespace is the benchmark's own.
    Path("/proc/sys/net/ipv4/ip_forward").write_text("1")
    rows = []
    for peer in (Peer(None), Peer(programs)):
        errors = delay_errors(peer, 10)
        sizes = [abs(error) for error in errors]
        figures = [median(sizes), quantiles(sizes, n=100)[-1]]
        rows.append(
            [peer.name, f"{highest_rate(peer):,} Mbit/s"]
            + [f"{figure:.2f} ms" for figure in figures]
            + [f"{min(errors):+.2f} ms"]
        )
    heading = ["Highest rate within 1%", "Round-trip error, median", "99th percentile", "Lowest"]
    table(["", *heading], rows)
