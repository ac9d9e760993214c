"""Answers the imports under `core` that no file of this package does.

Those are the user's own `core.api`, the modules of the built-in services, and what is not offered.
"""

from __future__ import annotations

import functools
import importlib
import os
import pkgutil
import sys
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from core._internal import service_names
from core._internal.unoffered import SDT, nearest, not_offered, placeholder

# Scripts often import these and use them only on request, so the error waits for their use.
_PLACEHOLDERS = {
    "core.nodes.lxd": ("LXC nodes", "use a DockerNode or a PodmanNode"),
    "core.plugins": ("SDT3D", SDT),
}

# CORE 7 has these directly under core.emane.
_EMANE_MODELS = ("bypass", "commeffect", "ieee80211abg", "rfpipe", "tdma")

_CLIENT = "use core.api.grpc.client with core-daemon"
_ELSEWHERE = {
    "core.api.grpc.server": f"run core-daemon, which serves that API, and {_CLIENT}",
    "core.api.tlv": "run core-daemon, which serves that API",
    "core.emulator.emudata": "it is from before CORE 7, which has core.emulator.data",
    "core.enumerations": "it is from before CORE 7, which has core.emulator.enumerations",
    "core.gui": "run core-gui outside `corectl python`",
    "core.misc": "it is from before CORE 7, which has core.utils",
    "core.netns": "it is from before CORE 7, which has core.nodes",
    "core.pycore": "it is from before CORE 7, which has core.emulator.coreemu",
    "core.scripts": "run CORE's programs outside `corectl python`",
    "core.session": "it is from before CORE 7, which has core.emulator.session",
}


class _Module(ModuleType):
    """A module that suggests an alternative for each name that it lacks."""

    def __getattr__(self, name: str) -> Any:
        message = not_offered(f"{self.__name__}.{name}", nearest(name, list(vars(self))))
        # `from ... import` would replace an AttributeError's message with its own.
        raise ImportError(message) if name[:1].isupper() else AttributeError(message)


class _FileLoader:
    """Loads one of this package's files as a `_Module`."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Module(spec.name)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)


class _ClassLoader:
    """Loads a package whose classes `make` makes when they are first asked for."""

    def __init__(self, make: Callable[[str], type]) -> None:
        self._make = make

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        def attribute(name: str) -> type:
            if not name[:1].isupper():
                raise AttributeError(f"module {module.__name__} has no attribute {name}")
            setattr(module, name, made := self._make(name))
            return made

        vars(module)["__getattr__"] = attribute


def _made_spec(name: str, make: Callable[[str], type]) -> ModuleSpec:
    loader: Any = _ClassLoader(make)
    return ModuleSpec(name, loader, is_package=True)


def _installed_api() -> ModuleSpec:
    """Finds `core.api` in the user's own CORE, which this package hides."""
    for entry in sys.path:
        folder = os.path.join(entry, "core")
        if os.path.isdir(os.path.join(folder, "api", "grpc")):
            spec = PathFinder.find_spec("core.api", [folder])
            if spec is not None:
                return spec
    raise ModuleNotFoundError(
        f"core.api.grpc is CORE's own client, and CORE is not installed in {sys.executable}; "
        "install it there, or activate its virtual environment (usually /opt/core/venv)"
    )


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith("core."):
            return None
        if name in _ELSEWHERE:
            raise ModuleNotFoundError(not_offered(f"the module {name}", _ELSEWHERE[name]))
        if name.startswith("core.api."):
            return None
        if name == "core.api":
            return _installed_api()
        for prefix, (what, alternative) in _PLACEHOLDERS.items():
            if f"{name}.".startswith(f"{prefix}."):
                make = functools.partial(placeholder, what=what, alternative=alternative)
                return _made_spec(name, make)
        if (model := name.removeprefix("core.emane.")) in _EMANE_MODELS:
            module = importlib.import_module(f"core.emane.models.{model}")
            return _made_spec(name, functools.partial(getattr, module))
        if service_names.is_module(name):
            return _made_spec(name, functools.partial(_builtin_service, name))
        spec = PathFinder.find_spec(name, path)
        if spec is None:
            siblings = [module.name for module in pkgutil.iter_modules(path)]
            alternative = nearest(name.rpartition(".")[2], siblings)
            raise ModuleNotFoundError(not_offered(f"the module {name}", alternative))
        if hasattr(spec.loader, "exec_module"):
            loader: Any = _FileLoader(spec.loader)
            spec.loader = loader
        return spec


def _builtin_service(module: str, class_name: str) -> type:
    from core._internal import builtin

    return builtin.imported(module, class_name)


def install() -> None:
    """Puts the finder before Python's own."""
    sys.meta_path.insert(0, _Finder())
