"""Commands on the host, and other helpers that scripts and CORE's gRPC client import."""

from __future__ import annotations

import hashlib
import importlib
import importlib.util
import logging
import os
import queue
import re
import secrets
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterable, Mapping, MutableMapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, Union

from core.errors import CoreCommandError, CoreError

if TYPE_CHECKING:
    from core.emulator.session import Session
    from core.nodes.base import NodeBase

logger = logging.getLogger(__name__)

T = TypeVar("T")
AnyPath = Union[str, "os.PathLike[str]"]


def cmd(
    args: str,
    env: Mapping[str, str] | None = None,
    cwd: AnyPath | None = None,
    wait: bool = True,
    shell: bool = False,
) -> str:
    """Runs a command on the host, and gives its stripped output."""

    def start(**streams: Any) -> subprocess.Popen[bytes]:
        words = args if shell else shlex.split(args)
        return subprocess.Popen(words, env=env, cwd=cwd, shell=shell, **streams)

    return _output(args, start, wait)


def _output(args: str, start: Callable[..., Any], wait: bool, stdin: bytes | None = None) -> str:
    """Runs the process that `start` makes, by CORE's rules for output and failure."""
    output = subprocess.PIPE if wait else subprocess.DEVNULL
    source = subprocess.DEVNULL if stdin is None else subprocess.PIPE
    try:
        process = start(stdin=source, stdout=output, stderr=output)
    except OSError as error:
        raise CoreCommandError(1, args, "", str(error)) from None
    if not wait:
        return ""
    with process:
        stdout, stderr = (
            data.decode(errors="replace").strip() for data in process.communicate(stdin)
        )
    if process.returncode:
        raise CoreCommandError(process.returncode, args, stdout, stderr)
    return str(stdout)


def run_cmds(args: Iterable[str], wait: bool = True, shell: bool = False) -> list[str]:
    """Runs commands on the host, one after another."""
    return [cmd(command, wait=wait, shell=shell) for command in args]


def run_cmds_threaded(
    node_cmds: Iterable[tuple[NodeBase, Iterable[str]]],
    wait: bool = True,
    shell: bool = False,
    workers: int | None = None,
) -> tuple[dict[int, list[str]], list[Exception]]:
    """Runs commands in several nodes at once. Gives the outputs by node, and the errors."""

    def run(node: NodeBase, commands: Iterable[str]) -> tuple[int, list[str]]:
        return node.id, [node.cmd(command, wait=wait, shell=shell) for command in commands]

    outputs, errors = threadpool([(run, pair, {}) for pair in node_cmds], workers)
    return dict(outputs), errors


run_cmds_mp = run_cmds_threaded


def mute_detach(args: str, **kwargs: Any) -> int:
    """Starts a command on the host in the background, and gives its process id."""
    quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return subprocess.Popen(shlex.split(args), **kwargs | quiet, start_new_session=True).pid


def threadpool(
    funcs: Iterable[tuple[Callable[..., T], Iterable[Any], Mapping[str, Any]]],
    workers: int | None = 10,
) -> tuple[list[T], list[Exception]]:
    """Makes the calls (function, args, kwargs) in parallel. Gives the results, and the errors."""
    results, errors = [], []
    with ThreadPoolExecutor(workers) as pool:
        for call in [pool.submit(function, *args, **kwargs) for function, args, kwargs in funcs]:
            try:
                results.append(call.result())
            except Exception as error:
                logger.error("%s: %s", type(error).__name__, error)
                errors.append(error)
    return results, errors


def which(command: str, required: bool) -> str | None:
    """The path of a program on PATH."""
    path = shutil.which(command)
    if required and not path:
        raise CoreError(f"the program `{command}` is not on PATH")
    return path


def random_mac() -> str:
    """A MAC address in the range that CORE uses. It leaves a script's seeded `random` alone."""
    return f"00:16:3e:{secrets.token_bytes(3).hex(':')}"


def hashkey(value: str | int) -> int:
    """A hash that is the same in every run."""
    return int.from_bytes(hashlib.sha256(str(value).encode()).digest(), "big")


def make_tuple_fromstr(s: str, value_type: Callable[[str], T]) -> tuple[T, ...]:
    """Reads a tuple as Python prints it, if its items have no commas or brackets."""
    items = (item.strip("' ") for item in re.split("[(),]", s))
    return tuple(map(value_type, filter(None, items)))


def sysctl_devname(devname: str | None) -> str | None:
    """An interface's name as the name of a sysctl spells it."""
    return devname and devname.replace(".", "/")


def iface_config_id(node_id: int, iface_id: int | None = None) -> int:
    """One number for a node, or for one of its interfaces."""
    return node_id if iface_id is None or iface_id < 0 else 1000 * node_id + iface_id


def expand_corepath(
    pathname: str, session: Session | None = None, node: NodeBase | None = None
) -> Path:
    """Fills in `~` and the marks such as %SESSION_DIR% and %NODENAME%."""
    values: dict[str, object] = {}
    if session is not None:
        values.update(SESSION=session.id, SESSION_DIR=session.directory, SESSION_USER=session.user)
        if session.user and pathname.startswith("~/"):
            pathname = f"~{session.user}{pathname[1:]}"
    if node is not None:
        values.update(NODE=node.id, NODENAME=node.name)
    for mark, value in values.items():
        pathname = pathname.replace(f"%{mark}%", str(value))
    return Path(pathname).expanduser()


def load_config(file_path: AnyPath, d: MutableMapping[str, str]) -> None:
    """Adds a file's NAME=VALUE lines to `d`."""
    for line in Path(file_path).read_text().splitlines():
        name, equals, value = line.partition("=")
        if equals and not name.startswith("#"):
            d[name] = value.strip()


def load_classes(path: AnyPath, clazz: type[T]) -> list[type[T]]:
    """The subclasses of `clazz` that a folder's modules define. A module that fails is logged."""
    folder = Path(path).resolve()
    if not folder.is_dir():
        raise CoreError(f"{path} is not a folder")
    # The modules may import each other by the folder's name, as CORE lets them.
    if str(folder.parent) not in sys.path:
        sys.path.append(str(folder.parent))
    package = f"_services_{hashkey(str(folder)) % 10**12}"
    if package not in sys.modules:
        spec = importlib.machinery.ModuleSpec(package, None, is_package=True)
        spec.submodule_search_locations = [str(folder)]
        sys.modules[package] = importlib.util.module_from_spec(spec)
    importlib.invalidate_caches()
    classes = []
    for file in sorted(folder.glob("[!_.]*.py")):
        try:
            module = importlib.import_module(f"{package}.{file.stem}")
        except Exception:
            logger.exception("%s is left out, because it cannot be imported", file)
            continue
        defined = [own for own in vars(module).values() if isinstance(own, type)]
        classes += [
            own for own in defined if own.__module__ == module.__name__ and issubclass(own, clazz)
        ]
    return classes


class SetQueue(queue.Queue[Any]):
    """A queue in which an item waits only once."""

    def _put(self, item: Any) -> None:
        if item not in self.queue:
            self.queue.append(item)
