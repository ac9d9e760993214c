"""A host's shell, its processes and its interfaces."""

import os
import signal
import subprocess
import threading

import pytest

from mininet.clean import cleanup
from mininet.link import Link
from mininet.net import Mininet
from mininet.node import Host, Node
from mininet.topo import SingleSwitchTopo, Topo
from mininet.util import pmonitor, quietRun, waitListening


def test_a_host_is_one_lasting_shell(pair):
    h1, h2 = pair.get("h1", "h2")
    h1.cmd("cd /usr; colour=red")
    assert h1.cmd("echo $PWD $colour") == "/usr red\r\n"
    assert h2.cmd("echo $PWD $colour") == f"{os.getcwd()}\r\n"
    assert h1.cmd("") == h1.cmd("true") == ""
    assert h1.cmd("echo", 1, ["no", "list"][0]) == "1 no\r\n"


def test_a_background_job_has_a_pid_that_the_script_can_use(pair):
    h1 = pair["h1"]
    assert h1.cmd("sleep 100 &") == ""
    first = h1.lastPid
    assert first == int(h1.cmd("echo $!"))
    h1.cmd("tail -f /dev/null &")
    os.kill(h1.lastPid, signal.SIGKILL)
    h1.cmd("kill %sleep; wait")
    assert not os.path.exists(f"/proc/{first}")


def test_a_command_can_be_sent_watched_and_interrupted(pair):
    h1 = pair["h1"]
    h1.sendCmd("sh -c 'echo begun; exec sleep 100'", printPid=True)
    said = ""
    while "begun" not in said:
        said += h1.monitor()
    assert h1.waiting and os.path.exists(f"/proc/{h1.lastPid}")
    with pytest.raises(AssertionError, match="still running"):
        h1.cmd("true")
    h1.sendInt()
    h1.waitOutput()
    assert h1.cmd("echo next") == "next\r\n"


def test_long_commands_several_lines_and_odd_output_keep_the_shell_in_step(pair):
    h1 = pair["h1"]
    assert h1.cmd("echo", "x" * 10_000) == "x" * 10_000 + "\r\n"
    assert h1.cmd("a=1\necho $a\necho 2\n") == "1\r\n2\r\n"
    assert h1.cmd(r"printf '\377\1 é!x'") == "\ufffd\x01 é!x"
    assert len(h1.cmd("seq 100000").split()) == 100_000


def test_a_shell_that_has_exited_says_so(pair):
    pair["h1"].cmd("exit")
    with pytest.raises(OSError, match="the shell of h1 has ended"):
        pair["h1"].cmd("true")


def test_processes_follow_subprocess(pair):
    h1, h2 = pair.get("h1", "h2")
    assert h1.pexec("ls /sys/class/net") == ("h1-eth0\nlo\n", "", 0)
    assert h1.pexec("echo $0 >&2; exit 3", shell=True)[2] == 3
    assert h1.pexec("no-such-program")[2] == 127
    running = {host: host.popen(["printf", f"{host}\\nlast"]) for host in (h1, h2)}
    lines = [(host.name, line) for host, line in pmonitor(running) if host]
    assert sorted(lines) == [("h1", "h1\n"), ("h1", "last"), ("h2", "h2\n"), ("h2", "last")]
    assert running == {}
    assert "h2-eth0" in quietRun(f"mnexec -a {h2.pid} ip link")


def test_names_and_addresses_are_mininets():
    net = Mininet(SingleSwitchTopo(3), autoSetMacs=True, autoStaticArp=True)
    net.start()
    h3 = net["h3"]
    assert (h3.IP(), h3.MAC(), h3.intfNames()) == ("10.0.0.3", "00:00:00:00:00:03", ["h3-eth0"])
    assert "10.0.0.3/8 brd 10.255.255.255" in h3.cmd("ip address show h3-eth0")
    assert h3.intf().updateAddr() == ("10.0.0.3", "00:00:00:00:00:03")
    assert "00:00:00:00:00:01 PERMANENT" in h3.cmd("ip neighbour show 10.0.0.1")
    h3.setIP("10.0.0.9", 24)
    h3.setMAC("00:00:00:00:00:01")
    assert h3.intf().updateAddr() == ("10.0.0.9", "00:00:00:00:00:01")
    assert "Cannot give h3-eth0 the address 10.0.0.300/8" in h3.setIP("10.0.0.300")


def test_the_script_sees_the_ports_at_once_from_any_thread():
    seen = []
    go = threading.Event()
    thread = threading.Thread(target=lambda: go.wait() and seen.append(quietRun("ip -br link")))
    thread.start()
    net = Mininet()
    net.addLink(net.addHost("h1"), net.addSwitch("s7"))
    go.set()
    thread.join()
    assert "s7-eth1" in seen[0] and "h1-eth0" not in seen[0]
    assert "s7-eth1" in os.listdir("/sys/class/net")
    assert subprocess.call("sudo tc qdisc show dev s7-eth1", shell=True) == 0


def test_a_job_that_a_forked_child_starts_outlives_that_child(script):
    said = script("""
        import multiprocessing
        h1 = Host("h1")
        child = multiprocessing.get_context("fork").Process(target=h1.cmd, args=["sleep 100 &"])
        child.start()
        child.join()
        print(h1.cmd("jobs"))
    """)
    assert "Running" in said


def test_a_subclass_overrides_config_and_terminate():
    ended = []

    class Router(Node):
        def config(self, **params):
            super().config(**params)
            self.cmd("sysctl net.ipv4.ip_forward=1")

        def terminate(self):
            ended.append(self.cmd("sysctl -n net.ipv4.ip_forward"))
            super().terminate()

    topo = Topo()
    topo.addNode("r", cls=Router, ip="10.1.0.1/24")
    for n in (1, 2):
        topo.addHost(f"h{n}", ip=f"10.{n}.0.2/24", defaultRoute=f"via 10.{n}.0.1")
        topo.addLink(f"h{n}", "r", params2={"ip": f"10.{n}.0.1/24"})
    net = Mininet(topo)
    assert net.run(net.pingAll) == 0
    assert ended == ["1\r\n"]


def test_private_folders_are_the_hosts_own(tmp_path):
    shared = tmp_path / "shared"
    first = Host("h1", privateDirs=[(str(shared), f"{tmp_path}/%(name)s")])
    second = Host("h2", privateDirs=[str(shared)])
    first.cmd(f"touch {shared}/one")
    second.cmd(f"touch {shared}/two")
    assert first.pexec(["ls", shared])[0] == "one\n"
    assert (os.listdir(shared), os.listdir(tmp_path / "h1")) == ([], ["one"])


def test_a_root_node_reaches_a_host():
    host, root = Host("h1"), Node("root", inNamespace=False)
    Link(host, root)
    host.setIP("10.7.0.1/24")
    root.setIP("10.7.0.2/24")
    host.cmd("socat TCP-LISTEN:80,fork /dev/null &")
    assert waitListening(server=host, port=80, timeout=30)
    assert "fe80::" in root.cmd("ip address show root-eth0")


def test_cleanup_ends_what_runs_in_nodes_and_nothing_else(pair):
    inside, outside = pair["h1"].popen("sleep 100"), subprocess.Popen(["sleep", "100"])
    cleanup()
    assert inside.wait() == -signal.SIGKILL and outside.poll() is None
    outside.kill()
    assert "s1" not in quietRun("ip link")
    again = Mininet(SingleSwitchTopo(2))
    assert again.run(again.pingAll) == 0
