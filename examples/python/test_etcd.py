"""Tests a real three-member etcd cluster through a partition and a slow link.

It needs `etcd` on PATH (Debian's etcd-server) and pytest. Run it with

    corectl python -m pytest examples/python/test_etcd.py
"""

from __future__ import annotations

import base64
import json
import subprocess
import time
import urllib.request
from collections.abc import Callable
from typing import Any, TypeVar

import pytest

from ferrocore import Network, Node, Scenario

T = TypeVar("T")

MEMBERS = ["etcd1", "etcd2", "etcd3"]
SCENARIO = Scenario().add_node("lan", "switch").add_nodes("client", *MEMBERS)
for name in ["client", *MEMBERS]:
    SCENARIO.add_link(name, "lan")

pytestmark = pytest.mark.ferrocore(SCENARIO)


class Cluster:
    """An etcd in each member, and a client of their JSON API in the node `client`."""

    def __init__(self, network: Network) -> None:
        self.client = network["client"]
        self.members = [network[name] for name in MEMBERS]
        peers = ",".join(f"{member}=http://{member.address}:2380" for member in self.members)
        for member in self.members:
            url = f"http://{member.address}"
            command = [
                "etcd",
                f"--name={member}",
                f"--initial-cluster={peers}",
                f"--listen-peer-urls={url}:2380",
                f"--initial-advertise-peer-urls={url}:2380",
                f"--listen-client-urls={url}:2379",
                f"--advertise-client-urls={url}:2379",
            ]
            # A log in the node's folder is kept if the test fails. etcd ends with the network.
            with open(f"{member.dir}/etcd.log", "w") as log:
                member.popen(command, stdout=log, stderr=subprocess.STDOUT)

    def call(self, member: Node, route: str, timeout: float = 5, **body: object) -> Any:
        """Makes a request with urllib, which knows nothing of Ferrocore."""
        without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        url = f"http://{member}:2379/v3/{route}"
        with (
            self.client.sockets(),
            without_proxy.open(url, json.dumps(body).encode(), timeout) as r,
        ):
            return json.load(r)

    def put(self, member: Node, value: str, timeout: float = 5) -> Any:
        return self.call(member, "kv/put", timeout, key=encode("key"), value=encode(value))

    def get(self, member: Node, *, may_be_stale: bool = False, timeout: float = 5) -> str:
        reply = self.call(member, "kv/range", timeout, key=encode("key"), serializable=may_be_stale)
        return base64.b64decode(reply["kvs"][0]["value"]).decode()

    def leader(self, among: list[Node]) -> Node | None:
        """The one of these members that all of them follow, if there is one."""
        statuses = [self.call(member, "maintenance/status") for member in among]
        for member, own in zip(among, statuses):
            if all(status.get("leader") == own["header"]["member_id"] for status in statuses):
                return member
        return None


def encode(text: str) -> str:
    return base64.b64encode(text.encode()).decode()


def eventually(attempt: Callable[[], T | None]) -> T:
    """Tries until `attempt` gives something true, for up to a minute."""
    deadline = time.monotonic() + 60
    while True:
        try:
            if result := attempt():
                return result
            assert time.monotonic() < deadline, "it did not become true"
        except OSError:
            if time.monotonic() >= deadline:
                raise
        time.sleep(0.05)


@pytest.fixture
def cluster(network: Network) -> Cluster:
    cluster = Cluster(network)
    eventually(lambda: cluster.put(cluster.members[0], "before"))
    eventually(lambda: all(cluster.get(member) == "before" for member in cluster.members))
    return cluster


def test_the_majority_goes_on_without_its_leader(network: Network, cluster: Cluster) -> None:
    old_leader = eventually(lambda: cluster.leader(cluster.members))
    majority = [member for member in cluster.members if member != old_leader]

    # The client is on neither side, so it still reaches every member.
    network.partition(old_leader, majority)
    new_leader = eventually(lambda: cluster.leader(majority))
    eventually(lambda: cluster.put(new_leader, "during"))

    # The old leader has only the old value, and gives it only to a client that allows that.
    assert cluster.get(old_leader, may_be_stale=True) == "before"
    with pytest.raises(OSError, match="timed out|HTTP Error 503"):
        cluster.get(old_leader, timeout=0.5)

    network.heal()
    eventually(lambda: cluster.get(old_leader, may_be_stale=True) == "during")


def test_a_write_waits_for_a_slow_link(network: Network, cluster: Cluster) -> None:
    leader = eventually(lambda: cluster.leader(cluster.members))
    followers = [member for member in cluster.members if member != leader]
    for follower in followers:
        network.link(follower, "lan").set(delay="75ms", rate="1Mbit")

    # The client is close to the leader, but a write must reach a follower and be acknowledged.
    with pytest.raises(OSError, match="timed out"):
        cluster.put(leader, "impatient", timeout=0.1)
    eventually(lambda: cluster.put(leader, "patient"))
    for follower in followers:
        assert cluster.get(follower) == "patient"
