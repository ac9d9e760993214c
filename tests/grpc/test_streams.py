"""Events, throughput and CPU use."""

from client import State, Type, api, attach, network, pb, pc, sh, wire

Kind, Message = pb.EventType, pb.MessageType


def test_states_are_told_until_the_session_goes(lab):
    events = lab.follow()
    lab.start([pc(1)])
    lab.DeleteSession()
    up = [State.CONFIGURATION, State.INSTANTIATION, State.RUNTIME, 15]
    told = [(event.session_id, event.session_event.event) for event in events]
    assert told == [(lab.id, state) for state in [*up, State.DATACOLLECT, State.SHUTDOWN]]


def test_node_events_echo_their_source(lab):
    lab.start([])
    events = lab.follow(Kind.NODE)
    # An event has the node's position at the time that it is sent, so each is awaited.
    for call, arguments, expected in [
        (lab.AddNode, {"node": pc(1)}, ("a", Message.ADD, 0)),
        (lab.MoveNode, {"node_id": 1, "position": {"x": 7}}, ("b", Message.NONE, 7)),
        (lab.DeleteNode, {"node_id": 1}, ("c", Message.DELETE, 7)),
    ]:
        call(**arguments, source=expected[0])
        event = next(events)
        node = event.node_event.node
        assert (event.source, event.node_event.message_type, node.position.x) == expected
        assert node.name == "n1" and round(node.geo.lon) == -122


def test_what_corectl_changes_is_told(lab):
    lab.start([pc(1), pc(2)], [wire(1, 2)])
    events = lab.follow(Kind.NODE, Kind.LINK)
    sh("corectl link set n1 n2 --delay 5ms; corectl move n2 30 40")
    assert next(events).link_event.link.options.delay == 5000
    assert next(events).node_event.node.position == pb.Position(x=30, y=40)
    sh("corectl node delete n2")
    assert next(events).link_event.message_type == Message.DELETE
    assert next(events).node_event.message_type == Message.DELETE


def test_radio_links_come_and_go(lab):
    lab.start([pc(1), pc(2), network(3, Type.WIRELESS_LAN)], [attach(1, 3), attach(2, 3)])
    events = lab.follow(Kind.LINK)
    for x, message in [(1000, Message.DELETE), (10, Message.ADD)]:
        lab.MoveNode(node_id=2, position={"x": x}, source="gui")
        told = next(events)
        assert told.source == "", "the GUI passes over its own"
        event = told.link_event
        assert (event.message_type, event.link.type) == (message, pb.LinkType.WIRELESS)
        assert (event.link.node1_id, event.link.node2_id, event.link.network_id) == (1, 2, 3)


def test_alerts_reach_other_clients_and_name_what_is_not_applied(lab):
    events = lab.follow(Kind.EXCEPTION)
    assert lab.SessionAlert(level=pb.AlertLevel.FATAL, source="test", text="fire").result
    alert = next(events).alert_event
    assert (alert.level, alert.source, alert.text, alert.node_id) == (1, "test", "fire", 0)
    lab.start([pc(1), pc(2)], [wire(1, 2, burst=5)])
    assert any("`burst` is not applied" in event.alert_event.text for event in events)


def test_throughput_is_told_for_interfaces_and_switches(lab):
    lab.start([pc(1), pc(2), pc(4), network(3, Type.SWITCH)], [attach(n, 3) for n in (1, 2, 4)])
    figures = lab.Throughputs()
    figures.initial_metadata()
    lab.run(1, "ping -fqc 200 -s 1000 10.0.0.2")
    event = next(figures)
    rates = {own.node_id: own.throughput for own in event.iface_throughputs}
    assert event.session_id == lab.id and rates[1] > 100 * rates[4] and rates[1] > 0
    assert [(own.node_id, own.throughput > 0) for own in event.bridge_throughputs] == [(3, True)]


def test_cpu_use_is_a_fraction():
    figures = api.CpuUsage(delay=0)
    assert all(0 <= next(figures).usage <= 1 for _ in range(2))
    figures.cancel()


def test_a_client_that_stops_reading_holds_nothing_up(lab):
    lab.start([pc(1, icon="i" * 4000)])
    events = lab.follow()
    lab.MoveNodes({"node_id": 1, "position": {"x": x}} for x in range(9000))
    assert lab.GetNode(node_id=1).node.position.x == 8999
    alert = next(event for event in events if event.HasField("alert_event"))
    assert "missed" in alert.alert_event.text
