"""The tests that a network can run on itself: ping, iperf and CPU limits."""

from __future__ import annotations

import contextlib
import math
import os
import re
import select
import signal
import subprocess
import time
from collections.abc import Iterator, Sequence
from typing import Any

from . import _session
from .log import error, info, output, warn
from .util import fmtBps, numCores, which

_COUNTS = re.compile(r"(\d+) packets transmitted, (\d+)(?: packets)? received")
_TIMES = re.compile(r"min/avg/max/mdev = ([\d.]+)/([\d.]+)/([\d.]+)/([\d.]+) ms")
# The columns of iperf's CSV, by the names that scripts know.
_IPERF_COLUMNS = ("date", "cip", "cport", "sip", "sport", "ipver", "interval", "sent", "rate")
# How long iperf's server may take to report once the client has, in seconds.
_TCP_DRAIN, _UDP_DRAIN = 60, 2

PingResult = tuple[int, int, float, float, float, float]


class Measurements:
    """The part of `Mininet` that measures."""

    hosts: list[Any]

    def ping(self, hosts: Sequence[Any] | None = None, timeout: Any = None) -> float:
        """Pings once from each of `hosts` to each other, and gives the percentage that was lost."""
        counts = [result[:2] for _, _, result in self._ping_pairs(hosts, timeout)]
        sent, received = sum(own[0] for own in counts), sum(own[1] for own in counts)
        if sent == 0:
            output("*** Warning: No packets sent\n")
            return 0
        lost = 100.0 * (sent - received) / sent
        output(f"*** Results: {int(lost)}% dropped ({received}/{sent} received)\n")
        return lost

    def pingFull(
        self, hosts: Sequence[Any] | None = None, timeout: Any = None
    ) -> list[tuple[Any, Any, PingResult]]:
        """The same, but gives each pair with `(sent, received, min, avg, max, mdev)`."""
        results = list(self._ping_pairs(hosts, timeout))
        output("*** Results: \n")
        for source, target, (sent, received, *times) in results:
            figures = "/".join(f"{own:.3f}" for own in times)
            output(f" {source}->{target}: {sent}/{received}, rtt min/avg/max/mdev {figures} ms\n")
        return results

    def pingAll(self, timeout: Any = None) -> float:
        return self.ping(timeout=timeout)

    def pingAllFull(self) -> list[tuple[Any, Any, PingResult]]:
        return self.pingFull()

    def pingPair(self) -> float:
        """Pings between the first two hosts."""
        return self.ping(self.hosts[:2])

    def pingPairFull(self) -> list[tuple[Any, Any, PingResult]]:
        return self.pingFull(self.hosts[:2])

    def iperf(
        self,
        hosts: Sequence[Any] | None = None,
        l4Type: str = "TCP",
        udpBw: str = "10M",
        fmt: str | None = None,
        seconds: float = 5,
        port: int = 5001,
    ) -> list[str]:
        """Runs iperf from the first of two hosts to the second, by default the first and last.

        Gives the rates that the server and the client have seen, after `udpBw` for UDP. `fmt` is
        their prefix, such as `m`.
        """
        if l4Type not in ("TCP", "UDP"):
            raise ValueError(f"l4Type is {l4Type!r}, not TCP or UDP")
        if which("iperf") is None:
            raise OSError("this test needs `iperf`, version 2, which is not installed")
        client, server = hosts or (self.hosts[0], self.hosts[-1])
        output(f"*** Iperf: testing {l4Type} bandwidth between {client} and {server} \n")
        is_udp = l4Type == "UDP"
        iperf = ["iperf", "-y", "C", "-p", str(port), *["-u"] * is_udp]
        with _iperf_server(server, iperf, l4Type.lower(), port) as listener:
            rate = ["-b", udpBw] if is_udp else []
            said = "".join(client.pexec([*iperf, "-t", seconds, "-c", server.IP(), *rate])[:2])
            sent = self._iperfVals(said, server.IP())
            if "rate" not in sent or (not is_udp and int(sent["rate"]) <= 0):
                raise OSError(f"iperf from {client} to {server} has failed: {said.strip()}")
            report = _next_report(listener, _UDP_DRAIN if is_udp else _TCP_DRAIN)
        received = self._iperfVals(report, server.IP()).get("rate", 0)
        result = [*[udpBw] * is_udp, fmtBps(received, fmt), fmtBps(sent["rate"], fmt)]
        output(f"*** Results: {result}\n")
        return result

    def iperfUdp(self, udpBw: str = "10M") -> list[str]:
        return self.iperf(l4Type="UDP", udpBw=udpBw)

    def runCpuLimitTest(self, cpu: float, duration: int = 5) -> list[float]:
        """Keeps each host busy. Gives each one's percentage of all cores, for each second."""
        info(f"*** Testing CPU {cpu:.0%} bandwidth limit\n")
        loop = ["bash", "-c", "while :; do :; done"]
        count = math.ceil(numCores() * cpu)
        busy = [
            [host.popen(loop, stdout=None, stderr=None) for _ in range(count)]
            for host in self.hosts
        ]
        try:
            samples = []
            for second in range(duration + 1):
                time.sleep(1 if second else 0.1)
                used = [sum(_cpu_seconds(process.pid) for process in own) for own in busy]
                samples.append((time.monotonic(), used))
        finally:
            for process in (process for own in busy for process in own):
                process.kill()
                process.wait()
        shares = [
            100 * (after[index] - before[index]) / (end - start) / numCores()
            for index in range(len(busy))
            for (start, before), (end, after) in zip(samples, samples[1:])
        ]
        output(f"*** Results: {shares}\n")
        return shares

    @staticmethod
    def _parsePingFull(pingOutput: str) -> PingResult:
        counts, times = _COUNTS.search(pingOutput), _TIMES.search(pingOutput)
        if counts is None and "unreachable" not in pingOutput:
            error(f"*** ping says: {pingOutput}\n")
        if counts is None or times is None:
            return (int(counts[1]) if counts else 1, 0, 0, 0, 0, 0)
        least, mean, most, deviation = map(float, times.groups())
        return (int(counts[1]), int(counts[2]), least, mean, most, deviation)

    @classmethod
    def _parsePing(cls, pingOutput: str) -> tuple[int, int]:
        return cls._parsePingFull(pingOutput)[:2]

    @staticmethod
    def _parseIperf(iperfOutput: str) -> str:
        """The last rate in what iperf has printed for people."""
        rates = re.findall(r"[\d.]+ \w*bits/sec", iperfOutput)
        if not rates:
            error(f"*** iperf says: {iperfOutput}\n")
        return rates[-1] if rates else ""

    @staticmethod
    def _iperfVals(iperfcsv: str, serverip: str) -> dict[str, str]:
        """The last report in iperf's CSV, with the client's address as `cip` at either end."""
        rows = [line.split(",") for line in iperfcsv.splitlines() if line.count(",") >= 8]
        row = rows[-1] if rows else []
        if row[1:2] == [serverip]:
            row[1:5] = row[3:5] + row[1:3]
        return dict(zip(_IPERF_COLUMNS, row))

    def _ping_pairs(
        self, hosts: Sequence[Any] | None, timeout: Any
    ) -> Iterator[tuple[Any, Any, PingResult]]:
        if not hosts:
            hosts = self.hosts
            output("*** Ping: testing ping reachability\n")
        _warn_of_a_full_arp_table(len(hosts))
        wait = f"-W {timeout} " if timeout else ""
        for source in hosts:
            output(f"{source.name} -> ")
            for target in (host for host in hosts if host is not source):
                result: PingResult = (0, 0, 0, 0, 0, 0)
                if target.intfs:
                    result = self._parsePingFull(
                        source.cmd(f"LC_ALL=C ping -c1 {wait}{target.IP()}")
                    )
                output(f"{target.name} " if result[1] else "X ")
                yield source, target, result
            output("\n")


def _warn_of_a_full_arp_table(hosts: int) -> None:
    """Mininet raises the machine's limit. We change no setting of the machine's."""
    most, needed = _session.current().most_neighbours, hosts * (hosts - 1)
    if most is not None and needed > most:
        warn(
            f"*** Warning: pings may be lost, since they need {needed} ARP entries and the machine "
            f"allows {most}; use autoStaticArp=True, or on the host run "
            f"`sysctl -w net.ipv4.neigh.default.gc_thresh3={2 * needed}`\n"
        )


def _cpu_seconds(pid: int) -> float:
    """Reads a process's CPU clock, whose number is what clock_getcpuclockid gives."""
    return time.clock_gettime(~pid << 3 | 2)


@contextlib.contextmanager
def _iperf_server(server: Any, iperf: list[str], protocol: str, port: int) -> Iterator[Any]:
    """Runs a server, in place of any that the script has left running in that node."""
    server._session.sync()
    for pid in server._namespace.processes():
        with contextlib.suppress(OSError), open(f"/proc/{pid}/comm") as name:
            if name.read() == "iperf\n":
                os.kill(pid, signal.SIGKILL)
    deadline = time.monotonic() + 2
    while _is_bound(server._namespace.pid, protocol, port) and time.monotonic() < deadline:
        time.sleep(0.005)
    with server.popen([*iperf, "-s"], stderr=subprocess.STDOUT, bufsize=0) as process:
        try:
            while not _is_bound(server._namespace.pid, protocol, port):
                if process.poll() is not None:
                    raise OSError(f"iperf in {server} has ended: {process.stdout.read().decode()}")
                time.sleep(0.005)
            yield process
        finally:
            process.kill()


def _is_bound(pid: int, protocol: str, port: int) -> bool:
    """Whether a socket with no peer has `port`, in the network namespace of a process."""
    with open(f"/proc/{pid}/net/{protocol}") as table:
        return f":{port:04X} 00000000:0000 " in table.read()


def _next_report(server: Any, patience: float) -> str:
    """A UDP client's last datagram may be lost. The server then reports when it is interrupted."""
    poller = select.poll()
    poller.register(server.stdout, select.POLLIN)
    if not poller.poll(patience * 1000):
        server.send_signal(signal.SIGINT)
    return str(server.stdout.readline().decode()) if poller.poll(2000) else ""
