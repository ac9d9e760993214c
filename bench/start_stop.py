"""Starting and stopping many hosts: Ferrocore against the kernel's floor, Mininet and CORE."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import emulators
from emulators import Round
from harness import let_the_kernel_finish, table

FIGURES = (("start", "{:.2f} s"), ("stop", "{:.2f} s"), ("memory", "{:.0f} kB"))


def main(hosts: int, rounds: int, core: Path | None, has_mininet: bool) -> None:
    """Let them take turns, and print medians, each with its ratio to Ferrocore's."""
    peers: dict[str, Callable[[int], Round]] = {
        "Ferrocore": emulators.ferrocore,
        "The floor": emulators.floor,
    }
    if has_mininet:
        peers["Mininet"] = emulators.mininet
    if core:
        peers["CORE"] = partial(emulators.core, core)
    results: dict[str, list[Round]] = {name: [] for name in peers}
    for _ in range(rounds):
        for name, measure in peers.items():
            let_the_kernel_finish()
            results[name].append(measure(hosts))
    rows = [[name] for name in peers]
    for field, form in FIGURES:
        medians = [median(getattr(one, field) for one in own) for own in results.values()]
        for row, value in zip(rows, medians, strict=True):
            row += [form.format(value), f"{value / medians[0]:.2f}"]
    heading = ["Start", "Ratio", "Stop", "Ratio", "Memory of a host", "Ratio"]
    table([f"{hosts:,} hosts, median of {rounds}", *heading], rows)
