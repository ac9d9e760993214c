"""A process in a node."""

from __future__ import annotations

import contextlib
import io
import os
import select
import signal
import subprocess
import threading
import time
from collections.abc import Mapping
from typing import IO, TYPE_CHECKING, Any, TypedDict, Union

from ._command import Argument, Arguments, Command

if TYPE_CHECKING:
    from ._node import Node

# None to inherit, PIPE, DEVNULL, STDOUT, a descriptor or a file.
Stream = Union[None, int, IO[Any]]

_READ_SIZE = 1 << 16
_KILL_SECONDS = 1


class Options(TypedDict, total=False):
    """The keyword arguments of `Popen`."""

    stdin: Stream
    stdout: Stream
    stderr: Stream
    shell: bool
    cwd: Argument | None
    env: Mapping[str, str] | None
    text: bool | None
    encoding: str | None
    errors: str | None
    universal_newlines: bool | None
    bufsize: int


class Popen:
    """A process in a node, which behaves as a `subprocess.Popen` does.

    By default it has the node's environment and folder. It leads a process group of its own, and
    signals go to that whole group. If its node ends first, `returncode` is -SIGKILL.
    """

    stdin: IO[Any] | None
    stdout: IO[Any] | None
    stderr: IO[Any] | None
    node_pid: int
    """Its process id as the node's other processes see it."""

    def __init__(
        self,
        node: Node,
        args: Arguments,
        *,
        stdin: Stream = None,
        stdout: Stream = None,
        stderr: Stream = None,
        shell: bool = False,
        cwd: Argument | None = None,
        env: Mapping[str, str] | None = None,
        text: bool | None = None,
        encoding: str | None = None,
        errors: str | None = None,
        universal_newlines: bool | None = None,
        bufsize: int = -1,
    ) -> None:
        command = Command(args, shell, cwd, env)
        self.node = node
        self.args = args
        self.returncode: int | None = None
        self._is_text = bool(text or encoding or errors or universal_newlines)
        self._waiting = threading.Lock()
        self._unsent: memoryview | None = None
        self._received: dict[int, bytearray] = {1: bytearray(), 2: bytearray()}

        def pipe(descriptor: int, mode: str) -> IO[Any]:
            size = -1 if bufsize == 1 or (self._is_text and bufsize == 0) else bufsize
            file: Any = ours.enter_context(open(descriptor, mode, size))  # noqa: SIM115
            if self._is_text:
                file = io.TextIOWrapper(file, encoding, errors, None, bufsize == 1, True)
            return file  # type: ignore[no-any-return]

        pipes: list[IO[Any] | None] = [None, None, None]
        stdio: list[int] = []
        with contextlib.ExitStack() as theirs, contextlib.ExitStack() as ours:
            for number, stream in enumerate([stdin, stdout, stderr]):
                if stream == subprocess.PIPE:
                    reader, writer = os.pipe()
                    stdio.append(writer if number else reader)
                    theirs.callback(os.close, stdio[-1])
                    pipes[number] = pipe(reader, "rb") if number else pipe(writer, "wb")
                elif stream == subprocess.STDOUT and number == 2:
                    stdio.append(stdio[1])
                elif stream == subprocess.DEVNULL or (stream is None and not _is_inherited(number)):
                    stdio.append(os.open(os.devnull, os.O_RDWR))
                    theirs.callback(os.close, stdio[-1])
                elif stream is None:
                    stdio.append(number)
                else:
                    stdio.append(stream if isinstance(stream, int) else stream.fileno())
            self._channel, self.node_pid = command.start(node, stdio)
            ours.pop_all()
        self.stdin, self.stdout, self.stderr = pipes

    @property
    def pid(self) -> int:
        """Its process id as this process sees it. Raises ProcessLookupError once it has ended."""
        parent = self.node.view().get("pid")
        if parent and self.poll() is None:
            for pid in filter(str.isdigit, os.listdir("/proc")):
                with contextlib.suppress(OSError), open(f"/proc/{pid}/status", "rb") as file:
                    status = dict(line.split(b":", 1) for line in file)
                    ids = (int(status[b"PPid"]), int(status[b"NSpid"].split()[-1]))
                    if ids == (parent, self.node_pid):
                        return int(pid)
        raise ProcessLookupError(f"{self.args!r} has ended, or is on another machine")

    def poll(self) -> int | None:
        """Gives `returncode`, which is None while it runs."""
        return self._reap(0)

    def wait(self, timeout: float | None = None) -> int:
        """Waits until it ends. Raises `subprocess.TimeoutExpired` after `timeout` seconds."""
        code = self._reap(timeout)
        if code is None:
            raise subprocess.TimeoutExpired(self.args, timeout or 0)
        return code

    def communicate(
        self, input: str | bytes | None = None, timeout: float | None = None
    ) -> tuple[Any, Any]:
        """Sends `input`, reads both outputs to their ends, and waits until it ends.

        After `subprocess.TimeoutExpired` it still runs, and a further call loses no output.
        """
        deadline = None if timeout is None else time.monotonic() + timeout
        if self._unsent is None:
            self._unsent = self._prepare_input(input)
        elif input:
            raise ValueError("Cannot send input after starting communication")
        if not self._exchange(deadline) or self._reap(_left(deadline)) is None:
            output, messages = (bytes(data) or None for data in self._received.values())
            raise subprocess.TimeoutExpired(self.args, timeout or 0, output, messages)
        return self._result(self.stdout, 1), self._result(self.stderr, 2)

    def send_signal(self, sig: int) -> None:
        """Sends a signal to its process group, unless it has ended."""
        if not 0 <= sig < signal.NSIG:
            raise ValueError(f"{sig} is not a signal")
        if self.poll() is None:
            try:
                self._channel.signal(sig)
            except OSError:
                # Another thread may just have seen it end, and closed the channel.
                if self.returncode is None:
                    raise

    def terminate(self) -> None:
        """Sends it SIGTERM."""
        self.send_signal(signal.SIGTERM)

    def kill(self) -> None:
        """Sends it SIGKILL."""
        self.send_signal(signal.SIGKILL)

    def __enter__(self) -> Popen:
        return self

    def __exit__(self, kind: type[BaseException] | None, *exception: object) -> None:
        self._close_pipes()
        if kind is KeyboardInterrupt:
            # The terminal's Ctrl-C does not reach a node.
            self.send_signal(signal.SIGINT)
            self._reap(0.25)
        else:
            self.wait()

    def __del__(self) -> None:
        # A process may be left to run until its node ends, so this is no cause for a warning.
        if hasattr(self, "_channel"):
            self._channel.close()

    def __repr__(self) -> str:
        return f"<Popen in {self.node}: returncode: {self.returncode} args: {self.args!r}>"

    def _close_pipes(self) -> None:
        for pipe in (self.stdout, self.stderr, self.stdin):
            if pipe is not None:
                with contextlib.suppress(BrokenPipeError):
                    pipe.close()

    def _reap(self, timeout: float | None) -> int | None:
        deadline = None if timeout is None else time.monotonic() + timeout
        if self._waiting.acquire(timeout=-1 if timeout is None else max(timeout, 0)):
            try:
                if self.returncode is None and self._channel.is_readable(_left(deadline)):
                    status = self._channel.status()
                    self.returncode = (
                        -int(signal.SIGKILL)
                        if status is None
                        else os.waitstatus_to_exitcode(status)
                    )
                    self._channel.close()
            finally:
                self._waiting.release()
        return self.returncode

    def _prepare_input(self, input: str | bytes | None) -> memoryview:
        if self.stdin is None or self.stdin.closed:
            if input:
                raise ValueError("input needs stdin=PIPE, and a pipe that is still open")
            return memoryview(b"")
        if input is not None and isinstance(input, str) != self._is_text:
            raise TypeError(
                f"input must be {'str in text' if self._is_text else 'bytes in binary'} mode"
            )
        with contextlib.suppress(BrokenPipeError):
            self.stdin.flush()
        os.set_blocking(self.stdin.fileno(), False)
        if isinstance(input, str):
            input = input.encode(*_codec(self.stdin))
        return memoryview(input or b"").cast("B")

    def _exchange(self, deadline: float | None) -> bool:
        """Moves data until every pipe is closed, and says whether that was before `deadline`."""
        streams = enumerate([self.stdin, self.stdout, self.stderr])
        pipes = {pipe.fileno(): (n, pipe) for n, pipe in streams if pipe and not pipe.closed}
        poller = select.poll()
        for descriptor, (number, _) in pipes.items():
            poller.register(descriptor, select.POLLIN if number else select.POLLOUT)
        while pipes:
            left = _left(deadline)
            for descriptor, _ in poller.poll(None if left is None else left * 1000):
                number, pipe = pipes[descriptor]
                if not (self._read(descriptor, number) if number else self._write(descriptor)):
                    poller.unregister(descriptor)
                    del pipes[descriptor]
                    with contextlib.suppress(BrokenPipeError):
                        pipe.close()
            if pipes and _left(deadline) == 0:
                return False
        return True

    def _read(self, descriptor: int, number: int) -> bool:
        data = os.read(descriptor, _READ_SIZE)
        self._received[number] += data
        return bool(data)

    def _write(self, descriptor: int) -> bool:
        assert self._unsent is not None
        try:
            self._unsent = self._unsent[os.write(descriptor, self._unsent) :]
        except BlockingIOError:
            return True
        except BrokenPipeError:
            return False
        return bool(self._unsent)

    def _result(self, pipe: IO[Any] | None, number: int) -> str | bytes | None:
        if pipe is None:
            return None
        data = bytes(self._received[number])
        if not self._is_text:
            return data
        return data.decode(*_codec(pipe)).replace("\r\n", "\n").replace("\r", "\n")


def run(
    node: Node,
    args: Arguments,
    input: str | bytes | None,
    capture_output: bool,
    timeout: float | None,
    check: bool,
    options: Options,
) -> subprocess.CompletedProcess[Any]:
    """Does for a node what `subprocess.run` does."""
    if input is not None:
        if options.get("stdin") is not None:
            raise ValueError("stdin and input arguments may not both be used.")
        options["stdin"] = subprocess.PIPE
    if capture_output:
        if options.get("stdout") is not None or options.get("stderr") is not None:
            raise ValueError("stdout and stderr arguments may not be used with capture_output.")
        options["stdout"] = options["stderr"] = subprocess.PIPE
    process = Popen(node, args, **options)
    try:
        output, messages = process.communicate(input, timeout)
    except BaseException:
        process.kill()
        process._close_pipes()
        # A node that has been paused acts on the signal only when it is resumed.
        process._reap(_KILL_SECONDS)
        raise
    result = subprocess.CompletedProcess(args, process.wait(), output, messages)
    if check:
        result.check_returncode()
    return result


def _left(deadline: float | None) -> float | None:
    return None if deadline is None else max(deadline - time.monotonic(), 0)


def _is_inherited(descriptor: int) -> bool:
    """Whether a child would get it. If it was closed, its number may now be one of our files'."""
    try:
        return os.get_inheritable(descriptor)
    except OSError:
        return False


def _codec(pipe: Any) -> tuple[str, str]:
    return pipe.encoding, pipe.errors
