"""A node's lasting shell: an interactive bash on a terminal, whose prompt ends each command."""

from __future__ import annotations

import codecs
import contextlib
import errno
import os
import re
import select
import signal
import subprocess
import termios
from collections.abc import Callable
from typing import IO, Any

PROMPT = "\x7f"
# Prints the id of the process that a command has started, as `mnexec -p` does.
REPORT_BACKGROUND_PID = r" printf '\1%d\n' $!"
_PID_LINE = re.compile(r"\x01(\d+)\r\n")
_UNFINISHED_REPORT = re.compile(r"(\x01\d*\r?|\[\d+\]( \d*\r?\n?)?)\Z")
_JOB_LINE = re.compile(r"\[\d+\] \d+\r\n")
# A terminal cuts a line off at 4,095 bytes.
_LONGEST_LINE = 4000
# How long a shell gets to end, in seconds.
_GRACE = 2.0


class Shell:
    """`spawn` starts a program in the node, with the arguments of `subprocess.Popen`."""

    def __init__(self, name: str, folder: str, spawn: Callable[..., subprocess.Popen[Any]]) -> None:
        self.descriptor, terminal = os.openpty()
        modes = termios.tcgetattr(terminal)
        modes[3] &= ~termios.ECHO
        termios.tcsetattr(terminal, termios.TCSANOW, modes)
        environment = {**os.environ, "HISTFILE": ""}
        environment.pop("PROMPT_COMMAND", None)
        try:
            self.process = spawn(
                ["bash", "--norc", "--noediting", "+H", "-is", f"mininet:{name}"],
                stdin=terminal,
                stdout=terminal,
                stderr=terminal,
                env=environment,
                cwd=folder if os.path.isdir(folder) else None,
            )
        except BaseException:
            os.close(self.descriptor)
            raise
        finally:
            os.close(terminal)
        self.file = os.fdopen(self.descriptor)
        self.poller = select.poll()
        self.poller.register(self.descriptor, select.POLLIN)
        self.has_ended = False
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self._script: IO[bytes] | None = None
        # Without job control, all of its jobs are in its process group, and end with it.
        self.write(r"set +m +o history; unset HISTFILE TMOUT; PS1=$'\177' PS2=" + "\n")
        greeting = ""
        while PROMPT not in greeting or self.has_ended:
            greeting += self.read(4096)
            if self.has_ended:
                raise OSError(f"the shell of {name} did not start: {greeting.strip(PROMPT)}")

    def read(self, size: int) -> str:
        """Waits for output. Once the shell has ended, that is always a prompt."""
        try:
            data = os.read(self.descriptor, size)
        except OSError as error:
            if error.errno != errno.EIO:
                raise
            data = b""
        if not data:
            self.has_ended = True
            return PROMPT
        return self._decoder.decode(data)

    def write(self, text: str) -> None:
        data = text.encode()
        while data:
            data = data[os.write(self.descriptor, data) :]

    def send(self, command: str) -> None:
        """Sends a command, so that the shell prints one prompt however many lines it has."""
        if "\n" in command or len(command.encode()) > _LONGEST_LINE:
            import tempfile

            self._close_script()
            self._script = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            self._script.write(f"{command}\n".encode())
            command = f". /proc/{os.getpid()}/fd/{self._script.fileno()}"
        self.write(f"{command}\n")

    def take_pid(self, output: str) -> tuple[str, int | None]:
        """Takes the lines that report a new process out of `output`, and gives that one's id."""
        # bash writes its own report first, and a read may end anywhere in either.
        while _UNFINISHED_REPORT.search(output):
            output += self.read(4096)
        found = _PID_LINE.search(output)
        if found is None:
            return output, None
        return _JOB_LINE.sub("", _PID_LINE.sub("", output)), int(found[1])

    def hang_up(self) -> None:
        """Ends the shell and its jobs."""
        if self.process.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGHUP)

    def close(self) -> None:
        self._close_script()
        self.file.close()
        try:
            self.process.wait(_GRACE)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()

    def _close_script(self) -> None:
        if self._script is not None:
            self._script.close()
