"""Making sure that a script runs under `corectl python`, with our commands on its PATH."""

from __future__ import annotations

import os
import sys
from types import FrameType

TOOLS = os.path.join(os.path.dirname(os.path.abspath(__file__)), "_tools")


def is_supervised() -> bool:
    """Whether `corectl python` is the first process here, and so ends whatever a script leaves."""
    try:
        return os.path.samefile("/proc/1/exe", os.environ["CORECTL"])
    except (KeyError, OSError):
        return False


def prepare() -> None:
    """Runs when the package is imported."""
    if is_supervised():
        path = os.environ.get("PATH", os.defpath).split(os.pathsep)
        # Without root, the folders with `tc` and `ifconfig` are often not on the PATH.
        folders = dict.fromkeys([TOOLS, *path, "/usr/local/sbin", "/usr/sbin", "/sbin"])
        os.environ["PATH"] = os.pathsep.join(folders)
        os.environ["FERROCORE_MININET_PYTHON"] = sys.executable
    elif "FERROCORE_MININET_PYTHON" not in os.environ and _is_among_first_imports():
        _start_again_under_corectl()


def _is_among_first_imports() -> bool:
    """Whether a script's file imports us at its top level, and so has done little else yet."""
    frame: FrameType | None = sys._getframe(2)
    while frame is not None:
        code = frame.f_code
        if code.co_name != "<module>" and not code.co_filename.startswith("<frozen importlib"):
            return False
        frame = frame.f_back
    return os.path.isfile(getattr(sys.modules["__main__"], "__file__", ""))


def _start_again_under_corectl() -> None:
    """An installed wheel has been imported by a plain Python."""
    with open("/proc/self/cmdline", "rb") as file:
        arguments = [os.fsdecode(word) for word in file.read().split(b"\0")[1:-1]]
    corectl = os.environ.get("CORECTL") or "corectl"
    environment = {**os.environ, "FERROCORE_MININET_PYTHON": sys.executable}
    sys.stdout.flush()
    try:
        command = [corectl, "python", "--interpreter", sys.executable, "--", *arguments]
        os.execvpe(corectl, command, environment)
    except OSError as error:
        raise ImportError(
            f"this `mininet` package is Ferrocore's, and cannot run {corectl}: {error.strerror}"
        ) from None
