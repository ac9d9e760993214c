"""Saturated flows over 802.11, in the pure model and through real nodes."""

import contextlib
import ctypes
import json
import os
import socket
import subprocess
import time
from pathlib import Path
from typing import Any

from harness import in_node, run, started

Scenario = dict[str, Any]
Paths = list[list[int]]
# With its UDP and IP headers, this is the 1,500 bytes that a frame of the pure model carries.
DATAGRAM = bytes(1472)
WARM_UP = 2
CLONE_NEWNET = 0x40000000


def network(air: dict[str, Any], nodes: list[dict[str, Any]]) -> Scenario:
    """A wifi network with these keys, and nodes called n0, n1, ... on it."""
    named = {f"n{number}": keys for number, keys in enumerate(nodes)}
    links = [{"ends": [name, "air"]} for name in named]
    return {"nodes": {"air": {"type": "wifi", **air}, **named}, "links": links}


def in_model(scenario: Scenario, paths: Paths, seconds: int) -> list[float]:
    """The Mbit/s of each flow in the pure model."""
    flows = [",".join(f"n{node}" for node in path) for path in paths]
    text = "".join(f"{key}: {json.dumps(value)}\n" for key, value in scenario.items())
    command = ["/run/bin/examples/radio_model", str(seconds), *flows]
    done = subprocess.run(command, input=text, stdout=subprocess.PIPE, text=True, check=True)
    return list(map(float, json.loads(done.stdout)))


def socket_in(node: int) -> socket.socket:
    """A UDP socket in a node of the only session."""
    pid = Path(f"/tmp/pycore.1/n{node}.pid").read_text().strip()
    setns = ctypes.CDLL(None).setns
    with open("/proc/self/ns/net") as home, open(f"/proc/{pid}/ns/net") as inside:
        if setns(inside.fileno(), CLONE_NEWNET):
            raise OSError(f"cannot enter n{node}")
        made = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        setns(home.fileno(), CLONE_NEWNET)
    os.set_blocking(made.fileno(), False)
    return made


def route(paths: Paths, ends: list[dict[str, Any]]) -> None:
    """Give each hop a route and a fixed neighbour. An ARP request would wait in a full queue."""
    for path in paths:
        last = ends[path[-1]]["addresses"][0].split("/")[0]
        for here, following in zip(path, path[1:], strict=False):
            via, mac = ends[following]["addresses"][0].split("/")[0], ends[following]["mac"]
            script = f"ip neigh replace {via} lladdr {mac} dev eth0"
            script += f" && ip route replace {last} via {via}" if via != last else ""
            run(*in_node(f"n{here}", "sh", "-c", script))


def through_nodes(scenario: Scenario, paths: Paths, seconds: int, offered: float) -> list[float]:
    """The Mbit/s of each flow as real UDP. Each source is offered `offered` Mbit/s."""
    quiet = {"net.ipv4.conf.all.send_redirects": 0, "net.ipv4.conf.eth0.send_redirects": 0}
    routers = {
        name: keys if name == "air" else {"type": "router", "sysctl": quiet, **keys}
        for name, keys in scenario["nodes"].items()
    }
    with started({**scenario, "nodes": routers, "routing": "none"}) as api:
        ends = [link["ends"][0] for link in api.call("scenario")[0]["links"]]
        route(paths, ends)
        sources, sinks = ([socket_in(path[end]) for path in paths] for end in (0, -1))
        for flow, path in enumerate(paths):
            address = (ends[path[-1]]["addresses"][0].split("/")[0], 9000 + flow)
            sinks[flow].bind(address)
            sources[flow].connect(address)
        counts = exchange(sources, sinks, seconds, offered * 1e6 / 12_000)
        for own in sources + sinks:
            own.close()
    return [count * 12_000 / 1e6 / seconds for count in counts]


def exchange(
    sources: list[socket.socket], sinks: list[socket.socket], seconds: int, per_second: float
) -> list[int]:
    """Fill each queue, keep offering datagrams, and count those that arrive after the warm-up."""
    counts, sent, began = [0] * len(sinks), -200, time.monotonic()
    while (elapsed := time.monotonic() - began) < WARM_UP + seconds:
        while sent < elapsed * per_second:
            sent += 1
            for source in sources:
                source.send(DATAGRAM)
        for flow, sink in enumerate(sinks):
            with contextlib.suppress(BlockingIOError):
                while sink.recv(2000):
                    counts[flow] += elapsed >= WARM_UP
        time.sleep(0.004)
    return counts
