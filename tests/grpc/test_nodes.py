"""Calls about nodes and links."""

import pytest
from client import (
    Code,
    Type,
    attach,
    corectl,
    interface,
    network,
    pb,
    pc,
    refused,
    sh,
    wait_for,
    wire,
)

ENDS = {"node1_id": 1, "node2_id": 2}


def test_nodes_are_added_changed_and_deleted(lab):
    assert lab.AddNode(node=pc(2)).node_id == 2
    assert lab.AddNode(node=pb.Node(model="router")).node_id == 1
    assert lab.EditNode(node_id=1, icon="own.png").result
    got = lab.GetNode(node_id=1)
    assert (got.node.name, got.node.icon) == ("CoreNode1", "own.png")
    assert not got.ifaces and not got.links
    assert got.node.services == ["zebra", "OSPFv2", "OSPFv3", "IPForward"]
    assert [lab.DeleteNode(node_id=1).result for _ in range(2)] == [True, False]
    with refused(Code.NOT_FOUND, "node 1"):
        lab.GetNode(node_id=1)
    with refused(Code.FAILED_PRECONDITION, "n2"):
        lab.AddNode(node=pc(2))
    with refused(Code.INVALID_ARGUMENT, "../x"):
        lab.AddNode(node=pb.Node(name="../x"))
    assert [node.id for node in lab.read().nodes] == [2]


@pytest.mark.parametrize("is_streamed", [False, True])
def test_a_node_moves_to_a_position_or_a_place_on_earth(lab, is_streamed):
    def move(**to):
        lab.MoveNodes([{"node_id": 1, **to}]) if is_streamed else lab.MoveNode(node_id=1, **to)
        return lab.GetNode(node_id=1).node

    lab.AddNode(node=pc(1))
    assert move(position={"x": 100, "y": 50}).position == pb.Position(x=100, y=50)
    assert corectl("show n1")["position"] == [100, 50]
    for lat, lon, alt in [(15, 10, 5), (0, 0, 0)]:
        geo = move(geo={"lat": lat, "lon": lon, "alt": alt}).geo
        assert (geo.lat, geo.lon, geo.alt) == pytest.approx((lat, lon, alt), abs=1e-4)
    with refused(Code.INVALID_ARGUMENT, "position"):
        move()
    with refused(Code.NOT_FOUND, "session 99"):
        lab.MoveNodes([{"session_id": 99}])


def test_commands_run_in_a_node(lab):
    lab.start([pc(1), network(2, Type.SWITCH)])
    assert lab.run(1, "echo ' out '; echo err >&2") == (0, "out")
    assert lab.run(1, "echo out; echo err >&2; exit 3") == (3, "err")
    assert lab.NodeCommand(node_id=1, command="echo 'a  b' $X", wait=True).output == "a  b $X"
    lab.NodeCommand(node_id=1, command="touch later; sleep 1000", shell=True)
    wait_for(lambda: lab.run(1, "test -e later")[0] == 0)
    terminal = lab.GetNodeTerminal(node_id=1).terminal
    assert terminal == f"vcmd -c /tmp/pycore.{lab.id}/n1 -- /bin/bash"
    assert sh(f"{terminal} -c hostname").strip() == "n1"
    with refused(Code.NOT_FOUND, "switch"):
        lab.run(2, "true")


def test_a_running_network_grows_and_shrinks(lab):
    lab.start([network(3, Type.SWITCH)])
    for node_id in (1, 2):
        lab.AddNode(node=pc(node_id))
        added = lab.AddLink(link=attach(node_id, 3))
        assert (added.result, added.iface1.name) == (True, "eth0")
        assert (added.iface1.ip4, added.iface1.ip4_mask) == (f"10.0.0.{node_id}", 24)
    assert lab.reaches(1, 2)
    assert len(lab.GetNode(node_id=3).links) == 2
    assert lab.GetNode(node_id=1).ifaces[0].mac in lab.run(1, "ip link")[1]
    assert lab.DeleteLink(node1_id=3, node2_id=2, iface1_id=added.iface2.id).result
    assert len(lab.read().links) == 1 and not lab.reaches(1, 2)
    with refused(Code.NOT_FOUND, "node 9"):
        lab.AddLink(link=attach(1, 9))
    with refused(Code.NOT_FOUND, "no link"):
        lab.DeleteLink(**ENDS)


def test_interfaces_keep_the_numbers_that_they_are_given(lab):
    link = pb.Link(iface1=interface(1, 5), iface2=interface(2, 5), **ENDS)
    lab.start([pc(1), pc(2)], [link, wire(1, 2)])
    assert "10.0.5.1/24" in lab.run(1, "ip address show eth5")[1]
    assert lab.DeleteLink(iface1_id=5, iface2_id=5, **ENDS).result
    assert [own.id for own in lab.GetNode(node_id=2).ifaces] == [0]


def test_a_link_changes_both_ways_or_one(lab):
    lab.start([pc(1), pc(2)], [wire(1, 2)])
    assert lab.EditLink(options={"delay": 10_000, "bandwidth": 10**7}, **ENDS).result
    assert lab.round_trip(1, 2) >= 20
    assert [(own.options.delay, own.options.bandwidth) for own in lab.read().links] == [
        (10_000, 10**7)
    ]
    lab.EditLink(node1_id=2, node2_id=1, options={"delay": 30_000, "unidirectional": True})
    assert lab.round_trip(1, 2) >= 40
    ends = corectl("show")["links"][0]["ends"]
    assert [end["sends"]["delay"] for end in ends] == ["10ms", "30ms"]
    lab.EditLink(options={"delay": -1, "bandwidth": 10**6, "loss": -1, "buffer": -1}, **ENDS)
    sends = [end["sends"] for end in corectl("show")["links"][0]["ends"]]
    assert [(own["delay"], own["rate"]) for own in sends] == [("10ms", "1Mbit"), ("30ms", "1Mbit")]
    with refused(Code.INVALID_ARGUMENT):
        lab.EditLink(options={"loss": 101}, **ENDS)
    lab.Linked(linked=False, **ENDS)
    assert not lab.reaches(1, 2)
    lab.Linked(linked=True, **ENDS)
    wait_for(lambda: lab.reaches(1, 2))
