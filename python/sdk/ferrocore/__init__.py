"""Build, run and test emulated networks with Ferrocore.

import ferrocore

scenario = ferrocore.Scenario().add_nodes("a", "b").add_link("a", "b", delay="10ms")
with ferrocore.Network(scenario) as network:
    network["a"].run(["ping", "-c", "1", "b"], check=True)
"""

from typing import TYPE_CHECKING

from ._daemon import Daemon
from ._errors import (
    CheckFailed,
    Conflict,
    ConnectionFailed,
    Error,
    InvalidScenario,
    NotFound,
    PermissionDenied,
    RequestError,
)
from ._link import Link
from ._network import Network
from ._node import Node
from ._ping import Ping
from ._process import Popen
from ._scenario import Scenario
from ._streams import Events, Recording

if TYPE_CHECKING:
    from ._experiments import Results, record, sweep, sweep_again
else:

    def __getattr__(name: str) -> object:
        """Imports the experiments on first use, since they need modules that are slow to import."""
        if name not in ("Results", "record", "sweep", "sweep_again"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from . import _experiments

        return getattr(_experiments, name)


__version__ = "0.1.0"

__all__ = [
    "CheckFailed",
    "Conflict",
    "ConnectionFailed",
    "Daemon",
    "Error",
    "Events",
    "InvalidScenario",
    "Link",
    "Network",
    "Node",
    "NotFound",
    "PermissionDenied",
    "Ping",
    "Popen",
    "Recording",
    "RequestError",
    "Results",
    "Scenario",
    "record",
    "sweep",
    "sweep_again",
]
