"""Helpers for commands, addresses, options and reports."""

from __future__ import annotations

import codecs
import errno
import functools
import os
import re
import resource
import socket
import sys
import time
from collections.abc import Callable, Iterable
from subprocess import PIPE, STDOUT, Popen, call, check_call  # noqa: F401
from time import sleep  # noqa: F401
from typing import Any

from . import _linux, _session
from ._addresses import ipAdd, ipNum, ipParse, ipStr, macColonHex, netParse  # noqa: F401
from ._commands import (  # noqa: F401
    CmdResult,
    checkRun,
    errFail,
    errRun,
    oldQuietRun,
    pmonitor,
    quietRun,
    run,
    which,
)
from ._options import (  # noqa: F401
    buildTopo,
    checkFloat,
    checkInt,
    custom,
    customClass,
    makeNumeric,
    specialClass,
    splitArgs,
)
from ._wiring import makeIntfPair, moveIntf, moveIntfNoRetry  # noqa: F401
from .log import debug, error, info, output, warn  # noqa: F401

Python3 = True
BaseString = str
Encoding = "utf-8"
getincrementaldecoder = codecs.getincrementaldecoder(Encoding)

_UNIT_PREFIXES = ["", "k", "M", "G", "T", "P"]


def __getattr__(name: str) -> Any:
    """`pexpect` is the user's own install, set to work with text."""
    if name != "pexpect":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    import importlib
    import types

    pexpect = importlib.import_module(name)
    spawn = functools.partial(pexpect.spawn, encoding=Encoding)
    return types.SimpleNamespace(**{**vars(pexpect), "spawn": spawn})


def decode(buf: bytes) -> str:
    return buf.decode(Encoding)


def encode(buf: str) -> bytes:
    return buf.encode(Encoding)


def StrictVersion(version: str) -> tuple[int, ...]:
    """A value that compares as the numbers in `version` do."""
    return tuple(map(int, re.findall(r"\d+", version)))


def natural(text: object) -> list[Any]:
    """A key that sorts h2 before h10."""
    pieces = re.split(r"(\d+)", str(text))
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]


def naturalSeq(t: Iterable[object]) -> list[Any]:
    """The same for a sequence of names."""
    return list(map(natural, t))


def irange(start: int, end: int) -> range:
    """The numbers from `start` to `end`, both included."""
    return range(start, end + 1)


def numCores() -> int:
    return len(os.sched_getaffinity(0))


def retry(retries: int, delaySecs: float, fn: Callable[..., Any], *args: Any, **kw: Any) -> None:
    """Calls `fn` until its result is true, and exits after `retries` more tries."""
    for _ in range(retries + 1):
        if fn(*args, **kw):
            return
        time.sleep(delaySecs)
    error(f"*** {getattr(fn, '__name__', fn)} has still not succeeded after {retries} retries\n")
    sys.exit(1)


@functools.cache
def _shell_builtins() -> frozenset[str]:
    return frozenset(quietRun(["bash", "-c", "compgen -b -k"]).split())


def isShellBuiltin(cmd: str) -> bool:
    """Whether the first word of a command is bash's own."""
    return cmd.partition(" ")[0] in _shell_builtins()


def ensureRoot() -> None:
    """Exits unless this is root, as it always is under `corectl python`."""
    if os.geteuid() != 0:
        error("*** This needs root, or `corectl python` in place of `python3`.\n")
        sys.exit(1)


def fixLimits() -> None:
    """Raises the limit on open files. The machine's own settings are left as they are."""
    _linux.raise_open_files()


def rlimitTestAndSet(name: int, limit: int) -> None:
    """Raises one of this process's limits to at least `limit`."""
    soft, hard = resource.getrlimit(name)
    if 0 <= soft < limit:
        resource.setrlimit(name, (limit, hard if hard < 0 else max(hard, limit)))


def sysctlTestAndSet(name: str, limit: int | str) -> None:
    """Raises a kernel setting to at least a number, or sets it to a text."""
    path = name if "/" in name else f"/proc/sys/{name.replace('.', '/')}"
    with open(path, "r+") as file:
        if isinstance(limit, str) or int(file.read()) < limit:
            file.seek(0)
            file.write(str(limit))


def mountCgroups(cgcontrol: str = "cpu cpuacct cpuset") -> str:
    """Says which version of control groups is mounted: `cgroup` or `cgroup2`."""
    if not os.listdir("/sys/fs/cgroup"):
        raise OSError(f"no control groups are mounted under /sys/fs/cgroup, for {cgcontrol}")
    return "cgroup2" if os.path.exists("/sys/fs/cgroup/cgroup.controllers") else "cgroup"


def waitListening(
    client: Any = None, server: Any = "127.0.0.1", port: int = 80, timeout: float | None = None
) -> bool:
    """Waits until the node `client`, or else the script, can connect to a node or an address."""
    address = server if isinstance(server, str) else server.IP()
    session = _session.current()
    session.sync()
    deadline = time.monotonic() + (timeout or float("inf"))
    while True:
        with (client._namespace if client else session.root).entered():
            probe = socket.socket()
        with probe:
            probe.settimeout(max(0.5, min(10, deadline - time.monotonic())))
            outcome = probe.connect_ex((address, int(port)))
        if outcome == 0:
            return True
        if outcome in (errno.EHOSTUNREACH, errno.ENETUNREACH) or time.monotonic() >= deadline:
            error(f"*** Cannot connect to {address} on port {port}: {os.strerror(outcome)}\n")
            return False
        time.sleep(0.05)


def dumpNodeConnections(nodes: Iterable[Any]) -> None:
    """Prints each node's interfaces, each with the one at its link's other end."""
    for node in nodes:
        pairs = "".join(f" {intf}:{intf._peer() or ' '}" for intf in node.intfList())
        output(f"{node.name}{pairs}\n")


def dumpNetConnections(net: Any) -> None:
    """The same for all nodes of a network."""
    dumpNodeConnections([*net.controllers, *net.switches, *net.hosts])


def dumpPorts(switches: Iterable[Any]) -> None:
    """Prints each switch's interfaces with their port numbers."""
    for switch in switches:
        ports = "".join(f"{intf}:{switch.ports[intf]} " for intf in switch.intfList())
        output(f"{switch.name} {ports}\n")


def unitScale(num: float | str, prefix: str | None = "") -> tuple[str, float]:
    """A prefix such as `M` and its factor: `prefix`, or else the largest that `num` reaches."""
    if prefix:
        return prefix, 1000.0 ** [own.lower() for own in _UNIT_PREFIXES].index(prefix.lower())
    power = sum(float(num) >= 1000**power for power in range(1, len(_UNIT_PREFIXES)))
    return _UNIT_PREFIXES[power], 1000.0**power


def fmtBps(bps: float | str, prefix: str | None = "", fmt: str = "%.1f %sbits/sec") -> str:
    """A rate as iperf prints it."""
    prefix, factor = unitScale(bps, prefix)
    return fmt % (float(bps) / factor, prefix)
