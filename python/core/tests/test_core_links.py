import re

import pytest
from core_helpers import daemon_view, is_cut_off, members, reaches, sends, wired_pair

from core.emulator.data import InterfaceData, LinkOptions
from core.errors import CoreError
from core.nodes.network import SwitchNode


def test_options_are_in_cores_units(session):
    options = LinkOptions(delay=20_000, bandwidth=5e6, loss=0.5, dup=2, jitter=10, buffer=50)
    wired_pair(session, options)
    expected = {"rate": "5Mbit", "delay": "20ms", "jitter": "10us", "loss": "0.5%"}
    assert sends(session) == [{**expected, "duplicate": "2%", "queue": "50"}] * 2


def test_an_update_changes_only_what_it_gives(session):
    a, b = wired_pair(session, LinkOptions(delay=20_000))
    session.update_link(a.id, b.id, 0, 0, LinkOptions(loss=100))
    assert is_cut_off(a, b)
    session.update_link(a.id, b.id, 0, 0, LinkOptions(loss=0))
    answer = a.cmd("ping -c 1 -w 10 10.0.0.2")
    assert float(re.search(r"time=([0-9.]+)", answer)[1]) >= 40


def test_one_direction_keeps_its_options_through_other_edits(session):
    a, b = wired_pair(session, LinkOptions(delay=1000, unidirectional=True))
    session.update_link(b.id, a.id, 0, 0, LinkOptions(bandwidth=10**6, unidirectional=True))
    a.get_iface(0).add_ip("10.1.0.1/24")
    forward, reverse = sends(session)
    assert (forward["delay"], forward.get("rate", "unlimited")) == ("1ms", "unlimited")
    assert (reverse.get("delay", "0s"), reverse["rate"]) == ("0s", "1Mbit")
    assert [(link.node1_id, link.options.delay) for link in a.links()] == [(1, 1000), (2, None)]


def test_a_switchs_end_needs_no_number(session):
    switch = session.add_node(SwitchNode)
    a, b = members(session, switch, 0, 0)
    session.update_link(switch.id, a.id, iface2_id=0, options=LinkOptions(delay=5000))
    assert sends(session) == [{"delay": "5ms"}] * 2
    session.delete_link(b.id, switch.id, 0)
    assert not b.path_exists("/sys/class/net/eth0") and len(switch.ifaces) == 1


def test_a_link_goes_down_and_up(session):
    a, b = wired_pair(session)
    session.linked(a.id, b.id, 0, 0, False)
    assert is_cut_off(a, b)
    session.linked(a.id, b.id, 0, 0, True)
    assert reaches(a, b)


def test_the_sessions_mtu_applies_to_later_links(session):
    a, b = wired_pair(session)
    session.options.set_config("mtu", "9000")
    session.add_link(a.id, b.id)
    assert a.cmd("cat /sys/class/net/eth0/mtu /sys/class/net/eth1/mtu").split() == ["1500", "9000"]


def test_a_refused_edit_changes_nothing(session):
    a, b = wired_pair(session, LinkOptions(delay=1000))
    with pytest.raises(CoreError, match="jitter"):
        session.update_link(a.id, b.id, 0, 0, LinkOptions(delay=5, jitter=10**9))
    with pytest.raises(CoreError, match="eth0"):
        session.add_link(a.id, b.id, InterfaceData(name="eth0"))
    with pytest.raises(CoreError, match="no interface 5"):
        session.delete_link(a.id, b.id, 5, 0)
    assert a.get_iface(0).options == LinkOptions(delay=1000)
    assert (
        len(a.ifaces) == len(session.link_manager.links()) == len(daemon_view(session).links) == 1
    )
    assert sends(session) == [{"delay": "1ms"}] * 2
