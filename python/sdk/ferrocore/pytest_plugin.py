"""Fixtures that give each test a network of its own, and keep its logs and captures if it fails.

Nothing is started or written unless a test uses one of the fixtures.
"""

from __future__ import annotations

import contextlib
import os
import re
import shutil
import tempfile
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

import pytest

from ._daemon import Daemon
from ._evidence import WatchedNetwork
from ._network import Network
from ._scenario import Source

__all__ = ["NetworkFactory"]

_MOST_FILES_LISTED = 30

# The factory of each test that is running and has one.
_factories: dict[pytest.Item, NetworkFactory] = {}


class NetworkFactory:
    """The type of the fixture `start_network`. A call starts a network that ends with the test."""

    def __init__(self, daemon: Daemon, test_file: Path, folder: Path, capture: bool) -> None:
        self._daemon = daemon
        self._test_file = test_file
        self._folder = folder
        self._capture = capture
        self._networks: list[WatchedNetwork] = []
        self._has_failed = False

    def __call__(
        self, scenario: Source | None = None, *, capture: bool = True, skip_missing: bool = False
    ) -> Network:
        """Starts `scenario`. A relative path is taken from the folder of the test's file."""
        if isinstance(scenario, (str, os.PathLike)):
            scenario = self._test_file.parent / scenario
        network = WatchedNetwork(
            scenario,
            self._folder / f"network{len(os.listdir(self._folder)) + 1}",
            capture and self._capture,
            daemon=self._daemon,
            skip_missing=skip_missing,
        )
        self._networks.append(network)
        network.start()
        return network

    def _keep(self) -> str:
        """Completes the evidence, and gives the text that names it."""
        if not self._has_failed:
            self._has_failed = True
            for network in self._networks:
                network.gather()
        files = sorted(path for path in self._folder.rglob("*") if path.is_file())
        lines = [f"The network's logs and captures are kept in {self._folder}"]
        lines += [f"  {path.relative_to(self._folder)}" for path in files[:_MOST_FILES_LISTED]]
        if len(files) > _MOST_FILES_LISTED:
            lines.append(f"  and {len(files) - _MOST_FILES_LISTED} more")
        return "\n".join(lines + [note for network in self._networks for note in network.notes])

    def _close(self) -> None:
        with contextlib.ExitStack() as each:
            for network in self._networks:
                each.callback(network.close)

    def _discard(self) -> None:
        if not self._has_failed:
            shutil.rmtree(self._folder, ignore_errors=True)


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("ferrocore")
    group.addoption(
        "--ferrocore-artifacts",
        metavar="DIR",
        help="where the logs and captures of failed tests are kept (default: pytest's basetemp)",
    )
    group.addoption("--ferrocore-no-capture", action="store_true", help="do not capture links")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "ferrocore(scenario, capture=True, skip_missing=False): what the `network` fixture starts",
    )


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    report = (yield).get_result()
    factory = _factories.get(item)
    if factory is None:
        return
    if report.failed and factory._networks:
        text = factory._keep()
        if hasattr(report.longrepr, "addsection"):
            # Part of the failure itself, so that --show-capture=no and JUnit files have it too.
            report.longrepr.addsection("Ferrocore", text)
        else:
            report.sections.append(("Ferrocore", text))
    if report.when == "teardown":
        _factories.pop(item)._discard()


def pytest_sessionfinish() -> None:
    # An interrupted test has no last report.
    while _factories:
        _factories.popitem()[1]._discard()


@pytest.fixture(scope="session")
def ferrocore_daemon() -> Daemon:
    """The daemon that runs the tests' networks: the one at $CORE_SOCKET, or else a private one."""
    return Daemon.default()


@pytest.fixture
def start_network(
    request: pytest.FixtureRequest,
    ferrocore_daemon: Daemon,
    tmp_path_factory: pytest.TempPathFactory,
) -> Iterator[NetworkFactory]:
    """A function that starts a scenario, and gives a `Network` that ends with the test."""
    chosen = request.config.getoption("ferrocore_artifacts")
    root = request.config.invocation_params.dir / (chosen or tmp_path_factory.getbasetemp())
    root.mkdir(parents=True, exist_ok=True)
    name = re.sub(r"[^\w.]+", "-", request.node.name, flags=re.ASCII)[:80].strip("-")
    folder = Path(tempfile.mkdtemp(prefix=f"{name}-", dir=root))
    # mkdtemp's mode would keep a CI job from reading what a test under sudo has left.
    folder.chmod(root.stat().st_mode & 0o755 | 0o700)
    capture = not request.config.getoption("ferrocore_no_capture")
    factory = NetworkFactory(ferrocore_daemon, request.path, folder, capture)
    _factories[request.node] = factory
    yield factory
    factory._close()


@pytest.fixture
def network(request: pytest.FixtureRequest, start_network: NetworkFactory) -> Network:
    """A running network, from the test's `ferrocore` marker. Without a marker it starts empty."""
    marker = request.node.get_closest_marker("ferrocore")
    arguments, options = (marker.args, marker.kwargs) if marker else ((), {})
    if hasattr(request, "param"):
        arguments = (request.param,)
    return start_network(*arguments, **options)
