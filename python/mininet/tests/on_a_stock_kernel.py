"""What needs netem and Open vSwitch's module. It is a script, since pytest is slow in QEMU."""

import re

from mininet.link import TCLink
from mininet.net import Mininet
from mininet.util import quietRun

net = Mininet()
net.addController()
h1, h2, s1 = net.addHost("h1"), net.addHost("h2"), net.addSwitch("s1")
net.addLink(h1, s1, cls=TCLink, bw=8, delay="30ms", max_queue_size=40)
net.addLink(h2, s1)
net.start()


def least_round_trip():
    return float(re.search(r"= ([\d.]+)/", h1.cmd("ping -c4 -i0.3", h2.IP()))[1])


assert 60 <= least_round_trip() < 130
print(quietRun("ovs-dpctl show"), quietRun("tc qdisc show dev s1-eth1"))
quietRun("tc qdisc change dev s1-eth1 parent 5:1 handle 10: netem delay 100ms")
assert 130 <= least_round_trip() < 200
