#!/usr/bin/env python3
"""Runs the commands that a guide shows, and compares their output with the page.

    sudo tests/sandbox target/debug tests/guides/run.py docs/guides/tutorial.md

It starts a core-daemon, and runs the page in one bash, in an empty folder that has a link to the
checkout's `examples`. `sudo` does nothing there. These fenced blocks count, in the page's order:

    ```yaml file=net.yaml    is written to that file, whatever its language.
    ```console               has commands after `$ `, each followed by its output and errors.
    ```console varying       is the same, but whole numbers may differ too, as pids and counters do.

A command goes on in the next line if it ends with a backslash. It must exit 0, unless the next
command is `echo $?`, which shows the status.

Output must match line for line, except for blank lines, the amount of white space, and numbers
with a decimal point, which are measurements. Within a line, `...` stands for any text. A line
that is only `...` stands for any number of lines.
"""

import os
import re
import select
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
TIMEOUT_SECONDS = 90
SHOW_STATUS = "echo $?"
# A busy machine can add these alerts to any command's output.
# What a run says of its lateness depends on the kernel too.
OVERLOAD = re.compile("the link engine fell behind|behind the scenario clock|^lateness ")
# An IPv4 address is one token, so that its parts are not taken for measurements.
TOKEN = re.compile(r"(\.\.\.|\d+(?:\.\d+)*)")
ANY_NUMBER = r"\d+(?:\.\d+)?"


class GuideError(Exception):
    """The page cannot be run, or does not say what happens."""


@dataclass
class File:
    """A file that the page shows."""

    name: str
    text: str


@dataclass
class Command:
    """A command that the page shows, with the output that it shows for it."""

    line: int
    text: str
    integers_vary: bool
    shown: list[str] = field(default_factory=list)
    may_fail: bool = False


def parse_console(lines: list[str], first_line: int, integers_vary: bool) -> list[Command]:
    """Splits one console block into its commands."""
    commands: list[Command] = []
    for number, line in enumerate(lines, first_line):
        if commands and commands[-1].text.endswith("\\"):
            commands[-1].text += "\n" + line
        elif line.startswith("$ "):
            commands.append(Command(number, line[2:], integers_vary))
        elif commands:
            commands[-1].shown.append(line)
        else:
            raise GuideError(f"line {number}: a console block must begin with `$ `")
    if not commands:
        raise GuideError(f"line {first_line}: the console block has no command")
    return commands


def parse(page: str) -> list[File | Command]:
    """The page's files and commands, in order."""
    steps: list[File | Command] = []
    blocks = re.finditer(r"^( *)```([^\n]*)\n(.*?)^ *```$", page, re.MULTILINE | re.DOTALL)
    consoles = 0
    for block in blocks:
        words = block[2].split()
        lines = [line.removeprefix(block[1]) for line in block[3].splitlines()]
        first_line = page.count("\n", 0, block.start(3)) + 1
        if words[:1] == ["console"]:
            if words[1:] not in ([], ["varying"]):
                raise GuideError(f"line {first_line - 1}: only `varying` may follow `console`")
            steps += parse_console(lines, first_line, "varying" in words)
            consoles += 1
        for word in words:
            if word.startswith("file="):
                steps.append(File(word.removeprefix("file="), "\n".join(lines) + "\n"))
    if consoles != len(re.findall(r"(?:```|~~~) *console", page)):
        raise GuideError("a console block would not be run: check its fences")
    for step, following in zip(steps, steps[1:], strict=False):
        if isinstance(step, Command) and isinstance(following, Command):
            step.may_fail = following.text == SHOW_STATUS
    return steps


def normalized(lines: list[str]) -> list[str]:
    """The lines that are compared, with single spaces."""
    return [" ".join(line.split()) for line in lines if line.strip() and not OVERLOAD.search(line)]


def line_pattern(line: str, integers_vary: bool) -> str:
    """A regular expression for the output that one line of the page stands for."""
    if line == "...":
        return r"(?:.*\n)*"
    pattern = ""
    for token in TOKEN.split(line):
        if token == "...":
            pattern += ".*"
        elif re.fullmatch(ANY_NUMBER, token) and (integers_vary or "." in token):
            pattern += ANY_NUMBER
        else:
            pattern += re.escape(token)
    return pattern + r"\n"


def matches(command: Command, output: str) -> bool:
    """Whether `output` is what the page shows for the command."""
    pattern = "".join(
        line_pattern(line, command.integers_vary) for line in normalized(command.shown)
    )
    text = "".join(line + "\n" for line in normalized(output.splitlines()))
    return re.fullmatch(pattern, text) is not None


class Shell:
    """One bash, which keeps its variables and folder from command to command."""

    def __init__(self, folder: Path, output: Path) -> None:
        self.output = output
        self.status = 0
        self.process = subprocess.Popen(
            ["bash", "-o", "pipefail"],
            cwd=folder,
            env=os.environ | {"LC_ALL": "C.UTF-8"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        self.run('sudo() { "$@"; }')

    def run(self, command: str) -> str:
        """Runs a command, sets `status`, and returns its output and errors."""
        assert self.process.stdin and self.process.stdout
        # A new file each time: what an earlier command left running may still hold the old one.
        self.output.unlink(missing_ok=True)
        # The subshell gives $? the last command's status again.
        self.process.stdin.write(
            f"(exit {self.status}); eval {shlex.quote(command)} "
            f"</dev/null >{shlex.quote(str(self.output))} 2>&1; echo $?\n"
        )
        self.process.stdin.flush()
        if not select.select([self.process.stdout], [], [], TIMEOUT_SECONDS)[0]:
            raise GuideError(
                f"`{command}` still runs after {TIMEOUT_SECONDS} s:\n{self.output.read_text()}"
            )
        status = self.process.stdout.readline()
        if not status:
            raise GuideError(f"`{command}` ended the shell:\n{self.output.read_text()}")
        self.status = int(status)
        return self.output.read_text(errors="replace")

    def close(self) -> None:
        """Ends the shell and its background jobs."""
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGTERM)
        self.process.wait()


@contextmanager
def daemon(log: Path) -> Iterator[None]:
    """Keeps a core-daemon running, as the package's service does."""
    with log.open("w") as file:
        process = subprocess.Popen(
            ["core-daemon"], stdin=subprocess.DEVNULL, stdout=file, stderr=file
        )
    try:
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while "listens on /" not in log.read_text():
            if process.poll() is not None or time.monotonic() > deadline:
                raise GuideError(f"core-daemon did not start:\n{log.read_text()}")
            time.sleep(0.02)
        yield
    finally:
        process.terminate()
        process.wait()


def check(command: Command, shell: Shell) -> None:
    """Runs one command, and raises an error unless it does what the page shows."""
    output = shell.run(command.text)
    where = f"line {command.line}: `{command.text}`"
    if shell.status != 0 and not command.may_fail:
        raise GuideError(f"{where} exited with status {shell.status}:\n{output}")
    if not matches(command, output):
        shown = "".join(line + "\n" for line in command.shown)
        raise GuideError(
            f"{where} printed something else.\n--- The page shows:\n{shown}"
            f"--- It printed:\n{output}"
        )


def run(steps: list[File | Command]) -> None:
    """Follows a page from top to bottom."""
    with tempfile.TemporaryDirectory() as name, daemon(Path(name, "daemon.log")):
        folder = Path(name, "work")
        folder.mkdir()
        (folder / "examples").symlink_to(CHECKOUT / "examples")
        shell = Shell(folder, Path(name, "output"))
        try:
            for step in steps:
                if isinstance(step, File):
                    (folder / step.name).write_text(step.text, encoding="utf-8")
                else:
                    check(step, shell)
        finally:
            shell.close()


def main() -> None:
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    page = Path(sys.argv[1])
    try:
        steps = parse(page.read_text(encoding="utf-8"))
        count = sum(isinstance(step, Command) for step in steps)
        if count:
            run(steps)
    except (GuideError, OSError) as error:
        sys.exit(f"{page}: {error}")
    print(f"{page}: {count} commands passed")


if __name__ == "__main__":
    main()
