"""Running corectl, and the process of a private daemon."""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import threading
from typing import IO, Any

from ._errors import ConnectionFailed


def corectl(arguments: list[str], **options: Any) -> subprocess.Popen[Any]:
    """Starts corectl where the terminal's signals do not reach it."""
    program = os.environ.get("CORECTL") or "corectl"
    try:
        return subprocess.Popen([program, *arguments], start_new_session=True, **options)
    except OSError as error:
        raise ConnectionFailed(
            f"cannot run {program}: {error.strerror}; install Ferrocore, or set CORECTL to the "
            "path of corectl"
        ) from None


class PrivateDaemon:
    """Runs `corectl private-daemon`, which ends when this process does."""

    def __init__(self, config: str | os.PathLike[str] | None) -> None:
        options = [] if config is None else ["--config", os.fspath(config)]
        self._owner = os.getpid()
        self._relay: threading.Thread | None = None
        pipe = subprocess.PIPE
        self._process = corectl(
            ["private-daemon", *options], bufsize=0, stdin=pipe, stdout=pipe, stderr=pipe
        )
        output, messages = self._process.stdout, self._process.stderr
        assert output is not None and messages is not None
        try:
            with output:
                self.socket: str = json.loads(output.readline())["socket"]
        except BaseException as error:
            with messages:
                self.stop()
                if not isinstance(error, ValueError):
                    raise
                why = messages.read().decode(errors="replace").strip()
            why = why or f"corectl ended with status {self._process.returncode}"
            raise ConnectionFailed(f"cannot start a private daemon: {why}") from None
        self._relay = threading.Thread(target=_relay, args=[messages], daemon=True)
        self._relay.start()

    def stop(self) -> None:
        """Ends the daemon, and waits until its sessions are gone. A forked child leaves it be."""
        if os.getpid() == self._owner:
            assert self._process.stdin is not None
            self._process.stdin.close()
            # A forked child may still hold the pipe open.
            self._process.terminate()
            self._process.wait()
            if self._relay is not None:
                self._relay.join(1)


def _relay(messages: IO[bytes]) -> None:
    """Passes on the daemon's alerts, to whatever standard error is at that moment."""
    with messages:
        while text := messages.read(4096):
            with contextlib.suppress(OSError):
                os.write(2, text)
