"""The base class of a script's own services that have templates.

These run in the script's process, because their methods may do anything.
"""

from __future__ import annotations

import enum
import inspect
import logging
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from core._internal import mako
from core._internal.unoffered import Explained, nearest
from core.config import Configuration
from core.errors import CoreCommandError, CoreError, CoreServiceBootError

if TYPE_CHECKING:
    from core.nodes.base import CoreNode

logger = logging.getLogger(__name__)

ServiceBootError = CoreServiceBootError


class ServiceTemplateError(CoreError):
    """A service's file has no template."""


class ServiceMode(enum.Enum):
    """How a service is known to have started."""

    # Its startup commands have succeeded.
    BLOCKING = 0
    # Its validate commands have succeeded.
    NON_BLOCKING = 1
    # Its `validation_timer` has passed.
    TIMER = 2


@dataclass
class ShadowDir:
    """A directory of which each node has a copy, made from `src` or else from the host's."""

    path: str
    src: str | None = None
    templates: bool = False
    has_node_paths: bool = False


def _retry(attempt: Callable[[], object], seconds: float, period: float, subject: str) -> None:
    """Repeats a validation until it raises no CoreCommandError, or the time is up."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            attempt()
            return
        except CoreCommandError as error:
            if time.monotonic() >= deadline:
                raise ServiceBootError(f"{subject} failed validation: {error}") from None
        time.sleep(period)


class CoreService(Explained):
    """One service on one node. A subclass sets these attributes, and gives the templates."""

    name: str = ""
    group: str | None = None
    directories: Sequence[str] = []
    shadow_directories: Sequence[ShadowDir] = []
    files: Sequence[str] = []
    executables: Sequence[str] = []
    dependencies: Sequence[str] = []
    startup: Sequence[str] = []
    validate: Sequence[str] = []
    shutdown: Sequence[str] = []
    validation_mode = ServiceMode.BLOCKING
    validation_timer: float = 5
    validation_period = 0.5
    default_configs: Sequence[Configuration] = []
    modes: Mapping[str, Mapping[str, str]] = {}

    def __init__(self, node: CoreNode) -> None:
        self.node = node
        self.config = {option.id: option for option in self.default_configs}
        self.custom_config: dict[str, str] = {}
        self.custom_templates: dict[str, str] = {}

    @property
    def _subject(self) -> str:
        return f"the service {self.name} of {self.node.name}"

    # What a subclass overrides

    def data(self) -> dict[str, Any]:
        """The names that its templates see, besides `node` and `config`."""
        return {}

    def get_text_template(self, name: str) -> str:
        """The template of a file that has none in the folder `templates`."""
        raise ServiceTemplateError(f"{self._subject} has no template for {name}")

    # Settings

    def set_config(self, data: Mapping[str, str]) -> None:
        """Changes some of its settings."""
        for key in data.keys() - self.config.keys():
            raise CoreError(f"{self._subject} has no setting `{key}`; {nearest(key, self.config)}")
        self.custom_config.update(data)

    def render_config(self) -> dict[str, str]:
        """The value of each setting."""
        return {key: option.default for key, option in self.config.items()} | self.custom_config

    # Templates

    @staticmethod
    def clean_text(text: str) -> str:
        """Removes the indentation of a template that is written in Python's source."""
        return inspect.cleandoc(text)

    def set_template(self, name: str, template: str) -> None:
        """Replaces the template of one file."""
        if name not in self.files:
            logger.warning("%s is not one of the files of %s", name, self._subject)
        self.custom_templates[name] = template

    def get_templates(self) -> dict[str, str]:
        """The template of each file."""
        return {name: self._template(name) for name in self.files}

    def get_rendered_templates(self) -> dict[str, str]:
        """The text of each file."""
        data = self.data()
        return {name: self._render(self._template(name), data) for name in sorted(self.files)}

    def render_text(self, text: str, data: Mapping[str, Any] | None = None) -> str:
        """Renders a template that is written in Python's source."""
        return self._render(self.clean_text(text), data)

    def render_template(self, template_path: str, data: Mapping[str, Any] | None = None) -> str:
        """Renders a template in the folder `templates`."""
        return self._render(self._template(template_path), data)

    def _template(self, name: str) -> str:
        if name in self.custom_templates:
            return self.clean_text(self.custom_templates[name])
        if source := getattr(inspect.getmodule(type(self)), "__file__", None):
            # CORE 7 looks for the file's name without its folders.
            for relative in (name.lstrip("/"), Path(name).name):
                if (path := Path(source).parent / "templates" / relative).is_file():
                    return path.read_text()
        text = self.get_text_template(name)
        if not isinstance(text, str):
            raise ServiceTemplateError(f"{self._subject} has no template for {name}")
        return self.clean_text(text)

    def _render(self, template: str, data: Mapping[str, Any] | None) -> str:
        names = {"node": self.node, "config": self.render_config(), **(data or {})}
        try:
            return mako.render(template, names)
        except Exception as error:
            raise CoreError(f"a template of {self._subject} fails: {error!r}") from error

    # Starting and stopping

    def start(self) -> None:
        """Makes its directories and files, runs its startup commands, and validates it."""
        self.create_shadow_dirs()
        self.create_dirs()
        self.create_files()
        self.run_startup(self.validation_mode is ServiceMode.BLOCKING)
        if self.validation_mode is ServiceMode.TIMER:
            self.wait_validation()
        elif self.validation_mode is ServiceMode.NON_BLOCKING:
            self.run_validation()

    def stop(self) -> None:
        """Runs its shutdown commands, and logs those that fail."""
        for command in self.shutdown:
            try:
                self.node.cmd(command, shell=True)
            except CoreCommandError as error:
                logger.error("%s did not stop: %s", self._subject, error)

    def restart(self) -> None:
        """Stops it and starts it."""
        self.stop()
        self.start()

    def create_dirs(self) -> None:
        """Makes its private directories."""
        for path in sorted(map(Path, self.directories)):
            self.node.create_dir(path)

    def create_shadow_dirs(self) -> None:
        """Makes and fills its shadow directories."""
        for shadow in self.shadow_directories:
            source = Path(
                shadow.src or shadow.path, self.node.name if shadow.has_node_paths else ""
            )
            if not source.is_dir():
                raise CoreError(f"{self._subject} shadows {source}, which is not a directory")
            self.node.create_dir(Path(shadow.path))
            for path in sorted(source.rglob("*")):
                target = shadow.path / path.relative_to(source)
                if path.is_dir():
                    self.node.create_dir(target)
                elif shadow.templates:
                    self.node.create_file(target, self._render(path.read_text(), self.data()))
                else:
                    self.node.copy_file(path, target)

    def create_files(self) -> None:
        """Renders and writes its files."""
        for name, text in self.get_rendered_templates().items():
            self.node.create_file(Path(name), text)

    def run_startup(self, wait: bool) -> None:
        """Runs its startup commands."""
        try:
            for command in self.startup:
                self.node.cmd(command, wait=wait, shell=True)
        except CoreCommandError as error:
            raise ServiceBootError(f"{self._subject} did not start: {error}") from None

    def run_validation(self) -> None:
        """Runs its validate commands until they succeed, for at most `validation_timer`."""

        def attempt() -> None:
            for command in self.validate:
                self.node.cmd(command, shell=True)

        _retry(attempt, self.validation_timer, self.validation_period, self._subject)

    def wait_validation(self) -> None:
        """Waits for `validation_timer`."""
        time.sleep(self.validation_timer)


class CustomCoreService(CoreService):
    """A service whose templates are in `defined_templates`."""

    defined_templates: Mapping[str, str] = {}

    def get_text_template(self, name: str) -> str:
        """The template of a file."""
        if name in self.defined_templates:
            return self.defined_templates[name]
        return super().get_text_template(name)
