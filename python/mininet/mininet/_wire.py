"""A link of the session, as its scenario has it."""

from __future__ import annotations

import os
from typing import Any

from ._namespace import Namespace

_LONGEST_NAME = 15


class End:
    """One end of a link. A node that runs no programs has an end with no `name`."""

    wire: Wire

    def __init__(self, namespace: Namespace, name: str = "") -> None:
        if len(os.fsencode(name)) > _LONGEST_NAME:
            raise ValueError(f"{name} has more than the {_LONGEST_NAME} bytes that Linux allows")
        self.namespace = namespace
        self.name = name
        self.mac: str | None = None
        self.address: str | None = None
        """Only for a node that is not the script's, since the daemon would keep it in place."""
        self.options: dict[str, Any] = {}
        """The link's options for what this end sends."""

    def to_scenario(self) -> dict[str, Any]:
        keys: dict[str, Any] = {
            "node": self.namespace.name,
            "interface": self.name,
            "mac": self.mac,
        }
        addresses = {"addresses": [self.address]} if self.address else {}
        return {key: value for key, value in keys.items() if value} | addresses


class Wire:
    """A link. A direct one is a veth pair, as on Mininet. Any other can have options."""

    def __init__(self, number: int, first: End, second: End) -> None:
        self.number = number
        self.ends = (first, second)
        self.is_direct = bool(first.name and second.name)
        self.is_built = False
        first.wire = second.wire = self

    def to_scenario(self) -> dict[str, Any]:
        first, second = self.ends
        link = {"id": self.number, "ends": [first.to_scenario(), second.to_scenario()]}
        if self.is_direct:
            return {**link, "direct": True}
        # What `reverse` leaves out would be the same as in the other direction.
        unset = {
            key: "0%" if key == "loss" else "0ms" for key in first.options if key != "keep_order"
        }
        return {**link, **first.options, "reverse": {**unset, **second.options}}
