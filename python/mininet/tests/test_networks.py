"""Switches, links that change, and what is refused."""

import os
import random
import re
from functools import partial

import pytest

from mininet import util
from mininet.link import TCLink
from mininet.net import Mininet, MininetWithControlNet
from mininet.node import CPULimitedHost, IVSSwitch, OVSSwitch, UserSwitch
from mininet.nodelib import NAT, LinuxBridge
from mininet.topo import LinearTopo, SingleSwitchTopo, Topo
from mininet.topolib import TorusTopo, TreeTopo
from mininet.util import quietRun


def reaches(source, target):
    return source.pexec(["ping", "-c1", "-W0.3", target.IP()])[2] == 0


@pytest.mark.parametrize("switch", [OVSSwitch, UserSwitch, LinuxBridge])
def test_switches_forward_with_no_open_vswitch(switch):
    net = Mininet(TreeTopo(2, 2), switch=switch, waitConnected=True)
    assert net.run(net.pingAll) == 0
    assert not os.listdir(os.environ["OVS_RUNDIR"])
    assert os.listdir("/sys/class/net") == ["lo"]


def test_switches_can_be_in_namespaces():
    net = MininetWithControlNet(LinearTopo(2), switch=UserSwitch, inNamespace=True)
    assert net.run(net.pingAll) == 0


def test_a_secure_switch_forwards_only_while_it_has_a_controller(pair):
    h1, h2, s1 = pair.get("h1", "h2", "s1")
    s1.start([])
    assert not reaches(h1, h2)
    s1.start(pair.controllers)
    assert reaches(h2, h1)
    pair["c0"].stop()
    assert not reaches(h1, h2) and not s1.connected()


def test_links_and_hosts_come_and_go_while_it_runs(pair):
    h1, h2, s1 = pair.get("h1", "h2", "s1")
    h3 = pair.addHost("h3")
    s1.attach(pair.addLink(h3, s1).intf2)
    h3.configDefault()
    assert reaches(h3, h1)
    pair.configLinkStatus("h3", "s1", "down")
    assert not reaches(h1, h3)
    pair.configLinkStatus("h3", "s1", "up")
    assert pair.ping([h3, h2]) == 0
    s1.intf("s1-eth3").rename("other")
    pair.delHost(h3)
    assert sorted(os.listdir("/sys/class/net")) == ["lo", "s1", "s1-eth1", "s1-eth2"]
    assert len(pair.links) == 2 and reaches(h1, h2)


def test_a_nat_hides_its_subnet():
    topo = Topo()
    topo.addHost("far", ip="203.0.113.9/24")
    topo.addNode("nat", cls=NAT, ip="203.0.113.1/24", subnet="192.168.0.0/24", localIntf="inner")
    topo.addHost("near", ip="192.168.0.2/24", defaultRoute="via 192.168.0.1")
    topo.addLink("far", "nat")
    topo.addLink("near", "nat", intfName2="inner", params2={"ip": "192.168.0.1/24"})
    net = Mininet(topo)
    net.start()
    assert reaches(net["near"], net["far"]) and not reaches(net["far"], net["near"])


def least_round_trip(source, target):
    said = source.cmd("ping -c4 -i0.1", target.IP())
    return float(re.search(r"= ([\d.]+)/", said)[1])


def test_a_tclink_has_its_handles_and_its_delay_each_way():
    net = Mininet(link=TCLink)
    h1, h2 = net.addHost("h1"), net.addHost("h2")
    link = net.addLink(h1, h2, bw=8, max_queue_size=40, params1={"delay": "30ms"})
    net.start()
    assert re.search(r"htb 5: .*(netem|pfifo) 10: .* parent 5:1 limit 40", h2.cmd("tc qdisc"), re.S)
    assert "class htb 5:1 root leaf 10: prio 0 rate 8Mbit" in h1.cmd("tc class show dev h1-eth0")
    assert 30 <= least_round_trip(h1, h2) < 60
    link.intf2.config(delay="70ms")
    assert 100 <= least_round_trip(h1, h2) < 170
    link.intf1.config(bw=1)
    assert 70 <= least_round_trip(h1, h2) < 100
    link.intf1.config(loss=100)
    assert not reaches(h1, h2)


def test_iperf_measures_a_links_rate():
    net = Mininet(SingleSwitchTopo(2), link=partial(TCLink, bw=5))
    net.start()
    server, _ = net.iperf(seconds=1, fmt="m")
    assert 2 < float(server.split()[0]) <= 5.2
    assert net.iperf(l4Type="UDP", udpBw="1M", seconds=0.3)[0] == "1M"


def test_a_limited_host_gets_no_more_than_its_share():
    net = Mininet(SingleSwitchTopo(2), host=partial(CPULimitedHost, cpu=0.05, cores=0))
    net.start()
    h1 = net["h1"]
    assert "/node." in h1.cmd("cat /proc/self/cgroup")
    assert h1.cmd("nproc") == "1\r\n"
    assert all(0 < share < 7 for share in net.runCpuLimitTest(0.05, duration=1))
    left = h1.popen("sleep 100")
    net.stop()
    assert left.poll() is None
    left.kill()


def test_what_is_not_offered_is_named_with_an_alternative(pair):
    with pytest.raises(NotImplementedError, match="IVSSwitch; use OVSSwitch"):
        pair.addSwitch("s2", IVSSwitch)
    with pytest.raises(NotImplementedError, match="'rt'; use sched='cfs'"):
        pair.addHost("h3", CPULimitedHost, sched="rt")
    with pytest.raises(ImportError, match="Containernet; use a scenario"):
        from mininet.net import Containernet  # noqa: F401
    with pytest.raises(ValueError, match="more than the 15 bytes"):
        pair.addLink("h1", "h2", intfName1="a-very-long-name")
    with pytest.raises(ValueError, match="already an interface h1-eth0"):
        pair.addLink("h1", "h2", intfName1="h1-eth0")
    with pytest.raises(ValueError, match="its name has no number"):
        pair.addSwitch("core")
    assert pair.pingAll() == 0 and "h2-eth1" not in pair["h2"].cmd("ip link")


def test_options_that_mininet_ignores_get_a_warning(script):
    said = script("""
        net = Mininet()
        net.addController()
        s1, s2 = net.addSwitch("s1"), net.addSwitch("s2")
        net.addLink(net.addHost("h1", cpu=0.5), s1, bw=10)
        for _ in range(2):
            net.addLink(s1, s2)
        net.start()
    """)
    assert "h1-eth0 ignores bw" in said and "h1 ignores cpu" in said
    assert "closes a loop of switches" in said


def test_pings_that_would_fill_the_arp_table_get_a_warning(script):
    said = script("""
        from mininet.topo import SingleSwitchTopo
        net = Mininet(SingleSwitchTopo(3))
        net["h1"]._session.most_neighbours = 5
        net.run(net.pingAll)
    """)
    assert "need 6 ARP entries and the machine allows 5" in said


def test_the_standard_topologies_have_their_names_and_ports():
    assert LinearTopo(2, 2).links(sort=True)[::2] == [("h1s1", "s1"), ("h2s1", "s1"), ("s2", "s1")]
    assert TreeTopo(2, 3).port("s1", "s3") == (2, 4)
    torus = TorusTopo(3, 4)
    assert (len(torus.hosts()), len(torus.links())) == (12, 36)
    assert torus.nodeInfo("s2x3")["dpid"] == "203"


def test_addresses_and_options_survive_a_round_trip():
    dice = random.Random(1)
    for _ in range(500):
        number, length = dice.getrandbits(32), dice.randint(0, 32)
        assert util.netParse(f"{util.ipStr(number)}/{length}") == (number, length)
        assert int(util.macColonHex(number << 16).replace(":", ""), 16) == number << 16
        values = [dice.choice([number, number / 7, f"{number}ms"]) for _ in range(3)]
        assert util.splitArgs("x,{},k={},{}".format(*values)) == (
            "x",
            values[::2],
            {"k": values[1]},
        )
    assert util.ipParse("10.1") == 0x0A000001
    assert util.fmtBps(9_570_000) == "9.6 Mbits/sec"
    assert quietRun("echo a  b") == "a  b\n"
