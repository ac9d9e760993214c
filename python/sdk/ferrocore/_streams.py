"""Replies that go on: the event stream, captures and per-packet logs."""

from __future__ import annotations

import json
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from ._errors import ConnectionFailed

if TYPE_CHECKING:
    from ._http import Reply

_SILENCE = 0.1
_MOST_SILENCE_TRIES = 3


class _Stream:
    """A reply that a thread hands to `consume`, so that the daemon never waits for the caller."""

    def __init__(self, reply: Reply, consume: Callable[[Iterator[bytes]], None]) -> None:
        self._reply = reply
        self._owner = os.getpid()
        self._is_closed = False
        self._has_ended = False
        self._failure: Exception | None = None
        self._changed = threading.Condition()
        threading.Thread(target=self._run, args=[consume], name="ferrocore", daemon=True).start()

    def _run(self, consume: Callable[[Iterator[bytes]], None]) -> None:
        try:
            consume(self._reply.chunks())
        except Exception as error:
            if not (self._is_closed and isinstance(error, ConnectionFailed)):
                self._failure = error
        finally:
            with self._changed:
                self._reply.close()
                self._has_ended = True
                self._changed.notify_all()

    def _end(self) -> None:
        # A forked child shares the connection, but has no thread.
        if os.getpid() == self._owner:
            with self._changed:
                self._is_closed = True
                self._reply.interrupt()
                self._changed.wait_for(lambda: self._has_ended)

    def _raise_failure(self) -> None:
        failure, self._failure = self._failure, None
        if failure is not None:
            raise failure


class Events(_Stream):
    """An iterator of events, each a dict with a `type`. It keeps those that are not yet read.

    If the daemon had to drop some, an event of the type `lagged` has their number as `missed`.
    """

    def __init__(self, reply: Reply, *, ends_when_deleted: bool = False) -> None:
        self._unread: deque[dict[str, Any]] = deque()
        self._ends_when_deleted = ends_when_deleted
        super().__init__(reply, self._parse)

    def get(self, type: str | None = None, *, timeout: float | None = None) -> dict[str, Any]:
        """Waits for the next event, or passes over all events until one of that `type`.

        Raises TimeoutError after `timeout` seconds, and EOFError if the stream has ended.
        """

        def is_ready() -> bool:
            while self._unread and type not in (None, self._unread[0]["type"]):
                self._unread.popleft()
            return bool(self._unread) or self._has_ended

        with self._changed:
            if not self._changed.wait_for(is_ready, timeout):
                raise TimeoutError(f"no {type or 'further'} event came in {timeout} s")
            if self._unread:
                return self._unread.popleft()
        self._raise_failure()
        raise EOFError("the event stream has ended")

    def close(self) -> None:
        """Stops listening. The events that have arrived can still be read."""
        self._end()

    def __iter__(self) -> Events:
        return self

    def __next__(self) -> dict[str, Any]:
        try:
            return self.get()
        except EOFError:
            raise StopIteration from None

    def __enter__(self) -> Events:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _parse(self, chunks: Iterator[bytes]) -> None:
        rest = b""
        for chunk in chunks:
            *lines, rest = (rest + chunk).split(b"\n")
            for data in (json.loads(line[5:]) for line in lines if line.startswith(b"data:")):
                event = data if isinstance(data, dict) else {"type": "lagged", "missed": data}
                with self._changed:
                    self._unread.append(event)
                    self._changed.notify_all()
                if self._ends_when_deleted and event["type"] == "deleted":
                    return


class Recording(_Stream):
    """A capture or a per-packet log that is being written to the file at `path`."""

    def __init__(self, reply: Reply, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        self._written = 0
        try:
            self._file = open(path, "wb")  # noqa: SIM115 (the thread closes it)
        except BaseException:
            reply.close()
            raise
        super().__init__(reply, self._write)

    def wait(self, timeout: float | None = None) -> None:
        """Waits until it reaches its count or its duration, or its link ends."""
        with self._changed:
            if not self._changed.wait_for(lambda: self._has_ended, timeout):
                raise TimeoutError(f"{self.path} was still being recorded after {timeout} s")
        self._raise_failure()

    def close(self) -> None:
        """Ends it, and closes the file.

        The daemon may still hold the latest frames, so this first waits for a short silence.
        """
        for _ in range(_MOST_SILENCE_TRIES):
            written = self._written
            with self._changed:
                self._changed.wait_for(lambda: self._has_ended, _SILENCE)
            if self._written == written:
                break
        self._end()
        self._raise_failure()

    def __enter__(self) -> Recording:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _write(self, chunks: Iterator[bytes]) -> None:
        with self._file:
            for chunk in chunks:
                self._file.write(chunk)
                self._file.flush()
                self._written += len(chunk)
