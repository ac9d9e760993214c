"""A class of users who each run an FRR lab, against the same labs as root's sessions."""

import json
import random
import re
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from statistics import median, quantiles

from harness import Daemon, let_the_kernel_finish, memory, run, table
from remote import CERTIFICATE, Remote, Terminal

ROOTS_PORT, USERS_PORT = 8443, 8444
ROOTS_TOKEN = "0123456789abcdef"
ROUTERS = [f"r{number}" for number in range(1, 13)]
LAB = {
    "version": 1,
    "routing": "services",
    "nodes": {name: {"type": "router"} for name in ROUTERS},
    "links": [{"ends": [ROUTERS[at - 1], name]} for at, name in enumerate(ROUTERS)],
}
KEYSTROKES = 100
LEAST_STORM_FRAMES = 100
BRIDGE = "ip link add br0 up type bridge; for n in 0 1 2; do ip link set eth$n master br0; done"


@contextmanager
def server() -> Iterator[None]:
    """Run a daemon with the usual quotas, that serves root and users over TLS."""
    state = Path(tempfile.mkdtemp())
    state.chmod(0o755)
    Path("/run/token").touch(0o600)
    Path("/run/token").write_text(ROOTS_TOKEN)
    run(
        *["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"],
        *["-nodes", "-subj", "/CN=bench", "-addext", "subjectAltName=IP:127.0.0.1"],
        *["-keyout", "/run/key.pem", "-out", CERTIFICATE],
    )
    Path("/run/core.conf").write_text(
        f"[core-daemon]\nstate_dir = {state}\nusers_port = {USERS_PORT}\n"
        f"restport = {ROOTS_PORT}\ntoken_file = /run/token\n"
        f"tls_certificate = {CERTIFICATE}\ntls_key = /run/key.pem\n"
    )
    with Daemon("-c", "/run/core.conf"):
        yield


def add_users(count: int) -> list[Remote]:
    """Give each new user's first session."""
    names = [f"student{number}" for number in range(count)]
    run("corectl", "user", "add", *names)
    links = run("corectl", "user", "link", *names).splitlines()
    return [Remote(USERS_PORT, link.partition("#token=")[2], 1) for link in links]


def roots_sessions(count: int) -> list[Remote]:
    """Give as many sessions of root's."""
    return [Remote(ROOTS_PORT, ROOTS_TOKEN, number + 1) for number in range(count)]


def converge(remote: Remote) -> None:
    """Wait until OSPF has given a router the ten subnets that it is not on."""
    for _ in range(600):
        if int(remote.sh("r1", "ip -4 route show proto ospf | grep -c ^[0-9]")) == len(ROUTERS) - 2:
            return
        time.sleep(1)
    raise TimeoutError("OSPF has not converged")


def type_in(terminal: Terminal) -> list[float]:
    """Type about five letters a second, and give the time that each echo took."""
    times = []
    for _ in range(KEYSTROKES):
        time.sleep(random.uniform(0.1, 0.3))
        times.append(terminal.press_key())
    return times


def all_processes_memory() -> float:
    """Add up the PSS of the sandbox's processes, in MB."""
    total = 0
    for folder in Path("/proc").glob("[0-9]*"):
        try:
            total += memory(int(folder.name), "Pss")
        except (OSError, StopIteration):
            continue
    return total / 1000


def measure_class(make: Callable[[int], list[Remote]], count: int) -> list[float]:
    """Give the figures of one column."""
    with server(), ThreadPoolExecutor(2 * count) as pool:
        remotes = make(count)
        let_the_kernel_finish()
        idle, began = all_processes_memory(), time.monotonic()
        list(pool.map(lambda remote: remote.start(LAB), remotes))
        started = time.monotonic() - began
        list(pool.map(converge, remotes))
        converged = time.monotonic() - began
        terminals = [Terminal(remote, node) for remote in remotes for node in ("r1", "r7")]
        echoes = [took for own in pool.map(type_in, terminals) for took in own]
        each = (all_processes_memory() - idle) / count
        charged = [
            own["usage"]["memory"] for own in json.loads(run("corectl", "user", "ls", "--json"))
        ]
    if charged:
        print(f"The median user's control group is charged {median(charged) / 1e6:.0f} MB.\n")
    return [started, converged, each, median(echoes), quantiles(echoes, n=20)[-1], max(echoes)]


def whole_class(count: int) -> None:
    """Print how long the labs take to start, their memory, and how soon keystrokes echo."""
    ours, roots = (measure_class(make, count) for make in (add_users, roots_sessions))
    labels = ["All have started, s", "OSPF has converged in all, s", "PSS for each, MB"]
    labels += ["Echo, median, ms", "Echo, 95th percentile, ms", "Echo, worst, ms"]
    rows = [
        [label, f"{a:.1f}", f"{b:.1f}", f"{a / b:.2f}"]
        for label, a, b in zip(labels, ours, roots, strict=True)
    ]
    table([f"{count} labs", "Users", "Root's sessions", "Ratio"], rows)


def fork_bomb(remote: Remote) -> None:
    """Set one off, and start its node again once that has been ended."""
    try:
        remote.sh("a", "timeout -s KILL 10 bash -c 'f() { f | f & }; f; sleep 10' 2>/dev/null")
    except RuntimeError:
        time.sleep(0.1)
    remote.post("/sessions/1/restart")


def busy_loops(remote: Remote) -> None:
    """Start programs from fifty shells for two seconds, which stays within the quota."""
    remote.sh(
        "a", "for n in $(seq 50); do timeout 2 sh -c 'while /bin/true; do :; done' & done; wait"
    )


def storm(remote: Remote) -> None:
    """Close loops of two bridges and three links, and see that frames circle for up to a second."""
    counter = "cat /sys/class/net/eth0/statistics/rx_packets"
    before = int(remote.sh("a", counter))
    for node in "ab":
        remote.sh(node, f"{BRIDGE}; for name in eth0 eth1 eth2 br0; do ip link set $name up; done")
    remote.sh("a", "ip address add 192.0.2.1/24 dev br0; ip neighbor flush all")
    remote.sh("a", "ping -c1 -W1 192.0.2.2")
    if int(remote.sh("a", counter)) - before < LEAST_STORM_FRAMES:
        raise RuntimeError("there was no storm")


def round_trips(victim: Remote, node: str) -> list[float]:
    """Ping a hundred times a second for ten seconds. A ping that is lost counts as a second."""
    said = victim.sh("a", f"ping -n -c 1000 -i 0.01 -W 1 {node}")
    times = [float(own) for own in re.findall(r"time=([\d.]+)", said)]
    return times + [1000.0] * (1000 - len(times))


def beside(victim: Remote, trouble: Callable[[], None]) -> list[list[float]]:
    """Give the victim's round trips on both links, while `trouble` is done again and again."""
    is_over = threading.Event()

    def repeat() -> None:
        deadline = time.monotonic() + 60
        while not is_over.is_set() and time.monotonic() < deadline:
            trouble()

    with ThreadPoolExecutor(1) as pool:
        troubling = pool.submit(repeat)
        times = [round_trips(victim, node) for node in "bc"]
        is_over.set()
        troubling.result()
    return times


def neighbours(others: int) -> None:
    """Print one user's round trips while another does harm, and `others` run their labs."""
    nodes: dict[str, object] = {"a": {}, "b": {}, "c": {}}
    with server():
        victim, culprit, *rest = add_users(others + 2)
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda remote: remote.start(LAB), rest))
            list(pool.map(converge, rest))
        links = [{"ends": ["a", "b"]}, {"ends": ["a", "c"], "delay": "5ms"}]
        victim.start({"version": 1, "nodes": nodes, "links": links})
        culprit.start({"version": 1, "nodes": nodes, "links": [{"ends": ["a", "b"]}] * 3})
        cases: dict[str, Callable[[], None]] = {
            "Nothing": lambda: time.sleep(0.1),
            "Fork bombs": lambda: fork_bomb(culprit),
            "Fifty busy loops": lambda: busy_loops(culprit),
            "A broadcast storm each second": lambda: storm(culprit),
        }
        rows = []
        for label, trouble in cases.items():
            cells = [
                f"{median(own):.2f} / {quantiles(own, n=20)[-1]:.2f}"
                for own in beside(victim, trouble)
            ]
            rows.append([label, *cells])
    table(["Another user runs", "Plain link, ms (median / p95)", "10 ms round trip, ms"], rows)


def main(parts: list[str], users: int) -> None:
    """Run the parts that have been asked for."""
    subprocess.run(["tests/mount-cgroups"], check=True)
    if "class" in parts:
        whole_class(users)
    if "neighbours" in parts:
        neighbours(users)
