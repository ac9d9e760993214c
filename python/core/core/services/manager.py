"""The services that nodes may list, in the way of CORE 9.1 and later."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from core import utils
from core._internal import builtin
from core._internal.unoffered import Explained
from core.errors import CoreError
from core.services.base import CoreService

logger = logging.getLogger(__name__)


def _register(registry: dict[str, Any], service: Any) -> None:
    """Adds a script's own service, which takes the place of a built-in one with its name."""
    if not service.name:
        raise CoreError(f"the service {service.__name__} has no name")
    if registry.get(service.name, service) is not service:
        raise CoreError(f"there is a service called {service.name} already")
    for program in service.executables:
        if not utils.which(program, required=False):
            raise CoreError(f"the service {service.name} needs `{program}`, which is not on PATH")
    registry[service.name] = service


def _add_each(add: Callable[[Any], None], services: Iterable[Any]) -> list[str]:
    """Adds those that have names. Logs those that are refused, and gives their names."""
    refused = []
    for service in (own for own in services if own.name):
        try:
            add(service)
        except (CoreError, ValueError) as error:
            logger.warning("%s", error)
            refused.append(service.name)
    return refused


class ServiceManager(Explained):
    """The built-in services, and those that the script has added."""

    def __init__(self) -> None:
        self._own: dict[str, type] = {}
        self.defaults = {
            "PC": ["DefaultRoute"],
            "host": ["DefaultRoute", "SSH"],
            "router": ["zebra", "OSPFv2", "OSPFv3", "IPForward"],
            "mdr": ["zebra", "OSPFv3MDR", "IPForward"],
            "prouter": [],
        }

    @property
    def services(self) -> dict[str, type]:
        """Each service's class, by name."""
        return builtin.all_classes(is_legacy=False) | self._own

    def get_service(self, name: str) -> type:
        """One service's class."""
        return self._own.get(name) or builtin.service_class(name, is_legacy=False)

    def add(self, service: type) -> None:
        """Adds a class."""
        _register(self._own, service)

    def load(self, path: utils.AnyPath) -> list[str]:
        """Adds the classes in a folder and those directly in it. Gives the names of the refused."""
        inner = [own for own in sorted(Path(path).glob("[!_.]*")) if own.is_dir()]
        classes = [own for at in [path, *inner] for own in utils.load_classes(at, CoreService)]
        return _add_each(self.add, classes)
