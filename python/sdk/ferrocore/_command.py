"""Starts a command in a node with the folder, the environment and the errors of `subprocess`.

A node's channel carries only arguments, and says only whether they could be run. So `sh` and `env`
in the node set the folder and the environment, and a script there finds out what is wrong.
"""

from __future__ import annotations

import contextlib
import errno
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Union

if TYPE_CHECKING:
    from ._channel import Channel
    from ._node import Node

Argument = Union[str, bytes, "os.PathLike[str]", "os.PathLike[bytes]"]
Arguments = Union[Argument, Sequence[Argument]]

# Takes a folder, a program and perhaps a PATH. It exits with an errno for the program, or with
# _FOLDER more than an errno for the folder.
_FOLDER = 100
_DIAGNOSE = f"""
if [ -n "$1" ]; then
  [ -e "$1" ] || exit {_FOLDER + errno.ENOENT}
  [ -d "$1" ] || exit {_FOLDER + errno.ENOTDIR}
  cd -P "$1" || exit {_FOLDER + errno.EACCES}
fi
status={errno.ENOENT}
try() {{
  [ -f "$1" ] && [ -x "$1" ] && exit 0
  [ -e "$1" ] && status={errno.EACCES}
}}
case $2 in
  */*) try "$2" ;;
  ?*) set -f; IFS=:; for folder in ${{3-$PATH}}; do try "${{folder:-.}}/$2"; done ;;
esac
exit $status
""".encode()
_IN_FOLDER = b'cd -P "$1" && shift && exec "$@"'


class Command:
    """What to run, where, and with which environment."""

    def __init__(
        self, args: Arguments, shell: bool, cwd: Argument | None, env: Mapping[str, str] | None
    ) -> None:
        words = [args] if isinstance(args, (str, bytes, os.PathLike)) else list(args)
        if not words:
            raise ValueError("the command is empty")
        self._words: list[Argument] = ["/bin/sh", "-c", *words] if shell else words
        self._argv = [os.fsencode(word) for word in self._words]
        self._cwd = cwd
        # With "./" in front, `cd` takes no name for an option, and does not search CDPATH.
        self._folder = b"" if cwd is None else os.path.join(b".", os.fsencode(cwd))
        self._env = None if env is None else {os.fsencode(k): os.fsencode(env[k]) for k in env}
        if any(not name or b"=" in name for name in self._env or ()):
            raise ValueError("illegal environment variable name")

    def start(self, node: Node, stdio: Sequence[int]) -> tuple[Channel, int]:
        """Gives the channel on which the command's status will come, and its pid in the node."""
        argv = self._wrapped()
        if argv != self._argv:
            # The wrapper would start in any case, and its failure would look like the command's.
            self._diagnose(node)
        channel = node._connect()
        try:
            pid = channel.start(argv, stdio)
            if not pid:
                self._diagnose(node)
                # The file is there, so what is missing is its interpreter or its loader.
                raise _error(errno.ENOENT, self._words[0] if argv == self._argv else argv[0])
        except BaseException:
            channel.close()
            raise
        return channel, pid

    def _wrapped(self) -> list[bytes]:
        argv = self._argv
        if self._env is not None:
            if b"=" in argv[0]:
                # `env` would take the program for a variable.
                argv = [b"/bin/sh", b"-c", b'exec "$@"', b"sh", *argv]
            argv = [b"env", b"-i", b"--", *map(b"=".join, self._env.items()), *argv]
        if self._folder:
            argv = [b"/bin/sh", b"-c", _IN_FOLDER, b"sh", self._folder, *argv]
        return argv

    def _diagnose(self, node: Node) -> None:
        """Raises the error that starting the command would meet, if there is one."""
        argv = [b"/bin/sh", b"-c", _DIAGNOSE, b"sh", self._folder, self._argv[0]]
        if self._env is not None:
            argv.append(self._env.get(b"PATH", os.fsencode(os.defpath)))
        reader, writer = os.pipe()
        os.set_blocking(reader, False)
        with (
            open(reader, "rb") as messages,
            open(writer, "wb"),
            contextlib.closing(node._connect()) as channel,
        ):
            if not channel.start(argv, [reader, writer, writer]):
                # Not even a shell starts: the node has none, or is at one of its limits.
                said = (messages.read() or b"").decode(errors="replace")
                codes = (code for code in (errno.EAGAIN, errno.ENOMEM) if os.strerror(code) in said)
                is_wrapped = self._wrapped() != self._argv
                raise _error(next(codes, errno.ENOENT), "/bin/sh" if is_wrapped else self._words[0])
            code = (channel.status() or 0) >> 8
        if code > _FOLDER and self._cwd is not None:
            raise _error(code - _FOLDER, self._cwd)
        if code:
            raise _error(code, self._words[0])


def _error(code: int, path: Argument) -> OSError:
    return OSError(code, os.strerror(code), os.fspath(path))
