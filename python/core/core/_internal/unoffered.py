"""Errors for what CORE has and this package lacks. Each names the nearest alternative."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NoReturn

from core.errors import CoreError

SDT = "watch the session with `corectl gui`"
_HOST_DEVICE = (
    "bridges and link ends are not on the host; use the interface inside its node, "
    "session.update_link, or `corectl capture`"
)

# The alternatives that a similar spelling would not find. Most of these names are CORE 6's.
_ALTERNATIVES = {
    "publish_comm_effect": "use EmaneNet.linkconfig",
    "sdt": SDT,
    "brname": _HOST_DEVICE,
    "localname": _HOST_DEVICE,
    "ptp": "use session.linked or session.update_link",
    "create_ptp": "use session.add_link",
    "remote_cmd": "run the command in a node of that server, with node.cmd",
    "remote_put": "use node.copy_file on a node of that server",
    "addwaypoint": "write the waypoints in an ns-2 script, or call node.setposition",
    "check_cmd": "use cmd",
    "cmd_output": "use cmd",
    "create_interface": "use create_iface",
    "netif": "use get_iface",
    "netifs": "use get_ifaces",
    "newnetif": "use session.add_link",
    "objid": "use id",
    "per": "use loss",
    "load_logging_config": "use logging.basicConfig",
}


def not_offered(what: str, alternative: str) -> str:
    """The sentence with which anything is refused."""
    return f"Ferrocore does not offer {what}; {alternative}"


def refuse(what: str, alternative: str) -> NoReturn:
    """Raises a CoreError with that sentence."""
    raise CoreError(not_offered(what, alternative))


def nearest(name: str, known: Iterable[str]) -> str:
    """What to use in place of `name`, given the names that exist."""
    if name in _ALTERNATIVES:
        return _ALTERNATIVES[name]
    public = [own for own in known if not own.startswith("_")]
    for match in difflib.get_close_matches(name, public, n=1, cutoff=0):
        return f"the nearest name is `{match}`"
    return "see the guide to CORE's scripts"


def unknown_attribute(owner: object, name: str) -> AttributeError:
    """The error for an attribute that `owner` lacks."""
    what = f"{type(owner).__name__}.{name}"
    return AttributeError(not_offered(what, nearest(name, dir(owner))))


class Explained:
    """An object that suggests an alternative for each attribute that it lacks."""

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> NoReturn:
            if name.startswith("_"):
                raise AttributeError(f"{type(self).__name__} has no attribute {name}")
            raise unknown_attribute(self, name)


class Closed(Explained):
    """A dataclass that refuses new attributes, because nothing would read them."""

    def __setattr__(self, name: str, value: object) -> None:
        kind = type(self)
        is_known = name in getattr(kind, "__dataclass_fields__", ()) or hasattr(kind, name)
        # A script's own subclass may keep what it likes.
        if not is_known and kind.__module__.startswith("core."):
            raise unknown_attribute(self, name)
        super().__setattr__(name, value)


class _Refusing(type):
    refusal: str

    def __call__(cls, *args: Any, **kwargs: Any) -> NoReturn:
        raise CoreError(cls.refusal)

    def __getattr__(cls, name: str) -> NoReturn:
        raise AttributeError(name) if name.startswith("_") else CoreError(cls.refusal)


def placeholder(name: str, what: str, alternative: str) -> type:
    """A class that can be imported and given to `isinstance`, and refuses any other use."""
    return _Refusing(name, (), {"refusal": not_offered(f"{what} ({name})", alternative)})
