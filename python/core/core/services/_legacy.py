"""The base class of services that generate their files, as CORE has them up to 9.0."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from core._internal.unoffered import Explained
from core.services.base import ServiceMode

if TYPE_CHECKING:
    from core.nodes.base import CoreNode


class CoreService(Explained):
    """The class serves every node. An instance has the changes for one node."""

    name: str = ""
    group: str | None = None
    meta: str | None = None
    executables: Sequence[str] = ()
    dependencies: Sequence[str] = ()
    dirs: Sequence[str] = ()
    configs: Sequence[str] = ()
    config_data: dict[str, Any] = {}
    startup: Sequence[str] = ()
    validate: Sequence[str] = ()
    shutdown: Sequence[str] = ()
    validation_mode = ServiceMode.NON_BLOCKING
    validation_timer: float = 5
    validation_period = 0.5
    custom = False
    custom_needed = False

    def __init__(self) -> None:
        self.custom = True
        self.config_data = dict(self.config_data)

    @classmethod
    def on_load(cls) -> None:
        """Is called when the class is added to the ServiceManager."""

    @classmethod
    def get_configs(cls, node: CoreNode) -> Sequence[str]:
        """The names of its files on a node."""
        return cls.configs

    @classmethod
    def generate_config(cls, node: CoreNode, filename: str) -> str:
        """The text of one of those files."""
        raise NotImplementedError(f"the service {cls.name} has {filename}, but no generate_config")

    @classmethod
    def get_startup(cls, node: CoreNode) -> Sequence[str]:
        """Its startup commands on a node."""
        return cls.startup

    @classmethod
    def get_validate(cls, node: CoreNode) -> Sequence[str]:
        """Its validate commands on a node."""
        return cls.validate
