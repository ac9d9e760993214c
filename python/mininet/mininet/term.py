"""Terminal windows and other X programs in nodes."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any

from . import _session
from ._commands import quietRun, which
from .log import error

# Each terminal's program, and its options for the title and the display.
_TERMINALS = {
    "xterm": ("xterm", "-title", "-display"),
    "gterm": ("gnome-terminal", "--title", "--display"),
}
_FIRST_X_PORT = 6000


def tunnelX11(node: Any, display: str | None = None) -> tuple[str | None, None]:
    """Lets a node reach an X display, by default $DISPLAY, and gives the display's name there."""
    display = display or os.environ.get("DISPLAY")
    if not display:
        error("*** There is no X display, since DISPLAY is not set; try `sudo -E`\n")
        return None, None
    host, _, number = display.rpartition(":")
    if host in ("", "unix") or host.startswith("/"):
        if which("xhost"):
            quietRun("xhost +si:localuser:root")
        return display, None
    session = _session.current()
    session.sync()
    port = _FIRST_X_PORT + int(number.partition(".")[0])
    session.relay.forward(("127.0.0.1", port), session.network[node._namespace.name], host)
    return f"localhost:{number}", None


def makeTerm(
    node: Any,
    title: str = "Node",
    term: str = "xterm",
    display: str | None = None,
    cmd: str = "bash",
) -> list[Any]:
    """Opens a terminal that runs `cmd` in a node. Gives its process, in a list."""
    if term not in _TERMINALS:
        raise ValueError(f"the terminal {term!r} is not one of {', '.join(_TERMINALS)}")
    display, _ = tunnelX11(node, display)
    if display is None:
        return []
    program, title_option, display_option = _TERMINALS[term]
    title = f"{title}: {node.name}" + ("" if node.inNamespace else " (root)")
    options = [title_option, title, display_option, display, "-e", f"env TERM=ansi {cmd}"]
    return [node.popen([program, *options])]


def makeTerms(nodes: Iterable[Any], title: str = "Node", term: str = "xterm") -> list[Any]:
    return [process for node in nodes for process in makeTerm(node, title, term)]


def runX11(node: Any, cmd: Any) -> list[Any]:
    """Starts an X program in a node. Gives its process, in a list."""
    display, _ = tunnelX11(node)
    return [node.popen(cmd, env={**os.environ, "DISPLAY": display})] if display else []


def cleanUpScreens() -> None:
    """Has nothing to end: a node reaches a remote display through the script, with no process."""
