"""Moves, mobility ticks and timeline events, against their targets and a bare equivalent."""

import random
import subprocess
import time
from pathlib import Path
from statistics import median

from harness import in_node, run, started, table, using

RANGE = 275
# Prints when each change between 0% and 100% loss shows, to the 0.1 ms between datagrams.
WATCHER = """
import socket, sys, time
s = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
s.bind(("", 9000))
s.settimeout(2)
print(flush=True)
last = 0
try:
    while True:
        sent = int(s.recv(64))
        if last and sent - last > 20_000_000:
            print(last, sent)
        last = sent
except TimeoutError:
    pass
"""
SENDER = """
import socket, sys, time
s, end = socket.socket(socket.AF_INET, socket.SOCK_DGRAM), time.monotonic() + 12
s.connect((socket.gethostbyname("b"), 9000))
while time.monotonic() < end:
    s.send(b"%d" % time.monotonic_ns())
    time.sleep(0.00005)
"""


def side(count: int) -> float:
    """The side of a square in which each of `count` nodes has about ten neighbours."""
    return float(RANGE * (count * 3.14 / 10) ** 0.5)


def field(count: int, routing: str) -> dict[str, object]:
    """A wlan with `count` routers."""
    nodes: dict[str, object] = {"air": {"type": "wlan", "range": RANGE}}
    for n in range(count):
        place = [random.uniform(0, side(count)) for _ in "xy"]
        nodes[f"n{n}"] = {"type": "mdr", "position": place}
    links = [{"ends": [f"n{n}", "air"]} for n in range(count)]
    return {"routing": routing, "nodes": nodes, "links": links}


def move_all(routing: str) -> list[str]:
    """Send 100 nodes to new random places in one request, 50 times."""
    with started(field(100, routing)) as api:
        moving, asking = [], []
        for _ in range(50):
            places = ([random.uniform(0, side(100)) for _ in "xy"] for _ in range(100))
            moves = [{"node": f"n{n}", "position": place} for n, place in enumerate(places)]
            moving.append(api.call("moves", {"moves": moves})[1])
            asking.append(api.call("clock")[1])
            time.sleep(0.05)
    return row(f"move 100 nodes, `routing: {routing}`", moving, median(asking), "a request")


def sleeps() -> float:
    """How late a bare sleep of 50 ms ends, in milliseconds."""
    late = []
    for _ in range(40):
        due = time.perf_counter() + 0.05
        time.sleep(0.05)
        late.append((time.perf_counter() - due) * 1000)
    return median(late)


def ticks(routing: str) -> list[str]:
    """Let 500 nodes walk for 20 s, and read how long after its time each tick had taken effect."""
    walk = {"random_waypoint": {"area": [side(500)] * 2, "speed": [5, 20]}}
    with started({**field(500, routing), "duration": "20s", "mobility": [walk]}) as api:
        bare = sleeps()
        time.sleep(18.5)
        lag = api.call("clock")[0]["mobility_lag"]
    if lag["count"] != 20 * 20 + 1:
        raise RuntimeError(f"there were {lag['count']} ticks")
    figures = [lag["median_ms"], lag["median_ms"], lag["worst_ms"]]
    return row(f"a tick of 500 nodes, `routing: {routing}`", figures, bare, "a sleep")


def events() -> list[str]:
    """Cut and restore a link every 50 ms, and see from its packets when each change took effect."""
    timeline = [
        {"at": at, "every": "100ms", "until": "10.99s", "link": ["a", "b"], "set": {"loss": loss}}
        for at, loss in [("1s", "100%"), ("1.05s", "0%")]
    ]
    nodes: dict[str, object] = {"a": {}, "b": {}}
    with started({"nodes": nodes, "links": [{"ends": ["a", "b"]}], "timeline": timeline}) as api:
        zeros = []
        for _ in range(20):
            before = time.monotonic_ns()
            zeros.append(before - api.call("clock")[0]["nanoseconds"])
        watch = in_node("b", "python3", "-c", WATCHER)
        with subprocess.Popen(watch, stdout=subprocess.PIPE, text=True) as watcher:
            assert watcher.stdout is not None
            watcher.stdout.readline()
            run(*in_node("a", "python3", "-c", SENDER))
            edges = [int(word) - max(zeros) for word in watcher.stdout.read().split()]
        bare = sleeps()
    # The zero is early if anything, so these err on the late side.
    late = [(edge + 25e6) % 50e6 / 1e6 - 25 for edge in edges]
    return row(f"a timeline event ({len(late)} seen)", late, bare, "a sleep")


def row(what: str, figures: list[float], bare: float, peer: str) -> list[str]:
    """One line of the table."""
    middle = median(figures)
    return [what, f"{middle:.2f}", f"{max(figures):.2f}", f"{middle / bare:.0f} times {peer}"]


def main(earlier: Path | None) -> None:
    """Print one table."""
    random.seed(1)
    rows = [move_all("none"), move_all("computed")]
    if earlier:
        with using(earlier):
            rows.append(["the same, earlier build", *move_all("computed")[1:]])
    rows += [ticks("none"), ticks("computed"), events()]
    table(["", "Median, ms", "Worst, ms", "Median against the bare equivalent"], rows)
