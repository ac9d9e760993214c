"""Classes with options bound to them, and the `name,1,key=value` notation of mn's flags."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any


def checkInt(s: Any) -> bool:
    """Whether `s` is the text of a whole number."""
    return _converts(int, s)


def checkFloat(s: Any) -> bool:
    """Whether `s` is the text of a number."""
    return _converts(float, s)


def makeNumeric(s: str) -> Any:
    """The number that `s` spells, or else `s`."""
    return next((kind(s) for kind in (int, float) if _converts(kind, s)), s)


def _converts(kind: type, text: Any) -> bool:
    try:
        kind(text)
    except ValueError:
        return False
    return True


def splitArgs(argstr: str) -> tuple[str, list[Any], dict[str, Any]]:
    """The name, the arguments and the keyword arguments in `name,1,key=value`."""
    name, *words = argstr.split(",")
    parts = [word.partition("=") for word in words]
    arguments = [makeNumeric(word) for word, equals, _ in parts if not equals]
    return name, arguments, {key: makeNumeric(value) for key, equals, value in parts if equals}


def custom(cls: Callable[..., Any], **params: Any) -> Callable[..., Any]:
    """A function that calls `cls` with `params`, which win over the caller's."""

    def construct(*args: Any, **kwargs: Any) -> Any:
        return cls(*args, **{**kwargs, **params})

    construct.__name__ = f"custom({cls},{params})"
    return construct


def specialClass(
    cls: Any,
    prepend: Sequence[Any] | None = None,
    append: Sequence[Any] | None = None,
    defaults: Mapping[str, Any] | None = None,
    override: Mapping[str, Any] | None = None,
) -> Any:
    """A subclass of `cls` whose constructor adds arguments to those that it is given."""

    def initialize(self: Any, *args: Any, **kwargs: Any) -> None:
        options = {**(defaults or {}), **kwargs, **(override or {})}
        cls.__init__(self, *(prepend or ()), *args, *(append or ()), **options)

    return type(f"{cls.__name__}{dict(defaults or {})}", (cls,), {"__init__": initialize})


def customClass(classes: Mapping[str, Any], argStr: str) -> Any:
    """The class that `name,1,key=value` names among `classes`, with those arguments bound."""
    name, arguments, options = splitArgs(argStr)
    cls = _choose(classes, name)
    if not arguments and not options:
        return cls
    if isinstance(cls, type):
        return specialClass(cls, append=arguments, defaults=options)
    return lambda *args, **kwargs: cls(*args, *arguments, **{**options, **kwargs})


def buildTopo(topos: Mapping[str, Any], topoStr: str) -> Any:
    """Makes the topology that `name,1,key=value` names among `topos`."""
    name, arguments, options = splitArgs(topoStr)
    return _choose(topos, name)(*arguments, **options)


def _choose(choices: Mapping[str, Any], name: str) -> Any:
    if name not in choices:
        raise ValueError(f"{name!r} is not one of {', '.join(sorted(choices))}")
    return choices[name]


class Configurable:
    """What nodes and interfaces share."""

    def setParam(self, results: dict[str, Any], method: str, **param: Any) -> Any:
        """Calls `method` with the one keyword's value, unless that is None, and notes the result.

        A list or a dict is spread over the method's arguments.
        """
        ((name, value),) = param.items()
        if value is None or not hasattr(self, method):
            return None
        args = value if isinstance(value, list) else [] if isinstance(value, dict) else [value]
        results[name] = getattr(self, method)(*args, **(value if isinstance(value, dict) else {}))
        return results[name]
