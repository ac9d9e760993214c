"""Services in the way of CORE 7 to 9.0: one registry for the process, and `session.services`."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from core import utils
from core._internal import builtin
from core._internal.unoffered import Explained
from core.emulator.data import FileData
from core.emulator.enumerations import MessageFlags
from core.errors import CoreCommandError, CoreError, CoreServiceBootError, CoreServiceError
from core.services import base, manager
from core.services._legacy import CoreService
from core.services.base import ServiceMode

if TYPE_CHECKING:
    from core.emulator.session import Session
    from core.nodes.base import CoreNode

__all__ = ["CoreService", "CoreServices", "ServiceManager", "ServiceMode"]

logger = logging.getLogger(__name__)


class _AllServices:
    def __get__(self, instance: object, owner: type[ServiceManager]) -> dict[str, type]:
        return builtin.all_classes(is_legacy=True) | owner._own


class ServiceManager(Explained):
    """The built-in services, and those that the script has added."""

    _own: dict[str, type] = {}
    services = _AllServices()

    @classmethod
    def get(cls, name: str) -> Any:
        """One service's class."""
        try:
            return cls._own.get(name) or builtin.service_class(name, is_legacy=True)
        except CoreError as error:
            raise CoreServiceError(str(error)) from None

    @classmethod
    def add(cls, service: type[CoreService]) -> None:
        """Adds a class, and calls its `on_load`."""
        # The class is checked before its `on_load` runs, and added only if that succeeds.
        manager._register(dict(cls._own), service)
        service.on_load()
        cls._own[service.name] = service

    @classmethod
    def add_services(cls, path: utils.AnyPath) -> list[str]:
        """Adds the classes in a folder, and gives the names of those that are refused."""
        return manager._add_each(cls.add, utils.load_classes(path, CoreService))


class CoreServices(Explained):
    """Changes, starts and stops services. Methods that give a status give 0, or -1 and log why."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.custom_services: dict[int, dict[str, CoreService]] = {}

    @property
    def default_services(self) -> dict[str, list[str]]:
        """The services of each model."""
        return self.session.service_manager.defaults

    @default_services.setter
    def default_services(self, defaults: dict[str, list[str]]) -> None:
        self.session.service_manager.defaults = defaults

    def get_default_services(self, node_type: str) -> list[Any]:
        """The classes of a model's services."""
        return list(map(self._class, self.session._default_services(node_type)))

    def add_services(
        self, node: CoreNode, node_type: str | None, services: Iterable[str] | None = None
    ) -> None:
        """Gives a node those services, or else the ones of the model `node_type`."""
        for name in services or self.session._default_services(node_type):
            node.services.append(self.session._find_service(name, legacy_first=True))

    # Changes for one node

    def reset(self) -> None:
        """Forgets every change."""
        self.custom_services.clear()

    def get_service(self, node_id: int, service_name: str, default_service: bool = False) -> Any:
        """A node's own copy of a service, or else None, or with `default_service` the class."""
        own = self.custom_services.get(node_id, {}).get(service_name)
        node: Any = self.session.nodes.get(node_id)
        listed = getattr(node, "services", {}).get(service_name)
        if own is None and isinstance(listed, builtin.Service) and (own := listed.legacy_copy()):
            self.custom_services.setdefault(node_id, {})[service_name] = own
        return own or (self._class(service_name) if default_service else None)

    def set_service(self, node_id: int, service_name: str) -> None:
        """Gives a node its own copy of a service, for the script to change."""
        if self.get_service(node_id, service_name) is None:
            service = self._class(service_name)
            if issubclass(service, base.CoreService):
                raise CoreError(f"change {service_name} through node.services[{service_name!r}]")
            self.custom_services.setdefault(node_id, {})[service_name] = service()

    def set_service_file(self, node_id: int, service_name: str, file_name: str, data: str) -> None:
        """Sets the text of one of a service's files on a node."""
        self.set_service(node_id, service_name)
        service = self.get_service(node_id, service_name)
        if file_name not in service.configs:
            logger.warning("%s is not one of the files of %s", file_name, service_name)
        service.config_data[file_name] = data

    def get_service_file(self, node: CoreNode, service_name: str, filename: str) -> FileData:
        """One of a service's files on a node."""
        service = self.get_service(node.id, service_name, default_service=True)
        if filename not in self._files(node, service):
            raise ValueError(f"{filename} is not one of the files of {service_name}")
        text = self._text(node, service, filename)
        return FileData(MessageFlags.ADD, node.id, filename, f"service:{service_name}", text)

    def all_configs(self) -> list[tuple[int, CoreService]]:
        """Each node's number with each of its own copies."""
        return [
            (node, own) for node, copies in self.custom_services.items() for own in copies.values()
        ]

    def all_files(self, service: CoreService) -> list[tuple[str, str]]:
        """The files that have been set on a node's own copy."""
        files = service.config_data if service.custom else {}
        return [(name, files[name]) for name in service.configs if name in files]

    # Starting and stopping

    def boot_services(self, node: CoreNode) -> None:
        """Starts all of a node's services."""
        node.start_services()

    def stop_services(self, node: CoreNode) -> None:
        """Stops all of a node's services."""
        node.stop_services()

    def boot_service(self, node: CoreNode, service: Any) -> None:
        """Makes a service's directories and files, starts it and validates it."""
        if isinstance(service, base.CoreService):
            return service.start()
        if builtin.is_builtin(service):
            return builtin.start(node, service.name)
        subject = f"the service {service.name} of {node.name}"
        for directory in service.dirs:
            node.create_dir(directory)
        self.create_service_files(node, service)
        try:
            self._start(node, service, wait=service.validation_mode is ServiceMode.BLOCKING)
        except CoreCommandError as error:
            raise CoreServiceBootError(f"{subject} did not start: {error}") from None
        if service.validation_mode is ServiceMode.TIMER:
            time.sleep(service.validation_timer)
        elif service.validation_mode is ServiceMode.NON_BLOCKING:
            seconds, period = service.validation_timer, service.validation_period
            base._retry(lambda: self._validate(node, service), seconds, period, subject)

    def create_service_files(self, node: CoreNode, service: Any) -> None:
        """Writes a service's files in a node."""
        for name in self._files(node, service):
            node.create_file(name, builtin.file_text(node, self._text(node, service, name)))

    service_reconfigure = create_service_files

    def startup_service(self, node: CoreNode, service: Any, wait: bool = False) -> int:
        """Runs a service's startup commands."""
        return _status(self._start, node, service, wait)

    def validate_service(self, node: CoreNode, service: Any) -> int:
        """Runs a service's validate commands once."""
        return _status(self._validate, node, service)

    def stop_service(self, node: CoreNode, service: Any) -> int:
        """Runs a service's shutdown commands."""
        if builtin.is_builtin(service):
            return _status(builtin.act, node, service.name, "stop")
        return min((_status(node.cmd, command) for command in service.shutdown), default=0)

    def _start(self, node: CoreNode, service: Any, wait: bool) -> None:
        if builtin.is_builtin(service):
            return builtin.start(node, service.name)
        for command in service.startup if service.custom else service.get_startup(node):
            node.cmd(command, wait)

    def _validate(self, node: CoreNode, service: Any) -> None:
        if builtin.is_builtin(service):
            return builtin.act(node, service.name, "validate")
        for command in service.validate if service.custom else service.get_validate(node):
            node.cmd(command)

    def _class(self, name: str) -> Any:
        found = self.session._find_service(name, legacy_first=True)
        return builtin.service_class(name, is_legacy=True) if builtin.is_builtin(found) else found

    @staticmethod
    def _files(node: CoreNode, service: Any) -> Sequence[str]:
        files: Sequence[str] = service.configs if service.custom else service.get_configs(node)
        return files

    @staticmethod
    def _text(node: CoreNode, service: Any, name: str) -> str:
        text = service.config_data.get(name) if service.custom else None
        return str(service.generate_config(node, name) if text is None else text)


def _status(function: Any, *args: object) -> int:
    try:
        function(*args)
    except (CoreCommandError, CoreError, CoreServiceBootError) as error:
        logger.error("%s", error)
        return -1
    return 0
