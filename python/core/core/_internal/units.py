"""CORE's plain numbers, to and from a scenario's values with units."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any

from core.emulator.data import LinkOptions
from core.errors import CoreError

# A part of a scenario, as JSON has it.
Keys = dict[str, Any]

_FACTORS = {
    **{"bit": 1, "kbit": 1e3, "Mbit": 1e6, "Gbit": 1e9},
    **{"ns": 1e-3, "us": 1, "ms": 1e3, "s": 1e6},
    **{"%": 1, "": 1},
}


def number(name: str, value: Any) -> float:
    """The value of the setting `name`, which may be text. None and empty text are 0."""
    try:
        result = float(value or 0)
    except (TypeError, ValueError):
        result = math.nan
    if not math.isfinite(result):
        raise CoreError(f"`{value}` is not a valid {name}; write a plain number")
    return result


def is_on(value: object) -> bool:
    """Whether a setting that is a switch is on."""
    return str(value).strip().lower() not in ("", "0", "false", "off", "none")


def rate(bits: float) -> str:
    """A rate, where 0 is unlimited."""
    return f"{round(bits)}bit" if round(bits) else "unlimited"


def time(microseconds: float) -> str:
    """A length of time."""
    return f"{round(microseconds * 1000)}ns"


def percent(share: float) -> str:
    """A chance. As in CORE, more than 100% is 100%."""
    return f"{min(share, 100):.12f}%"


def plain(value: object) -> Any:
    """What the daemon has written, in bit/s, microseconds, percent or packets. Else None."""
    match = re.fullmatch(r"([0-9.]+)(.*)", str(value).replace("unlimited", "0"))
    if match is None or match[2] not in _FACTORS:
        return None
    result = round(float(match[1]) * _FACTORS[match[2]], 9)
    return int(result) if result.is_integer() else result


# For each of CORE's link options, the scenario's key and how its value is written.
LINK_OPTIONS: dict[str, tuple[str, Callable[[float], object]]] = {
    "bandwidth": ("rate", rate),
    "delay": ("delay", time),
    "jitter": ("jitter", time),
    "loss": ("loss", percent),
    "dup": ("duplicate", percent),
    "buffer": ("queue", lambda packets: round(packets) or "auto"),
}


def link_changes(old: LinkOptions, new: LinkOptions) -> Keys:
    """The scenario's keys that turn `old` into `new`."""
    changes = {}
    for name, (key, write) in LINK_OPTIONS.items():
        before, after = (number(name, getattr(options, name)) for options in (old, new))
        if before != after:
            changes[key] = write(after)
    return changes


def given(**keys: Any) -> Keys:
    """Those of the keys that are neither None nor empty."""
    return {key: value for key, value in keys.items() if value not in (None, "", [], {})}


def link_keys(options: LinkOptions) -> Keys:
    """The scenario's keys for the options that are set, even to 0."""
    return {
        key: write(number(name, getattr(options, name)))
        for name, (key, write) in LINK_OPTIONS.items()
        if getattr(options, name) is not None
    }
