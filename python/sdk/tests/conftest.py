"""Run these as root: tests/sandbox target/debug /usr/bin/python3 -B -m pytest python/sdk/tests"""

import os
import sys
from pathlib import Path

import pytest

SDK = str(Path(__file__).resolve().parents[1])
sys.path.insert(0, SDK)
os.environ.update(PYTHONPATH=SDK, PYTHONDONTWRITEBYTECODE="1")
# A proxy would take the requests that are meant for a node.
for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
    del os.environ[name]

pytest_plugins = ["ferrocore.pytest_plugin"]


def pytest_sessionstart():
    if not os.path.islink("/run/bin"):
        raise pytest.UsageError("run these tests inside tests/sandbox")


@pytest.fixture(scope="module")
def shared():
    """A running network, for the tests of a module that do not change it."""
    from support import lan

    from ferrocore import Network

    with Network(lan("a", "b")) as network:
        yield network


@pytest.fixture
def a(shared):
    return shared["a"]


@pytest.fixture
def b(shared):
    return shared["b"]
