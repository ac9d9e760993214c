import os
import shlex
import subprocess
from pathlib import Path

import pytest
from core_helpers import SUBNET, daemon_view, members, reaches, run_script, wired_pair

from core.emulator.data import InterfaceData, NodeOptions
from core.emulator.enumerations import EventTypes
from core.errors import CoreCommandError, CoreError
from core.nodes.base import CoreNode, Position
from core.nodes.network import HubNode, SwitchNode
from core.nodes.physical import PhysicalNode, Rj45Node


@pytest.mark.parametrize("kind", [SwitchNode, HubNode])
def test_nodes_talk_before_instantiate(session, kind):
    a, b = members(session, session.add_node(kind, name="the lan"), 0, 0)
    assert reaches(a, b)
    assert "1 received" in a.cmd(f"ping -c 1 {SUBNET.ip6_address(b.id)}")


def test_each_release_has_its_way_to_give_options(session):
    old = session.add_node(CoreNode, 7, NodeOptions(name="old", x=1, y=2, model=None))
    options = CoreNode.create_options()
    options.model = "prouter"
    new = session.add_node(CoreNode, name="new", position=Position(3, 4), options=options)
    assert (old.id, old.cmd("hostname"), old.getposition()) == (7, "old", (1, 2, None))
    assert (new.id, new.type, list(new.services)) == (1, "prouter", [])
    assert daemon_view(session)["new"].view()["position"] == [3, 4]


def test_commands_follow_cores_rules(session, monkeypatch):
    monkeypatch.setenv("SET_BY_THE_SCRIPT", "yes")
    node = session.add_node(CoreNode)
    assert node.cmd("echo ' $HOME; x '") == "$HOME; x"
    assert node.cmd("echo $NODE_NAME $SET_BY_THE_SCRIPT", shell=True) == "CoreNode1 yes"
    assert node.cmd("sleep 1000", wait=False) == ""
    with pytest.raises(CoreCommandError) as failure:
        node.cmd("echo out; echo err >&2; exit 3", shell=True)
    assert (failure.value.returncode, failure.value.output) == (3, "out")
    assert failure.value.stderr == "err"
    with pytest.raises(CoreCommandError, match="no-such-program"):
        node.cmd("no-such-program")
    assert subprocess.check_output(shlex.split(node.create_cmd("hostname"))) == b"CoreNode1\n"
    assert os.readlink(f"/proc/{node.pid}/ns/net") == node.cmd("readlink /proc/self/ns/net")


def test_nodes_wait_for_the_configuration_state(emulator):
    session = emulator.create_session()
    a, b = wired_pair(session)
    with pytest.raises(CoreCommandError, match="CONFIGURATION_STATE"):
        a.cmd("true")
    session.set_state(EventTypes.CONFIGURATION_STATE)
    assert a.up and reaches(a, b)


def test_a_private_directory_leaves_the_host_alone(session, tmp_path):
    a, b = wired_pair(session)
    a.create_dir(Path("/opt/only-in-a"))
    a.create_file(Path("/opt/only-in-a/sub/file"), "one")
    a.nodefile("run.sh", "#!/bin/sh\necho two", 0o755)
    a.create_file(Path("/run/app/file"), "three")
    (tmp_path / "file").write_text("four")
    a.mount(tmp_path, Path("/opt/shown"))
    files = "/opt/only-in-a/sub/file /var/run/app/file /opt/shown/file"
    assert (a.cmd(f"cat {files}"), a.cmd("./run.sh")) == ("onethreefour", "two")
    assert not b.path_exists("/opt/only-in-a") and not os.path.exists("/opt/only-in-a")


def test_an_interface_changes_while_it_runs(session):
    switch, node = session.add_node(SwitchNode), session.add_node(CoreNode)
    iface = node.create_iface(InterfaceData(name="wan"))
    iface.set_mac("02-00-00-AA-00-01")
    iface.add_ip("10.0.0.2/24")
    iface.add_ip("10.9.0.2/24")
    node.remove_ip(iface.id, "10.9.0.2/24")
    shown = node.cmd("ip address show wan")
    assert "02:00:00:aa:00:01" in shown and "10.0.0.2/24" in shown and "10.9.0.2" not in shown
    assert (str(iface.get_ip4().cidr), str(iface.get_ip4()[1])) == ("10.0.0.0/24", "10.0.0.1")
    switch.attach(iface)
    assert reaches(*members(session, switch, 0), node)
    node.delete_iface(iface.id)
    assert not node.path_exists("/sys/class/net/wan")


def test_deleting_a_node_removes_its_links_and_frees_its_name(session):
    a, b = wired_pair(session)
    assert session.delete_node(b.id) and not session.delete_node(b.id)
    assert not b.alive() and not a.ifaces and not a.path_exists("/sys/class/net/eth0")
    assert session.add_node(CoreNode, name="b").alive()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"name": "two words"}, "two words"),
        ({"name": "a"}, "called a already"),
        ({"_id": 1}, "node 1 already"),
        ({"server": "far"}, "no server `far`"),
        ({"options": NodeOptions(services=["OSPF2"])}, "nearest name is `OSPFv2`"),
        ({"position": Position("left", 0)}, "`left` is not a valid coordinate"),
    ],
)
def test_a_refused_node_changes_nothing(session, arguments, cause):
    first = session.add_node(CoreNode, name="a")
    with pytest.raises(CoreError, match=cause):
        session.add_node(CoreNode, **arguments)
    assert session.nodes == {1: first}
    assert session.add_node(CoreNode).id == 2 and len(daemon_view(session).nodes) == 2


def test_a_subclass_for_core_8_runs_its_own_startup(session):
    class Marked(CoreNode):
        def __init__(self, session, _id=None, name=None, server=None):
            super().__init__(session, _id, name, server=server)

        def startup(self):
            super().startup()
            self.cmd("touch started")

    node = session.add_node(Marked, options=NodeOptions(model="prouter"))
    assert (node.directory / "started").exists() and node.model == "prouter"


def test_an_rj45_and_a_physical_node_reach_the_host(session):
    subprocess.run("ip link add lab0 up type veth peer lab1 && ip link set lab1 up", shell=True)
    try:
        subprocess.run("ip address add 10.0.0.9/24 dev lab1", shell=True, check=True)
        (node,) = members(session, session.add_node(Rj45Node, name="lab0"), 0)
        assert "1 received" in node.cmd("ping -c 1 -w 10 10.0.0.9")
        machine = session.add_node(PhysicalNode)
        ends = [InterfaceData(ip4=f"10.5.0.{n}", ip4_mask=24) for n in (1, 2)]
        iface, _ = session.add_link(machine.id, node.id, *ends)
        assert "10.5.0.1/24" in machine.host_cmd(f"ip address show {iface.name}")
    finally:
        session.shutdown()
        subprocess.run("ip link delete lab0", shell=True, check=True)


def test_a_node_with_an_image_runs_on_a_private_daemon():
    prepare = """set -e
        for dir in /var/lib /var/cache /var/tmp /dev/shm; do mount -t tmpfs tmpfs $dir; done
        mount -t cgroup2 cgroup2 /sys/fs/cgroup || true
        mkdir -p /var/tmp/image/bin /var/tmp/shared
        cp /bin/busybox /var/tmp/image/bin
        chroot /var/tmp/image /bin/busybox --install -s /bin
        echo bound >/var/tmp/shared/file
        tar -C /var/tmp/image -c . | podman import -q - localhost/tiny >/dev/null
        exec "$@" """
    script = """
        from core.emulator.coreemu import CoreEmu
        from core.emulator.enumerations import EventTypes
        from core.nodes.podman import PodmanNode, PodmanOptions
        session = CoreEmu().create_session()
        session.set_state(EventTypes.CONFIGURATION_STATE)
        options = PodmanOptions(image="localhost/tiny", binds=[("/var/tmp/shared", "/shared")])
        node = session.add_node(PodmanNode, options=options)
        node.create_file("/etc/app/file", "written ")
        print(session.instantiate(), node.cmd("cat /etc/app/file /shared/file"))
    """
    result = run_script(script, "unshare", "--mount", "sh", "-c", prepare, "sh", CORE_SOCKET=None)
    assert result.stdout == "[] written bound\n", result.stderr
