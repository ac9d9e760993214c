"""The exception for what Mininet has and Ferrocore does not."""

from __future__ import annotations

from typing import NoReturn

# Names from Mininet's forks, which scripts import from the same modules.
_OF_FORKS = {
    "Containernet": "a scenario's nodes with an image, through the `ferrocore` package",
    "Docker": "a scenario's nodes with an image, through the `ferrocore` package",
    "Station": "a scenario's radio networks, through the `ferrocore` package",
    "OVSKernelAP": "a scenario's radio networks, through the `ferrocore` package",
    "OVSLegacyKernelSwitch": "OVSSwitch",
}


class NotOffered(NotImplementedError):
    """Names what is missing, and the nearest thing that there is."""

    def __init__(self, what: str, alternative: str) -> None:
        super().__init__(f"Ferrocore does not offer {what}; use {alternative}")


def no_such_name(module: str, name: str) -> NoReturn:
    """Serves as a module's `__getattr__`."""
    if name in _OF_FORKS:
        raise ImportError(str(NotOffered(f"{module}.{name}", _OF_FORKS[name])))
    raise AttributeError(f"module {module!r} has no attribute {name!r}")
