"""The same hosts on switches in Ferrocore and in each peer."""

import json
import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from harness import Daemon, compiled, memory, run

# Hosts on each switch. The other switches are joined to the first.
PORTS = 250


@dataclass
class Round:
    """Seconds to the first answered ping and to the end of the stop, and kB for each idle host."""

    start: float
    stop: float
    memory: float


def mean_memory(pids: list[int]) -> float:
    """The proportional set size of one of these processes, in kB."""
    return sum(memory(pid, "Pss") for pid in pids) / len(pids)


def ferrocore(hosts: int) -> Round:
    """Time `corectl up`, a real ping and `corectl down`, on a daemon that is already running."""
    names = [f"h{number}" for number in range(hosts)]
    switches = [f"s{number // PORTS}" for number in range(0, hosts, PORTS)]
    nodes: dict[str, object] = {name: {"type": "switch"} for name in switches}
    nodes |= {name: {} for name in names}
    ends = [[name, switches[number // PORTS]] for number, name in enumerate(names)]
    links = [{"ends": pair} for pair in ends + [[switches[0], other] for other in switches[1:]]]
    Path("/run/star.json").write_text(json.dumps({"version": 1, "nodes": nodes, "links": links}))
    with Daemon():
        began = time.monotonic()
        folder = Path(f"/tmp/pycore.{run('corectl', 'up', '/run/star.json')}")
        run("vcmd", "-c", f"{folder}/h0", "--", "ping", "-4", "-c1", "-w30", names[-1])
        start = time.monotonic() - began
        size = mean_memory([int((folder / f"{name}.pid").read_text()) for name in names])
        began = time.monotonic()
        run("corectl", "down")
        return Round(start, time.monotonic() - began, size)


def mininet(hosts: int) -> Round:
    """Time Mininet, leaving out Python's start and its imports."""
    from mininet.net import Mininet
    from mininet.nodelib import LinuxBridge

    # Marked as set up, Mininet skips fixLimits, which would change the host's sysctls.
    Mininet.inited = True
    began = time.monotonic()
    net = Mininet(switch=LinuxBridge, controller=None)
    switches = [net.addSwitch(f"s{number // PORTS + 1}") for number in range(0, hosts, PORTS)]
    for switch in switches[1:]:
        net.addLink(switches[0], switch)
    for number in range(hosts):
        net.addLink(net.addHost(f"h{number}"), switches[number // PORTS])
    net.start()
    reply = net.hosts[0].cmd(f"ping -c1 -w30 {net.hosts[-1].IP()}")
    start, size = time.monotonic() - began, mean_memory([host.pid for host in net.hosts])
    began = time.monotonic()
    net.stop()
    if " 1 received" not in reply:
        raise RuntimeError(f"Mininet's ping failed: {reply}")
    return Round(start, time.monotonic() - began, size)


def floor(hosts: int) -> Round:
    """Time floor.c, which does not ping."""
    return driven([compiled("floor"), str(hosts), str(PORTS)], dict(os.environ))


def core(prefix: Path, hosts: int) -> Round:
    """Time the CORE whose python, vnoded and vcmd are in `prefix`/bin or on the usual PATH."""
    path = f"{prefix}/bin:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
    script = [f"{prefix}/bin/python", "-B", "bench/core_hosts.py", str(hosts), str(PORTS)]
    return driven(script, {**os.environ, "PATH": path})


def driven(command: list[str], env: dict[str, str]) -> Round:
    """Time a program that says "up" and its hosts' pids, and stops when its input ends."""
    began, pipe = time.monotonic(), subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=env) as program:
        assert program.stdin and program.stdout
        line = program.stdout.readline()
        if line == "ready\n":
            began, line = time.monotonic(), program.stdout.readline()
        start = time.monotonic() - began
        if not line.startswith("up"):
            raise RuntimeError(f"{command[0]} did not start its hosts")
        size = mean_memory([int(pid) for pid in line.split()[1:]])
        began = time.monotonic()
        program.stdin.close()
        program.stdout.readline()
        return Round(start, time.monotonic() - began, size)
