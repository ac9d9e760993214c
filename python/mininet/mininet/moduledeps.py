"""Checking for programs and kernel modules."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable

from ._commands import quietRun, which
from ._errors import NotOffered
from .log import error

OF_KMOD = "ofdatapath"
OVS_KMOD = "openvswitch_mod"
TUN = "tun"


def lsmod() -> str:
    return quietRun(["lsmod"])


def modprobe(mod: str) -> str:
    return quietRun(["modprobe", mod])


def rmmod(mod: str) -> str:
    raise NotOffered(f"removing the machine's kernel module {mod}", "`rmmod` outside the script")


def moduleDeps(
    subtract: str | Iterable[str] | None = None, add: str | Iterable[str] | None = None
) -> None:
    """Loads the modules `add`, and exits if one cannot be loaded. `subtract` must not be loaded."""
    for module in filter(_is_loaded, _names(subtract)):
        rmmod(module)
    for module in _names(add):
        if not _is_loaded(module) and (why := modprobe(module)):
            error(f"*** Cannot load the kernel module {module}: {why}")
            sys.exit(1)


def pathCheck(*args: str, moduleName: str = "it") -> None:
    """Exits unless each of the programs is on the PATH."""
    for program in args:
        if which(program.split()[0]) is None:
            error(f"*** There is no `{program}` on the PATH. Is {moduleName} installed?\n")
            sys.exit(1)


def _is_loaded(module: str) -> bool:
    return os.path.exists(f"/sys/module/{module}")


def _names(modules: str | Iterable[str] | None) -> list[str]:
    return [modules] if isinstance(modules, str) else list(modules or ())
