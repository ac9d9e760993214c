"""Running commands where the script is, and reading the output of many at once."""

from __future__ import annotations

import codecs
import os
import select
import shutil
import subprocess
from collections.abc import Iterator
from typing import Any, NamedTuple

from .log import debug, info, output

_Decoder = codecs.getincrementaldecoder("utf-8")


class CmdResult(NamedTuple):
    """A command's output, its error output and its exit status."""

    out: str
    err: str
    ret: int


def run(cmd: str) -> int:
    """Runs a command whose words are separated by spaces, and gives its exit status."""
    return subprocess.call(cmd.split(" "))


def checkRun(cmd: str) -> int:
    """The same, but raises an error unless the status is 0."""
    return subprocess.check_call(cmd.split(" "))


def errRun(
    *cmd: Any, stderr: Any = subprocess.PIPE, shell: bool = False, echo: bool = False
) -> CmdResult:
    """Runs a command, given as one string, a list or several words. `echo` shows its output."""
    words = cmd[0] if len(cmd) == 1 else cmd
    if isinstance(words, str):
        command: str | list[str] = words if shell else words.split(" ")
    else:
        command = " ".join(map(str, words)) if shell else list(map(str, words))
    (info if echo else debug)("*** errRun:", command, "\n")
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=stderr, shell=shell) as process:
        pipes = {"out": process.stdout, "err": process.stderr}
        texts = {"out": "", "err": ""}
        for name, text in _chunks({name: pipe for name, pipe in pipes.items() if pipe}, None):
            texts[name] += text
            if echo:
                output(text)
    return CmdResult(texts["out"], texts["err"], process.returncode)


def errFail(*cmd: Any, **options: Any) -> CmdResult:
    """Like `errRun`, but raises an error unless the status is 0."""
    result = errRun(*cmd, **options)
    if result.ret != 0:
        raise OSError(f"{' '.join(map(str, cmd))} has exited with {result.ret}: {result.err}")
    return result


def quietRun(cmd: Any, **options: Any) -> str:
    """Runs a command, and gives its output and error output together."""
    return errRun(cmd, stderr=subprocess.STDOUT, **options).out


def oldQuietRun(*cmd: Any) -> str:
    """Like `quietRun`, but also takes the command as several words."""
    return errRun(*cmd, stderr=subprocess.STDOUT).out


def which(cmd: str) -> str | None:
    """The path of a program, if it is on the PATH."""
    return shutil.which(cmd)


def pmonitor(
    popens: dict[Any, Any], timeoutms: float = 500, readline: bool = True, readmax: int = 1024
) -> Iterator[tuple[Any, str]]:
    """Gives `(key, line)` as processes print, or `(None, "")` when none has for `timeoutms`.

    A process is taken out of `popens` when its output ends. Without `readline`, output comes in
    pieces of up to `readmax` bytes.
    """
    unfinished = dict.fromkeys(popens, "")
    pipes = {key: process.stdout for key, process in popens.items()}
    for key, text in _chunks(pipes, timeoutms, 1 << 16 if readline else readmax):
        if key is None:
            yield None, ""
        elif not text:
            if unfinished[key]:
                yield key, unfinished[key]
            popens.pop(key, None)
        elif readline:
            *lines, unfinished[key] = (unfinished[key] + text).split("\n")
            yield from ((key, f"{line}\n") for line in lines)
        else:
            yield key, text
        if not popens:
            return


def _chunks(
    pipes: dict[Any, Any], timeoutms: float | None, size: int = 1 << 16
) -> Iterator[tuple[Any, str]]:
    """Gives `(key, text)`, or `(key, "")` at a pipe's end, or `(None, "")` at a timeout."""
    readers = {pipe.fileno(): (key, _Decoder("replace")) for key, pipe in pipes.items()}
    poller = select.poll()
    for descriptor in readers:
        poller.register(descriptor, select.POLLIN)
    while readers:
        ready = poller.poll(timeoutms)
        if not ready:
            yield None, ""
        for descriptor, _ in ready:
            key, decoder = readers[descriptor]
            data = os.read(descriptor, size)
            if text := decoder.decode(data, final=not data):
                yield key, text
            if not data:
                poller.unregister(descriptor)
                del readers[descriptor]
                yield key, ""
