"""What the benchmarks share."""

import http.client
import json
import os
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any


def run(*command: str) -> str:
    """Run a command that must succeed, and return its output."""
    done = subprocess.run(command, capture_output=True, text=True, check=False, timeout=600)
    if done.returncode != 0:
        raise RuntimeError(f"{' '.join(command)}: {done.stdout}{done.stderr}")
    return done.stdout.strip()


def wait_for(what: str, is_so: Callable[[], bool]) -> None:
    """Poll for up to half a minute."""
    deadline = time.monotonic() + 30
    while not is_so():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited in vain until {what}")
        time.sleep(0.01)


@cache
def compiled(name: str) -> str:
    """Build one of the C programs beside this file, and give its path."""
    run("cc", "-O2", "-Wall", "-Werror", "-o", f"/run/{name}", f"bench/{name}.c")
    return f"/run/{name}"


@contextmanager
def using(programs: Path) -> Iterator[None]:
    """Run another build's programs in place of today's, for the length of a `with` block."""
    path = os.environ["PATH"]
    if not (programs / "core-daemon").exists():
        raise FileNotFoundError(f"{programs} has no core-daemon; the sandbox hides /tmp and /run")
    os.environ["PATH"] = f"{programs.resolve()}:{path}"
    try:
        yield
    finally:
        os.environ["PATH"] = path


def memory(pid: int, kind: str) -> int:
    """A process's `Pss`, `Rss` or `Anonymous` memory, in kB."""
    rows = (line.split() for line in Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines())
    return next(int(row[1]) for row in rows if row[0] == f"{kind}:")


def let_the_kernel_finish() -> None:
    """Wait until the machine has been idle for a second: it frees namespaces in the background."""
    subprocess.run(["sync"], check=True)

    def busy_ticks() -> int:
        user, nice, system = Path("/proc/stat").read_text().split()[1:4]
        return int(user) + int(nice) + int(system)

    for _ in range(120):
        before = busy_ticks()
        time.sleep(1)
        if busy_ticks() - before < 5:
            return
    raise TimeoutError("this machine is too busy to measure on")


class Daemon:
    """A core-daemon, for the length of a `with` block."""

    def __init__(self, *flags: str) -> None:
        """It will have these flags."""
        self.flags = flags

    def __enter__(self) -> int:
        """Start it, wait until it listens, and give its pid."""
        self.process = subprocess.Popen(["core-daemon", *self.flags], stderr=subprocess.DEVNULL)
        wait_for("the daemon listens", Path("/run/core/daemon.sock").exists)
        return self.process.pid

    def __exit__(self, *_: object) -> None:
        """Stop it, and its sessions with it."""
        self.process.terminate()
        self.process.wait()


class Api(http.client.HTTPConnection):
    """One connection to the only session's routes."""

    def connect(self) -> None:
        """Use the control socket."""
        self.sock = socket.socket(socket.AF_UNIX)
        self.sock.connect("/run/core/daemon.sock")

    def create(self, scenario: object) -> None:
        """Make the session, and leave it in the definition state."""
        self.exchange("sessions", {"scenario": scenario})

    def call(self, route: str, body: object = None, method: str = "POST") -> tuple[Any, float]:
        """Exchange with one of the session's routes."""
        return self.exchange(f"sessions/1/{route}", body, method)

    def exchange(self, route: str, body: object, method: str = "POST") -> tuple[Any, float]:
        """Give the reply, and the milliseconds until it had all arrived."""
        text = None if body is None else json.dumps(body)
        began = time.perf_counter()
        self.request("GET" if body is None else method, f"/api/v1/{route}", text)
        reply = self.getresponse()
        answer, took = reply.read(), time.perf_counter() - began
        if reply.status not in (http.HTTPStatus.OK, http.HTTPStatus.CREATED):
            raise RuntimeError(answer.decode())
        return json.loads(answer), took * 1000


@contextmanager
def started(scenario: dict[str, object]) -> Iterator[Api]:
    """Run a scenario, for the length of a `with` block."""
    Path("/run/bench.json").write_text(json.dumps({"version": 1, **scenario}))
    with Daemon():
        run("corectl", "up", "/run/bench.json")
        yield Api("localhost")


def table(heading: list[str], rows: list[list[str]]) -> None:
    """Print a Markdown table."""
    for row in [heading, ["---"] * len(heading), *rows]:
        print("| " + " | ".join(row) + " |")
    print(flush=True)


@contextmanager
def session(nodes: str, links: str) -> Iterator[None]:
    """Run a scenario on the user-space engine, for the length of a `with` block."""
    file = Path("/run/bench.yaml")
    file.write_text(f"version: 1\nengine: userspace\nnodes: {{{nodes}}}\nlinks: [{links}]\n")
    with Daemon():
        run("corectl", "up", str(file))
        yield


def in_node(node: str, *command: str) -> list[str]:
    """The command line that runs a command in a node of the only session."""
    return ["vcmd", "-c", f"/tmp/pycore.1/{node}", "--", *command]


def tcp_goodput(client: list[str], server: list[str], address: str, seconds: int) -> float:
    """Measure one iperf3 flow, in bit/s. `client` and `server` are the prefixes that run there."""
    with subprocess.Popen([*server, "iperf3", "-s", "-1"], stdout=subprocess.DEVNULL):
        wait_for("iperf3 listens", lambda: ":5201" in run(*server, "ss", "-Hltn"))
        report = json.loads(run(*client, "iperf3", "-J", "-c", address, "-t", str(seconds)))
    return float(report["end"]["sum_received"]["bits_per_second"])
