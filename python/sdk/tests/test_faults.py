import signal
import socket
from pathlib import Path
from subprocess import PIPE, TimeoutExpired

import pytest
from support import lan, output, wait_for

import ferrocore

pytestmark = pytest.mark.ferrocore(lan("a", "b", "c"))


def heard_by(network, receiver, senders):
    """Which of `senders` reach `receiver`. The last must, and its datagram ends the trial."""
    with network[receiver].socket(type=socket.SOCK_DGRAM) as listener:
        listener.settimeout(30)
        listener.bind(("", 5000))
        for name in senders:
            with network[name].socket(type=socket.SOCK_DGRAM) as sender:
                sender.sendto(name.encode(), (receiver, 5000))
        heard = ""
        while not heard.endswith(senders[-1]):
            heard += listener.recv(9).decode()
        return heard


def test_a_partition_parts_two_sides_until_it_heals(network):
    assert all(network.ping_all(count=1))
    network.partition(network["a"], ["b"])
    assert network.partitions() == [{"from": ["a"], "to": ["b"], "one_way": False}]
    assert (heard_by(network, "a", "bc"), heard_by(network, "b", "ac")) == ("c", "c")
    network.heal()
    assert network.partitions() == [] and all(network.ping_all(count=1))


def test_a_one_way_partition_from_all_others(network):
    assert all(network.ping_all(count=1))
    network.partition("a", one_way=True)
    assert heard_by(network, "a", "b") == "b"
    assert (heard_by(network, "b", "ac"), heard_by(network, "c", "ab")) == ("c", "b")


def test_a_side_must_name_nodes(network):
    # To the daemon, an empty side means every other node.
    with pytest.raises(ValueError, match="at least one node"):
        network.partition("a", [])
    with pytest.raises(ferrocore.RequestError, match="nobody"):
        network.partition("a", "nobody")


def test_a_paused_node_answers_once_it_is_resumed(network):
    a = network["a"]
    with a.popen(["cat"], stdin=PIPE, stdout=PIPE) as echo:
        a.pause()
        echo.stdin.write(b"hello")
        echo.stdin.flush()
        assert Path(f"/proc/{echo.pid}/stat").read_text().split()[2] in "TD"
        assert a.state == "paused"
        for ask in (lambda: a.run(["touch", "late"]), a.socket):
            with pytest.raises(ferrocore.Conflict, match="paused"):
                ask()
        a.resume()
        assert echo.communicate()[0] == b"hello"
    assert a.state == "running" and a.run(["test", "-e", "late"]).returncode == 1


def test_a_timeout_does_not_wait_for_a_node_that_was_paused_meanwhile(network, monkeypatch):
    a, communicate = network["a"], ferrocore.Popen.communicate
    with monkeypatch.context() as patch, pytest.raises(TimeoutExpired):
        patch.setattr(ferrocore.Popen, "communicate", lambda *all: a.pause() or communicate(*all))
        a.run(["sleep", "1000"], timeout=0)
    a.resume()
    wait_for(lambda: a.run(["pgrep", "sleep"], capture_output=True).returncode == 1)


def test_a_killed_node_comes_back_with_its_files(network):
    a = network["a"]
    output(a, "echo kept >file")
    process = a.popen(["sleep", "1000"])
    a.kill()
    assert process.wait() == -signal.SIGKILL and a.state == "killed"
    with pytest.raises(ferrocore.Conflict, match="node a"):
        a.run(["true"])
    a.restart()
    assert output(a, "cat file") == "kept" and a.ping("b")
