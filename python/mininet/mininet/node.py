"""Hosts, switches and controllers."""

from __future__ import annotations

import functools
import os  # noqa: F401
from subprocess import PIPE, Popen  # noqa: F401
from time import sleep  # noqa: F401

from . import _errors, _ovs, _requests, _session, clean
from ._controllers import (  # noqa: F401
    NOX,
    Controller,
    DefaultController,
    DefaultControllers,
    NullController,
    OVSController,
    RemoteController,
    Ryu,
    findController,
)
from ._cpu import CPULimitedHost  # noqa: F401
from ._node import Host, Node  # noqa: F401
from ._switches import (  # noqa: F401
    IVSSwitch,
    OVSBridge,
    OVSKernelSwitch,
    OVSSwitch,
    Switch,
    UserSwitch,
)
from .link import Intf, Link, OVSIntf, TCIntf  # noqa: F401
from .log import debug, error, info, warn  # noqa: F401
from .moduledeps import moduleDeps, pathCheck  # noqa: F401
from .util import errFail, errRun, moveIntf, numCores, quietRun, retry, which  # noqa: F401

__getattr__ = functools.partial(_errors.no_such_name, __name__)


def _serve_commands(session: _session.Session) -> None:
    _ovs.prepare(session)
    _requests.serve(session.network.dir, {"ovs": _ovs.start, "clean": clean.cleanup})


_session.when_started(_serve_commands)
