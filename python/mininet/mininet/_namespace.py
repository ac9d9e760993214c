"""The network namespace of a Ferrocore node, and running programs in it as Mininet would.

A Mininet host has its own network and mounts, and shares its processes, files and hostname with the
script. So its programs are the script's children, and join only the node's network namespace.
"""

from __future__ import annotations

import contextlib
import os
import socket
import subprocess
import threading
from collections.abc import Iterator, Sequence
from typing import Any

from . import _linux

# Mounts below /sys that the script keeps when /sys is mounted afresh.
_BELOW_SYS = ("/sys/fs/cgroup", "/sys/fs/bpf", "/sys/kernel/debug", "/sys/kernel/tracing")


class _ThreadState(threading.local):
    has_entered_root = False
    # The thread exists only to start one program, and its maker waits for it.
    is_spawning = False


this_thread = _ThreadState()


class Namespace:
    """The namespace of the session's node `name`. It can be used once `attach` has been called.

    `root` is the namespace that the script itself is in, or None for that one.
    """

    def __init__(self, name: str, settings: dict[str, Any], root: Namespace | None) -> None:
        self.name = name
        self.settings = settings
        """The node, as the scenario has it."""
        self.pid: int | None = None
        """The node's first process."""
        self._root = root or self
        self._network = -1
        self._mounts = -1
        self._interfaces: _linux.Interfaces | None = None
        self._mounts_lock = threading.Lock()

    def attach(self, pid: int) -> None:
        self._network = os.open(f"/proc/{pid}/ns/net", os.O_RDONLY)
        self.pid = pid

    def close(self) -> None:
        if self._interfaces is not None:
            self._interfaces.close()
        for descriptor in (self._network, self._mounts):
            if descriptor >= 0:
                os.close(descriptor)
        self.pid, self._network, self._mounts, self._interfaces = None, -1, -1, None

    def enter_for_good(self) -> None:
        """Moves the calling thread into the root namespace, with the threads that it will start."""
        if this_thread.has_entered_root:
            return
        root = self._root
        own = os.stat("/proc/thread-self/ns/mnt")
        if root._mounts < 0 or not os.path.samestat(os.fstat(root._mounts), own):
            root._move_thread()
        this_thread.has_entered_root = True

    @contextlib.contextmanager
    def entered(self) -> Iterator[None]:
        """Within this, new sockets, new processes and /proc/sys/net are this namespace's."""
        self.enter_for_good()
        try:
            _linux.setns(self._open_network(), _linux.CLONE_NEWNET)
            yield
        finally:
            _linux.setns(self._root._network, _linux.CLONE_NEWNET)

    @property
    def interfaces(self) -> _linux.Interfaces:
        if self._interfaces is None:
            with self.entered():
                self._interfaces = _linux.Interfaces(socket.socket(type=socket.SOCK_DGRAM))
        return self._interfaces

    def set_sysctl(self, path: str, value: str) -> None:
        """Writes /proc/sys/net/PATH, unless this kernel lacks it, as it may all of IPv6."""
        with self.entered(), contextlib.suppress(FileNotFoundError):
            descriptor = os.open(f"/proc/sys/net/{path}", os.O_WRONLY)
            try:
                os.write(descriptor, value.encode())
            finally:
                os.close(descriptor)

    def run(self, argv: Sequence[str], input: str = "") -> subprocess.CompletedProcess[str]:
        """Runs a network tool here. Its `stdout` has its errors too."""
        with self.entered():
            try:
                return subprocess.run(
                    argv, input=input, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
                )
            except FileNotFoundError:
                raise OSError(f"this network needs `{argv[0]}`, which is not installed") from None

    def run_batch(self, tool: str, lines: Sequence[str]) -> None:
        """Runs many commands of `ip` in one process, and raises an error if one fails."""
        result = self.run([tool, "-batch", "-"], "".join(f"{line}\n" for line in lines))
        if result.returncode != 0:
            # It ends with "Command failed -:LINE".
            why, _, number = result.stdout.strip().rpartition("Command failed -:")
            line = lines[int(number) - 1] if number.isdigit() else "..."
            raise OSError(f"`{tool} {line}` has failed: {why.strip() or number}")

    def popen(self, argv: Sequence[str], **options: Any) -> subprocess.Popen[Any]:
        """Starts a program with this namespace's network and mounts."""
        self.enter_for_good()
        if self is self._root:
            return subprocess.Popen(argv, **options)
        outcome: list[subprocess.Popen[Any] | Exception] = []

        def spawn() -> None:
            this_thread.is_spawning = True
            try:
                self._move_thread()
                outcome.append(subprocess.Popen(argv, **options))
            except Exception as error:
                outcome.append(error)

        # A thread can change its mounts only once it shares its working folder with no other.
        thread = threading.Thread(target=spawn)
        thread.start()
        thread.join()
        if isinstance(outcome[0], Exception):
            raise outcome[0]
        return outcome[0]

    def processes(self) -> list[int]:
        """The script's processes that are in this network namespace."""
        own = os.fstat(self._open_network())
        found = []
        for pid in map(int, filter(str.isdigit, os.listdir("/proc"))):
            with contextlib.suppress(OSError):
                if pid != self.pid and os.path.samestat(own, os.stat(f"/proc/{pid}/ns/net")):
                    found.append(pid)
        return found

    def _open_network(self) -> int:
        if self._network < 0:
            raise OSError(f"node {self.name} has been terminated")
        return self._network

    def _move_thread(self) -> None:
        """Moves the calling thread here. The first time, that makes the mount namespace."""
        _linux.setns(self._open_network(), _linux.CLONE_NEWNET)
        with self._mounts_lock:
            if self._mounts < 0:
                self._make_mounts()
                return
        folder = os.getcwd()
        _linux.unshare(_linux.CLONE_FS)
        _linux.setns(self._mounts, _linux.CLONE_NEWNS)
        os.chdir(folder if os.path.isdir(folder) else "/")

    def _make_mounts(self) -> None:
        _linux.unshare(_linux.CLONE_NEWNS)
        kept = {path: os.open(path, os.O_PATH) for path in _BELOW_SYS if os.path.ismount(path)}
        _linux.mount_sysfs()
        for path, descriptor in kept.items():
            _linux.bind(f"/proc/thread-self/fd/{descriptor}", path)
            os.close(descriptor)
        self._mounts = os.open("/proc/thread-self/ns/mnt", os.O_RDONLY)
