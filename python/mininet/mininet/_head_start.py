"""Giving a process in the background a moment to start before the next command runs.

Many scripts start a server with `&` and run its client in the very next line. On Mininet the server
usually wins that race, because the client's first packets wait for the controller. Here they do not
wait. So the next command in the foreground waits instead, until the server first sleeps.
"""

from __future__ import annotations

import time

# The longest head start, in seconds. A process that never sleeps gets all of it.
_LONGEST = 0.05

_deadlines: dict[int, float] = {}


def note(pid: int) -> None:
    """A process has just been started in the background."""
    _deadlines[pid] = time.monotonic() + _LONGEST


def wait() -> None:
    while _deadlines:
        try:
            pid, deadline = _deadlines.popitem()
        except KeyError:
            # Another thread has taken the last.
            return
        while time.monotonic() < deadline and _is_busy(pid):
            time.sleep(0.001)


def _is_busy(pid: int) -> bool:
    try:
        with open(f"/proc/{pid}/stat", "rb") as file:
            # The state comes after the name, which is in brackets.
            return file.read().rpartition(b") ")[2][:1] in (b"R", b"D")
    except OSError:
        return False
