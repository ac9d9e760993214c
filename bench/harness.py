"""What the benchmarks share."""

import subprocess
import time
from collections.abc import Callable
from pathlib import Path


def run(*command: str) -> str:
    """Run a command that must succeed, and return its output."""
    done = subprocess.run(command, capture_output=True, text=True, check=False, timeout=600)
    if done.returncode != 0:
        raise RuntimeError(f"{' '.join(command)}: {done.stdout}{done.stderr}")
    return done.stdout.strip()


def wait_for(what: str, is_so: Callable[[], bool]) -> None:
    """Poll for up to half a minute."""
    deadline = time.monotonic() + 30
    while not is_so():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited in vain until {what}")
        time.sleep(0.01)


class Daemon:
    """A core-daemon, for the length of a `with` block."""

    def __enter__(self) -> None:
        """Start it, and wait until it listens."""
        self.process = subprocess.Popen(["core-daemon"], stderr=subprocess.DEVNULL)
        wait_for("the daemon listens", Path("/run/core/daemon.sock").exists)

    def __exit__(self, *_: object) -> None:
        """Stop it, and its sessions with it."""
        self.process.terminate()
        self.process.wait()


def table(heading: list[str], rows: list[list[str]]) -> None:
    """Print a Markdown table."""
    for row in [heading, ["---"] * len(heading), *rows]:
        print("| " + " | ".join(row) + " |")
    print(flush=True)
