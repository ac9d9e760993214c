"""What the tests share."""

import os
import subprocess
import sys
import textwrap
import time

import ferrocore
from core.emulator.data import IpPrefixes
from core.errors import CoreCommandError
from core.nodes.base import CoreNode, Position

SUBNET = IpPrefixes("10.0.0.0/24", "fd00::/64")


def wired_pair(session, options=None):
    a, b = (session.add_node(CoreNode, name=name) for name in "ab")
    session.add_link(a.id, b.id, SUBNET.create_iface(a), SUBNET.create_iface(b), options)
    return a, b


def members(session, network, *xs):
    """Adds a node at each x, and links it to the network."""
    nodes = [session.add_node(CoreNode, position=Position(x, 0)) for x in xs]
    for node in nodes:
        session.add_link(node.id, network.id, SUBNET.create_iface(node))
    return nodes


def reaches(node, other, seconds=10):
    try:
        node.cmd(f"ping -c 1 -i 0.1 -w {seconds} {SUBNET.ip4_address(other.id)}")
    except CoreCommandError:
        return False
    return True


def is_cut_off(node, other):
    return "100% packet loss" in node.cmd(
        f"ping -c 1 -W 0.2 {SUBNET.ip4_address(other.id)} || true", shell=True
    )


def daemon_view(session):
    """The session as the daemon has it."""
    return ferrocore.Network.attach(int(session.directory.suffix[1:]))


def sends(session):
    """The options of each direction of the first link, as the daemon has them."""
    return [end["sends"] for end in daemon_view(session).view()["links"][0]["ends"]]


def eventually(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def run_script(text, *wrapper, **variables):
    """Runs a script in a process of its own. A variable that is None is removed."""
    env = {name: own for name, own in (os.environ | variables).items() if own is not None}
    command = [*wrapper, sys.executable, "-c", textwrap.dedent(text)]
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=120)
