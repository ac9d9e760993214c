"""These tests run as `corectl python -m pytest`, as root, inside tests/sandbox."""

import subprocess
import sys
import textwrap

import pytest

from mininet.clean import cleanup
from mininet.net import Mininet
from mininet.topo import SingleSwitchTopo


@pytest.fixture(autouse=True)
def nothing_stays():
    yield
    cleanup()


@pytest.fixture
def pair():
    """h1 and h2 on the switch s1."""
    net = Mininet(SingleSwitchTopo(2))
    net.start()
    return net


@pytest.fixture
def script(tmp_path):
    """Runs a script in a process of its own, and gives all that it prints."""

    def run(text, *, input=""):
        path = tmp_path / "script.py"
        path.write_text("from mininet.net import *\nfrom mininet.node import *\n")
        path.write_text(path.read_text() + textwrap.dedent(text))
        done = subprocess.run(
            [sys.executable, path],
            input=input,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=100,
            cwd=tmp_path,
        )
        assert done.returncode == 0, done.stdout
        return done.stdout

    return run
