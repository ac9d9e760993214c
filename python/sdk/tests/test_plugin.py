"""Runs pytest on small test files, as a user would."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import CHECKOUT, PYTHON, packet_blocks

TESTS = """
import os, socket
import pytest
from ferrocore import Network, Scenario

PAIR = Scenario().add_nodes("a", "b").add_link("a", "b", delay="1ms")

def send(network, target, text):
    assert network["a"].ping(target, count=1)
    with network["a"].socket(type=socket.SOCK_DGRAM) as sender:
        sender.sendto(text, (target, 9))

@pytest.mark.ferrocore("pair.yaml")
@pytest.mark.parametrize("turn", range(4))
def test_passes(network, turn):
    assert network["a"].run("test ! -e used && touch used", shell=True).returncode == 0
    with network["b"].socket() as server:
        server.bind(("", 80))
        server.listen()
        with network["a"].sockets():
            socket.create_connection(("b", 80)).close()

@pytest.mark.parametrize("network", [PAIR], indirect=True)
def test_fails(network):
    network["a"].run("echo one >own.log; echo two >/var/log/messages; echo >data", shell=True)
    network.add_link("a", network.add_node("c"))
    send(network, "c", b"on the new link")
    network["b"].restart()
    send(network, "b", b"after the restart")
    assert False

@pytest.fixture
def breaks_late(start_network):
    start_network(PAIR, capture=False)["b"].run("echo three >late.log", shell=True)
    yield
    raise RuntimeError

def test_teardown(breaks_late):
    pass
"""
# Its own /dev/net/tun, which any user may open, as on most systems.
AS_USER = [
    *("unshare", "--mount", "sh", "-ec"),
    "mount -t tmpfs tmpfs /dev/net; mknod -m 666 /dev/net/tun c 10 200;"
    'exec setpriv --reuid 1234 --regid 1234 --clear-groups "$@"',
    "sh",
]


@pytest.fixture
def project():
    """A folder that an ordinary user can use, with a copy of the SDK."""
    folder = Path("/run/project")
    shutil.copytree(CHECKOUT / "python/sdk/ferrocore", folder / "sdk/ferrocore")
    (folder / "tests").mkdir()
    (folder / "tests/test_it.py").write_text(TESTS)
    (folder / "tests/pair.yaml").write_text("version: 1\nnodes: {a: , b: }\nlinks: [ends: [a, b]]")
    os.chown(folder, 1234, 1234)
    yield folder
    shutil.rmtree(folder)


def run(command, folder, **variables):
    env = {"PATH": "/run/bin:/usr/bin:/usr/sbin:/bin", "PYTHONDONTWRITEBYTECODE": "1", **variables}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    return done.stdout + done.stderr


def test_an_ordinary_user_under_xdist_gets_the_evidence_of_failures_only(project):
    before = set(Path("/tmp").glob("pycore.*"))
    report = run(
        [*AS_USER, PYTHON, "-m", "pytest", "-p", "ferrocore.pytest_plugin", "-n", "2"]
        + ["--ferrocore-artifacts=kept", "--show-capture=no", "--junitxml=junit.xml", "tests"],
        project,
        PYTHONPATH=f"{project}/sdk",
    )
    assert "1 failed, 5 passed, 1 error" in report, report
    failed, late = sorted(map(Path, re.findall(r"are kept in (\S+)", report)))
    assert sorted((project / "kept").iterdir()) == [failed, late]
    assert str(failed) in (project / "junit.xml").read_text()

    kept = failed / "network1"
    assert "network1/a/own.log" in report and not (kept / "a/data").exists()
    assert (kept / "a/own.log").read_text() == "one\n"
    assert (kept / "a/var.log/messages").read_text() == "two\n"
    assert "delay: 1ms" in (kept / "scenario.yaml").read_text()
    assert b"on the new link" in b"".join(packet_blocks(kept / "link2-a-c.pcapng"))
    assert b"after the restart" in b"".join(packet_blocks(kept / "link1-a-b.2.pcapng"))
    assert (late / "network1/b/late.log").read_text() == "three\n"
    assert not list(late.rglob("*.pcapng"))
    assert set(Path("/tmp").glob("pycore.*")) == before


def test_registered_twice_and_unused_it_starts_nothing(project):
    metadata = (CHECKOUT / "python/sdk/pyproject.toml").read_text()
    entry = re.search(r"pytest11\]\n(.*)", metadata)[1].replace('"', "")
    installed = project / "sdk/ferrocore-0.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Name: ferrocore\nVersion: 0\n")
    (installed / "entry_points.txt").write_text(f"[pytest11]\n{entry}\n")
    (project / "test_plain.py").write_text("def test_plain(): pass")
    report = run(
        [sys.executable, "-m", "pytest", "-W", "error", "test_plain.py"],
        project,
        PYTHONPATH=f"{project}/sdk",
        PYTEST_PLUGINS="ferrocore.pytest_plugin",
        CORECTL="/nowhere",
    )
    assert "ferrocore-0" in report and " 1 passed in " in report, report


def test_the_etcd_example_passes_under_corectl_python():
    assert shutil.which("etcd"), "install etcd-server"
    command = "corectl python -m pytest -p no:cacheprovider examples/python/test_etcd.py"
    report = run(command.split(), CHECKOUT)
    assert " 2 passed in " in report, report
