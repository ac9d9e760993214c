"""`mn` and the `mininet>` command line."""

import os
import pty
import subprocess

from mininet.net import Mininet
from mininet.topo import SingleSwitchTopo


def mn(*flags, input="", status=0):
    done = subprocess.run(
        [os.environ["CORECTL"], "mn", *flags],
        input=input,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert done.returncode == status, done.stdout
    return done.stdout


def test_the_command_line_has_its_commands():
    typed = """nodes
        net
        links
        h1 echo h2 h2x  # a comment
        py h2.IP()
        px total = sum(len(host.intfs) for host in net.hosts)
        py total + 40
        sh ip -br link show s1-eth2
        link h1 s1 down
        pingall 0.2
        link h1 s9 up
        h9 true
        exit
    """
    said = mn("--topo", "single,2", "--ipbase", "192.168.7.0/24", "-v", "output", input=typed)
    for expected in [
        "c0 h1 h2 s1",
        "s1 lo:  s1-eth1:h1-eth0 s1-eth2:h2-eth0",
        "h1-eth0<->s1-eth1 (OK OK)",
        "192.168.7.2 h2x\n",
        "> 192.168.7.2\n",
        "> 42\n",
        "s1-eth2@",
        "100% dropped (0/2 received)",
        "no node named s9",
        "Unknown command: h9 true",
    ]:
        assert expected in said


def test_a_custom_file_adds_topologies_and_tests(tmp_path):
    custom = tmp_path / "custom.py"
    custom.write_text(
        "from mininet.topo import LinearTopo\n"
        "topos = {'chain': lambda length: LinearTopo(length)}\n"
        "tests = {'mac': lambda net, name: print('MAC', net[name].MAC())}\n"
    )
    said = mn("--custom", custom, "--topo=chain,3", "--mac", "--test", "pingall+mac,h3")
    assert "(6/6 received)" in said and "MAC 00:00:00:00:00:03" in said


def test_mistakes_in_flags_are_named():
    assert "'ring' is not one of linear, minimal" in mn("--topo", "ring", status=1)
    assert "does not offer --cluster" in mn("--cluster", "a,b", status=1)
    assert "Traceback" not in mn("--test", "nonsense", status=1)


def test_mn_c_inside_a_script_removes_that_scripts_network(pair):
    assert os.system("sudo mn -c") == 0
    assert os.listdir("/sys/class/net") == ["lo"]
    again = Mininet(SingleSwitchTopo(2))
    assert again.run(again.pingAll) == 0


def test_at_a_terminal_keys_reach_the_host_and_ctrl_c_ends_only_its_command(tmp_path):
    master, terminal = pty.openpty()
    command = ["setsid", "--ctty", os.environ["CORECTL"], "mn"]
    stdio = dict.fromkeys(["stdin", "stdout", "stderr"], terminal)
    process = subprocess.Popen(command, env={**os.environ, "HOME": str(tmp_path)}, **stdio)
    os.close(terminal)

    def exchange(keys, wanted):
        os.write(master, keys)
        said = b""
        while wanted not in said:
            said += os.read(master, 4096)

    exchange(b"", b"mininet> ")
    exchange(b"h1 sh -c 'echo $((6 * 7)); exec sed s/a/b/g'\n", b"42")
    exchange(b"aaa\n", b"bbb")
    exchange(b"\x03", b"mininet> ")
    exchange(b"exit\n", b"completed in")
    assert process.wait() == 0
