"""Removing the networks that this script has made. Nothing else is touched."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
from collections.abc import Callable
from typing import ClassVar

from . import _node, _ovs, _session
from .log import info


def sh(cmd: str) -> str:
    """Runs a shell command, and gives its output."""
    info(f"{cmd}\n")
    return subprocess.run(cmd, shell=True, stdout=subprocess.PIPE, text=True).stdout


def killprocs(pattern: str) -> None:
    """Kills the script's processes whose command line matches. It can see no others."""
    _session.require_supervision()
    subprocess.run(["pkill", "-9", "-f", pattern])


class Cleanup:
    callbacks: ClassVar[list[Callable[[], object]]] = []

    @classmethod
    def cleanup(cls) -> None:
        """Removes every node and link that is left, and ends the processes in those nodes."""
        session = _session.existing()
        if session is not None:
            info("*** Removing this script's nodes and links\n")
            _remove_all(session)
        for callback in cls.callbacks:
            callback()

    @classmethod
    def addCleanupCallback(cls, callback: Callable[[], object]) -> None:
        """Has `cleanup` call a function at its end."""
        if callback not in cls.callbacks:
            cls.callbacks.append(callback)


def _remove_all(session: _session.Session) -> None:
    with session.lock:
        session.sync()
        for namespace in session.namespaces():
            for pid in namespace.processes() if namespace.pid and namespace != session.root else []:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
        for node in list(_node.living.values()):
            # A subclass's `terminate` may run commands, in a shell that is busy or has ended.
            _node.Node.terminate(node)
        for namespace in session.namespaces():
            if namespace is not session.root:
                session.remove_namespace(namespace)
        for wire in session.wires():
            session.remove_wire(wire)
        for bridge in _ovs.run("ovs-vsctl", ["list-br"]).split() if _ovs.is_running else []:
            _ovs.run("ovs-vsctl", ["del-br", bridge])
        session.sync(everything=True)


cleanup = Cleanup.cleanup
addCleanupCallback = Cleanup.addCleanupCallback
