"""An Open vSwitch of the session's own, started when a script first needs one.

Until then, switches are Linux bridges. Its database and sockets are in the session's folder, and
its daemons are in the root namespace, so it never meets an Open vSwitch that the host runs.
"""

from __future__ import annotations

import os
import re
import shutil
from collections.abc import Callable, Sequence

from . import _linux, _session
from ._session import Session
from ._wire import Wire

_FOLDER_VARIABLES = ("OVS_RUNDIR", "OVS_LOGDIR", "OVS_DBDIR", "OVS_SYSCONFDIR")
_HOSTS_FOLDER = "/run/openvswitch"

is_running = False
has_kernel_datapath = False
when_started: dict[int, Callable[[], None]] = {}
"""What each running controller and switch must do then, by its `id`."""


def prepare(session: Session) -> None:
    """Points Open vSwitch's commands at the private folder, also those that are run by path."""
    folder = os.path.join(session.network.dir, ".openvswitch")
    os.mkdir(folder)
    os.environ.update(dict.fromkeys(_FOLDER_VARIABLES, folder))
    if os.path.isdir(_HOSTS_FOLDER):
        _linux.bind(folder, _HOSTS_FOLDER)


def find(program: str) -> str | None:
    """One of Open vSwitch's own programs, and not our stand-in for it."""
    folders = [own for own in os.get_exec_path() if not own.endswith("/mininet/_tools")]
    return shutil.which(program, path=os.pathsep.join(folders))


def version() -> str:
    """That of the installed Open vSwitch, or 0.0."""
    program = find("ovs-vsctl")
    said = _session.current().root.run([program, "--version"]).stdout if program else ""
    found = re.search(r"\d+\.\d+", said)
    return found[0] if found else "0.0"


def run(program: str, arguments: Sequence[str]) -> str:
    """Runs one of its programs in the root namespace, and raises an error if that fails."""
    path = find(program)
    if path is None:
        raise OSError(
            f"a remote controller, flows and the ovs-* commands need Open vSwitch, but `{program}` "
            "is not installed; on Debian, install openvswitch-switch"
        )
    result = _session.current().root.run([path, *arguments])
    if result.returncode != 0:
        raise OSError(f"`{program} {' '.join(arguments)}` has failed: {result.stdout.strip()}")
    return result.stdout


def start() -> None:
    """Starts it, unless it runs, and makes each running switch one of its bridges."""
    global is_running, has_kernel_datapath
    session = _session.current()
    with session.lock:
        if is_running:
            return
        session.sync()
        folder = os.environ["OVS_RUNDIR"]
        daemon = ["--detach", "--pidfile", "--log-file", "-vconsole:err", "-vsyslog:off"]
        run("ovsdb-tool", ["create", f"{folder}/conf.db"])
        remotes = [f"punix:{folder}/db.sock", "db:Open_vSwitch,Open_vSwitch,manager_options"]
        run("ovsdb-server", [f"{folder}/conf.db", *(f"--remote={own}" for own in remotes), *daemon])
        run("ovs-vsctl", ["--no-wait", "init"])
        has_kernel_datapath = _try_kernel_datapath()
        run("ovs-vswitchd", daemon)
        is_running = True
        if not has_kernel_datapath:
            use_user_space()
        for callback in list(when_started.values()):
            callback()
        # The stand-ins in _tools look for this file, and read from it what new bridges need.
        with open(f"{folder}/ready.new", "w") as file:
            file.write("system" if has_kernel_datapath else "netdev")
        os.rename(f"{folder}/ready.new", f"{folder}/ready")


def use_user_space() -> None:
    """The user-space datapath forwards frames unchanged, so senders must fill in checksums."""
    session = _session.current()
    if _fill_in_checksums not in session.after_new_wires:
        session.after_new_wires.append(_fill_in_checksums)
        _fill_in_checksums([wire for wire in session.wires() if wire.is_built])


def _fill_in_checksums(wires: list[Wire]) -> None:
    for end in (end for wire in wires for end in wire.ends):
        if end.name and end.namespace.interfaces.exists(end.name):
            end.namespace.interfaces.set_offload(end.name, "tx", False)


def _try_kernel_datapath() -> bool:
    try:
        run("ovs-dpctl", ["add-dp", "ovs-system"])
    except OSError:
        return False
    return True
