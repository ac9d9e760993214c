import pytest
from core_helpers import daemon_view, eventually, is_cut_off, members, reaches

from core.emulator.data import LinkData, LinkOptions, NodeData
from core.emulator.enumerations import MessageFlags
from core.errors import CoreError
from core.location.mobility import BasicRangeModel, Ns2ScriptedMobility
from core.nodes.network import WlanNode
from core.nodes.wireless import WirelessNode


def test_range_follows_moves_and_settings(session):
    wlan = session.add_node(WlanNode)
    session.mobility.set_model_config(wlan.id, BasicRangeModel.name, {"range": 100, "delay": None})
    a, b = members(session, wlan, 0, 100)
    changes = []
    session.broadcast_manager.add_handler(LinkData, lambda link: changes.append(link.message_type))
    assert session.instantiate() == [] and reaches(a, b)
    b.setposition(101, 0)
    assert is_cut_off(a, b) and wlan.links() == []
    eventually(lambda: MessageFlags.DELETE in changes)
    wlan.updatemodel({"range": "200"})
    assert reaches(a, b)
    wlan.unlink(a.get_iface(0), b.get_iface(0))
    assert is_cut_off(a, b)
    session.delete_node(b.id)
    with pytest.raises(CoreError, match="`far` is not a valid range"):
        wlan.updatemodel({"range": "far"})
    assert wlan.wireless_model.range == 200


def test_a_wireless_node_has_loss_by_distance_and_pairs(session):
    air = session.add_node(WirelessNode)
    a, b = members(session, air, 0, 150)
    air.set_config({"max-range": "200", "loss-range": "100"})
    assert [link.options.loss for link in air.links()] == [50]
    air.link_control(a.id, b.id, True)
    air.link_config(b.id, a.id, LinkOptions(delay=7000), LinkOptions(loss=0))
    (pair,) = daemon_view(session).request("GET", "/scenario")["nodes"][air.name]["pairs"]
    assert (pair["nodes"], pair["reverse"]) == ([a.name, b.name], {"delay": "7ms"})
    assert reaches(a, b)


def test_an_ns2_script_moves_nodes_from_instantiate_on(session, tmp_path):
    wlan = session.add_node(WlanNode)
    a, b = members(session, wlan, 0, 0)
    script = tmp_path / "walk.scen"
    script.write_text(
        '$node_(0) set X_ 5\n$node_(0) set Y_ 0\n$ns_ at 0.0 "$node_(0) setdest 900 0 9000"\n'
    )
    config = {"file": str(script), "autostart": "0", "loop": "0", "map": f"0:{b.id}"}
    session.mobility.set_model(wlan, Ns2ScriptedMobility, config)
    moved = set()
    session.broadcast_manager.add_handler(NodeData, lambda data: moved.add(data.node))
    assert b.position.x == 0 and session.instantiate() == []
    eventually(lambda: b.position.x == 900)
    assert moved == {b} and is_cut_off(a, b)
    wlan.mobility.stop()
    eventually(lambda: b.position.x == 5)
    assert wlan.mobility.state == wlan.mobility.STATE_STOPPED


def test_a_missing_script_is_among_the_errors_of_instantiate(session):
    wlan = session.add_node(WlanNode)
    session.mobility.set_model_config(wlan.id, "ns2script", {"file": "gone.scen"})
    (error,) = session.instantiate()
    assert "gone.scen" in str(error)


def test_places_on_the_earth_agree_with_the_daemons(session):
    session.set_location(47.5, -122.1, 2.0, 150.0)
    node = session.add_node(WlanNode)
    session.set_node_geo(node, -122.09, 47.49, 2.0)
    geo = daemon_view(session)[node.name].view()["geo"]
    assert (geo["latitude"], geo["longitude"]) == pytest.approx((47.49, -122.09))
    assert session.location.getgeo(*node.position.get()) == pytest.approx((47.49, -122.09, 2.0))
