"""Calls about radio networks, mobility and EMANE."""

from pathlib import Path

import mobility_pb2
from client import Code, Type, api, attach, network, pb, pc, refused, values, wait_for

Action = mobility_pb2.MobilityAction
PAIR = {"node1_id": 1, "node2_id": 2}


def two_radios(kind):
    return [pc(1), pc(2, x=100), network(3, kind)], [attach(1, 3), attach(2, 3)]


def test_a_wlans_range_and_pairs_change_while_it_runs(lab):
    lab.start(*two_radios(Type.WIRELESS_LAN))
    assert values(lab.GetWlanConfig(node_id=3).config)["range"] == "275"
    (contact,) = (link for link in lab.read().links if link.type == pb.LinkType.WIRELESS)
    assert (contact.node1_id, contact.node2_id, contact.network_id) == (1, 2, 3)
    assert (contact.iface1.name, contact.iface1.node_id, contact.iface2.node_id) == ("eth0", 1, 2)
    assert (contact.options.bandwidth, contact.options.delay) == (54_000_000, 5000)
    assert lab.reaches(1, 2)
    given = {"range": "50", "delay": "0", "loss": "0", "bandwidth": "5000000"}
    assert lab.SetWlanConfig(wlan_config={"node_id": 3, "config": given}).result
    assert values(lab.GetWlanConfig(node_id=3).config)["range"] == "50"
    assert not lab.reaches(1, 2)
    for linked in (True, False):
        assert lab.WlanLink(wlan=3, linked=linked, **PAIR).result
        assert lab.reaches(1, 2) == linked
    with refused(Code.INVALID_ARGUMENT, "far"):
        lab.SetWlanConfig(wlan_config={"node_id": 3, "config": {"range": "far"}})


def test_a_link_to_a_wlan_keeps_its_options(lab):
    nodes, (first, second) = two_radios(Type.WIRELESS_LAN)
    lab.start(nodes, [first])
    events = lab.follow(pb.EventType.LINK)
    second.options.delay = 30_000
    lab.AddLink(link=second)
    links = (event.link_event.link for event in events)
    contact = next(link for link in links if link.type == pb.LinkType.WIRELESS)
    assert (contact.iface2.name, contact.options.delay) == ("eth0", 5000)
    assert lab.round_trip(1, 2) >= 70
    assert api.StartSession(session=lab.read()).result
    assert lab.round_trip(1, 2) >= 70


def test_a_wireless_pair_has_options_of_its_own(lab):
    lab.start(*two_radios(Type.WIRELESS))
    assert float(values(lab.GetWirelessConfig(node_id=3).config)["max-range"]) == 400
    lab.WirelessConfig(
        wireless_id=3, options1={"delay": 10_000}, options2={"delay": 30_000}, **PAIR
    )
    lab.WirelessConfig(wireless_id=3, options1={"delay": -1}, options2={"delay": -1}, **PAIR)
    assert lab.round_trip(1, 2) >= 40
    lab.WirelessLinked(wireless_id=3, linked=False, **PAIR)
    assert not lab.reaches(1, 2)
    with refused(Code.NOT_FOUND, "wireless"):
        lab.WirelessLinked(wireless_id=1, **PAIR)


def test_mobility_is_set_played_paused_and_stopped(lab):
    script = '$node_(1) set X_ 0\n$node_(1) set Y_ 0\n$ns_ at 0 "$node_(1) setdest 90000 0 100"\n'
    Path("/run/away.scen").write_text(script)
    lab.start(*two_radios(Type.WIRELESS_LAN), definition=True)
    assert values(lab.GetMobilityConfig(node_id=3).config)["refresh_ms"] == "50"
    given = {"file": "/run/away.scen", "refresh_ms": "60", "autostart": ""}
    assert lab.SetMobilityConfig(mobility_config={"node_id": 3, "config": given}).result
    assert values(lab.GetMobilityConfig(node_id=3).config).items() >= given.items()
    assert api.StartSession(session=lab.read()).result
    events = (event.session_event for event in lab.follow(pb.EventType.SESSION))

    def x():
        return lab.GetNode(node_id=1).node.position.x

    for action, told, is_so in [
        (Action.START, 7, lambda: x() > 0),
        (Action.PAUSE, 9, lambda: x() > 0),
        (Action.STOP, 8, lambda: x() == 0),
    ]:
        assert lab.MobilityAction(node_id=3, action=action).result
        event = next(event for event in events if event.event == told)
        assert (event.node_id, event.name) == (3, "mobility:ns2script")
        wait_for(is_so)


def test_a_script_without_a_file_does_not_hinder_a_start(lab):
    lab.start(*two_radios(Type.WIRELESS_LAN), definition=True)
    lab.SetMobilityConfig(mobility_config={"node_id": 3})
    assert api.StartSession(session=lab.read()).result
    assert lab.MobilityAction(node_id=3, action=Action.STOP).result


def emane_pair(model):
    nodes, links = two_radios(Type.EMANE)
    nodes[2].emane = model
    return nodes, links


def test_emanes_settings_and_events_act_on_its_radios(lab):
    model = "emane_ieee80211abg"
    lab.start(*emane_pair(model))
    which = {"node_id": 3, "iface_id": -1, "model": model}
    assert values(lab.GetEmaneModelConfig(**which).config)["unicastrate"] == "4"
    assert lab.SetEmaneModelConfig(emane_model_config={"config": {"txpower": "7"}, **which}).result
    assert b'name="txpower" value="7"' in lab.SaveXml().data
    assert api.StartSession(session=lab.read()).result and lab.reaches(1, 2)
    lab.EmaneEvents([{"location": {"nem_id": 2, "lon": -122.0, "lat": 47.0, "alt": 2}}])
    assert not lab.reaches(1, 2)
    lab.EmanePathlosses([{"rx1": 60, "rx2": 60, **PAIR}])
    lab.EmaneEvents([{"fading": {"node_id": 1, "model": "nakagami"}}])
    own = values(lab.GetEmaneModelConfig(node_id=1, iface_id=0, model=model).config)
    assert (own["fading.model"], own["txpower"], lab.reaches(1, 2)) == ("nakagami", "7", True)
    with refused(Code.INVALID_ARGUMENT, "antenna profiles are not honoured"):
        lab.EmaneEvents([{"antenna": {"node_id": 1}}])
    with refused(Code.NOT_FOUND, "no NEM 3"):
        lab.EmaneEvents([{"pathloss": {"nem1_id": 1, "nem2_id": 3}}])
    assert not lab.EmaneLink(nem1=1, nem2=2).result
    with refused(Code.NOT_FOUND, "no event channel"):
        lab.GetEmaneEventChannel()


def test_a_comm_effect_event_sets_what_a_pair_loses(lab):
    lab.start(*emane_pair("emane_commeffect"))
    assert lab.reaches(1, 2)
    lab.EmaneEvents([{"comm_effect": {"loss": 100, **PAIR}}])
    assert not lab.reaches(1, 2)
