"""Messages at several levels, written to standard error with no newline added."""

from __future__ import annotations

import logging
from typing import Any

OUTPUT = 25
LEVELS = {
    "debug": logging.DEBUG,
    "info": logging.INFO,
    "output": OUTPUT,
    "warning": logging.WARNING,
    "warn": logging.WARNING,
    "error": logging.ERROR,
    "critical": logging.CRITICAL,
}
LOGLEVELDEFAULT = OUTPUT
LOGMSGFORMAT = "%(message)s"


class StreamHandlerNoNewline(logging.StreamHandler):  # type: ignore[type-arg]
    """Writes each message just as it is."""

    terminator = ""


class MininetLogger(logging.Logger):
    """A logger whose methods take any number of things to print, as `print` does."""

    def __init__(self, name: str = "mininet") -> None:
        super().__init__(name)
        self.ch = StreamHandlerNoNewline()
        self.ch.setFormatter(logging.Formatter(LOGMSGFORMAT))
        self.addHandler(self.ch)
        self.setLogLevel()

    def setLogLevel(self, levelname: str | None = None) -> None:
        """Shows the messages of this level and above. The default is `output`."""
        if levelname and levelname not in LEVELS:
            raise ValueError(f"there is no log level {levelname!r}; use one of {', '.join(LEVELS)}")
        level = LEVELS[levelname] if levelname else LOGLEVELDEFAULT
        self.setLevel(level)
        self.ch.setLevel(level)

    def debug(self, *words: Any) -> None:  # type: ignore[override]
        self._say(logging.DEBUG, words)

    def info(self, *words: Any) -> None:  # type: ignore[override]
        self._say(logging.INFO, words)

    def output(self, *words: Any) -> None:
        self._say(OUTPUT, words)

    def warning(self, *words: Any) -> None:  # type: ignore[override]
        self._say(logging.WARNING, words)

    def error(self, *words: Any) -> None:  # type: ignore[override]
        self._say(logging.ERROR, words)

    warn = warning  # type: ignore[assignment]

    def _say(self, level: int, words: tuple[Any, ...]) -> None:
        if level >= self.level:
            self.log(level, " ".join(map(str, words)))


lg = MininetLogger()
# So that `logging.getLogger("mininet")` finds it.
logging.Logger.manager.loggerDict[lg.name] = lg

debug = lg.debug
info = lg.info
output = lg.output
warn = warning = lg.warning
error = lg.error
setLogLevel = lg.setLogLevel
