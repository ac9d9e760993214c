"""Scripts that need a real Open vSwitch. Each has a process of its own, since it keeps it."""

import subprocess

import pytest

TWO_SWITCHES = """
from mininet.link import TCLink
from mininet.topo import LinearTopo
from functools import partial
def reaches():
    return net["h1"].pexec("ping -c1 -W0.5 10.0.0.2")[2] == 0
"""


@pytest.mark.parametrize("protocols", [None, "OpenFlow13"])
def test_the_first_use_of_ovs_ofctl_turns_bridges_into_open_vswitch(script, protocols):
    said = script(f"""{TWO_SWITCHES}
switch = partial(OVSSwitch, protocols={protocols!r})
net = Mininet(LinearTopo(2), switch=switch, link=partial(TCLink, bw=50))
net.start()
assert reaches()
ofctl = "sudo ovs-ofctl -O {protocols or "OpenFlow10"}"
assert os.system(ofctl + " add-flow s1 icmp,actions=drop") == 0
assert not reaches()
os.system(ofctl + " del-flows s1 icmp")
assert reaches()
print(quietRun("tc qdisc show dev s1-eth1"), quietRun(ofctl + " dump-flows s2"))
print(net["s2"].vsctl("get interface s2-eth2 ofport").strip(), "is the port")
net.iperf(seconds=0.2)
net.stop()
print("left:", quietRun("ovs-vsctl list-br"), "nothing")
""")
    assert "htb 5:" in said and "actions=output:" in said
    assert "2 is the port" in said and "left:  nothing" in said


def test_a_switch_with_no_controller_follows_its_flows_alone(script):
    script(f"""{TWO_SWITCHES}
net = Mininet(LinearTopo(2), controller=None)
net.start()
assert not reaches()
for switch in net.switches:
    switch.dpctl("add-flow", "in_port=1,actions=output:2")
    switch.dpctl("add-flow", "in_port=2,actions=output:1")
net["h1"].cmd("ip neighbour flush all")
assert reaches()
""")


def test_a_remote_controller_is_reached_where_the_script_was_started(script, tmp_path):
    """os-ken starts after the network, outside the script's namespace."""
    said = script(f"""{TWO_SWITCHES}
import subprocess
later = subprocess.Popen(["sh", "-c", '''read go; exec osken-manager --ofp-listen-host 127.0.0.1 \
    --ofp-tcp-listen-port 6699 {__file__.replace("test_open_vswitch", "os_ken_hub")}'''],
    stdin=subprocess.PIPE)
try:
    net = Mininet(LinearTopo(2), controller=partial(RemoteController, port=6699))
    net.start()
    assert not reaches()
    later.stdin.close()
    assert net.waitConnected(60)
    net["h1"].cmd("ip neighbour flush all; ping -c1 -w30 10.0.0.2")
    assert reaches()
    print(net["s1"].dpctl("dump-flows"), quietRun("ovs-vsctl get-controller s1"))
finally:
    later.kill()
""")
    assert "no controller answers at 127.0.0.1:6699 yet" in said
    assert "cookie=0xfe" in said and "tcp:127.0.0.1:6699" in said


def test_a_missing_open_vswitch_is_named(script):
    said = script("""
        hidden = "mount --bind /dev/null $(type -aP ovsdb-tool | tail -n 1)"
        net = Mininet(controller=RemoteController)
        import subprocess
        subprocess.run(["bash", "-c", hidden], check=True)
        net.addController()
        net.addSwitch("s1")
        try:
            net.start()
        except OSError as error:
            print(error)
    """)
    assert "`ovsdb-tool` is not installed; on Debian, install openvswitch-switch" in said
    assert subprocess.call(["ovs-vsctl", "--version"]) == 0
