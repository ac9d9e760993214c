"""Calls that are made at given times."""

from __future__ import annotations

import functools
import heapq
import itertools
import logging
import threading
import time
from collections.abc import Callable
from typing import Any

from core._internal.unoffered import Explained

logger = logging.getLogger(__name__)


class Event:
    """A call that waits for its time."""

    def __init__(self, call: Callable[[], object]) -> None:
        self._call = call
        self.canceled = False

    def cancel(self) -> None:
        """Keeps the call from being made."""
        self.canceled = True

    def run(self) -> None:
        """Makes the call, unless it is cancelled."""
        if not self.canceled:
            self._call()


class EventLoop(Explained):
    """Makes calls in order on a thread of its own, from `run` until `stop`."""

    def __init__(self) -> None:
        # Each entry has the seconds from the start, a number that breaks ties, and the event.
        self._waiting: list[tuple[float, int, Event]] = []
        self._numbers = itertools.count()
        self._changed = threading.Condition()
        self.start: float | None = None

    @property
    def running(self) -> bool:
        """Whether it is between `run` and `stop`."""
        return self.start is not None

    def add_event(
        self, delaysec: float, func: Callable[..., object], *args: Any, **kwds: Any
    ) -> Event:
        """Calls `func` that many seconds from now, or from `run` if that is still to come."""
        event = Event(functools.partial(func, *args, **kwds))
        with self._changed:
            elapsed = 0 if self.start is None else time.monotonic() - self.start
            heapq.heappush(self._waiting, (elapsed + float(delaysec), next(self._numbers), event))
            self._changed.notify_all()
        return event

    def run(self) -> None:
        """Starts the clock."""
        with self._changed:
            if self.start is None:
                self.start = time.monotonic()
                threading.Thread(target=self._work, args=[self.start], daemon=True).start()

    def stop(self) -> None:
        """Stops the clock, and forgets the calls that are waiting."""
        with self._changed:
            self.start = None
            self._waiting.clear()
            self._changed.notify_all()

    def _work(self, start: float) -> None:
        while event := self._next(start):
            try:
                event.run()
            except Exception:
                logger.exception("a scheduled event has failed")

    def _next(self, start: float) -> Event | None:
        with self._changed:
            while self.start == start:
                left = start + self._waiting[0][0] - time.monotonic() if self._waiting else None
                if left is not None and left <= 0:
                    return heapq.heappop(self._waiting)[2]
                self._changed.wait(left)
        return None
