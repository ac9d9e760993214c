"""A session's options."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping
from typing import Any

from core._internal.units import is_on, number
from core._internal.unoffered import SDT, Explained, nearest, refuse
from core.config import ConfigBool, ConfigInt, ConfigString, Configuration
from core.errors import CoreError

logger = logging.getLogger(__name__)

_SWITCHES_NOT_OFFERED = {
    "ovs": "use the usual switches, or a CoreNode with the service OvsService",
    "enablesdt": SDT,
    "update_etc_hosts": "every node's own /etc/hosts has the nodes' names already",
}


class SessionConfig(Explained):
    """The options' values, which are text. It also keeps the keys of the CoreEmu's `config`."""

    options: list[Configuration] = [
        *(ConfigString(f"controlnet{suffix}") for suffix in ("", 0, 1, 2, 3, "_updown_script")),
        ConfigBool("enablerj45", default="1"),
        *(ConfigBool(name) for name in ("preservedir", "enablesdt", "ovs", "checksums")),
        ConfigInt("mtu", default="0"),
    ]

    def __init__(self, config: Mapping[str, Any] | None = None) -> None:
        self._values = {option.id: option.default for option in self.options}
        self._on_change: Callable[[], None] = lambda: None
        self.update(config or {})

    def update(self, config: Mapping[str, Any]) -> None:
        """Sets several options. If one is refused, none changes."""
        for name, alternative in _SWITCHES_NOT_OFFERED.items():
            if is_on(config.get(name)):
                refuse(f"the session option `{name}`", alternative)
        number("mtu", config.get("mtu"))
        old = self._values
        self._values = {**old, **config}
        try:
            self._on_change()
        except CoreError:
            self._values = old
            raise

    def set(self, name: str, value: Any) -> None:
        """Sets one option."""
        if name not in self._values and not name.startswith("controlnetif"):
            hint = nearest(name, self._values)
            logger.warning("the session option `%s` is kept, but has no effect; %s", name, hint)
        self.update({name: value})

    def get(self, name: str, default: Any = None) -> Any:
        """One option."""
        return self._values.get(name, default)

    def all(self) -> dict[str, str]:
        """A copy of every option."""
        return dict(self._values)

    def get_bool(self, name: str, default: bool | None = None) -> bool:
        """One option, as a switch."""
        return is_on(self._required(name, default))

    def get_int(self, name: str, default: int | None = None) -> int:
        """One option, as a number."""
        return int(number(name, self._required(name, default)))

    def _required(self, name: str, default: object) -> object:
        value = self.get(name, default)
        if value is None:
            raise CoreError(f"the session has no option `{name}`")
        return value

    # The spellings of CORE 7 and 8

    def set_config(self, _id: str, value: Any) -> None:
        """Sets one option."""
        self.set(_id, value)

    def get_config(self, _id: str, default: Any = None) -> Any:
        """One option, or the default if it is empty."""
        return self.get(_id) or default

    set_configs = update
    get_configs = all
    get_config_bool = get_bool
    get_config_int = get_int
